import re

import pytest

from auricle.lexicon.errors import UsageError
from auricle.lexicon.text.patterns import Pattern, expand, find

LISTS = {"room": ["kitchen", "(living|sitting) room=lounge"], "level": "0..100 step 50", "none": []}


def said(text):
    return {phrase.text: dict(phrase.slots) for phrase in expand([Pattern(text, "label", "here")], LISTS)}


def test_choices_and_optional_words_multiply():
    assert set(said("turn (on|off) [the] fan")) == {
        "turn on the fan",
        "turn on fan",
        "turn off the fan",
        "turn off fan",
    }


def test_brackets_nest_and_may_hold_part_of_a_word():
    assert set(said("light[s] (on|[all] off)")) == {
        f"{noun} {state}" for noun in ("light", "lights") for state in ("on", "off", "all off")
    }


def test_a_slot_carries_the_value_of_what_was_said():
    assert said("{room} light") == {
        "kitchen light": {"room": "kitchen"},
        "living room light": {"room": "lounge"},
        "sitting room light": {"room": "lounge"},
    }


def test_a_range_is_said_in_words_and_carried_in_digits():
    assert said("dim {level}") == {
        "dim zero": {"level": "0"},
        "dim fifty": {"level": "50"},
        "dim one hundred": {"level": "100"},
    }
    assert said("{n:-1..0}") == {"minus one": {"n": "-1"}, "zero": {"n": "0"}}


def test_one_list_fills_two_slots():
    assert said("{from:room} to {to:room}")["kitchen to living room"] == {"from": "kitchen", "to": "lounge"}


def test_a_named_choice_is_a_slot():
    assert said("fan {state:on|off|out=off}") == {
        "fan on": {"state": "on"},
        "fan off": {"state": "off"},
        "fan out": {"state": "off"},
    }


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("turn (on|off", "a ( has no partner"),
        ("turn on]", "a ] has no partner"),
        ("{rom} light", 'did you mean "room"'),
        ("{none}", "is empty"),
        ("{1..10}", "needs a name"),
        ("{n:9..1}", "is no range"),
        ("[please]", "no words at all"),
        ("?!", "no words at all"),
        ("go " * 21, "at most 20 words"),
        ("(" * 50 + "go" + ")" * 50, "nested"),
        ("{n:1..999999999}", "the limit is 10,000"),
        ("(a|b|c|d) " * 19, "274,877,906,944 phrases"),
    ],
)
def test_a_bad_pattern_is_refused_with_its_place_and_cause(text, problem):
    with pytest.raises(UsageError, match=f"^here: .*{re.escape(problem)}"):
        said(text)


def test_two_commands_may_not_share_a_phrase_unless_one_defers():
    first = Pattern("light (on|off)", "light")
    with pytest.raises(UsageError, match='already belongs to the command "light"'):
        expand([first, Pattern("Light on!", "other")], {})
    assert {phrase.label for phrase in expand([first, Pattern("Light on!", "other", defers=True)], {})} == {"light"}


def test_the_longest_phrase_is_found_among_other_words():
    phrases = {phrase.words: phrase for phrase in expand([Pattern("[hall] light", "light")], {})}
    words = ["the", "hall", "light", "please"]
    assert find(phrases, words) is None
    assert find(phrases, words, inside=True) == (phrases["hall", "light"], slice(1, 3))
