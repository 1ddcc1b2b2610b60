import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp import RATE
from auricle.dsp.pitch import track_pitch
from auricle.dsp.scene import synthetic_cry
from auricle.dsp.segments import FRAME, Segmenter, energy_db, segments_over
from tests.sounds import crying, room, tone


def return_method(energy, low, high):
    """As the source tells it: on passing the high threshold, go back and forth to where the energy is under the low."""
    found = set()
    for frame in (at for at, value in enumerate(energy) if value > high):
        start = stop = frame
        while start > 0 and energy[start - 1] > low:
            start -= 1
        while stop < len(energy) and energy[stop] > low:
            stop += 1
        found.add((start * FRAME, stop * FRAME))
    return sorted(found)


def all_segments(samples, size=10**9, **tuning):
    segmenter = Segmenter(**tuning)
    found = [one for at in range(0, len(samples), size) for one in segmenter.feed(samples[at : at + size])]
    return found + segmenter.flush()


@given(st.lists(st.integers(0, 12), max_size=80), st.integers(2, 6), st.integers(0, 4))
def test_the_search_equals_the_sources_backward_pass(energy, low, gap):
    found = segments_over(np.array(energy, np.float32), low_db=low, high_db=low + gap, hold_s=0, min_s=0)
    assert found == return_method(energy, low, low + gap)


@pytest.mark.parametrize("emphasis", [0, 0.9])
def test_the_energies_equal_their_plain_twin(emphasis):
    samples = crying().astype(np.float64)
    shaped = (samples - emphasis * np.append(0, samples[:-1])).reshape(-1, FRAME)
    expected = 10 * np.log10(np.square(shaped).mean(axis=1) + 1e-10)
    assert energy_db(crying(), emphasis=emphasis) == pytest.approx(expected, abs=1e-3)


def test_the_floor_equals_its_plain_twin():
    segmenter = Segmenter(floor_s=2)
    segmenter.feed(crying())
    smoothed = [segmenter.trace.energy_db[0]]
    for energy in segmenter.trace.energy_db[1:]:
        smoothed.append(smoothed[-1] + 0.4 * (energy - smoothed[-1]))
    expected = [min(smoothed[max(0, now // 10 - 9) * 10 : now + 1]) for now in range(len(smoothed))]
    assert segmenter.trace.floor_db == pytest.approx(expected, abs=1e-3)


@given(st.integers(50, 20000))
def test_segments_do_not_depend_on_the_block_size(size):
    samples = crying(cry_s=3)
    assert all_segments(samples, size, emphasis=0.9) == all_segments(samples, emphasis=0.9) != []


def test_white_noise_does_not_hold_a_segment_open_or_hide_a_cry():
    samples = np.concatenate((room(2), room(30, level=0.03)))
    samples[25 * RATE :][: 2 * RATE] += synthetic_cry(2)
    switched_on, *later = all_segments(samples)
    assert switched_on.stop < 8 * RATE
    assert later[0].start == pytest.approx(25 * RATE, abs=0.1 * RATE)


def test_minutes_of_crying_do_not_become_the_floor():
    found = all_segments(np.tile(synthetic_cry(10), 12) + room(120), hold_s=0.04)
    assert sum(stop - start for start, stop in found if start > 100 * RATE) > 12 * RATE


def test_a_long_segment_is_cut_and_not_dropped():
    found = all_segments(np.concatenate((room(1), tone(3), room(1))), max_s=1)
    assert found == [(RATE, 2 * RATE), (2 * RATE, 3 * RATE), (3 * RATE, 4 * RATE)]


@pytest.mark.parametrize("hertz", [130, 445, 820])
def test_the_pitch_of_a_harmonic_sound_is_found_and_noise_has_none(hertz):
    pitch = track_pitch(tone(0.5, hertz) + tone(0.5, 2 * hertz) + tone(0.5, 3 * hertz))
    assert pitch.hertz == pytest.approx(hertz, rel=0.01)
    assert pitch.harmonicity.min() > 0.9 > 0.4 > track_pitch(room(0.5)).harmonicity.max()
