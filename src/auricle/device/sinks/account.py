"""One sink's outbox, kept in step with the ledger."""

import hashlib
from urllib.parse import urlsplit

from auricle.device.sinks.ledger import Ledger
from auricle.device.sinks.outbox import Outbox
from auricle.device.sinks.settings import SinkSettings
from auricle.lexicon.events import Record


def account_keys(sinks: dict[str, SinkSettings]) -> dict[str, str]:
    """What the ledger knows each sink by. Putting right a password, or a named sink's URL, keeps its backlog."""
    keys: dict[str, str] = {}
    for name, sink in sinks.items():
        identity = sink.url
        if sink.name:
            identity = name
        elif sink.kind != "push":
            url = urlsplit(sink.url)
            identity = url._replace(netloc=url.netloc.rpartition("@")[2]).geturl()
        key = _digest(identity)
        keys[name] = _digest(f"{identity} {name}") if key in keys.values() else key
    return keys


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:12]


class Account:
    def __init__(self, ledger: Ledger, key: str, seen: int, owed: list[tuple[int, str]], *, inherited: int) -> None:
        self.seen = seen
        """Every event up to this id has been considered."""
        self.inherited = inherited
        """Events up to this id were left by an earlier run."""
        self.outbox = Outbox()
        self._ledger, self._key = ledger, key
        for event_id, kind in owed:
            self.outbox.add(event_id, kind)

    def owe(self, record: Record, live_since: float | None) -> None:
        if live_since is None:
            self.outbox.add(record["id"], record["type"])
        else:
            self.outbox.add_live(record, live_since)
        self.seen = max(self.seen, record["id"])
        self._ledger.note(self._key, seen=self.seen, owed=(record["id"], record["type"]))

    def pass_over(self, record: Record, *, lasting: bool) -> None:
        """A choice that would be made again after a restart need not be `lasting`, and costs no write."""
        self.seen = record["id"]
        if lasting:
            self._ledger.note(self._key, seen=self.seen)

    def settle(self, event_id: int) -> None:
        self.outbox.taken(event_id)
        self._ledger.settle(self._key, event_id)

    def write_off(self, event_id: int) -> None:
        self.outbox.remove(event_id)
        self._ledger.settle(self._key, event_id)
