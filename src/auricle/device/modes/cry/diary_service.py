"""Keep the baby's diary up while the daemon runs: the hours listened, and answers that came before their sound."""

import logging
import threading

from auricle.common.errors import AuricleError
from auricle.device.bus.hub import Hub
from auricle.device.bus.service import Service
from auricle.device.modes.cry.listened import ListenedSpans
from auricle.device.modes.cry.references import FOLDER
from auricle.device.modes.cry.teaching import learn_waiting_answer
from auricle.device.storage.clock import stamp
from auricle.lexicon.events import Record

log = logging.getLogger(__name__)
SAVE_S = 600.0
"""Long, to spare the card. After a power cut, up to this much is shown as not listened to although it was."""


class DiaryService(Service):
    """Note on each tick whether the device hears. The disk is left to short-lived threads."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._listened = ListenedSpans(hub.setup.state_dir / FOLDER / "listened.json")
        self._save_due = stamp().monotonic + SAVE_S
        self._saver: threading.Thread | None = None
        self._stop_following = [hub.on_tick.add(self._tick), hub.on_event.add(self._on_event)]
        hub.listened = lambda: self._listened.spans(stamp())

    def close(self) -> None:
        for stop in self._stop_following:
            stop()
        self._hub.listened = list
        self._save().join(2)

    def _tick(self, _: None) -> None:
        now = stamp()
        self._listened.note(now, hearing=self._hub.is_hearing())
        if now.monotonic >= self._save_due:
            self._save_due = now.monotonic + SAVE_S
            self._save()

    def _save(self) -> threading.Thread:
        if not (self._saver and self._saver.is_alive()):
            self._saver = self._hub.threads.start("listened", lambda: self._listened.save(stamp()), restart=False)
        return self._saver

    def _on_event(self, record: Record) -> None:
        if record["type"] in ("cry_need", "cry_ended") and "episode" in record:
            self._hub.threads.start("answers", lambda: self._learn(record["episode"]), restart=False)

    def _learn(self, episode: int) -> None:
        try:
            learn_waiting_answer(self._hub.setup, episode)
        except AuricleError as error:  # The recognizer raises the fault for a file that cannot be read.
            log.warning("The answer about cry %d was not learnt: %s", episode, error)
