"""A typed word is held against the common words that are two or three sounds from it."""

from auricle.lexicon.phonological.neighbours import Neighbours
from auricle.lexicon.phonological.scores import columns_of, frame_scores
from auricle.lexicon.text.pronounce import scan_cmudict
from tests.lexicon.phonological.test_aligners import said


def closest(typed, spoken, places):
    spellings = {word: list(map(columns_of, ways)) for word, ways in scan_cmudict(typed.split()).items()}
    found = Neighbours(spellings).closest(tuple(typed.split()), places, frame_scores(said(spoken)))
    return [" ".join(words) for _, words, _ in found]


def test_the_word_that_was_said_is_the_closest_neighbour():
    assert closest("water the guard", "water the garden", [0, 2])[0] == "water the garden"


def test_a_word_one_sound_away_is_left_to_pass_as_an_accent():
    assert "water the card" not in closest("water the guard", "water the card", [2])


def test_only_the_places_that_are_asked_for_are_changed():
    found = closest("water the guard", "water the garden", [0])
    assert found
    assert all(phrase.endswith("the guard") for phrase in found)
    assert closest("water the guard", "water the garden", []) == []
