"""Report on each utterance of a recording, as JSON and on matplotlib axes whose x is seconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from auricle.dsp.zones import runs
from auricle.lexicon.phonological.lexicon import Alignment, Route
from auricle.lexicon.phonological.matcher import TypedMatcher
from auricle.lexicon.phonological.zones.aligner import HOP_MS, Zoning, active_features, zone_constants
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ACCEPTED
from auricle.lexicon.speech.phones import FEATURES
from auricle.lexicon.speech.spectra import FRAME_S

_MOST_LABELLED = 12
"""With more utterances than this, their words would be written over each other."""


@dataclass(frozen=True)
class UtteranceReport:
    """One utterance, from `start_s`: its zones, and the closest phrase if any was typed and fits."""

    start_s: float
    zoning: Zoning
    threshold: float
    found: Alignment | None
    score: float

    @property
    def failed_word(self) -> str | None:
        return self.found.weakest_word if self.found and self.score < ACCEPTED else None

    def seconds(self, point: Any) -> Any:
        return self.start_s + point * HOP_MS / 1000

    def record(self) -> dict[str, Any]:
        zones = [
            _span(self.seconds(zone.start), self.seconds(zone.stop))
            | {"stable": zone.stable, "features": [FEATURES[at] for at in np.flatnonzero(shares > 0.5)]}
            for zone, shares in zip(self.zoning.zones, self.zoning.shares(), strict=True)
        ]
        record = _span(self.start_s, self.seconds(len(self.zoning.contour))) | {"zones": zones}
        if self.found is None:
            return record
        return record | {
            "label": self.found.phrase.label,
            "phrase": self.found.phrase.text,
            "score": round(self.score, 3),
            "accepted": self.score >= ACCEPTED,
            **({"failed_word": failed} if (failed := self.failed_word) else {}),
            "alignment": [
                _span(one.start * FRAME_S, one.stop * FRAME_S) | {"label": one.phone} for one in self.found.phones
            ],
        }


def _span(start_s: float, end_s: float) -> dict[str, Any]:
    return {"start": round(start_s, 3), "end": round(end_s, 3)}


def report_on(utterance: Frames, route: Route, matcher: TypedMatcher | None) -> UtteranceReport:
    tuning, limits = zone_constants(classic=route == "classic")
    zoning = Zoning.of(active_features(utterance, limits), tuning)
    found = matcher.aligner.align(utterance) if matcher else None
    score = matcher.score(found) if matcher and found else 0.0
    return UtteranceReport(utterance.start * FRAME_S, zoning, tuning.threshold, found, score)


def draw_features(reports: Sequence[UtteranceReport], axes: Any) -> None:
    for row in range(len(FEATURES)):
        bars = [
            (report.seconds(start), report.seconds(stop) - report.seconds(start))
            for report in reports
            for start, stop in runs(report.zoning.active[:, row])
        ]
        axes.broken_barh(bars, (row - 0.35, 0.7), color="tab:blue")
    axes.set_yticks(range(len(FEATURES)), FEATURES, fontsize=6)
    axes.set_ylim(len(FEATURES) - 0.5, -0.5)


def draw_zones(reports: Sequence[UtteranceReport], axes: Any) -> None:
    for report in reports:
        contour = report.zoning.contour
        axes.plot(report.seconds(np.arange(len(contour)) + 0.5), contour, color="black", linewidth=0.8)
    for stable, colour in ((True, "tab:green"), (False, "tab:orange")):
        bars = [
            (report.seconds(zone.start), report.seconds(zone.stop) - report.seconds(zone.start))
            for report in reports
            for zone in report.zoning.zones
            if zone.stable == stable
        ]
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.25, linewidth=0)
    if reports:
        axes.axhline(reports[0].threshold, color="tab:red", linewidth=0.8, linestyle="--")
    axes.set_ylim(bottom=0)


def draw_alignment(reports: Sequence[UtteranceReport], axes: Any) -> None:
    for report in reports:
        if report.found is None:
            continue
        accepted = report.score >= ACCEPTED
        zones = [list(same) for _, same in groupby(report.found.phones, key=lambda placed: placed.phone)]
        spans = [(same[0].start * FRAME_S, (same[-1].stop - same[0].start) * FRAME_S) for same in zones]
        axes.broken_barh(spans, (0.05, 0.5), facecolor="lightgreen" if accepted else "lightgrey", edgecolor="white")
        if len(reports) <= _MOST_LABELLED:
            for same, (start, width) in zip(zones, spans, strict=True):
                axes.text(start + width / 2, 0.3, same[0].phone, ha="center", va="center", fontsize=6)
            verdict = f"{report.found.phrase.text}: {report.score:.2f}, {'accepted' if accepted else 'rejected'}"
            verdict += f' at "{report.failed_word}"' if report.failed_word else ""
            axes.text(spans[0][0], 0.75, verdict, va="center", fontsize=8, clip_on=True, parse_math=False)
    axes.set_ylim(0, 1)
    axes.set_yticks([])
