import numpy as np
import pytest

from auricle.lexicon.phonological.fitted import fitted
from auricle.lexicon.phonological.rules import apply_rules, steady_parameters
from auricle.lexicon.speech.phones import FEATURES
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
