"""Names, as people say them."""

import pytest

from auricle.lexicon.text import espeak
from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern
from auricle.lexicon.text.pronounce import Pronouncer


def graph_of(*texts, lists=None):
    return PhraseGraph([Pattern(text, text) for text in texts], lists or {})


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("lamp #2", "lamp number two, lamp two"),
        ("lamp # 2", "lamp number two"),
        ("Lamp No. 2", "lamp number two"),
        ("lamp №2", "lamp number two"),
        ("room 101", "room one oh one, room one zero one, room one hundred and one"),
        ("room 214", "room two fourteen, room two one four"),
        ("Rm #1204", "room twelve oh four, room number one two oh four"),
        ("room 101B", "room one oh one b"),
        ("plug_02", "plug two, plug oh two, plug zero two"),
        ("agent 007", "agent double oh seven"),
        ("dim to 100%", "dim to a hundred percent"),
        ("mode 1080p", "mode ten eighty p"),
        ("hub v2.0", "hub version two point oh"),
        ("boiler II", "boiler two"),
        ("boiler Ⅲ", "boiler three"),
        ("boiler iv", "boiler four"),
        ("boiler I on", "boiler one on"),
        ("Henry VIII", "henry the eighth"),
        ("Mk V", "mark five"),
        ("Xmas tree", "christmas tree"),
        ("X-mas tree", "christmas tree"),
        ("Mstr Bdrm temp", "master bedroom temperature"),
        ("tea w/o milk", "tea without milk"),
        ("PorchLight2", "porch light two"),
        ("LivingRmTV", "living room tv"),
        ("LEDStrip", "led strip"),
    ],
)
def test_a_name_may_be_said_as_people_say_it_and_is_written_as_typed(typed, said):
    alone, listed = graph_of(typed, "stop"), graph_of("find {thing}", lists={"thing": [typed, "it"]})
    for words in map(str.split, said.split(", ")):
        assert alone.written(words) == typed
        assert listed.phrase(["find", *words]).slots == {"thing": typed}


@pytest.mark.parametrize("text", ["I am home", "what did I miss", "tell them I'm home", "say no", "mix it", "set 45"])
def test_ordinary_words_have_one_reading(text):
    assert graph_of(text).count == 1


def test_a_reading_yields_to_a_command_that_was_typed_so():
    assert graph_of("boiler II", "boiler 2").phrase(["boiler", "two"]).label == "boiler 2"


def test_a_short_range_may_be_of_rooms_and_a_long_one_is_of_amounts():
    assert graph_of("room {n:100..120}").phrase(["room", "one", "oh", "five"]).slots == {"n": "105"}
    assert graph_of("pay {n:1..2000}").phrase(["pay", "one", "oh", "five"]) is None


def test_short_forms_and_numerals_need_no_espeak(monkeypatch):
    monkeypatch.setattr(espeak, "installed", lambda: False)
    graph = graph_of("Xmas bdrm boiler III")
    assert set(Pronouncer().lookup(graph.words, initialisms=graph.initialisms)) >= {"xmas", "christmas", "three"}


def test_no_reading_drops_a_minus():
    assert graph_of("to {n:-130..130}").phrase(["to", "one", "twenty"]).slots == {"n": "120"}
