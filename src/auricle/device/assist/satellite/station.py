"""Keep the satellite's server, its jobs and its mDNS announcement going on one event loop, in a thread of their own."""

import asyncio
import socket
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from auricle.device.assist.satellite.assistant import Assistant
from auricle.device.assist.satellite.discovery import announce
from auricle.device.assist.satellite.identity import SatelliteIdentity
from auricle.device.assist.satellite.server import EsphomeServer
from auricle.device.assist.satellite.sound import SoundTrail
from auricle.device.bus.hub import Hub

CLOSE_S = 3.0


class Station:
    """Own the event loop. After a bug the supervisor starts the thread again, with a new server and no clients."""

    def __init__(self, hub: Hub, listener: socket.socket, identity: SatelliteIdentity, trail: SoundTrail) -> None:
        self._hub, self._listener, self._identity, self._trail = hub, listener, identity, trail
        self._key = hub.setup.settings.home_assistant.key_bytes()
        self._host, self.port = listener.getsockname()[:2]
        self._loop: asyncio.AbstractEventLoop | None = None
        self._closed = self._told_undiscovered = False
        self._assemble()
        self._thread = hub.threads.start("satellite", self._run)

    def post(self, call: Callable[..., object], *arguments: Any) -> None:
        """Have a function called on the event loop, from any thread. While there is no loop, it is dropped."""
        if loop := self._loop:
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(call, *arguments)

    def close(self) -> None:
        self._closed = True
        self.post(self._closing.set)
        self._thread.join(CLOSE_S)
        self._listener.close()

    def _assemble(self) -> None:
        self._closing = asyncio.Event()
        self.server = EsphomeServer(self._identity, self._key)
        self.assistant = Assistant(self._hub, self.server, self._trail)

    def _run(self) -> None:
        try:
            asyncio.run(self._serve())
        finally:
            self._loop = None
            self._assemble()

    async def _serve(self) -> None:
        self._loop = asyncio.get_running_loop()
        if self._closed:
            return
        announcing = announce(
            self._identity, self._host, self.port, encrypted=bool(self._key), on_failure=self._tell_undiscovered
        )
        async with asyncio.TaskGroup() as group:
            parts = (self.server.serve(self._listener), self.assistant.work(), announcing)
            tasks = [group.create_task(part) for part in parts]
            await self._closing.wait()
            for task in tasks:
                task.cancel()

    def _tell_undiscovered(self, why: str) -> None:
        if not self._told_undiscovered:
            self._told_undiscovered = True
            self._hub.notice("satellite", f"the voice satellite runs, but {why}")
