"""Print events and users' text, and keep a full pipe or a paused terminal from stopping the daemon."""

import json
import os
import select
from contextlib import suppress
from queue import Full, Queue

from auricle.common.threads import StartThread
from auricle.lexicon.events import Record


def event_line(record: Record, *, as_json: bool) -> str:
    """Format an event as one line, for a program or for a person."""
    if as_json:
        return json.dumps(record)
    span = f"{record['start']:7.2f} to {record['end']:7.2f} s"
    place = (
        f"{record['id']:>5}  {record['time'][:19].replace('T', ' ')}" if "id" in record else f"{record['file']}  {span}"
    )
    details = [
        *(f"{name}={value}" for name, value in record.get("slots", {}).items()),
        *record.get("reasons", ()),
        *(str(record[key]) for key in ("clip", "message") if record.get(key)),
    ]
    score = "" if "message" in record or record["type"] == "recovered" else f"  {record['score']:.2f}"
    return printable(f"{place}  {record['type']:<11}  {record['label']}{score}  {'; '.join(details)}".rstrip())


def printable(text: str) -> str:
    """Escape whatever a terminal would obey in users' text."""
    return "".join(f"\\x{ord(sign):02x}" if sign < " " or "\x7f" <= sign <= "\x9f" else sign for sign in text)


MAX_WAITING = 1000


class NonBlockingWriter:
    """Write text on a thread. When too much is waiting, more is left out, unless `patient` says to wait."""

    def __init__(self, descriptor: int, start_thread: StartThread, *, patient: bool = False) -> None:
        self.broken = False
        """Nobody reads it any more."""
        self._descriptor, self._patient = descriptor, patient
        self._waiting: Queue[str | None] = Queue(MAX_WAITING)
        self._thread = start_thread("log" if descriptor == 2 else "output", self._run)

    def write(self, text: str) -> None:
        with suppress(Full):
            self._waiting.put(text, block=self._patient)

    def close(self) -> None:
        with suppress(Full):
            self._waiting.put(None, block=self._patient)
        self._thread.join(None if self._patient else 2.0)

    def _run(self) -> None:
        while (text := self._waiting.get()) is not None:
            raw = text.encode(errors="backslashreplace")
            try:
                while raw:
                    select.select([], [self._descriptor], [])
                    raw = raw[os.write(self._descriptor, raw) :]
            except BrokenPipeError:
                self.broken = True
            except OSError:  # A log on a full disk: the queue still has the events.
                continue
