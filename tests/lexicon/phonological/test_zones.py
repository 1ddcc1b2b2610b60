import numpy as np
import pytest

from auricle.dsp.zones import Zone
from auricle.lexicon.phonological.scores import STORED
from auricle.lexicon.phonological.zones.aligner import ZoneTuning, Zoning, segment_fits
from auricle.lexicon.phonological.zones.fitted import fitted
from auricle.lexicon.phonological.zones.rules import apply_rules, steady_parameters
from auricle.lexicon.speech.phones import FEATURE_TABLE, FEATURES, PHONE_INDEX
from tests.dsp.test_acoustics import vowel


def features(samples, points=slice(None)):
    shares = apply_rules(steady_parameters(samples), fitted().rules)[points].mean(axis=0)
    return {name for name, share in zip(FEATURES, shares, strict=True) if share > 0.5}


@pytest.mark.parametrize(
    ("formants_hz", "present", "absent"),
    [((400, 2200, 2900), "SON HIGH COR", "LOW DOR LAB OBS"), ((730, 1100, 2450), "SON VOC LOW DOR", "HIGH COR OBS")],
    ids=["ee", "ah"],
)
def test_a_vowel_has_the_features_of_its_formants(formants_hz, present, absent):
    found = features(vowel(formants_hz))
    assert found >= set(present.split())
    assert not found & set(absent.split())


def test_a_hiss_after_a_pause_begins_as_a_plosive_and_goes_on_as_a_strident():
    hiss = np.diff(np.random.default_rng(0).standard_normal(2401, np.float32)) / 20
    sound = np.concatenate((np.zeros(800, np.float32), hiss))
    assert features(sound, slice(0, 15)) == {"PAUSE"}
    assert features(sound, slice(20, 24)) >= {"OBS", "PLOS"}
    assert features(sound, slice(50, None)) & {"CONS", "STRID", "CONT", "PLOS", "SON"} == {"CONS", "STRID", "CONT"}


def test_the_lexicon_stores_no_coronal_so_only_a_stored_labial_conflicts():
    fits, n, m = segment_fits(FEATURE_TABLE), PHONE_INDEX["N"], PHONE_INDEX["M"]
    assert not any("COR" in features for features in STORED.values())
    assert np.exp(fits[m, n]) == pytest.approx(0.95)
    assert np.exp(fits[n, m]) < 0.05


def test_a_last_sound_that_fades_into_a_pause_keeps_its_stable_zone():
    active = np.repeat(FEATURE_TABLE[[PHONE_INDEX["W"], PHONE_INDEX["SIL"]]] > 0, [20, 60], axis=0)
    assert Zoning.of(active, ZoneTuning(threshold=500)).zones == [Zone(0, 20, True)]


def test_a_feature_counts_by_its_share_of_the_zone():
    nasal, half = FEATURE_TABLE[[PHONE_INDEX["M"]]], FEATURE_TABLE[[PHONE_INDEX["M"], PHONE_INDEX["N"]]].mean(axis=0)
    assert segment_fits(nasal)[0, PHONE_INDEX["M"]] == 0
    assert np.exp(segment_fits(half[None])[0, PHONE_INDEX["M"]]) == pytest.approx(0.975 * 0.5)
