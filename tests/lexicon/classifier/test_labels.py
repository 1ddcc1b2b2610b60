import os

import pytest

from auricle.device.modes.classifier import load_classifier
from auricle.lexicon.classifier.engines import MAX_MODEL_BYTES
from auricle.lexicon.classifier.labels import MAX_LABELS, parse_labels, split_species
from auricle.lexicon.errors import UsageError
from tests.field import tone_classifier


@pytest.mark.parametrize(
    ("label", "names"),
    [
        ("Strix aluco_Tawny Owl", ("Tawny Owl", "Strix aluco")),
        ("Turdus merula_merle noir", ("merle noir", "Turdus merula")),
        ("Human vocal_Human vocal", ("Human vocal", None)),
        ("dog_bark", ("dog_bark", None)),
        ("Baby cry, infant cry", ("Baby cry, infant cry", None)),
    ],
)
def test_birdnets_labels_hold_two_names(label, names):
    assert split_species(label) == names


def test_a_species_is_found_by_either_name(tmp_path):
    settings = tone_classifier(tmp_path)
    settings.labels.write_text("Dog_Dog\nStrix aluco_Tawny Owl")
    names = ("tawny owl", "Strix aluco", "Strix aluco_Tawny Owl", "Dog")
    assert load_classifier(settings, "key").indices(names, "key") == [1, 1, 1, 0]


@pytest.mark.parametrize(
    "text", ["a\n" * (MAX_LABELS + 1), "a" * 1_000_000, "1 " * 500_000], ids=["many", "long", "digits"]
)
def test_labels_past_the_limits_are_refused(text):
    with pytest.raises(ValueError, match="the limit of"):
        parse_labels(text)


def test_a_name_or_a_model_past_its_limit_is_refused(tmp_path):
    settings = tone_classifier(tmp_path)
    with pytest.raises(UsageError, match="limit of 300 characters"):
        load_classifier(settings, "key").indices(["hum" * 10_000], "key")
    os.truncate(settings.model, MAX_MODEL_BYTES + 1)
    with pytest.raises(UsageError, match="limit of 1 GiB"):
        load_classifier(settings, "key")
