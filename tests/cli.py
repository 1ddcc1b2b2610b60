"""Running the real command line, to its end or as a daemon."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

COMMAND = (sys.executable, "-m", "auricle")
PATIENCE_S = 90
"""Only a hang takes this long, even on a busy machine."""


@dataclass(frozen=True)
class Result:
    returncode: int
    stdout: str
    stderr: str

    @property
    def events(self):
        return [json.loads(line) for line in self.stdout.splitlines()]

    def of_type(self, kind):
        return [event for event in self.events if event["type"] == kind]


def auricle(*arguments, expect=0, stdin=b"", env=None, cwd=None):
    """Run to the end, and check the exit code (unless `expect` is None) and that no traceback was shown."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        env={**os.environ, **(env or {})},
        cwd=cwd,
        timeout=3 * PATIENCE_S,
    )
    result = Result(done.returncode, done.stdout.decode(), done.stderr.decode(errors="replace"))
    assert expect in (None, result.returncode), result.stderr
    assert "Traceback" not in result.stderr or "--verbose" in arguments, result.stderr
    return result


def until(condition, what="it"):
    """What `condition` returns, once that is true."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline, f"{what() if callable(what) else what} never happened"
        time.sleep(0.02)
    return found


def child_processes():
    """The ids of this process's children. A thread may end while they are being listed."""
    found = set()
    for thread in Path("/proc/self/task").iterdir():
        with suppress(FileNotFoundError, ProcessLookupError):
            found.update((thread / "children").read_text().split())
    return found


class Running:
    """`auricle run --json ARGUMENTS` in the background, killed when the `with` block ends."""

    def __init__(self, *arguments, env=None, command=(*COMMAND, "run", "--json")):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self.process = subprocess.Popen([*command, *map(str, arguments)], env={**os.environ, **(env or {})}, **pipes)
        self.events, self.log = [], []
        self._readers = [
            threading.Thread(target=_collect, args=(self.process.stdout, json.loads, self.events), daemon=True),
            threading.Thread(target=_collect, args=(self.process.stderr, bytes.decode, self.log), daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.wait()

    def play(self, samples):
        """Send 8 kHz samples down the pipe of `--input -`."""
        self.process.stdin.write((samples.clip(-1, 1) * 32767).astype("<i2").tobytes())
        self.process.stdin.flush()

    def event(self, kind, label=None, *, after=0):
        """The first such event with an id past `after`, once there is one."""

        def matches(event):
            return event["type"] == kind and label in (None, event["label"]) and event["id"] > after

        return self._await(lambda: next(filter(matches, self.events[:]), None), f"{kind} {label or ''}")

    def logged(self, text):
        return self._await(lambda: next((line for line in self.log[:] if text in line), None), repr(text))

    def wait(self):
        """Close its input, and return its exit code."""
        with suppress(BrokenPipeError):
            self.process.stdin.close()
        code = self.process.wait(PATIENCE_S)
        for reader in self._readers:
            reader.join(5)
        return code

    def _await(self, find, what):
        until(lambda: find() or not any(reader.is_alive() for reader in self._readers), lambda: self._account(what))
        assert find(), self._account(what)
        return find()

    def _account(self, what):
        return f"{what} (events: {self.events}; log: {''.join(self.log)})"


def _collect(stream, parse, lines):
    with stream:
        for line in stream:
            lines.append(parse(line))
