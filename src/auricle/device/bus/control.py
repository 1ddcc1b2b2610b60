"""Let other commands reach the running daemon, through a Unix socket in the state directory.

A request is one line of JSON, and so is its answer. `listen` is answered with 8 kHz float samples, without end.
"""

import json
import logging
import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from queue import Empty, Full, Queue
from typing import Any

import numpy as np

from auricle.common.errors import AuricleError
from auricle.device.audio.stream import Block
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.dsp import Samples

log = logging.getLogger(__name__)
FILE_NAME = "control.sock"
MAX_CLIENTS = 4
MAX_LINE_BYTES = 1 << 16
TIMEOUT_S = 10.0


class NoDaemonError(AuricleError):
    """No daemon is running on this state directory."""


def ask(state_dir: Path, request: str, **arguments: Any) -> Any:
    """Send one of `Requests` to the running daemon, and return its answer as JSON holds it."""
    with _connected(state_dir, request, arguments) as connection:
        answer = json.loads(connection.makefile("rb").readline() or b'{"error": "the daemon gave no answer"}')
    if "error" in answer:
        raise AuricleError(answer["error"])
    return answer["answer"]


@contextmanager
def listen(state_dir: Path, *, hold_commands: bool = False) -> Iterator[Iterator[Samples]]:
    """Yield what the running daemon hears, from now on."""

    def blocks() -> Iterator[Samples]:
        while len(raw := reader.read(3200)) == 3200:
            yield np.frombuffer(raw, np.float32)
        raise AuricleError("the running daemon hears nothing: `auricle events` shows its faults")

    with _connected(state_dir, "listen", {"hold": hold_commands}) as connection, connection.makefile("rb") as reader:
        yield blocks()


@contextmanager
def _connected(state_dir: Path, request: str, arguments: dict[str, Any]) -> Iterator[socket.socket]:
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(3 * TIMEOUT_S)
        try:
            with _address(state_dir) as address:
                connection.connect(address)
        except (FileNotFoundError, ConnectionRefusedError) as error:
            raise NoDaemonError(f"no daemon is running on {state_dir}") from error
        except OSError as error:
            raise AuricleError(f"{state_dir / FILE_NAME}: {error.strerror or error}") from error
        try:
            connection.sendall(json.dumps([request, arguments]).encode() + b"\n")
            yield connection
        except (TimeoutError, ConnectionError) as error:
            raise AuricleError(f"the daemon on {state_dir} does not answer ({error})") from error


@contextmanager
def _address(state_dir: Path) -> Iterator[str]:
    """Reach the socket through its open folder, since a socket's path may have only 107 bytes."""
    folder = os.open(state_dir, os.O_PATH)
    try:
        yield f"/proc/self/fd/{folder}/{FILE_NAME}"
    finally:
        os.close(folder)


class ControlService(Service):
    """Answer the socket, one thread to a client."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        requests = hub.requests
        self._offered: dict[str, Callable[..., object]] = {
            "status": lambda: requests.status().record(),
            "mute": requests.mute,
            "unmute": requests.unmute,
            "acknowledge": requests.acknowledge,
            "lights": requests.lights,
            "blink": requests.blink,
            "relays_off": requests.relays_off,
        }
        self._path = hub.setup.state_dir / FILE_NAME
        self._clients = threading.Semaphore(MAX_CLIENTS)
        self._closed = False
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with _address(self._path.parent) as address:
                self._socket.bind(address)
            self._path.chmod(0o660)
            self._socket.listen()
        except OSError as error:  # A FAT card holds no sockets, and listening does not depend on this one.
            log.warning("%s: %s; `doctor` and `enroll` cannot reach this daemon", self._path, error.strerror)
        else:
            hub.threads.start("control", self._accept)

    def close(self) -> None:
        self._closed = True
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
            self._path.unlink()
        self._socket.close()

    def _accept(self) -> None:
        while not self._closed:
            self._clients.acquire()
            try:
                self._hub.threads.start("control client", partial(self._serve, self._socket.accept()[0]), restart=False)
            except Exception:
                self._clients.release()
                if not self._closed:
                    raise

    def _serve(self, connection: socket.socket) -> None:
        with connection, connection.makefile("rb") as reader, suppress(OSError, Empty):
            try:
                connection.settimeout(TIMEOUT_S)
                request, arguments = json.loads(reader.readline(MAX_LINE_BYTES))
                if request == "listen":
                    self._stream(connection, **arguments)
                elif request in self._offered:
                    _reply(connection, answer=self._offered[request](**arguments))
                else:
                    _reply(connection, error=f"the running daemon does not offer {request}")
            except (AuricleError, ValueError, TypeError, RecursionError) as error:
                _reply(connection, error=str(error))
            finally:
                self._clients.release()

    def _stream(self, connection: socket.socket, *, hold: bool) -> None:
        waiting: Queue[Samples] = Queue(100)

        def offer(block: Block) -> None:
            with suppress(Full):
                waiting.put_nowait(block.samples)

        with ExitStack() as stack:
            if hold:
                stack.enter_context(self._hub.holding_commands())
            stack.callback(self._hub.on_sound.add(offer))
            while True:
                connection.sendall(waiting.get(timeout=TIMEOUT_S).tobytes())


def _reply(connection: socket.socket, **message: Any) -> None:
    connection.sendall(json.dumps(message).encode() + b"\n")
