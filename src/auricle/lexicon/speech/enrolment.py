"""Check a take before it is stored, and keep a matcher up to date with the takes on disk."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from auricle.common.errors import AuricleError, DamagedError
from auricle.common.files import locked, set_aside
from auricle.dsp import RATE, Samples
from auricle.dsp.mel import frames as windows
from auricle.dsp.word_ends import word_span
from auricle.lexicon.events import Event, Fault, Notice, Recovered
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import Hit, Matcher
from auricle.lexicon.speech.takes import LONGEST_TAKE_S, TakeBank

LONGEST_RECORDING_S = 60
_SILENT_PEAK = 10 ** (-66 / 20)
_SHORTEST_S = 0.08
_CLIPPED_SHARE = 0.003
_CLEAR_DB, _STEADY_DB = 15, 4


def trim_take(name: str, samples: Samples, *, margin_s: float = 0.03) -> tuple[Samples | None, list[str]]:
    """Cut out the word with `margin_s` round it, or give None if it is of no use. Also return warnings."""
    if len(samples) > LONGEST_RECORDING_S * RATE:
        return None, [f"{name}: left out, as it is longer than {LONGEST_RECORDING_S} s; a take is one command"]
    span = word_span(samples) if len(samples) >= _SHORTEST_S * RATE and np.abs(samples).max() > _SILENT_PEAK else None
    if span is None or span.stop - span.start < _SHORTEST_S * RATE or _steady(samples):
        return None, [f"{name}: left out, as it is silent or holds no speech; check the microphone and come closer"]
    margin = round(margin_s * RATE)
    take = samples[max(0, span.start - margin) : span.stop + margin]
    if len(take) > LONGEST_TAKE_S * RATE:
        return None, [
            f"{name}: left out, as its speech lasts over {LONGEST_TAKE_S} s; a take is one command, said once"
        ]
    warnings = []
    if _clipped(samples[span.start : span.stop]):
        warnings.append(f"{name}: clipped; lower the microphone's gain or stand back, and record it again")
    if _noisy(samples, span.start, span.stop):
        warnings.append(f"{name}: noisy; record it again in a quieter room, or closer to the microphone")
    return take, warnings


def _steady(samples: Samples) -> bool:
    """Detect a fan or a hum, which keeps its level. No word does, however tightly it was cut."""
    powers = windows(samples, size=RATE // 20, hop=RATE // 40).var(axis=1)
    return len(powers) >= 15 and bool(powers.max() < np.percentile(powers, 10) * 10 ** (_STEADY_DB / 10))


def _clipped(word: Samples) -> bool:
    """Count what lies near the peak, since resampling and the removal of an offset blur a flat top."""
    size = np.abs(word)
    return bool(np.mean(size >= 0.97) > _CLIPPED_SHARE or np.mean(size > 0.85 * size.max()) > 0.06)


def _noisy(samples: Samples, start: int, stop: int) -> bool:
    powers = windows(samples, size=RATE // 50, hop=RATE // 50).var(axis=1)
    around = np.concatenate((powers[: start * 50 // RATE], powers[stop * 50 // RATE :]))
    return len(around) >= 10 and bool(powers.max() < np.median(around) * 10 ** (_CLEAR_DB / 10))


class ReloadingMatcher(Matcher):
    """Stand in for the matcher that `make` gives, and make another whenever the bank changes.

    If it is `tolerant`, a bank that cannot be read is a fault, and the commands it had go on working. If it is
    `alone` too, an empty bank is a notice, since nothing can be heard.
    """

    def __init__(
        self, bank: TakeBank, make: Callable[[], Matcher], *, mode: str, tolerant: bool = False, alone: bool = False
    ) -> None:
        self.mode, self._fault = mode, f"{mode}_takes"
        self._bank, self._make, self._tolerant = bank, make, tolerant
        self._matcher = Matcher()
        self._stamp: tuple[int, ...] | None = None
        self._faulty = False
        self._news = self._reload()
        if tolerant and alone and not self.labels and not self._faulty:
            remedy = "no command is recorded yet; add one with: auricle enroll --mode command NAME"
            self._news.append(Notice(0.0, 0.0, self._fault, 1.0, remedy))

    def match(self, frames: Frames, *, inside: bool = False, only: str | None = None) -> Hit | None:
        return self._matcher.match(frames, inside=inside, only=only)

    def match_opening(self, frames: Frames, *, only: str | None = None) -> Hit | None:
        return self._matcher.match_opening(frames, only=only)

    def skip(self) -> None:
        self._matcher.skip()

    def spot(self, frames: Frames) -> list[Hit]:
        return self._matcher.spot(frames)

    def follow(self, frames: Frames) -> list[Hit | Event]:
        return self._matcher.follow(frames)

    def flush(self) -> list[Hit | Event]:
        return self._matcher.flush()

    def retire(self) -> list[Event]:
        return super().retire() + ([Recovered(0.0, 0.0, self._fault, 1.0)] if self._faulty else [])

    def refresh(self) -> list[Event]:
        news, self._news = self._news, []
        return news + self._reload()

    def _reload(self) -> list[Event]:
        stamp = self._bank.stamp()
        if stamp == self._stamp:
            return []
        try:
            self._remake()
        except AuricleError as error:
            if not self._tolerant:
                raise
            return self._fail(error, stamp)
        self._stamp = stamp
        faulty, self._faulty = self._faulty, False
        return [Recovered(0.0, 0.0, self._fault, 1.0)] if faulty else []

    def _remake(self) -> None:
        matcher = self._matcher = self._make()
        self.labels, self.longest, self.amid_talk = matcher.labels, matcher.longest, matcher.amid_talk

    def _fail(self, error: AuricleError, stamp: tuple[int, ...]) -> list[Event]:
        message = str(error)
        if isinstance(error, DamagedError):
            try:
                with locked(self._bank.path.parent):
                    if self._bank.stamp() == stamp:
                        kept, self._stamp = set_aside(self._bank.path), ()
                        message += f"; it is now {kept.name}. Enrol the commands again, or import an export"
            except OSError as refusal:
                message += f"; it could not be set aside: {refusal.strerror}"
        if self._stamp == () and not self.labels:
            with suppress(AuricleError):  # Without its takes, a mode may still know what was typed.
                self._remake()
        known, self._faulty = self._faulty, True
        return [] if known else [Fault(0.0, 0.0, self._fault, 1.0, message)]
