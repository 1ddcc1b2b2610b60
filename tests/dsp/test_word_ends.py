import numpy as np
import pytest

from auricle.dsp import RATE
from auricle.dsp.word_ends import word_span
from benchmarks.speech_sounds import release
from tests.needs import needs_data
from tests.voices import hiss, in_a_room, pause, vowel
from training.data.corpus import clips

OPENING = (pause(0.5), hiss(0.1), pause(0.06), vowel(700, 1200))


def test_stop_keeps_its_s_and_its_p():
    span = word_span(in_a_room(*OPENING, pause(0.12), hiss(0.03, 0.01), pause(0.6)))
    assert span.final_plosive
    assert np.array([span.start, span.apparent_stop, span.stop]) / RATE == pytest.approx([0.5, 0.91, 1.06], abs=0.03)


def test_a_word_with_no_plosive_ends_at_its_vowel_and_a_later_click_is_left_out():
    span = word_span(in_a_room(*OPENING, pause(0.8), hiss(0.02), pause(0.3)))
    assert not span.final_plosive
    assert span.stop / RATE == pytest.approx(0.91, abs=0.03)


def test_a_pause_within_a_phrase_does_not_end_it():
    span = word_span(in_a_room(*OPENING, pause(0.5), vowel(400, 2000), pause(0.5)))
    assert span.stop / RATE == pytest.approx(1.66, abs=0.03)


@pytest.mark.parametrize("samples", [pause(0), pause(1), in_a_room(pause(0.5), hiss(0.2), pause(0.5))])
def test_there_is_no_word_where_nothing_is_voiced(samples):
    assert word_span(samples) is None


@needs_data
def test_real_releases_are_kept_by_the_rule_and_mostly_lost_without_it():
    takes = [clip.samples for clip in clips("commands", "dev", label="stop", source="speech-commands")[:60]]
    pairs = [(word_span(take), at) for take in takes if (at := release(take))]
    assert np.mean([span.stop >= at for span, at in pairs]) > 0.9
    assert np.mean([span.apparent_stop >= at for span, at in pairs]) < 0.5
