"""Keep what the recognizer knows in step with the state directory."""

import io
import logging
import time
import wave
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.files import Signature, locked, naming_file, set_aside, signature, write_atomically
from auricle.device.config.setup import Setup
from auricle.device.modes.cry.diary import Diary, diary_path, read_diary
from auricle.device.modes.cry.references import FOLDER, CryReferences, read_bank
from auricle.dsp import RATE, Samples
from auricle.lexicon.cry.bank import NOT_A_CRY, joined
from auricle.lexicon.cry.care import Context, context, hours_since
from auricle.lexicon.cry.fingerprints import Fingerprint
from auricle.lexicon.cry.matching import NeedMatcher
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.events import Event, Fault, Recovered

log = logging.getLogger(__name__)
RECORDINGS_KEPT = 30


@lru_cache(maxsize=1)
def _loaded(path: Path, state: Signature, method: MethodSettings, most: int) -> tuple[NeedMatcher, list[Fingerprint]]:
    """Load the bank once, since `analyze` builds a recognizer for each file."""
    takes = joined(read_bank(path) if state else [], [], most=most)
    quieted = [take.sound for take in takes if take.label == NOT_A_CRY]
    return NeedMatcher([take for take in takes if take.bursts], method), quieted


class ReferenceStore:
    """Supply the bank and the diary. An unreadable file is a fault under the daemon, and otherwise an error."""

    matcher: NeedMatcher
    quieted: list[Fingerprint]

    def __init__(self, setup: Setup, method: MethodSettings) -> None:
        self._setup, self._method = setup, method
        self._bank_path, self._diary_path = CryReferences(setup).path, diary_path(setup.state_dir)
        self._diary = Diary()
        self._read: dict[Path, Signature] = {}
        self._faults: set[str] = set()

    def context(self) -> Context:
        return context(hours_since(self._diary.care, time.time()), self._diary.lessons())

    def reload(self) -> list[Event]:
        events = self._take_up("cry_bank", self._bank_path, self._load_bank)
        if not hasattr(self, "matcher"):
            self._load_bank(None)
        return events + self._take_up("cry_diary", self._diary_path, self._load_diary)

    def keep(self, key: str, samples: Samples) -> None:
        if not (self._setup.daemon and self._setup.settings.cry.keep_audio):
            return
        content, folder = io.BytesIO(), self._setup.state_dir / FOLDER / "audio"
        with wave.open(content, "wb") as file:
            file.setparams((1, 2, RATE, 0, "NONE", ""))
            file.writeframes((samples.clip(-1, 1) * 32767).astype("<i2").tobytes())
        try:
            fresh = folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{key}.wav"
            write_atomically(next(folder.glob(f"*-{key}.wav"), fresh), content.getvalue())
            for old in sorted(folder.glob("*-*-*.wav"), key=lambda path: -path.stat().st_mtime)[RECORDINGS_KEPT:]:
                old.unlink()
        except OSError as error:  # The hint matters more, and a failing disk is a fault of the queue's already.
            log.warning("%s: the cry was not kept: %s", folder, error.strerror)

    def _load_bank(self, state: Signature) -> None:
        most = self._setup.settings.cry.max_references
        self.matcher, self.quieted = _loaded(self._bank_path, state, self._method, most)

    def _load_diary(self, _: Signature) -> None:
        self._diary = read_diary(self._diary_path)

    def _take_up(self, cause: str, path: Path, load: Callable[[Signature], None]) -> list[Event]:
        events: list[Event] = []
        try:
            state = signature(path)
            if path in self._read and self._read[path] == state and cause not in self._faults:
                return []
            try:
                load(state)
            except DamagedError:
                if not self._setup.daemon:
                    raise
                with naming_file(path), locked(path.parent):
                    aside = set_aside(path)
                self._faults.add(cause)
                events.append(Fault(0, 0, cause, 1.0, f"{path} was damaged, and is set aside as {aside.name}"))
                load(state := None)
        except AuricleError as error:
            if not self._setup.daemon:
                raise
            is_known = cause in self._faults
            self._faults.add(cause)
            return [] if is_known else [Fault(0, 0, cause, 1.0, f"{error}. Alerts go on without it")]
        self._read[path] = state
        if cause in self._faults:
            self._faults.remove(cause)
            events.append(Recovered(0, 0, cause, 1.0))
        return events
