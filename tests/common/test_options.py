from dataclasses import FrozenInstanceError, asdict, replace

import pytest

from auricle.common.options import Section, option, table


class Lamp(Section):
    pin: int = option(4, "Its pin.")
    name: str = option("", "Its name.")

    def __post_init__(self):
        if self.pin < 0:
            raise ValueError("no such pin")


class Room(Section):
    lamp: Lamp = table(Lamp, "Its lamp.")
    lists: dict = table(dict, "Its lists.")


def test_a_section_is_built_compared_and_copied_as_a_dataclass_is():
    assert Lamp(5) == Lamp(name="", pin=5) == replace(Lamp(), pin=5) != Lamp()
    assert len({Lamp(5), Lamp(name="", pin=5), Lamp()}) == 2
    assert asdict(Room()) == {"lamp": {"pin": 4, "name": ""}, "lists": {}}
    assert Room().lists is not Room().lists
    assert repr(Lamp()) == "Lamp(pin=4, name='')"


def test_a_section_keeps_its_rules_and_cannot_be_changed():
    with pytest.raises(ValueError, match="no such pin"):
        replace(Lamp(), pin=-1)
    with pytest.raises(TypeError, match="Lamp has no key colour"):
        Lamp(colour="red")
    with pytest.raises(FrozenInstanceError):
        Lamp().pin = 5
