"""Show what `inspect` gives in every mode: the broad classes of sound, and the vowels with their F1-F2 chart."""

from functools import partial
from typing import Any

import numpy as np

from auricle.device.config.setup import Setup
from auricle.device.modes.base import Panel
from auricle.dsp import RATE, Samples
from auricle.dsp.broad_classes import broad_classes
from auricle.dsp.formants import HOP, band_hz
from auricle.dsp.vowel_centres import Vowel, centred_levels, find_vowels
from auricle.dsp.vowel_regions import REFERENCE_PITCH_HZ, name_vowel, normalised_hz
from auricle.dsp.word_ends import word_span
from auricle.lexicon.syllable.vowels import english_regions

_CLASS_COLOURS = {"W": "#e8a33d", "C": "#6aa56e", "F": "#5b8fc9", "P": "#dddddd"}
_CLASS_NAMES = {"W": "W vowel", "C": "C voiced", "F": "F fricative", "P": "P pause"}
_MOST_NAMED = 40
_WORD_S = 6


def inspect(setup: Setup, samples: Samples) -> dict[str, Any]:
    """Report `classes`, `vowels` and, of a sound as short as a take, the `word` in it."""
    report: dict[str, Any] = {
        "classes": [
            {"start": mark.start / RATE, "end": mark.stop / RATE, "label": mark.label}
            for mark in broad_classes(samples)
        ],
        "vowels": [
            {"time": one.time, "f1": round(one.f1), "f2": round(one.f2), "label": _name(one), "pitch": round(one.pitch)}
            for one in _vowels(setup, samples)
        ],
    }
    if len(samples) <= _WORD_S * RATE and (span := word_span(samples)):
        report["word"] = {"start": span.start / RATE, "end": span.stop / RATE, "final_plosive": span.final_plosive}
    return report


def panels(setup: Setup, samples: Samples) -> list[Panel]:
    vowels = _vowels(setup, samples)
    chart = f"F1-F2 chart, scaled to a pitch of {REFERENCE_PITCH_HZ} Hz, with the regions of American English vowels"
    return [
        Panel("Broad classes", partial(_draw_classes, samples), height=0.8),
        Panel("The 80 Hz bands, with F1 and F2 at each vowel centre", partial(_draw_bands, samples, vowels), 1.3),
        *([Panel(chart, partial(_draw_chart, vowels), height=2.6, timed=False)] if vowels else []),
    ]


def _vowels(setup: Setup, samples: Samples) -> list[Vowel]:
    return find_vowels(samples, method="bands" if setup.settings.classic else "refined")


def _name(vowel: Vowel) -> str:
    return name_vowel(english_regions(), vowel) or "other"


def _draw_classes(samples: Samples, axes: Any) -> None:
    marks = broad_classes(samples)
    for row, (label, colour) in enumerate(_CLASS_COLOURS.items()):
        spans = [(mark.start / RATE, (mark.stop - mark.start) / RATE) for mark in marks if mark.label == label]
        axes.broken_barh(spans, (row - 0.45, 0.9), facecolor=colour)
    axes.set_yticks(range(len(_CLASS_NAMES)), list(_CLASS_NAMES.values()))
    axes.set_ylim(len(_CLASS_NAMES) - 0.5, -0.5)


def _draw_bands(samples: Samples, vowels: list[Vowel], axes: Any) -> None:
    levels = centred_levels(samples)[:, 1:]
    if len(levels):
        extent = (0, len(levels) * HOP / RATE, band_hz(0.5), band_hz(levels.shape[1] + 0.5))
        axes.imshow(levels.T, origin="lower", aspect="auto", extent=extent, cmap="Greys", vmin=levels.max() - 50)
    times = [vowel.time for vowel in vowels]
    axes.plot(times, [vowel.f1 for vowel in vowels], "o", color="#e4572e", markersize=4)
    axes.plot(times, [vowel.f2 for vowel in vowels], "o", color="#17a3c7", markersize=4)
    for vowel in vowels if len(vowels) <= _MOST_NAMED else ():
        axes.text(
            vowel.time,
            0.97,
            _name(vowel),
            ha="center",
            va="top",
            transform=axes.get_xaxis_transform(),
            color="#b03010",
            backgroundcolor="white",
        )
    axes.set_ylabel("Hz")


def _draw_chart(vowels: list[Vowel], axes: Any) -> None:
    """Draw the vowels with both axes backwards, as phoneticians do: the tongue's front is left, and its top is up."""
    for label, region in english_regions().items():
        outline, middle = region.outline_hz(1.5), np.exp(region.mean)
        axes.fill(outline[:, 1], outline[:, 0], alpha=0.15)
        axes.text(middle[1], middle[0], label, ha="center", va="center", color="0.4")
    points = np.array([normalised_hz(vowel) for vowel in vowels])
    axes.plot(points[:, 1], points[:, 0], "o", color="#b03010", markersize=5)
    for vowel, (first, second) in zip(vowels, points, strict=True) if len(vowels) <= _MOST_NAMED else ():
        axes.annotate(f"{vowel.time:.2f} s", (second, first), xytext=(4, 4), textcoords="offset points", fontsize=7)
    axes.invert_xaxis()
    axes.invert_yaxis()
    axes.set_xlabel("F2, Hz")
    axes.set_ylabel("F1, Hz")
