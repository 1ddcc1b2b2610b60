import numpy as np
import pytest

from auricle.common.errors import AuricleError
from auricle.device.audio.takes import next_take
from auricle.dsp import RATE
from tests.sounds import room, tone


def blocks(*parts):
    return iter(np.concatenate(parts).reshape(-1, RATE // 10))


def test_each_take_is_cut_whole_with_some_room_round_it():
    stream = blocks(room(2), tone(0.3), room(0.3), tone(0.4), room(2), tone(0.5), room(2))
    first, second = next_take(stream), next_take(stream)
    assert (len(first) / RATE, len(second) / RATE) == pytest.approx((1.9, 1.4), abs=0.1)
    assert np.abs(first[: RATE // 3]).max() < 0.05 > np.abs(first[-RATE // 3 :]).max()


def test_waiting_for_a_take_ends_with_a_remedy():
    with pytest.raises(AuricleError, match="come closer"):
        next_take(blocks(room(30)))
