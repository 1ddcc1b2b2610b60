"""`drop_speech`."""

import numpy as np
import pytest

from auricle.device.modes.logger.store import ClipStore
from benchmarks.logger_talk import Scenes, kept_clips, talk_pools
from tests.field import Field, scene
from tests.needs import needs_data
from tests.spoken import needs_espeak, spoken


@needs_espeak
@pytest.mark.parametrize("block_s", [0.25, 7])
def test_no_part_of_a_clip_with_talk_touches_the_card(tmp_path, monkeypatch, block_s):
    samples, said = scene(20, (2, 1, 900), (12, 1, 900)), spoken("leave the car by the second gate")
    samples[6 * 8000 :][: len(said)] += said
    begun, begin = [], ClipStore.begin
    monkeypatch.setattr(ClipStore, "begin", lambda store, clip: (begun.append(clip), begin(store, clip)))
    field = Field(tmp_path / "private", trigger="continuous", max_clip_s=10, drop_speech=True)
    assert field.play(samples, block_s=block_s).stop().spans == [(10, 20)]
    assert len(begun) == len(field.files) == len(field.rows("clips")) == 1
    plain = Field(tmp_path / "plain", trigger="continuous", max_clip_s=10).play(samples).stop()
    assert field.files[0].read_bytes() == plain.files[1].read_bytes()
    assert field.rows("levels") == plain.rows("levels")


@needs_espeak
def test_talk_is_heard_at_the_microphones_own_rate(tmp_path):
    samples, said = scene(12, (9, 1, 900), rate=48000), np.repeat(spoken("leave the car by the second gate"), 6)
    samples[3 * 48000 :][: len(said)] += said
    assert [round(start) for start, _ in Field(tmp_path, drop_speech=True).play(samples, rate=48000).stop().spans] == [
        8
    ]


@needs_data
@pytest.mark.parametrize(("kind", "fewest", "most"), [("adults", 0, 0.05), ("children", 0, 0.05), ("animals", 0.85, 1)])
def test_real_talk_is_dropped_and_real_calls_are_kept(kind, fewest, most):
    """A small sample. `benchmarks.logger_talk` has the figures."""
    scenes, pool = Scenes("dev"), talk_pools("dev")[kind]
    kept = [each for clip in pool[:: len(pool) // 25] for each in kept_clips(*scenes.of(clip))]
    assert fewest <= np.mean(kept) <= most
