import re

import pytest

from auricle.common.errors import UsageError
from auricle.lexicon.text.graph import Phrase, PhraseGraph, expand, find
from auricle.lexicon.text.patterns import Pattern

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
        "dim a hundred": {"level": "100"},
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
        ("go " * 41, "at most 40 words"),
        ("(" * 50 + "go" + ")" * 50, "nested"),
        ("{n:1..999999999}", "the limit is 10,000"),
        ("(a|b|c|d) " * 19, "274,877,906,944 phrases"),
        ("(a|b|c|d) " * 39, "limit of 1e+18 phrases"),
        ("(a|b|c|d)" * 19, "its brackets make more than"),
        (" ".join(f"{{n{at}:1..10000}}" for at in range(9)), "limit of 300,000 words"),
        ("[a|b] " * 18 + "a " + "(a|b) " * 18, "limit of 300,000 words"),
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
    graph = PhraseGraph([Pattern("[hall] light", "light")], {})
    words = ["the", "hall", "light", "please"]
    assert find(graph, words) is None
    assert find(graph, words, inside=True) == (Phrase("light", ("hall", "light")), slice(1, 3))


def graph_of(*texts):
    return PhraseGraph([Pattern(text, text) for text in texts], LISTS)


def test_a_pattern_of_billions_of_phrases_is_a_small_graph():
    graph = graph_of("code " + " ".join(f"{{d{at}:0..9}}" for at in range(10)))
    assert (graph.count, len(graph.arcs)) == (10**10, 12)
    phrase = graph.phrase(graph.words_at(1_234_567_890))
    assert "".join(phrase.slots.values()) == "1234567890"
    assert len({phrase.text for phrase in graph.sample(20)}) == 20


def test_each_phrase_has_one_number():
    graph = graph_of("light[s] [on|off] [in {room}]", "light it", "{n:99..101} [up]")
    assert sorted(map(graph.words_at, range(graph.count))) == sorted(phrase.words for phrase in graph.listed())
    assert sum(graph.label_counts.values()) == graph.count


def test_a_clash_is_found_in_patterns_too_large_to_list():
    digits = " (one|two|three|four)" * 12
    with pytest.raises(UsageError, match=r'"dial (one ){11}one" already belongs to the command "dial \('):
        graph_of(f"dial{digits}", "dial" + " (one|five)" * 12)


def test_the_ways_to_fill_some_slots_are_found_without_listing_the_others():
    graph = graph_of(text := "{a:1..99} to {b:1..99} to {c:1..99} [in {room}]")
    assert sorted(filling.get("room", "") for filling in graph.fillings(text, {"room"})) == ["", "kitchen", "lounge"]


def test_an_item_with_an_optional_part_carries_the_words_heard_unless_it_names_a_value():
    assert {text: slots["drink"] for text, slots in said("{drink:[iced] mocha|[hot] tea=tea}").items()} == {
        "iced mocha": "iced mocha",
        "mocha": "mocha",
        "hot tea": "tea",
        "tea": "tea",
    }


def test_words_that_can_fill_slots_in_two_ways_fill_them_as_typed_first():
    assert said("(red|{colour:red|blue}) [{a:on|up}] [{b:on|up}]")["red on"] == {"a": "on"}


@pytest.mark.parametrize(
    ("text", "words", "slots"),
    [
        ("at {h:1..12}:{m:0..59}", "at seven oh five", {"h": "7", "m": "5"}),
        ("at {h:1..12}:{m:0..59}", "at six o'clock", {"h": "6", "m": "0"}),
        ("at {h:1..12}:00", "at six o'clock", {"h": "6"}),
        ("at {t:6:00|7:30}", "at half past seven", {"t": "7:30"}),
        ("the {day:1..31}th", "the twenty second", {"day": "22"}),
        ("the {floor:1st..5th} floor", "the third floor", {"floor": "3"}),
        ("heat to {t:18..22}°C", "heat to twenty degrees celsius", {"t": "20"}),
        ("wait {m:1..9} min", "wait one minute", {"m": "1"}),
    ],
)
def test_slots_are_read_with_their_times_ordinals_and_units(text, words, slots):
    assert said(text)[words] == slots


def test_a_reading_that_another_command_has_literally_is_left_to_that_command():
    graph = graph_of("wake at 6:00", "wake at six o'clock")
    assert graph.phrase(["wake", "at", "six", "o'clock"]).label == "wake at six o'clock"
    assert graph.phrase(["wake", "at", "six", "zero", "zero"]).label == "wake at 6:00"


def test_a_phrase_may_continue_only_if_the_longer_one_means_something_else():
    graph = graph_of("light off [now]", "fan off [in {room}]", "radio", "radio off")
    waits = {phrase.text for phrase in graph.listed() if graph.may_continue(phrase)}
    assert waits == {"fan off", "radio"}


def test_a_list_that_is_too_long_is_refused_by_its_name_and_length():
    with pytest.raises(UsageError, match='the list "title" has 30,000 entries, and the limit is 20,000'):
        PhraseGraph([Pattern("play {title}", "play")], {"title": [f"song {number}" for number in range(30_000)]})
