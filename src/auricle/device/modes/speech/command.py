"""Build the `command` mode from recorded takes, and enrol new ones."""

import logging
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from auricle.common.errors import AuricleError, UsageError
from auricle.device.config.schema import SPEECH_MODES, label_key
from auricle.device.config.setup import Setup
from auricle.device.modes.base import TaughtMode
from auricle.device.modes.loaded import digest_of
from auricle.device.modes.speech.base import SpeechMode
from auricle.device.modes.speech.phrases import labels_with_slots
from auricle.dsp import RATE, Samples
from auricle.lexicon.command.matcher import RecordedCommands, SpotterMatcher, is_short, sounds_like
from auricle.lexicon.command.settings import CommandSettings
from auricle.lexicon.command.strings import StringMatcher
from auricle.lexicon.command.templates import CONTEXT_S, learn_all
from auricle.lexicon.speech.enrolment import ReloadingMatcher, trim_take
from auricle.lexicon.speech.matcher import Matcher
from auricle.lexicon.speech.takes import TakeBank, as_stored, clean_label

log = logging.getLogger(__name__)

_FIXED_MB = 1.5
_MB_A_SECOND = 0.065
_NO_SLOTS = (
    "that command's pattern has slots, and a recording cannot say what to fill them with; "
    "give each request that you record a [[commands]] table of its own, with no slot"
)


class CommandMode(SpeechMode, TaughtMode):
    """Hear commands that were recorded a few times, in any language."""

    name = "command"

    def references(self) -> TakeBank:
        return TakeBank(self.setup.state_dir / "command")

    def sources(self, wake: str = "") -> str:
        settings = self.setup.settings
        spotting = settings.command.matcher == "sra" and settings.speech.in_running_speech
        return digest_of("command", wake, sorted(labels_with_slots(settings)), settings.command, spotting)

    def matcher(self) -> Matcher:
        settings = self.setup.settings
        if settings.command.matcher == "sra" and settings.speech.in_running_speech:
            raise UsageError('command.matcher = "sra" compares whole words, so speech.in_running_speech must be false')
        matcher = _enrolled(self.setup, only=None)
        if not matcher.labels and not self.setup.daemon and set(settings.modes) == {"command"}:
            raise UsageError(
                f"no command is recorded in {self.setup.state_dir}; add one with: auricle enroll --mode command NAME"
            )
        return matcher

    def wake_matcher(self, wake: str) -> Matcher | None:
        """Return a matcher for the recorded wake phrase or answer alone, if there is one, for the other modes."""
        if "command" in self.setup.settings.modes:
            return None
        matcher = _enrolled(self.setup, only=wake)
        return matcher if matcher.labels else None

    def budget_mb(self) -> dict[str, float]:
        seconds = sum(self.references().stamp()[-1:]) / (2 * RATE)
        return super().budget_mb() | {"recorded commands": _FIXED_MB + _MB_A_SECOND * seconds}

    def enroll(self, label: str, takes: Sequence[tuple[str, Samples]], *, advise: bool = True) -> list[str]:
        """Store the usable takes, and return the warnings. Without `advise` they are not compared with anything."""
        label, bank = clean_label(label), self.references()
        if label_key(label) in labels_with_slots(self.setup.settings):
            raise UsageError(f'nothing was enrolled as "{label}": {_NO_SLOTS}')
        stored, warnings, usable = bank.load().get(label, []), [], False
        names = [f"its earlier take {number}" for number in range(1, len(stored) + 1)]
        for name, samples in takes:
            take, its_warnings = trim_take(name, samples, margin_s=CONTEXT_S)
            usable |= take is not None
            if take is not None and any(np.array_equal(as_stored(take), other) for other in stored):
                its_warnings = [f"{name}: left out, as the same recording is enrolled already"]
            elif take is not None:
                stored.append(as_stored(take))
                names.append(name)
            warnings += its_warnings
        if not usable:
            raise AuricleError("; ".join([f'nothing was enrolled as "{label}"', *warnings]))
        bank.add(label, stored)
        return warnings + (_advice(self.setup, label, stored, names) if advise else [])

    def preload(self) -> None:
        bank, stamp = self.references(), None
        while stamp != (stamp := bank.stamp()):  # More takes may come while these load.
            _learn(self.setup, bank, stamp, only=None, keep=True)


def _advice(setup: Setup, label: str, takes: list[Samples], names: list[str]) -> list[str]:
    classic, wake = setup.settings.classic, setup.settings.speech.wake.strip()
    bank = CommandMode(setup).references()
    others = learn_all(bank.path.parent, bank.load(), classic=classic, keep=True)
    own, again = others.pop(label), f"unless that is meant, remove {label!r} and record it again"
    advice = [
        f'{names[at]}: odd, it is unlike the other takes of "{label}"; {again}' for at in own.odd if at < len(names)
    ]
    advice += [
        f'"{label}" sounds like "{other}", and one may be taken for the other; choose words that differ more'
        for other in sounds_like(takes, others, classic=classic)
    ]
    is_answer = label in (setup.settings.speech.yes, setup.settings.speech.no) and setup.settings.asks
    if not is_answer and (not wake or clean_label(wake) == label) and is_short(takes, own, classic=classic):
        remedy = (
            "a wake phrase should have three syllables" if wake else "lengthen it, or set a wake phrase (speech.wake)"
        )
        advice.append(f'"{label}" is short, so ordinary talk may trigger it; {remedy}')
    return advice


def _enrolled(setup: Setup, *, only: str | None) -> Matcher:
    bank = CommandMode(setup).references()

    def make() -> Matcher:
        known = _learn(setup, bank, bank.stamp(), only=only, keep=setup.daemon and only is None)
        return SpotterMatcher(known) if isinstance(known, RecordedCommands) else known

    alone = set(setup.settings.modes).intersection(SPEECH_MODES) == {"command"}
    alone &= not setup.settings.home_assistant.satellite  # A satellite needs no command of its own.
    return ReloadingMatcher(bank, make, mode="command", tolerant=setup.daemon, alone=alone)


def _learn(
    setup: Setup, bank: TakeBank, stamp: tuple[int, ...], *, only: str | None, keep: bool
) -> RecordedCommands | Matcher:
    settings = setup.settings
    return _known(bank.path.parent, stamp, only, labels_with_slots(settings), settings.command, settings.classic, keep)


@lru_cache(maxsize=1)
def _known(
    folder: Path,
    stamp: tuple[int, ...],
    only: str | None,
    unusable: frozenset[str],
    settings: CommandSettings,
    classic: bool,
    keep: bool,
) -> RecordedCommands | Matcher:
    """Learn from the takes. The result is kept from one stream to the next while their `stamp` stays the same."""
    takes = {label: its for label, its in TakeBank(folder).load().items() if only in (None, label)}
    for label in [label for label in takes if label_key(label) in unusable]:
        log.warning('The takes of "%s" are not listened for: %s', label, _NO_SLOTS)
        del takes[label]
    if takes and settings.matcher == "sra":
        return StringMatcher(takes, tolerance=settings.tolerance)
    learnt = learn_all(folder, takes, classic=classic, keep=keep)
    return RecordedCommands(learnt, classic=classic, tolerance=settings.tolerance) if learnt else Matcher()
