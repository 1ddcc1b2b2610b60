"""Writing a phrase down as it was typed."""

import pytest

from auricle.lexicon.text.graph import PhraseGraph
from auricle.lexicon.text.patterns import Pattern

LISTS = {"room": ["(lounge|front room)=Living Room", "Den 2"], "floor": "1st..12th", "speed": ["1=low", "2=high"]}


@pytest.mark.parametrize(
    ("typed", "said", "written"),
    [
        ("turn on [the] 3D printer", "turn on three d printer", "turn on 3D printer"),
        ("(Wi-Fi|porch_lantern) plug[s] off", "wi fi plugs off", "Wi-Fi plugs off"),
        ("light the {room} up", "light the front room up", "light the Living Room up"),
        ("light the {room}", "light the den two", "light the Den 2"),
        ("dim to {level:0..100}%", "dim to forty five percent", "dim to 45%"),
        ("wake me at {hour:1..12}:{minute:0..59}", "wake me at seven oh five", "wake me at 7:05"),
        ("go to the {floor} floor", "go to the third floor", "go to the 3rd floor"),
        ("go to the {n:1..12}th floor", "go to the eleventh floor", "go to the 11th floor"),
        ("fan {speed} now", "fan two now", "fan high now"),
        ("a {n:1..9}-minute timer", "a five minute timer", "a 5-minute timer"),
        ("add 5kg", "add five kilos", "add 5kg"),
    ],
)
def test_a_phrase_is_written_as_typed_with_each_items_value(typed, said, written):
    graph = PhraseGraph([Pattern("stop", "stop"), Pattern(typed, "it")], LISTS)
    assert graph.written(said.split()) == written
    assert graph.written(said.split()[:-1]) is None
