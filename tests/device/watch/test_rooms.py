from functools import partial

import pytest
from gpiozero.pins.mock import MockFactory

from auricle.common.errors import AuricleError
from auricle.device.bus.supervisor import Supervisor
from auricle.device.config.watch import WatchPins
from auricle.device.gpio import pins
from auricle.device.watch import alarm
from auricle.device.watch.alarm import AlarmPins
from auricle.device.watch.rooms import Room, Rooms
from tests.cli import until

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
    ("status", "expected"),
    [
        (WELL, None),
        (CRYING, "cry"),
        (WELL | {"sustained": 3}, "cry"),
        (CRYING | {"acknowledged": True}, None),
        (CRYING | {"muted_until": "soon"}, None),
        (CRYING | {"faults": {"storage": "full"}}, "cry"),
        (WELL | {"faults": {"storage": "full"}, "muted_until": "soon"}, "fault"),
        (WELL | {"listening": False}, "fault"),
        (WELL | {"short_sound": 4}, "cry"),
        (WELL | {"short_sound": 4, "muted_until": "soon"}, None),
        (CRYING | {"alarm": "smoke", "alarm_id": 8, "muted_until": "soon", "acknowledged": True}, "alarm"),
        (WELL | {"listening": False, "starting": True}, None),
    ],
)
def test_the_alarm_follows_the_devices_status(house, status, expected):
    assert house.alarm(status) == expected


def test_an_acknowledgement_silences_only_what_is_sounding_now(house):
    house.alarm(CRYING)
    house.rooms.acknowledge()
    house.rooms.acknowledge()
    assert (house.alarm(CRYING), house.told) == (None, [7])
    assert house.alarm(CRYING | {"faults": {"storage": "full"}}) == "fault"
    assert house.alarm(CRYING | {"episode": 9}) == "cry"


def test_an_alarm_is_named_and_a_key_hushes_it_only_until_it_is_told_again(house):
    smoke = WELL | {"alarm": "smoke", "alarm_id": 8}
    assert (house.alarm(smoke), house.room.summary()) == ("alarm", "SMOKE ALARM")
    house.rooms.acknowledge()
    assert [house.alarm(smoke), house.alarm(smoke | {"alarm_id": 9}), house.told] == [None, "alarm", []]


def test_a_room_that_stops_listening_for_cries_alarms_and_a_voice_switch_beside_it_does_not(house):
    house.rooms.add(kitchen := Room("kitchen", 6, house.told.append))
    house.rooms.hear_status(kitchen, WELL | {"modes": ["command"]})
    for room in (kitchen, house.room):
        house.rooms.hear_word(room, 6)
    alarms = [house.alarm(WELL | {"modes": modes}) for modes in (["cry"], ["command"], ["cry", "command"])]
    assert (alarms, kitchen.summary()) == ([None, "fault", None], "not listening for cries")
    assert [(event["type"], event["label"]) for event in house.shown] == [
        ("fault", "not_listening"),
        ("recovered", "not_listening"),
    ]


def test_it_alarms_if_no_room_at_all_listens_for_cries(house):
    house.rooms.hear_word(house.room, 6)
    assert house.alarm(WELL | {"modes": ["command"]}) == "fault"
    assert "not listening for cries" in house.room.summary()


def test_a_speaker_that_is_unplugged_in_a_quiet_night_shows_and_so_does_its_return(monkeypatch):
    shown, plugged, threads = [], [True, True, False, False, True], Supervisor()

    def play(*_):
        if not plugged.pop(0):  # The thread ends with the list.
            raise AuricleError("it is missing")

    monkeypatch.setattr(alarm, "play", play)
    monkeypatch.setattr(alarm, "CHECK_S", 0)
    alarm.Siren("", partial(threads.start, restart=False), shown.append)
    until(lambda: len(shown) == 2)
    assert [(event["type"], event["label"]) for event in shown] == [("fault", "speaker"), ("recovered", "speaker")]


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
    panel.show([house.room], "alarm", 1.9, speaker_fails=True)
    assert [bool(factory.pin(number).state) for number in (24, 17)] == [True, True]
    panel.close()
