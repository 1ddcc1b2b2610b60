import math

import numpy as np
import pytest

from auricle.lexicon.cry.backdrop import SETTLES, SPAN, SPAN_STEPS, Backdrop
from auricle.lexicon.cry.features import STEP
from auricle.lexicon.cry.network import FEATURES

SINGER, BABY = np.eye(2, FEATURES, dtype=np.float32)


def test_a_sound_is_familiar_from_when_it_has_settled_until_a_minute_has_passed():
    backdrop = Backdrop()
    backdrop.remember(STEP, SINGER)
    ages = (STEP, SETTLES, SETTLES + STEP, SPAN - STEP, SPAN)
    assert [backdrop.likeness(STEP + age, SINGER) for age in ages] == [0, 0, 1, 1, 0]


def test_the_start_of_a_cry_is_forgotten_and_what_played_before_it_is_not():
    backdrop = Backdrop()
    backdrop.remember(STEP, SINGER)
    backdrop.remember(30 * STEP, BABY)
    backdrop.forget_latest(32 * STEP)
    assert [backdrop.likeness(80 * STEP, sound) for sound in (SINGER, BABY)] == [1, 0]


def test_a_sound_from_before_a_long_quiet_is_not_familiar():
    backdrop = Backdrop()
    backdrop.remember(STEP, BABY)
    assert backdrop.likeness(10 * SPAN + STEP, BABY) == 0


def test_the_level_is_what_a_fifth_of_the_last_minute_reached():
    backdrop = Backdrop()
    for step in range(1, 25):
        backdrop.add(step * STEP, -step, 1)
    assert backdrop.level_db(25 * STEP) == -math.inf
    backdrop.add(25 * STEP, -25, 1)
    assert (backdrop.level_db(SPAN), backdrop.level_db(SPAN + 2 * STEP)) == (-25, -math.inf)


def test_a_minute_is_harmless_as_far_as_it_was_filled_with_nothing_like_a_cry():
    backdrop = Backdrop()
    for step in range(1, SPAN_STEPS + 1):
        backdrop.add(step * STEP, -30, 1)
    assert backdrop.harmless(SPAN) == 1
    assert backdrop.harmless(SPAN + SPAN // 2) == pytest.approx(3 / 8, abs=0.01)
    backdrop.add(SPAN + SPAN // 2, -30, -SPAN_STEPS)
    assert (backdrop.harmless(SPAN + SPAN // 2), backdrop.harmless(3 * SPAN)) == (0, 0)
