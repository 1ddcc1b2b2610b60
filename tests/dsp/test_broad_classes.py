from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from auricle.dsp import RATE
from auricle.dsp.broad_classes import broad_classes, tidy
from tests.voices import hiss, in_a_room, pause, vowel


def label_at(marks, seconds):
    return next(mark.label for mark in marks if mark.start <= seconds * RATE < mark.stop)


def test_runs_of_one_and_two_are_removed_and_runs_of_three_stay():
    marks = np.array([int(mark) for mark in "000100011000111000"], bool)
    assert "".join(str(int(mark)) for mark in tidy(marks)) == "000000000000111000"


@pytest.mark.parametrize("gain", [1, 0.03])
@pytest.mark.parametrize("pitch", [110, 290])
def test_each_class_is_found_at_any_level_and_pitch(gain, pitch):
    hum = (0.04 * np.sin(2 * np.pi * pitch * np.arange(800) / RATE)).astype(np.float32)
    open_vowel = vowel(700, 1200, seconds=0.2, pitch=pitch)
    marks = broad_classes(np.float32(gain) * in_a_room(pause(0.4), hiss(0.2), open_vowel, hum, open_vowel, pause(0.4)))
    assert [label_at(marks, seconds) for seconds in (0.2, 0.5, 0.7, 0.85, 1.0, 1.35)] == list("PFWCWP")


@given(st.integers(0, 3000), st.sampled_from([0, 0.1]))
def test_the_marks_cover_any_sound_without_gaps(length, level):
    marks = broad_classes(hiss(length / RATE, level))
    assert sum(mark.stop - mark.start for mark in marks) == length
    assert all(left.stop == right.start and left.label != right.label for left, right in pairwise(marks))
