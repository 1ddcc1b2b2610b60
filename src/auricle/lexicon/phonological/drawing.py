"""Drawing what the mode saw, on matplotlib axes whose x is seconds."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from auricle.dsp.zones import runs
from auricle.lexicon.phonological.sight import Sight
from auricle.lexicon.speech.features import FEATURES
from auricle.lexicon.speech.matcher import ACCEPTED
from auricle.lexicon.speech.spectra import FRAME_S

_MOST_LABELLED = 12
"""With more utterances than this, their words would be written over each other."""


def draw_features(sights: Sequence[Sight], axes: Any) -> None:
    for row in range(len(FEATURES)):
        bars = [
            (sight.seconds(start), sight.seconds(stop) - sight.seconds(start))
            for sight in sights
            for start, stop in runs(sight.zoning.active[:, row])
        ]
        axes.broken_barh(bars, (row - 0.35, 0.7), color="tab:blue")
    axes.set_yticks(range(len(FEATURES)), FEATURES, fontsize=6)
    axes.set_ylim(len(FEATURES) - 0.5, -0.5)


def draw_zones(sights: Sequence[Sight], axes: Any) -> None:
    for sight in sights:
        contour = sight.zoning.contour
        axes.plot(sight.seconds(np.arange(len(contour)) + 0.5), contour, color="black", linewidth=0.8)
    for stable, colour in ((True, "tab:green"), (False, "tab:orange")):
        bars = [
            (sight.seconds(zone.start), sight.seconds(zone.stop) - sight.seconds(zone.start))
            for sight in sights
            for zone in sight.zoning.zones
            if zone.stable == stable
        ]
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.25, linewidth=0)
    if sights:
        axes.axhline(sights[0].threshold, color="tab:red", linewidth=0.8, linestyle="--")
    axes.set_ylim(bottom=0)


def draw_alignment(sights: Sequence[Sight], axes: Any) -> None:
    for sight in sights:
        if sight.found is None:
            continue
        accepted = sight.score >= ACCEPTED
        zones = [list(same) for _, same in groupby(sight.found.phones, key=lambda placed: placed.phone)]
        spans = [(same[0].start * FRAME_S, (same[-1].stop - same[0].start) * FRAME_S) for same in zones]
        axes.broken_barh(spans, (0.05, 0.5), facecolor="lightgreen" if accepted else "lightgrey", edgecolor="white")
        if len(sights) <= _MOST_LABELLED:
            for same, (start, width) in zip(zones, spans, strict=True):
                axes.text(start + width / 2, 0.3, same[0].phone, ha="center", va="center", fontsize=6)
            verdict = f"{sight.found.phrase.text}: {sight.score:.2f}, {'accepted' if accepted else 'rejected'}"
            axes.text(spans[0][0], 0.75, verdict, va="center", fontsize=8, clip_on=True, parse_math=False)
    axes.set_ylim(0, 1)
    axes.set_yticks([])
