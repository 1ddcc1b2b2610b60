import numpy as np
import pytest

from auricle.device.audio.monitor import InputMonitor
from auricle.device.audio.stream import RawStream
from auricle.dsp import RATE
from tests.needs import needs_data
from tests.sounds import room
from training.data.corpus import clips


def causes(watch, now):
    return {cause for cause, message in watch.faults(now, None).items() if message}


def causes_after(sound, *, rate=RATE, block_s=1.0, gated=False, ever=False):
    watch, found, size = InputMonitor(0.0), set(), round(rate * block_s)
    frames = sound[: len(sound) // size * size].astype(np.float32).reshape(-1, size, 1)
    for number, block in enumerate(RawStream("mic", rate, 1, iter(frames)).blocks(), 1):
        watch.hear(block, number * block_s, gated=gated)
        found = causes(watch, number * block_s) | (found if ever else set())
    return found


def last_bit(count, values=(-1, 0, 1), bits=16):
    return np.random.default_rng(0).choice(values, count) / 2 ** (bits - 1)


def blips(floor, rate, every_s, length_s):
    times = np.arange(len(floor)) / rate
    return floor + 0.4 * np.sin(2 * np.pi * 700 * times) * ((times + 0.3) % every_s < length_s)


def square(rate, hz):
    return np.where(np.arange(10 * rate) * hz / rate % 1 < 0.5, 1.0, -1.0)


DEAD = {
    "last bit": (lambda rate: last_bit(10 * rate), "muted"),
    "last bit, always set": (lambda rate: last_bit(10 * rate, (-1, 1)), "muted"),
    "last bit, on an offset": (lambda rate: 0.1 + last_bit(10 * rate, (0, 1)), "muted"),
    "last of 24 bits": (lambda rate: last_bit(10 * rate, bits=24), "muted"),
    "clicks": (lambda rate: blips(np.zeros(10 * rate), rate, 1.0, 0.002), "muted"),
    "blips": (lambda rate: blips(last_bit(10 * rate), rate, 3.0, 0.2), "muted"),
    "low square wave": (lambda rate: square(rate, 20), "microphone"),
    "high square wave": (lambda rate: square(rate, 1000), "microphone"),
}
each_stream = pytest.mark.parametrize(("rate", "block_s"), [(8000, 0.08), (16000, 2.0), (48000, 0.5)])


def test_digital_silence_or_a_constant_is_a_fault_within_10_s_until_sound_returns():
    assert causes_after(np.zeros(10 * RATE, np.float32)) == {"muted"}
    assert causes_after(np.full(10 * RATE, 0.25, np.float32)) == {"muted"}
    assert causes_after(np.concatenate([np.zeros(10 * RATE, np.float32), room(1)])) == set()


@each_stream
@pytest.mark.parametrize("kind", DEAD)
def test_what_no_room_sounds_like_is_a_fault_within_10_s_until_a_room_is_heard(kind, rate, block_s):
    make, cause = DEAD[kind]
    assert causes_after(make(rate), rate=rate, block_s=block_s) == {cause}
    mended = np.concatenate([make(rate), room(2 * rate / RATE)])
    assert causes_after(mended, rate=rate, block_s=block_s) == set()


@each_stream
def test_a_merely_quiet_room_is_no_fault(rate, block_s):
    hiss = np.round(room(30 * rate / RATE, level=1e-4) * 2**15) / 2**15
    rumble = np.convolve(room(30 * rate / RATE), np.ones(rate // 500), "same")
    for sound in (hiss, rumble / rumble.std() * 10 ** (-95 / 20)):
        assert causes_after(sound, rate=rate, block_s=block_s, ever=True) == set()


def test_a_cameras_noise_gate_is_no_fault_but_its_square_wave_is():
    found = {kind: causes_after(make(RATE), gated=True) for kind, (make, _) in DEAD.items()}
    assert {kind for kind, faults in found.items() if faults} == {"low square wave", "high square wave"}


def test_a_stream_that_cuts_in_and_out_is_not_dead():
    assert causes_after(room(30) * (np.arange(30 * RATE) // 2400 % 2), ever=True) == set()


@needs_data
def test_real_cries_that_clip_are_no_fault():
    cries = np.concatenate([clip.samples / clip.samples.std() for clip in clips("cries", "dev", source="esc-10")])
    assert "microphone" not in causes_after(cries.clip(-1, 1), block_s=0.5, ever=True)


def test_no_sound_at_all_is_a_fault_within_10_s():
    assert (causes(InputMonitor(0.0), 2.0), causes(InputMonitor(0.0), 9.0)) == (set(), {"microphone"})


def test_a_moments_loss_is_no_fault_but_lasting_loss_is_until_it_stops():
    watch = InputMonitor(0.0)

    def overloaded(dropped_s, now):
        watch.count_dropped(dropped_s, now)
        return "overload" in causes(watch, now)

    assert not any(overloaded(0.5, now) for now in range(1, 30))
    assert [overloaded(0.5 + 0.2 * step, 30 + step) for step in range(1, 8)] == [False] * 5 + [True] * 2
    assert (overloaded(1.9, 40), overloaded(1.9, 60)) == (True, False)
