import numpy as np
import pytest

from auricle.device.modes.cry.mode import CryMode
from auricle.dsp import RATE
from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.recognizer import hear
from benchmarks.alarm_sounds import HORNS, alarm, through_wall
from tests.lexicon.cry.test_alert import UNTAUGHT, both_detectors
from tests.lexicon.cry.test_sustained import after_quiet, beeps, lullaby, static
from tests.needs import needs_data
from tests.sounds import room, tone
from training.data.corpus import clips
from training.data.mixing import over_noise


def alarms(samples, setup=UNTAUGHT):
    return [event for event in hear(CryMode(setup).build(), samples) if event.type == "alarm_sound"]


@both_detectors
@pytest.mark.parametrize("horn", HORNS)
@pytest.mark.parametrize("rhythm", ["smoke", "co"])
@pytest.mark.parametrize("tempo", [0.92, 1.1])
def test_an_alarm_behind_a_wall_is_named_within_15_s(setup, rhythm, horn, tempo):
    (told,) = alarms(after_quiet(through_wall(alarm(15, rhythm, horn, tempo=tempo))), setup)
    assert (told.label, told.start) == (rhythm, pytest.approx(10, abs=0.2))


@pytest.mark.parametrize(("pitch", "label"), [(1, "smoke"), (0.8, "smoke"), (0.65, "alarm")])
def test_fast_unbroken_beeping_is_an_alarm(pitch, label):
    assert [told.label for told in alarms(after_quiet(alarm(15, "fast", pitch=pitch)))] == [label]


@needs_data
def test_real_smoke_alarms_are_told_within_15_s():
    for clip in clips("nursery", "dev", label="alarm"):
        assert [told.label for told in alarms(after_quiet(clip.samples[: 13 * RATE], room(2)))] == ["smoke"]


@needs_data
@pytest.mark.parametrize("other", [lullaby, synthetic_cry, static])
@pytest.mark.parametrize("rhythm", ["smoke", "co", "fast"])
def test_an_alarm_is_told_over_another_sound(rhythm, other):
    sound = over_noise(np.pad(alarm(15, rhythm), (20 * RATE, 0)), other(35), snr_db=0)
    assert [told.label for told in alarms(after_quiet(sound))] == ["co" if rhythm == "co" else "smoke"]


@pytest.mark.parametrize("rhythm", ["smoke", "co", "fast"])
def test_it_is_repeated_while_it_sounds_however_the_stream_is_cut(rhythm):
    samples, recognizer = after_quiet(alarm(100, rhythm), room(60, 0), alarm(15, rhythm)), CryMode(UNTAUGHT).build()
    found = [event for block in np.array_split(samples, 333) for event in recognizer.feed(block)]
    *first, second = alarms(samples)
    assert [event for event in found if event.type == "alarm_sound"] == [*first, second]
    assert len({told.start for told in first}) == 1
    assert np.diff([told.end for told in first]) == pytest.approx([31] * (len(first) - 1), abs=4)
    assert 75 < first[-1].end < 115
    assert second.start == pytest.approx(170, abs=2)


@pytest.mark.parametrize(
    "sound",
    [
        lambda: tone(40, 3100),
        lambda: beeps(40, 0.5, 1),
        lambda: beeps(40, 0.1, 8),
        lambda: np.append(beeps(3), room(30, 0)),
        lambda: beeps(40, 0.06, 0.125) * (np.arange(40 * RATE) % RATE < RATE // 2),
        lambda: room(40, 0.1) * (np.abs(alarm(40)) > 0),
        lambda: np.tile(synthetic_cry(4, seed=5), 10),
    ],
    ids=[
        "a whine",
        "an infusion pump",
        "a flat battery",
        "a microwave",
        "an alarm clock",
        "noise in smoke's rhythm",
        "a doll",
    ],
)
def test_other_beeps_are_no_alarm(sound):
    assert alarms(after_quiet(sound())) == []
