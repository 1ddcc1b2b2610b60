"""Follow the source's route (EP 3084757): features, instability, zones, and their alignment to each entry.

Parameters   20 ms windows every 5 ms: level, pitch, three LPC formants and three slopes, each a median over 35 ms.
Features     The rules, or the model's probabilities cut at a half.
Instability  Over the last 50 ms: 1 for a feature lost, 5 for one gained, 25 for an exclusive pair.
Zones        30 ms or more under a threshold is stable, and what lies between is unstable.
Candidates   Entries from 2 segments under the stable zones to 2 over all zones; failing that, the nearest in length.
Alignment    Needleman-Wunsch over the stable zones. An unstable one takes its best fit between its neighbours.
Score        Each feature matches, conflicts, or is not in the entry. Extra zones and unused segments cost.

The thresholds accept about half of what is said, at the price of many false commands.
"""

from array import array
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from auricle.dsp import RATE, Floats
from auricle.dsp.acoustics import HOP
from auricle.dsp.zones import EXTRA, OUTSIDE, Flags, Indices, Zone, align_zones, find_zones, instability, runs
from auricle.lexicon.phonological.lexicon import FEWEST_SAFE_PHONES, Alignment, Lexicon, Place, PlacedPhone
from auricle.lexicon.phonological.scores import CONFLICTS, MATCHES
from auricle.lexicon.phonological.zones.fitted import fitted
from auricle.lexicon.phonological.zones.rules import Limits, apply_rules, steady_parameters
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.phones import FEATURE_INDEX, PHONE_INDEX, PHONES
from auricle.lexicon.speech.spectra import FRAME
from auricle.lexicon.text.words import Words

HOP_MS = 1000 * HOP / RATE
POINTS_A_FRAME = FRAME // HOP
MOST_PRONUNCIATIONS = 4
EXCLUSIVE = [
    (FEATURE_INDEX[first], FEATURE_INDEX[second])
    for first, second in (("CONS", "VOC"), ("OBS", "SON"), ("STRID", "NAS"), ("HIGH", "LOW"))
]
"""A change from one of these to the other is a strong sign of a new segment."""
_LEAST_LEAD = 0.05
_PAUSE = FEATURE_INDEX["PAUSE"]


@dataclass(frozen=True)
class ZoneTuning:
    """The source's constants. It gives no value for `extra`, `unused` and `floor`."""

    threshold: float = 400
    shortest_ms: float = 30
    slack: float = 2
    """Entries are tried from this many segments under the stable zones to this many over all the zones."""
    match: float = 0.95
    silent: float = 0.95
    conflict: float = 0.0
    floor: float = 0.05
    extra: float = -1.0
    unused: float = -1.0


@dataclass(frozen=True, eq=False)
class Zoning:
    """The features of each point, its instability, and the zones with their pauses cut out."""

    active: Flags
    contour: Floats
    zones: list[Zone]

    @classmethod
    def of(cls, active: Flags, tuning: ZoneTuning) -> "Zoning":
        contour = instability(active, EXCLUSIVE, hop_ms=HOP_MS)
        zones = find_zones(contour, hop_ms=HOP_MS, threshold=tuning.threshold, shortest_ms=tuning.shortest_ms)
        # Losing features counts for little, so a word's last sound and the pause after it may be one stable zone.
        sounding = [
            Zone(zone.start + start, zone.start + stop, zone.stable and (stop - start) * HOP_MS >= tuning.shortest_ms)
            for zone in zones
            for start, stop in runs(~active[zone.start : zone.stop, _PAUSE]).tolist()
        ]
        return cls(active, contour, sounding)

    def shares(self) -> Floats:
        """Measure the part of each zone in which each feature is active: (zones, features)."""
        shares = np.array([self.active[zone.start : zone.stop].mean(axis=0) for zone in self.zones], np.float32)
        shares = shares.reshape(-1, self.active.shape[1])
        shares[:, _PAUSE] = 0
        return shares


def segment_fits(
    shares: Floats, *, match: float = 0.95, silent: float = 0.95, conflict: float = 0.0, floor: float = 0.05
) -> Floats:
    """Score each zone against each phone, in logs, from the share of the zone in which each feature is active.

    `match` is the factor for a stored feature that is not heard at all, `silent` for one heard throughout on which
    the lexicon is silent, and `conflict` for one heard throughout that contradicts it. No factor is under `floor`.
    """
    matching = np.log(match + shares * (1 - match))
    neutral = np.log(1 - shares * (1 - silent))
    conflicting = np.log(np.maximum(1 - shares * (1 - conflict), floor))
    return np.asarray(matching @ MATCHES.T + conflicting @ CONFLICTS.T + neutral @ ~(MATCHES | CONFLICTS).T, np.float32)


def zone_constants(*, classic: bool) -> tuple[ZoneTuning, Limits | None]:
    """Return how zones are found and aligned, and the thresholds of the rules if those give the features."""
    if classic:
        return ZoneTuning(**fitted().zones["classic"]), fitted().rules
    return ZoneTuning(**fitted().zones["zones"]), None


def active_features(frames: Frames, limits: Limits | None) -> Flags:
    """Detect (points, features) by the source's rules with these limits, or with none, by the speech model."""
    if limits is not None:
        return apply_rules(steady_parameters(frames.samples), limits)
    places = (np.arange(len(frames) * POINTS_A_FRAME) + 0.5) / POINTS_A_FRAME - 0.5
    tracks = [np.interp(places, np.arange(len(frames)), track) for track in frames.features.T]
    return np.asarray(np.stack(tracks, axis=1) > 0.5)


@dataclass(frozen=True, kw_only=True)
class ZoneAlignment(Alignment):
    evidence: Mapping[str, float]
    """What was weighed into the log-odds."""


def log_odds(evidence: Mapping[str, float], weights: Mapping[str, float]) -> float:
    return weights["bias"] + sum(weights[name] * value for name, value in evidence.items())


class ZoneAligner:
    """Align the zones to each phrase in turn, so it takes only what can be listed."""

    def __init__(
        self, lexicon: Lexicon, tuning: ZoneTuning, limits: Limits | None, weights: Mapping[str, float]
    ) -> None:
        self._lexicon, self._tuning, self._limits, self._weights = lexicon, tuning, limits, weights
        self._phrases = lexicon.graph.listed("a route through zones")
        self._segments, self._bounds, self._owners = self._entries([phrase.words for phrase in self._phrases])

    def align(
        self, frames: Frames, *, place: Place = "alone", only: str | None = None, give_up: bool = False
    ) -> ZoneAlignment | None:
        if not len(frames):
            return None
        zoning = Zoning.of(active_features(frames, self._limits), self._tuning)
        return self.align_zones(zoning, frames.start, inside=place != "alone", only=only)

    def align_zones(
        self, zoning: Zoning, start: int, *, inside: bool = False, only: str | None = None
    ) -> ZoneAlignment | None:
        """Align zones that begin at the stream's frame `start`."""
        tuning, phrases = self._tuning, self._phrases
        stable = np.array([zone.stable for zone in zoning.zones])
        allowed = np.array([only in (None, phrase.label) for phrase in phrases], bool)[self._owners]
        if not zoning.zones or not allowed.any():
            return None
        lengths = np.diff(self._bounds)
        fewest = 0 if inside else stable.sum() - tuning.slack
        # Where no entry has a fitting length, the nearest in length are tried, so that there is always a closest.
        misfit = np.maximum(0, np.maximum(fewest - lengths, lengths - len(stable) - tuning.slack))
        chosen = np.flatnonzero(allowed & (misfit == misfit[allowed].min())).astype(np.int32)
        fits = segment_fits(
            zoning.shares(), match=tuning.match, silent=tuning.silent, conflict=tuning.conflict, floor=tuning.floor
        )

        def run(segments: Indices, bounds: Indices, entries: Indices) -> tuple[Floats, Indices]:
            return align_zones(
                fits, stable, segments, bounds, entries, extra=tuning.extra, unused=tuning.unused, inside=inside
            )

        scores, _ = run(self._segments, self._bounds, chosen)
        best = chosen[[np.argmax(scores / lengths[chosen] if inside else scores)]]
        (score,), places = run(self._segments, self._bounds, best)
        if places.max() < 0:
            return None
        phrase = phrases[self._owners[best[0]]]
        entry = self._segments[self._bounds[best[0]] : self._bounds[best[0] + 1]]
        segments, bounds, owners = self._entries(self._lexicon.with_opposites(phrase.words))
        rivals, _ = run(segments, bounds, np.arange(len(owners), dtype=np.int32))
        placed = [
            PlacedPhone(PHONES[entry[place]], start + zone.start / POINTS_A_FRAME, start + zone.stop / POINTS_A_FRAME)
            for zone, place in zip(zoning.zones, places, strict=True)
            if place >= 0
        ]
        evidence = _evidence(fits, entry, places, float(score))
        lead = float(score - rivals.max(initial=-np.inf)) / _LEAST_LEAD - 1
        return ZoneAlignment(phrase, placed, log_odds(evidence, self._weights), lead, evidence=evidence)

    def _entries(self, sequences: list[Words]) -> tuple[Indices, Indices, Indices]:
        """Lay the segments of every pronunciation end to end. Also return where each begins, and whose it is."""
        segments, bounds, owners = array("i"), array("i", [0]), array("i")
        for owner, words in enumerate(sequences):
            for phones in self._lexicon.pronunciations(words, most=MOST_PRONUNCIATIONS):
                segments.extend(PHONE_INDEX[phone] for phone in phones)
                bounds.append(len(segments))
                owners.append(owner)
        return np.array(segments), np.array(bounds), np.array(owners)


def _evidence(fits: Floats, entry: Indices, places: Indices, score: float) -> dict[str, float]:
    taken = places >= 0
    shortfalls = fits[taken].max(axis=1) - fits[taken, entry[places[taken]]]
    return {
        "short": float(len(entry) < FEWEST_SAFE_PHONES),
        "length": float(np.log(len(entry))),
        "score": score / np.count_nonzero(places != OUTSIDE),
        "mean_shortfall": float(shortfalls.mean()),
        "extra": np.count_nonzero(places == EXTRA) / len(entry),
    }
