"""Mark vowels (W), voiced consonants (C), fricatives (F) and pauses (P), after Akopyan, Kostenko and Shelepov.

The paper counts samples and steps of an 8-bit recorder. Here they are durations (taking its rate for 22,050 Hz) and
levels over the noise floor. `training/broad_classes.py` fits the defaults.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.mel import frames

Flags = NDArray[np.bool_]

WINDOW = 96
"""Samples that share one class: 12 ms."""
FAINTEST = 2e-5
"""Less than one step of 16-bit sound."""


@dataclass(frozen=True)
class Stretch:
    """Samples `start:stop` are of one class."""

    start: int
    stop: int
    label: str


def tidy(high: Flags) -> Flags:
    """Remove the inner runs of one ("triples"), then those of two ("quadruples")."""
    marks = high.tolist()
    for at in range(1, len(marks) - 1):
        if marks[at - 1] == marks[at + 1]:
            marks[at] = marks[at - 1]
    for at in range(len(marks) - 3):
        if marks[at] == marks[at + 3] != marks[at + 1] == marks[at + 2]:
            marks[at + 1] = marks[at + 2] = marks[at]
    return np.array(marks, bool)


def changes(samples: Samples) -> Floats:
    """Measure how far each sample lies from the one before."""
    return np.abs(np.diff(samples, prepend=samples[:1]))


def variation(samples: Samples) -> Floats:
    """Average the change from sample to sample in each whole window."""
    return np.asarray(frames(changes(samples), size=WINDOW, hop=WINDOW).mean(axis=1), np.float32)


def quiet_level(levels: Floats, *, over_floor_db: float, under_peak_db: float, headroom_db: float = 6) -> float:
    """Find the level that parts sound from background: over the floor, and neither far under nor near the peak."""
    steady = np.convolve(levels, np.ones(3) / 3, "same")
    heard = steady[levels > FAINTEST / 10]  # Digital silence says nothing about the room.
    if not len(heard):
        return FAINTEST
    floor, peak = np.percentile(heard, (8, 98))
    if np.count_nonzero(heard < 2 * floor) * WINDOW < 0.25 * RATE:
        floor = min(floor, peak / 40)  # A tightly cut word has no background: its quietest part is still speech.
    level = max(floor * 10 ** (over_floor_db / 20), peak * 10 ** (-under_peak_db / 20))
    return max(float(min(level, peak * 10 ** (-headroom_db / 20))), FAINTEST)


def run_ends(samples: Samples, *, limit: float) -> NDArray[np.intp]:
    """Find where the total variation, started again each time, reaches `limit`. The last run ends with the sound."""
    total = np.cumsum(changes(samples), dtype=np.float64)
    ends = np.flatnonzero(np.diff(total // limit)) + 1
    return np.append(ends, len(samples))


def voiced_windows(
    samples: Samples,
    *,
    band_hz: tuple[float, float] = (100, 400),
    over_floor_db: float = 9,
    under_peak_db: float = 22,
    least_share: float = 0.01,
) -> Flags:
    """Mark where the pitch band, coarsely quantised, changes more often than it stays the same.

    The paper's band ends at 200 Hz, under the pitch of most women and children. A loud hiss leaks into the band,
    so the band must also have `least_share` of the whole sound's variation.
    """
    time = np.arange(-96, 97)
    low, high = (2 * edge / RATE * np.sinc(2 * edge / RATE * time) for edge in band_hz)
    band = np.convolve(samples, (high - low) * np.hanning(len(time)))[96:-96].astype(np.float32)
    levels = variation(band)
    step = 2 * quiet_level(levels, over_floor_db=over_floor_db, under_peak_db=under_peak_db)
    changed = (changes(np.round(band / step)) > 0).astype(np.float32)
    moving = frames(changed, size=WINDOW, hop=WINDOW).mean(axis=1) > 0.5
    return tidy(moving & (levels > least_share * variation(samples)))


def paused_windows(
    samples: Samples, *, run_s: float = 0.009, over_floor_db: float = 6, under_peak_db: float = 34
) -> Flags:
    """Mark where the total variation mostly needs longer than `run_s` to reach its limit."""
    level = quiet_level(variation(samples), over_floor_db=over_floor_db, under_peak_db=under_peak_db)
    runs = np.diff(run_ends(samples, limit=level * run_s * RATE), prepend=0)
    slow = np.repeat(runs > run_s * RATE, runs).astype(np.float32)
    return tidy(frames(slow, size=WINDOW, hop=WINDOW).mean(axis=1) > 0.5)


def vowel_windows(levels: Floats, voiced: Flags, *, span: int = 20, share: float = 0.7) -> Flags:
    """Hold each window against `share` of the mean of every span that it is in, and let the comparisons vote.

    With the paper's share of 1, half of a steady vowel falls under its own mean.
    """
    levels = np.where(voiced, levels, 0)
    span = min(span, len(levels))
    means = sliding_window_view(levels, span).mean(axis=1)
    rows = sliding_window_view(np.pad(means, span - 1, constant_values=np.nan), span)
    high = levels[:, None] > share * rows
    at, asked = np.arange(len(levels)), np.isfinite(rows)
    first, last = high[at, asked.argmax(axis=1)], high[at, span - 1 - asked[:, ::-1].argmax(axis=1)]
    vowel = np.where(first == last, first, 2 * high.sum(axis=1) >= asked.sum(axis=1))
    # Beside a voiceless sound the means are low, so the span that faces away from it has a veto.
    vowel[1:] &= voiced[:-1] | last[1:]
    vowel[:-1] &= voiced[1:] | first[:-1]
    return tidy(vowel) & voiced


def stretches(voiced: Flags, vowel: Flags, paused: Flags, length: int) -> list[Stretch]:
    """Join the three decisions into the marks of a sound of `length` samples."""
    labels = np.select((vowel, voiced, paused), ("W", "C", "P"), "F")
    starts = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist()]
    stops = [*(start * WINDOW for start in starts[1:]), length]
    return [Stretch(start * WINDOW, stop, str(labels[start])) for start, stop in zip(starts, stops, strict=True)]


def broad_classes(samples: Samples) -> list[Stretch]:
    """Classify a whole sound, in order and without gaps."""
    if len(samples) < 3 * WINDOW:
        return [Stretch(0, len(samples), "P")] if len(samples) else []
    voiced = voiced_windows(samples)
    return stretches(voiced, vowel_windows(variation(samples), voiced), paused_windows(samples), len(samples))
