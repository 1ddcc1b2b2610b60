from itertools import product

import numpy as np
import pytest

from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.cry.bank import Take
from auricle.lexicon.cry.bursts import bursts_of
from auricle.lexicon.cry.care import Lesson, context, hours_since
from auricle.lexicon.cry.evaluation import figures
from auricle.lexicon.cry.matching import NeedMatcher, Vote, nearest
from auricle.lexicon.cry.settings import MethodSettings
from auricle.lexicon.cry.strategies import fulea, minca, relevance, rusu, verdict
from auricle.lexicon.events import NEEDS

HUNGER, TIRED = NEEDS.index("hunger"), NEEDS.index("tired")


@pytest.mark.parametrize(
    ("classifier", "neighbours", "expected"),
    [("A", 3, [8, 8, 0]), ("B", 2, [8, 5, 1]), ("A", 0, [7, 5, 1]), ("B", 0, [7, 5, 1])],
)
def test_the_classifiers_average_their_nearest(classifier, neighbours, expected):
    likeness, classes = np.array([9, 7, 5, 8, 2, 1.0]), np.array([0, 0, 0, 1, 1, 2])
    assert (
        nearest(likeness, classes, 3, MethodSettings(classifier=classifier, neighbours=neighbours)).tolist() == expected
    )


def test_a_long_burst_outvotes_two_short_ones_only_by_length():
    votes = [Vote(np.array([1.0, 0]), 1.5), *[Vote(np.array([0, 1.0]), 0.2)] * 2]
    assert [relevance(votes, criterion).argmax() for criterion in ("length", "plain")] == [0, 1]


@pytest.mark.parametrize(
    ("shares", "outcomes"),
    [
        ([[0.8, 0.1, 0.1], [0.7, 0.2, 0.1]], ("conclusive", "conclusive", "conclusive")),
        ([[0.4, 0.3, 0.3], [0.4, 0.3, 0.3]], ("inconclusive", "rejected", "inconclusive")),
        ([[0.4, 0.3, 0.3], [0.55, 0.2, 0.25]], ("conclusive", "conclusive", "inconclusive")),
        ([[0.4, 0.35, 0.25], [0.1, 0.8, 0.1]], ("rejected", "conclusive", "conclusive")),
    ],
)
def test_each_strategy_reaches_its_own_outcome(shares, outcomes):
    shares = np.array(shares)
    found = (fulea(shares, min_score=0.5), minca(shares, min_margin=0.25), rusu(shares, min_score=0.5))
    assert tuple(each.outcome for each in found) == outcomes
    assert {each.leader for each in found if each.outcome == "conclusive"} <= {shares[1].argmax()}


@pytest.mark.parametrize(("representation", "classifier"), list(product(("invariants", "symbols", "both"), "AB")))
def test_the_classic_chain_knows_a_taught_cry_again(representation, classifier):
    method = MethodSettings(representation=representation, classifier=classifier, voice=False, neighbours=1)
    low, high = (tuple(bursts_of(synthetic_cry(2.5, pitch), method, 2)) for pitch in (350, 560))
    matcher = NeedMatcher([Take("1", "pain", low), Take("2", "tired", high)], method)
    found = [verdict([matcher.vote(burst) for burst in bursts], method) for bursts in (low, high)]
    assert [(NEEDS[each.leader], each.outcome) for each in found] == [("pain", "conclusive"), ("tired", "conclusive")]


@pytest.mark.parametrize("strategy", ["fulea", "minca", "rusu"])
def test_no_need_is_named_until_two_have_been_taught(strategy):
    method = MethodSettings(strategy=strategy)
    low, high = (tuple(bursts_of(synthetic_cry(2.5, pitch), method, 2)) for pitch in (350, 560))

    def outcome(second_need):
        matcher = NeedMatcher([Take("1", "pain", low), Take("2", second_need, high)], method)
        return verdict([matcher.vote(burst) for burst in low], method).outcome

    assert (outcome("pain"), outcome("tired")) == ("inconclusive", "conclusive")


def test_time_since_a_feed_shifts_hunger_and_says_so():
    late, early = (context(hours_since([("fed", 0)], hours * 3600), []) for hours in (19 / 6, 0.25))
    assert late.shifts[HUNGER] > 0 > early.shifts[HUNGER]
    assert (late.reasons, early.reasons) == (("last fed 3 h 10 min ago",), ("last fed 15 min ago",))


def test_stale_care_and_a_sleep_that_has_ended_do_not_count():
    assert hours_since([("fed", 0), ("woke", 19 * 3600), ("slept", 18 * 3600)], 20 * 3600) == {"woke": 1}
    assert not context({}, []).shifts.any()


def test_feedback_overrules_the_rule_of_thumb():
    lessons = [Lesson("tired", {"fed": 3})] * 8 + [Lesson("hunger", {"fed": 0.5})] * 8
    assert [context({"fed": hours}, lessons).shifts.argmax() for hours in (3, 0.5)] == [TIRED, HUNGER]


def test_the_figures_tell_skill_from_always_answering_the_commonest():
    truths, babies = np.repeat([0, 1, 2], [40, 10, 10]), np.arange(60) // 2
    skilled, lazy = figures(truths, truths, babies), figures(truths, np.zeros(60, int), babies)
    assert (skilled.balanced_accuracy, skilled.interval, skilled.p_value < 0.01) == (1, (1, 1), True)
    assert (lazy.balanced_accuracy, lazy.p_value) == (lazy.chance, 1)
    assert lazy.confusion == [[40, 0, 0], [10, 0, 0], [10, 0, 0]]


def test_many_recordings_of_two_babies_are_little_evidence():
    truths = np.repeat([0, 1], 30)
    assert figures(truths, truths, truths).p_value > 0.3
