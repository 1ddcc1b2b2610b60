import pytest

from auricle.lexicon.phonological.hazards import hazards
from auricle.lexicon.phonological.lexicon import Lexicon
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer


def warned(*patterns, **options):
    return hazards(Lexicon.of(PhraseGraph([Pattern(text, text) for text in patterns], {}), Pronouncer()), **options)


def test_ordinary_commands_get_no_warning():
    assert warned("light on", "light off", "open [the] door", "kitchen light[s]") == []


def test_a_short_phrase_is_named_unless_a_wake_phrase_guards_it():
    (warning,) = warned("go", "open the door")
    assert warning.startswith("too short")
    assert warning.endswith(': "go"')
    assert warned("go", wake="computer") == []
    assert '"hi"' in warned("hi", wake="hi")[0]


@pytest.mark.parametrize(
    "pair", [("red light", "bed light"), ("dim fifty", "dim fifteen"), ("turn right", "turn write")], ids=str
)
def test_phrases_at_most_one_sound_apart_are_named(pair):
    (warning,) = warned(*pair, "open the door")
    assert warning.startswith("too alike")
    assert warning.endswith(': "{}" and "{}"'.format(*pair))


def test_many_hazards_make_one_short_warning():
    (warning,) = warned("channel {n:1..400}")
    assert warning.endswith("and more")
    assert len(warning) < 600


def test_hazards_are_found_in_a_pattern_too_large_to_list():
    (warning,) = warned("(open|close) " * 15 + "{thing:red|bed} light")
    assert 'red light" and "' in warning


def test_words_that_differ_only_above_4_khz_are_named_though_their_phrases_are_unlike():
    (warning,) = warned("open the first window", "open the thirst quencher")
    assert warning.startswith("too alike at 8 kHz")
    assert warning.endswith(': "first" and "thirst"')


def test_such_words_are_safe_in_unlike_places():
    assert warned("fix the heater", "wait six minutes") == []
