"""Invariants, VTS and SRA, each against the source's own description."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.invariants import base_types, invariant_string, to_levels
from auricle.dsp.scene import synthetic_cry
from auricle.dsp.sra import StringBank, Weighted, symbol_similarities
from auricle.dsp.vts import vts_kept

waves = st.lists(st.integers(0, 4), min_size=3, max_size=90).map(lambda values: np.array(values, np.int16))
letters = st.lists(st.tuples(st.integers(0, 3), st.integers(1, 50)), max_size=20)


def plain_type(first, second, third):
    p0, p1 = second - first, third - second
    if p0 > 0:
        return [p1 > p0, p1 == p0, 0 < p1 < p0, p1 == 0, p1 < 0].index(True)
    if p0 == 0:
        return 5 + [p1 > 0, p1 == 0, p1 < 0].index(True)
    return 8 + [p1 > 0, p1 == 0, p0 < p1 < 0, p1 == p0, p1 < p0].index(True)


def set_search(levels, longest_period, level_tolerance, period_tolerance, keep):
    """The source's figures 15 and 16: for each invariant and period, gather the set that ends with it."""
    triples = [levels[at : at + 3].tolist() for at in range(len(levels) - 2)]
    kinds, kept = [(plain_type(*triple), sum(triple)) for triple in triples], np.ones(len(levels), bool)

    def before(at, period):
        distances = sorted(
            range(period - period_tolerance, period + period_tolerance + 1), key=lambda d: abs(d - period)
        )
        alike = (at - d for d in distances if 0 < d <= at and kinds[at - d][0] == kinds[at][0])
        return next((other for other in alike if abs(kinds[other][1] - kinds[at][1]) <= 3 * level_tolerance), None)

    for current in range(len(triples)):
        for period in range(1, longest_period + 1):
            members = [current]
            while (earlier := before(members[-1], period)) is not None:
                members.append(earlier)
            for member in members[::-1][keep:]:
                kept[member : member + 3] = False
    return kept


def plain_similarity(ours, theirs):
    """The weighted edit distance, with a substitution at the cost of both letters."""
    row = [0, *np.cumsum([weight for _, weight in theirs])]
    for code, weight in ours:
        above, row = row, [row[0] + weight]
        for at, (other, its) in enumerate(theirs):
            swap = abs(weight - its) if code == other else weight + its
            row.append(min(above[at] + swap, above[at + 1] + weight, row[at] + its))
    total = sum(weight for _, weight in ours + theirs)
    return 1 - row[-1] / total if total else 0


def weighted(pairs):
    return Weighted(np.array([code for code, _ in pairs], np.uint8), np.array([w for _, w in pairs], np.float32))


@given(waves)
def test_base_types_follow_the_table(levels):
    assert base_types(levels).tolist() == [plain_type(*levels[at : at + 3]) for at in range(len(levels) - 2)]


def test_runs_collapse_into_weighted_extended_codes():
    string = invariant_string(np.array([0, 1, 2, 3, 1, 2, 3], np.int16))
    assert string.codes.tolist() == [1 + 13, 4 + 13, 8 + 13, 1 + 13]
    assert string.weights.tolist() == [0.5 * 3.5, 4, 6, 1.5 * 3.5]
    assert invariant_string(np.array([5, 9, 0, 9, 7, 9, 0], np.int16)).codes.tolist() == [17, 21, 4, 21, 30]


@given(waves, st.integers(2, 12), st.integers(0, 1), st.integers(0, 2), st.integers(2, 3))
def test_vts_equals_the_set_search(levels, longest, tolerance, slack, keep):
    tuning = {"longest_period": longest, "level_tolerance": tolerance, "period_tolerance": slack, "keep": keep}
    assert vts_kept(levels, **tuning).tolist() == set_search(levels, **tuning).tolist()


def test_vts_equals_the_set_search_on_a_cry():
    levels = to_levels(synthetic_cry(0.4)[2000:2500])
    assert vts_kept(levels).tolist() == set_search(levels, 80, 2, 0, 2).tolist()
    assert 0 < vts_kept(levels).mean() < 1


@given(letters, st.lists(letters, max_size=5), st.integers(1, 15))
def test_sra_equals_the_edit_distance_in_every_lane(query, references, copies):
    found = StringBank([weighted(each) for each in references * copies]).similarities(weighted(query))
    assert found == pytest.approx([plain_similarity(query, each) for each in references] * copies, abs=1e-5)


def test_symbols_are_compared_with_unit_weights_over_the_components_that_both_have():
    first = plain_similarity(*([(code, 1) for code in string] for string in (b"ABCPA", b"BPAA")))
    found = symbol_similarities([b"ABCPA", b"CC"], [[b"BPAA"], [b"BPAA", b"CC", b"A"], []])
    assert found == pytest.approx([first, (first + 1) / 2, 0])
