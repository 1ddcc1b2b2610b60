"""Checking a take before it is stored, and cutting it down to its word."""

import numpy as np

from auricle.dsp import RATE, Samples
from auricle.dsp.mel import frames
from auricle.dsp.word_ends import word_span
from auricle.lexicon.speech.takes import LONGEST_TAKE_S

LONGEST_RECORDING_S = 60
_SILENT_PEAK = 10 ** (-66 / 20)
_SHORTEST_S = 0.08
_CLIPPED_SHARE = 0.003
_CLEAR_DB, _STEADY_DB = 15, 4


def vet(name: str, samples: Samples, *, margin_s: float = 0.03) -> tuple[Samples | None, list[str]]:
    """The word in a recording with `margin_s` round it, or None if it is of no use; and what to tell the user."""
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
    """A fan or a hum keeps its level. No word does, however tightly it was cut."""
    powers = frames(samples, size=RATE // 20, hop=RATE // 40).var(axis=1)
    return len(powers) >= 15 and bool(powers.max() < np.percentile(powers, 10) * 10 ** (_STEADY_DB / 10))


def _clipped(word: Samples) -> bool:
    """Resampling and the removal of an offset blur a flat top, so this counts what lies near the peak."""
    size = np.abs(word)
    return bool(np.mean(size >= 0.97) > _CLIPPED_SHARE or np.mean(size > 0.85 * size.max()) > 0.06)


def _noisy(samples: Samples, start: int, stop: int) -> bool:
    powers = frames(samples, size=RATE // 50, hop=RATE // 50).var(axis=1)
    around = np.concatenate((powers[: start * 50 // RATE], powers[stop * 50 // RATE :]))
    return len(around) >= 10 and bool(powers.max() < np.median(around) * 10 ** (_CLEAR_DB / 10))
