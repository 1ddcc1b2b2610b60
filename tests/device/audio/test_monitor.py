import numpy as np

from auricle.device.audio.monitor import InputMonitor
from auricle.device.audio.stream import RawStream
from auricle.dsp import RATE
from tests.sounds import room


def causes(watch, now):
    return {cause for cause, message in watch.faults(now, None).items() if message}


def causes_after(sound):
    watch = InputMonitor(0.0)
    for second, block in enumerate(RawStream("mic", RATE, 1, iter(sound.reshape(-1, RATE, 1))).blocks(), 1):
        watch.hear(block, second)
    return causes(watch, second)


def test_digital_silence_or_a_constant_is_a_fault_within_10_s_until_sound_returns():
    assert causes_after(np.zeros(10 * RATE, np.float32)) == {"muted"}
    assert causes_after(np.full(10 * RATE, 0.25, np.float32)) == {"muted"}
    assert causes_after(np.concatenate([np.zeros(10 * RATE, np.float32), room(1)])) == set()


def test_a_merely_quiet_room_is_no_fault():
    last_bit = np.round(room(60, level=0.3)) / 2**23
    assert causes_after(last_bit.astype(np.float32)) == set()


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
