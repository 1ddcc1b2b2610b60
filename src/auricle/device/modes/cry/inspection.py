"""Run each step of the cry method on one file, for `inspect` and its plot."""

from functools import partial
from typing import Any

import numpy as np

from auricle.device.config.setup import Setup
from auricle.device.modes.base import Panel
from auricle.device.modes.cry.store import ReferenceStore
from auricle.dsp import RATE, Samples
from auricle.dsp.segments import FRAME, Segment, energy_db
from auricle.lexicon.cry.bank import TAKE_BURSTS
from auricle.lexicon.cry.bursts import Burst, Dissection, best_bursts, describe, dissect, find_bursts, thresholds_db
from auricle.lexicon.cry.detectors import Detector, threshold
from auricle.lexicon.cry.features import STEP
from auricle.lexicon.cry.matching import Vote
from auricle.lexicon.cry.recognizer import CryRecognizer
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.cry.strategies import relevance, verdict
from auricle.lexicon.events import NEEDS, UNSURE, CryStarted


class Inspection:
    """Take the file as one stretch of crying, whether or not it raises the alert."""

    def __init__(self, setup: Setup, method: MethodSettings, detector: Detector, samples: Samples) -> None:
        self.samples, self.method = samples, method
        library = ReferenceStore(setup, method)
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
        """Return the keys of `inspect --json`.

        `segments` are all the bursts, as `thresholds_db` cut them, and `bursts` are those that were weighed. The
        `detector` has a score for each `step` seconds, and the times of its `alerts`.
        """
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


BLUE, ORANGE, RED, GREY = "#0072b2", "#e69f00", "#d55e00", "#999999"
CLOSE_UP = 400
_LEGEND = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 4, "frameon": False, "borderaxespad": 0}


def panels(seen: Inspection) -> list[Panel]:
    rows = [
        Panel("Waveform and segments", partial(_waveform, seen)),
        Panel("Energy, dB", partial(_energy, seen)),
        Panel("Cry score", partial(_detector, seen), height=0.8),
    ]
    if not seen.verdict:
        return rows
    longest = int(np.argmax([burst.seconds for burst in seen.bursts]))
    start, stop = seen.chosen[longest]
    parts = dissect(seen.samples[start:stop], seen.method)
    first = (len(parts.kept) - CLOSE_UP) // 2
    view, at_s = slice(first, first + CLOSE_UP), (start + parts.offset + first) / RATE
    why = "".join(f"; {reason}" for reason in seen.context.reasons)
    closer = [
        Panel(f"IMFs of 50 ms from {at_s:.2f} s; relevant ones in blue", partial(_modes, parts, view), 1.6, False),
        Panel(f"Their sum. VTS kept {parts.kept.mean():.0%} of this burst", partial(_kept, parts, view), 1, False),
        Panel("Symbols of the burst's first relevant IMF", partial(_symbols, seen.bursts[longest].symbols), 0.8, False),
        Panel(f"Needs: {seen.hint} ({seen.verdict.outcome}{why})", partial(_needs, seen.verdict.scores), 1, False),
    ]
    return rows + closer


def _waveform(seen: Inspection, axes: Any) -> None:
    width = max(1, len(seen.samples) // 4000)
    columns = seen.samples[: len(seen.samples) // width * width].reshape(-1, width)
    axes.fill_between(np.arange(len(columns)) * width / RATE, columns.min(1), columns.max(1), color="0.25", lw=0.4)
    others = [segment for segment in seen.segments if segment not in seen.chosen]
    for segments, colour, label in ((others, ORANGE, "segment"), (seen.chosen, BLUE, "segment weighed for the need")):
        spans = [(start / RATE, (stop - start) / RATE) for start, stop in segments]
        axes.broken_barh(spans, (0, 1), transform=axes.get_xaxis_transform(), color=colour, alpha=0.25, label=label)
    axes.legend(**_LEGEND)


def _energy(seen: Inspection, axes: Any) -> None:
    axes.plot((np.arange(len(seen.energy)) + 0.5) * FRAME / RATE, seen.energy, color="0.25", lw=0.8)
    for level, colour, name in zip(seen.thresholds_db, (BLUE, RED), ("low", "high"), strict=True):
        axes.axhline(level, color=colour, lw=1, ls="--", label=f"{name} threshold")
    axes.legend(**_LEGEND)


def _detector(seen: Inspection, axes: Any) -> None:
    axes.plot(np.arange(1, len(seen.scores) + 1) * STEP / RATE, seen.scores, ".-", color="0.25", lw=0.8, ms=3)
    axes.axhline(seen.threshold, color=BLUE, lw=1, ls="--", label="threshold")
    axes.vlines(seen.alerts_s, 0, 1, color=RED, label="alert")
    axes.set_ylim(-0.05, 1.05)
    axes.legend(**_LEGEND)


def _modes(parts: Dissection, view: slice, axes: Any) -> None:
    shown = parts.imfs[:, view]
    for row, imf in enumerate(shown / (2 * np.abs(shown).max(initial=1e-20))):
        axes.plot(np.arange(len(imf)) * 1000 / RATE, imf - row, color=BLUE if row in parts.relevant else GREY, lw=0.9)
    axes.set_yticks(-np.arange(len(shown)), [f"IMF {row + 1}" for row in range(len(shown))])
    axes.margins(x=0)


def _kept(parts: Dissection, view: slice, axes: Any) -> None:
    wave, kept = parts.recomposed[view], parts.kept[view]
    time_ms = np.arange(len(wave)) * 1000 / RATE
    axes.plot(time_ms, wave, color=GREY, lw=0.6)
    axes.plot(time_ms[kept], wave[kept], ".", color=BLUE, ms=3, label="kept")
    axes.plot(time_ms[~kept], wave[~kept], "x", color=RED, ms=3, label="dropped")
    axes.set_xlabel("milliseconds")
    axes.margins(x=0)
    axes.legend(**_LEGEND)


def _symbols(strings: tuple[bytes, ...], axes: Any) -> None:
    rows = [b"PABC".index(letter) for letter in b"".join(strings[:1])]
    axes.scatter(range(len(rows)), rows, marker="|", c=[(GREY, BLUE, ORANGE, RED)[row] for row in rows], lw=1)
    axes.set_yticks(range(4), list("PABC"))
    axes.set(xlabel="half periods", ylim=(-0.6, 3.6))
    axes.margins(x=0.003)


def _needs(scores: Any, axes: Any) -> None:
    axes.bar_label(axes.bar(NEEDS, scores, color=BLUE, width=0.5), fmt="%.2f")
    axes.set_ylim(0, 1.15)
