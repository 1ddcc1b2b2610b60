"""Every step of the cry method on one file."""

from typing import Any

import numpy as np

from auricle.device.cry.library import Library
from auricle.device.setup import Setup
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import Segment, energy_db
from auricle.lexicon.cry.bank import TAKE_BURSTS
from auricle.lexicon.cry.bursts import Burst, best_bursts, describe, dissect, find_bursts, thresholds_db
from auricle.lexicon.cry.detectors import Detector, threshold
from auricle.lexicon.cry.features import STEP
from auricle.lexicon.cry.matching import Vote
from auricle.lexicon.cry.recognizer import CryRecognizer
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.cry.strategies import relevance, verdict
from auricle.lexicon.events import NEEDS, UNSURE, CryStarted


class Inspection:
    """The file is taken as one stretch of crying, whether or not it raises the alert."""

    def __init__(self, setup: Setup, method: MethodSettings, detector: Detector, samples: Samples) -> None:
        self.samples, self.method = samples, method
        library = Library(setup, method)
        recognizer = CryRecognizer(setup.settings.cry, detector, library)
        self.threshold = threshold(recognizer.sensitivity)
        self.scores, events = [], []
        for start in range(0, len(samples) - STEP + 1, STEP):
            events += recognizer.feed(samples[start : start + STEP])
            self.scores.append(recognizer.readings()["cry_score"])
        events += recognizer.feed(samples[len(self.scores) * STEP :]) + recognizer.flush()
        self.alerts_s = [event.end for event in events if isinstance(event, CryStarted)]
        self.energy = energy_db(samples)
        self.thresholds_db = thresholds_db(self.energy, method)
        self.segments = find_bursts(samples, method)
        self.chosen = best_bursts(samples, method, TAKE_BURSTS)
        self.bursts = [describe(samples[start:stop], method) for start, stop in self.chosen]
        self.votes = [library.matcher.vote(burst) for burst in self.bursts]
        self.context = library.context()
        self.verdict = verdict(self.votes, method, self.context.shifts) if self.votes else None

    @property
    def hint(self) -> str:
        return NEEDS[self.verdict.leader] if self.verdict and self.verdict.outcome == "conclusive" else UNSURE

    def report(self) -> dict[str, Any]:
        return {
            "segments": [{"start": start / RATE, "end": stop / RATE} for start, stop in self.segments],
            "thresholds_db": dict(zip(("low", "high"), _rounded(self.thresholds_db), strict=True)),
            "detector": {
                "step": STEP / RATE,
                "scores": _rounded(self.scores),
                "threshold": round(self.threshold, 3),
                "alerts": self.alerts_s,
            },
            "bursts": [self._burst(*parts) for parts in zip(self.chosen, self.bursts, self.votes, strict=True)],
            "need": {
                "label": self.hint,
                "outcome": self.verdict.outcome if self.verdict else "rejected",
                "needs": dict(zip(NEEDS, _rounded(self.verdict.scores), strict=True)) if self.verdict else {},
                "reasons": list(self.context.reasons),
            },
        }

    def _burst(self, segment: Segment, burst: Burst, vote: Vote) -> dict[str, Any]:
        parts = dissect(self.samples[segment.start : segment.stop], self.method)
        power = np.square(parts.imfs).sum(axis=1)
        return {
            "start": segment.start / RATE,
            "end": segment.stop / RATE,
            "imf_shares": _rounded(power / (power.sum() + 1e-20)),
            "relevant_imfs": [row + 1 for row in parts.relevant],
            "vts_kept": round(float(parts.kept.mean()), 3),
            "invariants": len(burst.invariants.codes),
            "symbols": [string.decode() for string in burst.symbols],
            "needs": dict(zip(NEEDS, _rounded(relevance([vote], "plain")), strict=True)),
        }


def _rounded(values: Any) -> list[float]:
    return [round(float(value), 3) for value in values]
