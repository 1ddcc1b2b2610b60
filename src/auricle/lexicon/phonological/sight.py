"""What the mode makes of each utterance of a recording, for `inspect`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from auricle.lexicon.phonological.fitted import Route
from auricle.lexicon.phonological.matcher import TypedMatcher, zone_constants
from auricle.lexicon.phonological.vocabulary import Alignment
from auricle.lexicon.phonological.zoned import HOP_MS, Zoning, active_features
from auricle.lexicon.speech.features import FEATURES
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.matcher import ACCEPTED
from auricle.lexicon.speech.settings import SpeechSettings
from auricle.lexicon.speech.spectra import FRAME_S
from auricle.lexicon.speech.utterances import MARGIN, Utterances

_LONGEST = round(30 / FRAME_S)


@dataclass(frozen=True)
class Sight:
    """One utterance, from `start_s`: its zones, and the closest phrase if any was typed and fits."""

    start_s: float
    zoning: Zoning
    threshold: float
    found: Alignment | None
    score: float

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
            "alignment": [
                _span(one.start * FRAME_S, one.stop * FRAME_S) | {"label": one.phone} for one in self.found.phones
            ],
        }


def _span(start_s: float, end_s: float) -> dict[str, Any]:
    return {"start": round(start_s, 3), "end": round(end_s, 3)}


def utterances_in(frames: Frames, settings: SpeechSettings) -> list[Frames]:
    """Each utterance with its margins, as a matcher is handed it. One of over 30 s is cut short."""
    cutter = Utterances(
        pause_before=round(settings.pause_before_s / FRAME_S), pause_after=round(settings.pause_after_s / FRAME_S)
    )
    found = (readings[0] for readings in cutter.feed(frames) + cutter.flush())
    return [frames.between(one.start - MARGIN, min(one.stop, one.start + _LONGEST) + MARGIN) for one in found]


def look(utterance: Frames, route: Route, matcher: TypedMatcher | None) -> Sight:
    tuning, limits = zone_constants(route)
    zoning = Zoning.of(active_features(utterance, limits), tuning)
    found = matcher.aligner.align(utterance) if matcher else None
    score = matcher.score(found) if matcher and found else 0.0
    return Sight(utterance.start * FRAME_S, zoning, tuning.threshold, found, score)
