"""Vowel centres as the maxima of the smoothed sum of the two formant bands (Kubzdela, 1979)."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.formants import HOP, SIZE, band_formants, band_levels, strongest_pairs
from auricle.dsp.pitch import track_pitch
from auricle.dsp.resonances import predicted_formants

Method = Literal["refined", "bands"]

_LEAD_IN = (SIZE - HOP) // 2
_FAINTEST_DB = -85


@dataclass(frozen=True)
class Vowel:
    """A vowel centre: its time in seconds, and its formants and pitch in Hz."""

    time: float
    f1: float
    f2: float
    pitch: float


def centred_levels(samples: Samples) -> Floats:
    """Measure the band levels, with frame n centred on the nth 20 ms of the sound."""
    return band_levels(np.pad(samples, _LEAD_IN))


def strength_db(levels: Floats) -> Floats:
    """Average the level of the two formant bands over five frames."""
    if not len(levels):
        return np.empty(0, np.float32)
    halves = np.pad(strongest_pairs(levels)[1] / 2, 2, mode="edge")
    return np.asarray(sliding_window_view(halves, 5).mean(axis=1), np.float32)


def maxima(strength: Floats) -> NDArray[np.bool_]:
    """Find the report's centres: frames that none within two frames exceeds. Of equals, the first counts."""
    if not len(strength):
        return np.empty(0, bool)
    around = sliding_window_view(np.pad(strength, 2, constant_values=-np.inf), 5)
    return np.asarray(around.argmax(axis=1) == 2)


def humps(strength: Floats, peaks: list[int], *, dip_db: float = 3) -> list[int]:
    """Of peaks that no dip of `dip_db` parts, which lie in one long vowel, the highest."""
    kept: list[int] = []
    for peak in peaks:
        while kept and strength[kept[-1] : peak].min() > min(strength[kept[-1]], strength[peak]) - dip_db:
            peak = max(kept.pop(), peak, key=lambda at: strength[at])
        kept.append(peak)
    return kept


def troughs(strength: Floats, centres: list[int]) -> list[int]:
    """Find the weakest frame between each two centres, which lies in the consonants that part two syllables."""
    return [left + int(strength[left:right].argmin()) for left, right in pairwise(centres)]


def voiced_peaks(samples: Samples, strength: Floats, *, range_db: float = 22, periodic: float = 0.5) -> list[int]:
    """Keep the maxima that can be vowels: periodic, and within `range_db` of all that lies within a second."""
    return [
        peak
        for peak in np.flatnonzero(maxima(strength)).tolist()
        if strength[peak] > max(_FAINTEST_DB, strength[max(0, peak - 50) : peak + 50].max() - range_db)
        and _pitch(samples, peak + 0.5)[1] > periodic
    ]


def nuclei(strength: Floats, *, range_db: float = 22) -> list[int]:
    """Find the frames of the syllables' nuclei: one maximum a hump, within `range_db` of the strongest."""
    strong = strength > max(_FAINTEST_DB, strength.max(initial=_FAINTEST_DB) - range_db)
    return humps(strength, np.flatnonzero(maxima(strength) & strong).tolist())


def find_vowels(samples: Samples, *, method: Method = "refined", top_db: float = 10) -> list[Vowel]:
    """Find the vowels of a sound.

    `bands` is the report's way: each maximum, with the mean of the bands of the three frames round it. `refined`
    joins the maxima of one vowel, takes the middle of its voiced top `top_db`, and measures there by linear prediction.
    """
    levels = centred_levels(samples)
    strength = strength_db(levels)
    peaks = voiced_peaks(samples, strength)
    if method == "bands":
        return [_measure(samples, levels, peak + 0.5, method) for peak in peaks]
    peaks = humps(strength, peaks)
    edges = [0, *troughs(strength, peaks), len(strength)]
    hissing = track_pitch(np.pad(samples, _LEAD_IN), hop=HOP, low_hz=70, high_hz=500).harmonicity < 0.4
    vowels = []
    for peak, start, stop in zip(peaks, edges, edges[1:], strict=False):
        under = start + np.flatnonzero((strength[start:stop] < strength[peak] - top_db) | hissing[start:stop])
        first, last = under[under < peak].max(initial=start - 1) + 1, under[under > peak].min(initial=stop)
        vowels.append(_measure(samples, levels, float(first + last) / 2, method))
    return vowels


def _around(samples: Samples, frame: float, length_s: float) -> Samples:
    middle, half = round(frame * HOP), round(length_s * RATE / 2)
    return samples[max(0, middle - half) : middle + half]


def _pitch(samples: Samples, frame: float) -> tuple[float, float]:
    """Measure the pitch round a frame in Hz, and how periodic the sound is there."""
    track = track_pitch(_around(samples, frame, 0.053), hop=HOP // 2, low_hz=70, high_hz=500)
    return (float(np.median(track.hertz)), float(track.harmonicity.max())) if len(track.hertz) else (0.0, 0.0)


def _measure(samples: Samples, levels: Floats, frame: float, method: Method) -> Vowel:
    pitch, _ = _pitch(samples, frame)
    pair = predicted_formants(_around(samples, frame, 0.073), pitch) if method == "refined" else None
    if pair is None:
        start = max(0, int(frame) - 4)
        tracks = band_formants(levels[start : int(frame) + 5], adult=pitch < 165)
        pair = tracks[max(0, int(frame) - start - 1) : int(frame) - start + 2].mean(axis=0).tolist()
    return Vowel(frame * HOP / RATE, pair[0], pair[1], pitch)
