import pytest

from auricle.lexicon.command.scoring import CLEAR_LEAD, ScoringWeights, weights

WEIGHTS = ScoringWeights(
    {"mean": 10}, [{"bias": 2, "distance": -1, "lead": 1, "alone": 0}, {"bias": 20, "worst": -40}], 0.5
)


def score(mean=0.2, worst=0.0, lead=None, leniency=0.0):
    return WEIGHTS.score({"mean": mean, "worst": worst}, lead=lead, leniency=leniency)


def test_a_score_is_a_half_where_one_check_is_in_doubt_and_the_other_is_sure():
    assert score() == pytest.approx(0.5)
    assert score(mean=-9, worst=0.5) == pytest.approx(0.5)


def test_closeness_and_a_clear_lead_do_not_make_up_for_one_wrong_sound():
    assert score(mean=0, lead=9) > 0.9
    assert score(mean=0, lead=9, worst=0.6) < 0.1


def test_a_lead_counts_only_until_it_is_clear():
    assert score(lead=0) < score(lead=1) < score(lead=CLEAR_LEAD) == score(lead=100)


def test_evidence_far_out_of_range_still_gives_a_score():
    assert score(mean=1e6) == 0
    assert score(leniency=1e6) == 1


@pytest.mark.parametrize("classic", [False, True])
def test_the_shipped_weights_never_prefer_a_worse_fit(classic):
    whole, part = weights(classic=classic).checks
    assert weights(classic=classic).ranking["mean"] > 0
    assert whole["distance"] < 0 < whole["lead"]
    assert part["worst"] < 0
