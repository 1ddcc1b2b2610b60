import pytest
from gpiozero.pins.mock import MockFactory

from auricle.device.gpio import pins
from auricle.device.watch.alarm import AlarmPins
from auricle.device.watch.rooms import Room, Rooms
from auricle.device.watch.settings import WatchPins

WELL = {"listening": True, "crying": False, "faults": {}, "name": "Ada"}
CRYING = WELL | {"crying": True, "episode": 7}


class House:
    def __init__(self):
        self.shown, self.told = [], []
        self.rooms, self.room = Rooms(self.shown.append), Room("nursery", 6, self.told.append)
        self.rooms.add(self.room)

    def alarm(self, status):
        self.rooms.hear_status(self.room, status)
        return self.rooms.judge(0)


@pytest.fixture
def house():
    return House()


@pytest.mark.parametrize(
    ("status", "alarm"),
    [
        (WELL, None),
        (CRYING, "cry"),
        (WELL | {"sustained": 3}, "cry"),
        (CRYING | {"acknowledged": True}, None),
        (CRYING | {"muted_until": "soon"}, None),
        (CRYING | {"faults": {"storage": "full"}}, "cry"),
        (WELL | {"faults": {"storage": "full"}, "muted_until": "soon"}, "fault"),
        (WELL | {"listening": False}, "fault"),
        (WELL | {"listening": False, "starting": True}, None),
    ],
)
def test_the_alarm_follows_the_devices_status(house, status, alarm):
    assert house.alarm(status) == alarm


def test_an_acknowledgement_silences_only_what_is_sounding_now(house):
    house.alarm(CRYING)
    house.rooms.acknowledge()
    house.rooms.acknowledge()
    assert (house.alarm(CRYING), house.told) == (None, [7])
    assert house.alarm(CRYING | {"faults": {"storage": "full"}}) == "fault"
    assert house.alarm(CRYING | {"episode": 9}) == "cry"


def test_each_loss_and_return_is_told_once_and_a_second_loss_sounds_again(house):
    rooms = house.rooms
    assert [rooms.judge(now) for now in (5, 7, 8)] == [None, "fault", "fault"]
    rooms.acknowledge()
    assert rooms.judge(9) is None
    rooms.hear_word(house.room, 16)
    assert [rooms.judge(now) for now in (10, 17)] == [None, "fault"]
    assert [event["type"] for event in house.shown] == ["fault", "recovered", "fault"]


def test_an_event_that_is_sent_twice_is_shown_once(house):
    for _ in range(2):
        house.rooms.hear_event(house.room, {"id": 1, "type": "cry_started", "label": "cry", "time": "2026-03-01T02:14"})
    assert len(house.shown) == 1 and house.room.summary().endswith("last cry at 02:14")


def test_the_pins_show_a_cry_and_the_button_ends_the_buzzing(house, monkeypatch):
    factory = MockFactory()
    monkeypatch.setattr(pins, "open_pins", lambda *_, **__: factory)
    panel = AlarmPins(WatchPins(crying=23, fault=24, buzzer=17, button=27), house.rooms.acknowledge)

    def levels():
        panel.show([house.room], house.alarm(CRYING), 0.1)
        return [bool(factory.pin(number).state) for number in (23, 24, 17)]

    assert levels() == [True, False, True]
    factory.pin(27).drive_low()
    assert levels() == [True, False, False]
    panel.close()
