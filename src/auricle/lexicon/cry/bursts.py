"""Cut a cry into bursts, and describe each. No model takes part, so stored descriptions never go stale."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.emd import Imfs, intrinsic_modes, relevant_orders
from auricle.dsp.invariants import invariant_string, to_levels
from auricle.dsp.mel import cosine_basis, mel_filters, power_spectra
from auricle.dsp.pitch import track_pitch
from auricle.dsp.segments import FRAME, SILENCE_DB, Segment, energy_db, segments_over
from auricle.dsp.sra import Weighted
from auricle.dsp.symbols import symbol_string
from auricle.dsp.vts import vts_kept
from auricle.lexicon.cry.settings import MethodSettings

CORE = RATE // 2
"""The chain reads the loudest stretch of this many samples of a burst."""
MAX_LETTERS = 512
MAX_SYMBOLS = 768
MAX_COMPONENTS = 3
VOICE_SIZE = 44


@dataclass(frozen=True)
class Burst:
    """One breath of crying: its invariants, the symbols of each relevant mode, and its timbre and pitch."""

    seconds: float
    invariants: Weighted
    symbols: tuple[bytes, ...]
    voice: Floats


@dataclass(frozen=True)
class Dissection:
    """The steps between a burst's sound and its strings. The core begins `offset` samples into the burst."""

    offset: int
    imfs: Imfs
    relevant: list[int]
    recomposed: Samples
    kept: NDArray[np.bool_]


def thresholds_db(energy: Floats, method: MethodSettings) -> tuple[float, float]:
    """Choose the low and high thresholds for a stretch of crying: over its floor, and within reach of its peak."""
    floor, peak = np.percentile(energy, [5, 98]).tolist() if len(energy) else (0, 0)
    low, high = max(min(floor + 5, peak - 4), peak - 22), max(min(floor + 9, peak - 2), peak - 14)
    low, high = max(low, SILENCE_DB + 3), max(high, SILENCE_DB + 6)
    return (low, high) if method.segmentation == "return" else ((low + high) / 2,) * 2


def find_bursts(samples: Samples, method: MethodSettings) -> list[Segment]:
    """Find every burst by its energy."""
    energy = energy_db(samples)
    low, high = thresholds_db(energy, method)
    return segments_over(energy, low_db=low, high_db=high, hold_s=0.04, min_s=0.16, max_s=1.6)


def best_bursts(samples: Samples, method: MethodSettings, count: int) -> list[Segment]:
    """Pick the `count` bursts with the most sound at a baby's pitch, in order of time."""

    def merit(segment: Segment) -> float:
        hertz, harmonicity = track_pitch(samples[segment.start : segment.stop], hop=2 * FRAME)
        return float((harmonicity * np.where(hertz > 250, 1, 0.3)).sum())

    return sorted(sorted(find_bursts(samples, method), key=merit, reverse=True)[:count])


def dissect(burst: Samples, method: MethodSettings) -> Dissection:
    """Run EMD on the burst's core, add up the relevant modes, and apply VTS."""
    power = 10 ** (energy_db(burst) / 10)
    offset = FRAME * int(np.convolve(power, np.ones(min(len(power), CORE // FRAME)), "valid").argmax())
    core = burst[offset : offset + CORE]
    imfs = intrinsic_modes(core, max_modes=method.max_imfs, sifts=method.sifts)
    relevant = relevant_orders(imfs, core, min_order=method.min_imf_order, min_share=method.min_imf_share)
    recomposed = imfs[relevant].sum(axis=0) if relevant else core
    kept = vts_kept(
        to_levels(recomposed),
        longest_period=method.vts_longest_period,
        level_tolerance=method.vts_level_tolerance,
        period_tolerance=method.vts_period_tolerance,
        keep=method.vts_keep,
    )
    return Dissection(offset, imfs, relevant, recomposed, kept)


def describe(burst: Samples, method: MethodSettings) -> Burst:
    """Make the strings and the voice summary of one burst."""
    parts = dissect(burst, method)
    levels = to_levels(parts.recomposed)[parts.kept]
    # Comparing costs the product of two lengths, so a long string is remade from the middle of its wave.
    while len((invariants := invariant_string(levels)).codes) > MAX_LETTERS:
        spare = max(1, round(len(levels) * (1 - MAX_LETTERS / len(invariants.codes)) / 2))
        levels = levels[spare:-spare]
    strings = (symbol_string(parts.imfs[row])[:MAX_SYMBOLS] for row in parts.relevant[:MAX_COMPONENTS])
    return Burst(len(burst) / RATE, invariants, tuple(filter(None, strings)), _voice(burst))


def bursts_of(samples: Samples, method: MethodSettings, count: int) -> list[Burst]:
    """Describe the best `count` bursts of a stretch of crying."""
    return [describe(samples[start:stop], method) for start, stop in best_bursts(samples, method, count)]


def _voice(burst: Samples) -> Floats:
    """Summarise the cepstra's mean and spread, and the range of pitch and harmonicity. Loudness plays no part."""
    power = power_spectra(burst, size=256, hop=FRAME, fft_size=256) @ mel_filters(48, 256, 100, 3800)
    cepstra = np.log(power / (power.mean() + 1e-20) + 1e-4) @ cosine_basis(48, 29)[:, 1:]
    hertz, harmonicity = track_pitch(burst, low_hz=200)
    voiced = harmonicity >= np.median(harmonicity)
    pitch = np.percentile(np.log2(hertz[voiced]), [20, 50, 80])
    texture = np.percentile(harmonicity, [20, 50, 80])
    wander = np.log(np.median(np.abs(np.diff(np.log2(hertz)))) + 0.003)
    parts = (cepstra.mean(axis=0), np.log(cepstra[:, :8].std(axis=0) + 0.1), pitch, texture)
    return np.concatenate((*parts, [wander, np.log(len(burst) / RATE)]), dtype=np.float32)
