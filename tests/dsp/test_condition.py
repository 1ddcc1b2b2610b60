import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp import RATE
from auricle.dsp.condition import Conditioner
from auricle.dsp.scene import synthetic_cry
from tests.sounds import room

TWIN_RATE, PERIOD, MEMORY = 1000, 5, 40
DEAD, QUIET_ROOM = 5e-10, 3e-7


def pole(hz):
    return math.exp(-2 * math.pi * hz / TWIN_RATE)


class PlainChannel:
    last = None
    latest = (0,) * 6
    out = treble = bass = energy = level = held = low = high = weight = rising = age = swells = 0
    since = spacing = pulsing = 0

    def filter(self, sample):
        step = 0.0
        if math.isfinite(sample):
            sample = max(-4, min(4, sample))
            step, self.last = 0.0 if self.last is None else sample - self.last, sample
        self.out = step + pole(10) * self.out
        self.treble += (1 - pole(3000)) * (self.out - self.treble)
        self.bass += (1 - pole(300)) * (self.out - self.bass)
        self.energy += (self.treble - self.bass) ** 2

    def track(self):
        self.latest = (self.energy / PERIOD, *self.latest[:-1])
        self.level += (1 - math.exp(-0.1)) * (self.latest[0] - self.level)
        self.held += (1 - math.exp(-0.1)) * (min(self.latest) - self.held)
        self.weight, self.energy, self.high = self.weight * math.exp(-1 / MEMORY), 0, max(self.high, self.held)
        self.since += 1
        if self.rising and 2.5 * self.held < self.high:
            self.weight *= not self.pulsing
            self.weight, self.swells = self.claim(True), self.swells + (not self.pulsing)
            self.rising, self.age, self.low = False, 0, self.held
        elif not self.rising and self.held > max(2.5 * (self.low + DEAD), 0.01 * self.level):
            self.pulsing = abs(self.since - self.spacing) <= 1 + 0.03 * self.spacing
            self.rising, self.age, self.high, self.spacing, self.since = True, 0, self.held, self.since, 0
        elif not self.rising:
            self.low = min(self.low, self.held)
        self.age += 1
        if self.age == MEMORY:
            self.rising, self.weight, self.low = False, 0, self.held

    def claim(self, any_rise):
        counts = self.rising and (any_rise or self.swells >= 3)
        depth = 1 if self.pulsing else min(1e4, self.high / (self.low + DEAD))
        return max(self.weight, self.high * depth if counts else 0)

    def rank(self, challenging):
        odd = 1 / (self.level + 1e-24) if self.level < DEAD else max(self.level / QUIET_ROOM, QUIET_ROOM / self.level)
        margin = 30 if self.swells >= 3 else 2
        return self.swells < 3, odd * margin if challenging else odd


def plain_condition(frames):
    channels, mono = [PlainChannel() for _ in frames[0]], []
    heard = channels[0]
    for number, frame in enumerate(frames.tolist(), 1):
        for channel, sample in zip(channels, frame, strict=True):
            channel.filter(sample)
        mono.append(heard.out)
        if number % PERIOD:
            continue
        for channel in channels:
            channel.track()
        any_rise = heard.level < DEAD or (heard.swells < 3 and (not heard.weight or heard.pulsing))
        best = max(channels, key=lambda channel: channel.claim(any_rise))
        if best.claim(any_rise) > 2 * heard.claim(True):
            heard = best
        elif not heard.claim(True):
            for channel in channels:
                heard = channel if channel.rank(True) < heard.rank(False) else heard
    return mono


@given(seed=st.integers(0, 999), channels=st.integers(1, 3), cuts=st.lists(st.integers(0, 3000), max_size=5))
def test_the_kernel_equals_its_plain_twin_however_the_stream_is_cut(seed, channels, cuts):
    rng = np.random.default_rng(seed)
    levels = np.repeat(rng.random((16, channels)) ** 4, rng.choice([100, 100, 500], 16), axis=0)
    frames = (0.3 + levels * rng.standard_normal(levels.shape)).astype(np.float32)
    frames.flat[rng.integers(frames.size, size=4)] = np.nan, np.inf, -np.inf, 1e9
    conditioner = Conditioner(TWIN_RATE, channels, memory_s=MEMORY * PERIOD / TWIN_RATE)
    mono = np.concatenate([conditioner.feed(part) for part in np.split(frames, sorted(cuts))])
    np.testing.assert_allclose(mono, plain_condition(frames), atol=1e-6)


TIME = np.arange(30 * RATE) / RATE
STEADY = {
    "hum": np.sin(2 * np.pi * 50 * TIME) + np.sin(2 * np.pi * 150 * TIME),
    "buzz": 2 * (60 * TIME % 1) - 1,
    "spikes": 1.0 * (50 * TIME % 1 < 0.02),
    "whine": np.sin(2 * np.pi * 1100 * TIME),
    "hiss": room(30, level=1, seed=5),
    "rumble": np.convolve(room(30, level=0.1, seed=6), 0.98 ** np.arange(300), "same"),
}


def nursery(floor=3e-4):
    """Faint cries from 8 to 14 s and from 22 to 28 s."""
    sound, cry = room(30, level=floor), 0.1 * synthetic_cry(6)
    for start_s in (8, 22):
        sound[start_s * RATE :][: len(cry)] += cry
    return sound


def share_heard(real, spare, place, start_s, stop_s):
    """The share of that time in which `real`, put at `place` beside `spare` and a dead channel, is followed."""
    columns = [spare, np.zeros_like(real)]
    columns.insert(place, real)
    frames = np.stack(columns, axis=1).astype(np.float32)
    same = Conditioner(RATE, 3).feed(frames) == Conditioner(RATE, 3, channel=place).feed(frames)
    return same[round(start_s * RATE) : round(stop_s * RATE)].mean()


@pytest.mark.parametrize("place", range(3))
@pytest.mark.parametrize(("on_s", "settled_s"), [(0, 2.5), (4, 6.5), (11, 2.5), (18, 2.5)])
@pytest.mark.parametrize("kind", STEADY)
def test_a_far_louder_steady_sound_on_a_spare_input_is_not_followed(kind, on_s, settled_s, place):
    assert share_heard(nursery(), 0.3 * STEADY[kind] * (on_s <= TIME), place, settled_s, 30) == 1


@pytest.mark.parametrize("floor", [0, 1e-5, 3e-3])
@pytest.mark.parametrize("spare", [0.3 * STEADY["buzz"], 1e-4 * STEADY["hiss"]], ids=["buzz", "faint hiss"])
def test_the_first_sound_is_followed_from_its_start_whatever_the_microphones_own_noise(spare, floor):
    assert share_heard(nursery(floor), spare, 1, 8.1, 30) == 1


INTERFERENCE = {
    "a click each second": 1.0 * (np.arange(len(TIME)) % RATE == 0),
    "a pop each second": 0.9 * (TIME % 1 < 0.01) * np.sin(2 * np.pi * 900 * TIME),
    "crackle": 1.0 * (np.random.default_rng(1).random(len(TIME)) < 3 / RATE),
    "bursts of static": 0.03 * STEADY["hiss"] * (TIME % 1 < 0.2),
    "a phone's pulses": 0.1 * (217 * TIME % 1 < 0.125) * (TIME % 0.48 < 0.1),
}


@pytest.mark.parametrize("place", range(2))
@pytest.mark.parametrize("floor", [0, 1e-4])
@pytest.mark.parametrize("kind", INTERFERENCE)
def test_clicks_and_pulses_on_a_spare_input_hide_no_cry(kind, floor, place):
    spare = INTERFERENCE[kind] + floor * STEADY["hiss"]
    assert share_heard(nursery(), spare, place, 8.1, 14) == share_heard(nursery(), spare, place, 22.1, 28) == 1


def test_an_alarm_on_the_microphones_input_is_followed_though_it_keeps_time():
    alarm = room(30, level=3e-4) + 0.1 * np.sin(2 * np.pi * 3100 * TIME) * (TIME % 0.5 < 0.25) * (TIME > 8)
    assert share_heard(alarm, INTERFERENCE["bursts of static"], 1, 8.1, 30) == 1


def test_a_plugs_pop_before_the_buzz_does_not_hold_the_channel():
    spare = 0.1 * STEADY["buzz"] * (TIME >= 3) + STEADY["hiss"] * (abs(TIME - 3) < 0.02)
    assert share_heard(nursery(), spare, 0, 5.5, 30) == 1


def test_a_faint_copy_on_the_spare_input_is_not_followed():
    assert share_heard(nursery(), 0.01 * nursery(), 1, 0.01, 30) == 1


def test_of_two_microphones_the_one_that_starts_to_buzz_is_left():
    assert share_heard(0.5 * nursery(), nursery() + 0.3 * STEADY["buzz"] * (TIME > 17), 1, 19.5, 30) == 1


def test_a_buzz_does_not_hide_a_microphone_that_has_died():
    assert share_heard(nursery() * (TIME < 15), 0.3 * STEADY["buzz"], 1, 15, 30) == 1


def test_a_microphone_that_is_moved_to_another_input_is_followed():
    assert share_heard(nursery() * (TIME > 18), nursery() * (TIME < 16), 1, 22.1, 30) == 1
