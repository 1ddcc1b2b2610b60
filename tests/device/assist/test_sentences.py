"""What can be said to a house, and what Home Assistant makes of it."""

from dataclasses import replace
from functools import cache

import pytest
import yaml
from hassil import Intents
from hassil.util import merge_dict
from home_assistant_intents import get_intents

from auricle.common.errors import UsageError
from auricle.device.assist.house import grammar, names
from auricle.device.assist.house.custom import sentence_files
from auricle.device.assist.house.grammar import grammar_of
from auricle.device.assist.house.sentences import SENTENCES
from auricle.device.assist.house.things import House
from auricle.device.assist.transcriber import Transcriber, transcript
from auricle.device.config.load import load_settings
from auricle.device.config.setup import Setup
from auricle.lexicon.events import Command
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.pronounce import Pronouncer
from auricle.lexicon.text.words import words_of
from tests.houses import HOUSE, meaning, thing
from tests.spoken import needs_espeak

pytestmark = needs_espeak
NUMBERS = ("brightness", "position", "percentage", "volume_level", "temperature", "hours", "minutes", "seconds")
CUSTOM = """
language: en
intents:
  Brew:
    data:
      - sentences: ["<make> [me] a {drink}", "(brew {cups} cups;now)", "wait {1..5:span}( |-)minute[s]"]
  Blink:
    data:
      - sentences: ["blink [<the>] {name} at {brightness}%"]
        requires_context: {domain: light}
expansion_rules:
  make: "(make|fix)"
lists:
  drink:
    values: ["café latte", {in: "(tea|cuppa)", out: "hot_leaves"}]
  cups:
    range: {from: 2, to: 12}
"""


class Ears:
    """Stand for a recognizer that makes no mistake."""

    def __init__(self, house, files=(), **settings):
        self.grammar = grammar_of(house, list(files), Pronouncer())
        self._transcriber = Transcriber(Setup(None, load_settings(None, settings)), self.grammar)
        self.graph = self._transcriber.lexicon.graph

    def write(self, *said):
        phrases = filter(None, (self.graph.phrase(words_of(text)) for text in said))
        events = [Command(0, 1, one.label, 1, "phonological", 1, one.text, dict(one.slots)) for one in phrases]
        return transcript(self._transcriber.written(events))


@cache
def ears():
    return Ears(HOUSE)


def saved(folder, text, name="mine.yaml"):
    (path := folder / name).parent.mkdir(exist_ok=True)
    path.write_text(text)
    return path


def test_home_assistant_finds_the_meant_intent_and_slots_in_samples_of_every_sentence():
    patterns = ears().grammar.patterns
    assert len(patterns) == len(SENTENCES)
    for pattern in patterns:
        for words in (phrase.words for phrase in PhraseGraph([pattern], ears().grammar.lists).sample(6)):
            meant, text = ears().graph.phrase(words), ears().write(" ".join(words))
            intent, slots = meaning(text) or (None, {})
            assert intent == meant.label.partition(":")[0], text
            if placed := meant.slots.get("area_and_name"):
                assert f"{slots.pop('area')} {slots.pop('name')}" == placed
            for slot in ("name", "area", "floor"):
                assert slots.get(slot, "here") == meant.slots.get(slot, "here"), text
            numbers = {slot: float(value) for slot, value in meant.slots.items() if slot in NUMBERS and value[0] < "A"}
            assert {slot: slots.get(slot) for slot in numbers} == numbers, text


@pytest.mark.parametrize(
    ("said", "written"),
    [
        ("turn on the three d printer", "turn on the 3D printer"),
        ("switch my wi fi plug off", "switch my Wi-Fi plug off"),
        ("turn off the outside light", "turn off the outside light"),
        ("set the thermostat to twenty one and a half degrees", "set the Thermostat to 21.5 degrees"),
        ("set a timer for an hour", "set a timer for 1 hour"),
        ("set the brightness to a hundred percent", "set the brightness to 100 percent"),
        ("make the kitchen lights green", "set the lights in Kitchen to green"),
        ("dim the desk lamp to thirty five percent", "set the Desk Lamp brightness to 35%"),
    ],
)
def test_names_are_spelled_as_the_house_has_them_and_numbers_are_digits(said, written):
    assert ears().write(said) == written


@pytest.mark.parametrize(
    ("sentence", "able", "unable"),
    [
        ("set {} brightness to ten percent", "ceiling light", "porch light"),
        ("set {} to red", "desk lamp", "ceiling light"),
        ("set {} to ten percent", "skylight", "garage door"),
        ("set {} speed to ten percent", "ceiling fan", "bathroom fan"),
        ("pause {}", "television", "kitchen speaker"),
        ("unlock {}", "front door", "garage door"),
        ("turn off {}", "coffee maker", "front door"),
    ],
)
def test_a_sentence_is_offered_only_for_things_that_can_do_it(sentence, able, unable):
    assert (bool(ears().write(sentence.format(able))), ears().write(sentence.format(unable))) == (True, "")


def test_a_house_of_one_switch_has_no_sentences_for_what_it_lacks():
    small = Ears(House((thing("switch", "Kettle", area_names=("Kitchen",)),), ("Kitchen",)))
    lacking = ("pause", "turn off the kitchen lights", "turn off all the lights", "what's the weather")
    assert [small.write(text) for text in lacking] == [""] * 4
    assert all(map(small.write, ("turn on the kitchen kettle", "what time is it", "cancel the timer")))


def test_a_house_with_no_areas_or_floors_loses_only_the_sentences_that_name_one():
    kept = {pattern.text for pattern in grammar_of(House(HOUSE.things), [], Pronouncer()).patterns}
    for pattern in (pattern for pattern in ears().grammar.patterns if pattern.text not in kept):
        assert all(
            {"area", "floor", "area_and_name"} & set(one.slots)
            for one in PhraseGraph([pattern], ears().grammar.lists).sample(50)
        )


def test_one_sentence_is_written_for_a_request_and_never_mind_takes_it_back():
    assert ears().write("lock the front door", "pause") == "lock the Front Door"
    assert ears().write("unlock the front door", "never mind") == "never mind"


@pytest.mark.parametrize("name", ["Lamp (left)", "Bob’s lamp", "A|B = {lamp} [2]", "💡 Café lamp!", "Dr. Who's T.V."])
def test_any_sign_in_a_name_stays_text(name):
    house = House((thing("light", name),))
    assert meaning(Ears(house).write(f"turn off {name}"), house) == ("HassTurnOff", {"name": name})


def test_names_that_cannot_be_said_are_named_and_the_rest_is_heard():
    bad = ("💡", "Лампа", "0x00158d0001a2b3c4d5e6 plug")
    heard = Ears(House((*(thing("switch", name) for name in bad), thing("switch", "Kettle", "☕")), ("厨房",)))
    long, mute = heard.grammar.problems
    assert bad[2] in long
    assert all(f'"{name}"' in mute for name in ("💡", "Лампа", "☕", "厨房"))
    assert heard.write("turn on the kettle") == "turn on the Kettle"


@pytest.mark.parametrize("limit", ["MAX_NAMES", "MAX_DIFFERENT_WORDS"])
def test_past_a_limit_aliases_go_first_and_then_sensors(monkeypatch, limit):
    monkeypatch.setattr(names, limit, 2)
    heard = Ears(House((thing("sensor", "Air"), thing("switch", "Toaster", "Bread"), thing("light", "Zebra"))))
    assert 'so these are not heard: "Air", "Bread"' in heard.grammar.problems[0]
    assert all(map(heard.write, ("turn on toaster", "turn on zebra")))


def test_custom_sentences_are_written_so_that_hassil_matches_them(tmp_path):
    heard = Ears(HOUSE, [saved(tmp_path, CUSTOM)])
    merge_dict(table := get_intents("en"), yaml.safe_load(CUSTOM))
    intents = Intents.from_dict(table)
    assert heard.grammar.problems == []
    meanings = {
        "fix me a cuppa": ("Brew", {"drink": "hot_leaves"}),
        "make a café latte": ("Brew", {"drink": "café latte"}),
        "now brew twelve cups": ("Brew", {"cups": 12}),
        "wait three minutes": ("Brew", {"span": 3}),
        "blink our led strip at ten percent": ("Blink", {"name": "LED Strip", "brightness": 10}),
    }
    assert {said: meaning(heard.write(said), intents=intents) for said in meanings} == meanings
    assert heard.write("blink the thermostat at ten percent") == ""


def test_triggers_are_heard_and_a_wildcard_needs_a_list(tmp_path):
    house = replace(HOUSE, triggers=("[it's] Party time", "order a {drink}", "play {album}", "(oops"))
    heard = Ears(house, [saved(tmp_path, CUSTOM)])
    assert [heard.write(text) for text in ("it's party time", "order a tea")] == ["it's Party time", "order a tea"]
    wildcard, broken = heard.grammar.problems
    assert 'give custom_sentences a list "album"' in wildcard
    assert "check its brackets" in broken


def one_sentence(text, more=""):
    return f'intents: {{Mine: {{data: [{{sentences: ["{text}"]}}]}}}}\n{more}'


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("intents:\n\tMine: 1", "line 2: not valid YAML"),
        ("- a list", "not in the form"),
        ("intents: {Mine: {sentences: [hello]}}", "the key 'data' is missing"),
        ("intents: {Mine: {data: [{sentences: hello}]}}", "must be a list"),
        ("language: de", 'language is not "en"'),
        (
            "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)),
            "more than the limit",
        ),
        (one_sentence("<loop>", "expansion_rules: {loop: 'a <loop>'}"), "refer to each other"),
        (one_sentence("do <nothing>"), "no rule <nothing>"),
        (one_sentence("pick {n}", "lists: {n: {range: {from: 1, to: 100000000}}}"), "more than the limit"),
        (one_sentence("(a;b;c;d;e)"), "at most 4 parts"),
        ("lists: {state: {values: [on, off]}}", "in quotes"),
        (one_sentence("find {color}ish things"), "part of a word"),
        (one_sentence("[hello]"), "no words at all"),
        (one_sentence("say 你好"), "cannot be said"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_named_with_its_cause_and_costs_no_other(tmp_path, text, why):
    files = [saved(tmp_path, text, "bad.yaml"), saved(tmp_path, one_sentence("hello there"))]
    made = grammar_of(House(), files, Pronouncer())
    (problem,) = made.problems
    assert problem.startswith(str(files[0]))
    assert why in problem
    assert made.patterns[0].text == "hello there"


def test_the_users_sentences_past_the_limit_are_left_out(monkeypatch):
    monkeypatch.setattr(grammar, "MAX_CUSTOM_WORDS", 4)
    heard = Ears(House(triggers=("good night", "good day", "good grief", "good heavens")))
    assert 'good grief": triggers and custom sentences may hold 4 words' in heard.grammar.problems[0]
    assert [heard.write(text) for text in ("good day", "good grief")] == ["good day", ""]


def test_the_folder_for_the_language_is_read_and_a_wrong_path_is_refused(tmp_path):
    english, _ = (saved(tmp_path, "", f"{language}/mine.yaml") for language in ("en", "de"))
    assert [sentence_files(path, "en") for path in (tmp_path, english.parent, english)] == [[english]] * 3
    with pytest.raises(UsageError, match=r"custom_sentences: .*missing: No such file"):
        sentence_files(tmp_path / "missing", "en")


def test_typed_commands_stand_beside_the_house_and_keep_their_words():
    commands = [{"say": "water the {bed:areas}"}, {"name": "mine", "say": "Pause"}]
    heard = Ears(HOUSE, commands=commands, lists={"areas": ["roses=Rose Bed"]})
    said = ("water the roses", "pause", "turn off the office lights")
    assert list(map(heard.write, said)) == ["water the Rose Bed", "Pause", "turn off the Office lights"]


def test_a_command_that_must_ask_first_is_not_written():
    heard = Ears(House(), commands=[{"say": "light the stove", "confirm": True}, {"say": "cool the stove"}])
    assert [heard.write(text) for text in ("light the stove", "cool the stove")] == ["", "cool the stove"]
