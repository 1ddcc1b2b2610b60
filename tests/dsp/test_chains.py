import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp.chains import MOST_A_START, Chains, Warping


def plain_cost(costs, chain, rules):
    """The whole table, for one chain over all the rows."""
    table = np.full((len(costs), len(chain) + 2), np.inf)
    for row, frame in enumerate(costs):
        for at, column in enumerate(chain):
            if row:
                before = table[row - 1]
                way = min(before[at] + rules.stay, before[at - 1], before[at - 2] + rules.skip)
            else:
                way = {0: 0, 1: rules.skip}.get(at, np.inf)
            table[row, at] = way + frame[column]
    return min(table[-1, len(chain) - 1], table[-1, len(chain) - 2] + rules.skip)


chains = st.lists(st.lists(st.integers(0, 4), min_size=1, max_size=6), min_size=1, max_size=3)


@given(st.lists(chains, min_size=1, max_size=3), st.integers(0, 99))
def test_the_kernel_equals_a_plain_table(syllables, seed):
    costs = np.random.default_rng(seed).uniform(0, 3, (9, 5)).astype(np.float32)
    rules = Warping(stay=0.3, skip=0.7, beam=1e6, slack=0, second_share=0.4, second_gap=0.5)
    expected = {}
    for start in range(4):
        for number, own in enumerate(syllables):
            for stop in range(start + 1, min(start + 7, 9) + 1):
                best, second, *_ = sorted([np.inf, *(plain_cost(costs[start:stop], chain, rules) for chain in own)])
                if best < np.inf:
                    expected[100 + start, 100 + stop, number] = best + 0.4 * min(second - best, 0.5 * (stop - start))
    found = Chains(dict(enumerate(syllables)), [7] * len(syllables), rules).guesses(costs, 100, 4).tolist()
    assert [guess[:3] for guess in found] == list(expected)
    assert [guess[3] for guess in found] == pytest.approx(list(expected.values()), rel=1e-4)


def test_when_too_much_fits_the_best_is_still_among_the_bounded_guesses():
    costs = np.full((30, 2), (1, 0), np.float32)
    many = {number: [[0, 0]] for number in range(500)} | {500: [[1, 1]]}
    found = Chains(many, [30] * 501, Warping(0, 1, 10, 2)).guesses(costs, 0, 1)
    assert len(found) <= MOST_A_START
    assert np.count_nonzero(found["syllable"] == 500) == 30
