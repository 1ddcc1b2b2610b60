import os

import pytest

from auricle.common.errors import UsageError
from auricle.device.modes.classifier import load_classifier
from auricle.lexicon.classifier.engines import MAX_MODEL_BYTES
from auricle.lexicon.classifier.labels import MAX_LABELS, parse_labels, split_species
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


OWL = "Strix aluco_Tawny Owl"


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("idx;id;sci_name;com_name;class;order\n0;7;Strix aluco;Tawny Owl;Aves;Strigiformes", [OWL]),
        (
            "ix,birdnet_id,scientific_name,common_name,taxon_group,common_name_de\n"
            '1,BN2,Siren,Siren,Anthropogenic,\n0,BN1,Strix aluco,Tawny Owl,Aves,"Kauz, Wald-"\n'
            "2,BN3,Bufo bufo,,Amphibia,",
            [OWL, "Siren", "Bufo bufo"],
        ),
        ("inat2024_fsd50k\nStrix aluco\nAcoustic_guitar", ["Strix aluco", "Acoustic_guitar"]),
        ("tawowl1\tStrix aluco\tTawny Owl", [OWL]),
    ],
    ids=["BirdNET 3.0 preview", "BirdNET 3.0", "Perch 2", "Geomodel 3.0.4"],
)
def test_todays_models_labels_are_read_as_their_makers_lay_them_out(text, labels):
    assert parse_labels(text) == labels
