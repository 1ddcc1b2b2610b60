from itertools import combinations

import numpy as np
import pytest

from auricle.dsp.zones import EXTRA, OUTSIDE, Zone, align_zones, find_zones, instability

PENALTIES = {"extra": -1.3, "unused": -0.9}


def align(fits, stable, entry, **options):
    numbers = (np.array(values, np.int32) for values in (entry, [0, len(entry)], [0]))
    scores, places = align_zones(np.array(fits, np.float32), np.array(stable, bool), *numbers, **PENALTIES, **options)
    return scores[0], places.tolist()


def plain_alignment(fits, stable, entry):
    """Tries every pairing of stable zones with segments."""
    zones, segments = np.flatnonzero(stable).tolist(), range(len(entry))
    pairings = [
        dict(zip(some, places, strict=True))
        for count in range(len(zones) + 1)
        for some in combinations(zones, count)
        for places in combinations(segments, count)
    ]
    paired = max(pairings, key=lambda p: sum(fits[z, entry[s]] - sum(PENALTIES.values()) for z, s in p.items()))
    places = []
    for zone, row in enumerate(fits):
        left = max((s for z, s in paired.items() if z < zone), default=0)
        right = min((s for z, s in paired.items() if z > zone), default=len(entry) - 1)
        places.append(paired.get(zone, EXTRA) if stable[zone] else left + int(row[entry[left : right + 1]].argmax()))
    score = sum(PENALTIES["extra"] if s == EXTRA else fits[z, entry[s]] for z, s in enumerate(places))
    return score + PENALTIES["unused"] * len(set(segments) - set(places)), places


@pytest.mark.parametrize("seed", range(25))
def test_the_kernel_equals_its_plain_twin(seed):
    rng = np.random.default_rng(seed)
    zones, entry = rng.integers(1, 8), rng.permutation(6)[: rng.integers(1, 6)]
    fits, stable = -rng.exponential(1.5, (zones, 6)), rng.random(zones) < 0.6
    score, places = plain_alignment(fits, stable, entry)
    assert align(fits, stable, entry) == (pytest.approx(score, abs=1e-4), places)


def test_an_unstable_zone_takes_the_segment_that_no_stable_zone_has():
    assert align(5 * (np.eye(3) - 1), [True, False, True], [0, 1, 2]) == (0, [0, 1, 2])


def test_inside_other_speech_the_zones_round_an_entry_are_free():
    fits = 5 * (np.eye(4) - 1)
    assert align(fits, [True] * 4, [1, 2]) == (pytest.approx(-2.6), [EXTRA, 0, 1, EXTRA])
    assert align(fits, [True] * 4, [1, 2], inside=True) == (0, [OUTSIDE, 0, 1, OUTSIDE])


@pytest.mark.parametrize("hop_ms", [1, 5])
@pytest.mark.parametrize(
    ("before", "after", "score"),
    [([1, 0, 0], [1, 0, 0], 0), ([1, 0, 0], [0, 0, 0], 1), ([0, 0, 0], [0, 0, 1], 5), ([1, 0, 0], [0, 1, 0], 31)],
)
def test_a_change_is_held_against_each_of_the_last_50_ms(hop_ms, before, after, score):
    active = np.array([before] * 80 + [after], bool)
    assert instability(active, [(0, 1)], hop_ms=hop_ms)[-1] == 50 * score


def test_a_calm_under_30_ms_is_no_stable_zone():
    contour = np.repeat(np.array([0, 900, 0, 900, 399], np.float32), [6, 2, 5, 2, 8])
    assert find_zones(contour, hop_ms=5) == [Zone(0, 6, True), Zone(6, 15, False), Zone(15, 23, True)]
