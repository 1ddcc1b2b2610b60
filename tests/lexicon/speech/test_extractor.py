import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from auricle.dsp import RATE
from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.extractor import LATE, MODEL, FrameExtractor, frames_of
from auricle.lexicon.speech.frames import join
from auricle.lexicon.speech.phones import FEATURE_INDEX
from auricle.lexicon.speech.spectra import FRAME, FRAME_S
from tests.needs import needs_data
from training.data.corpus import clips
from training.data.labels import from_index


def hiss(seconds, level=0.003):
    return level * np.random.default_rng(0).standard_normal(round(seconds * RATE), np.float32)


def test_the_model_is_small_and_looks_little_ahead():
    assert (MODELS / MODEL).stat().st_size < 3_000_000
    ear = FrameExtractor()
    assert len(ear.feed(hiss(1))) == 50 - LATE
    assert LATE * FRAME_S <= 0.3


@pytest.mark.parametrize("classic", [False, True])
@pytest.mark.parametrize("length", [0, 1, 319, 4001])
def test_frames_hold_the_stream_from_its_first_sample_to_its_last(length, classic):
    samples = hiss(length / RATE)
    frames = frames_of(samples, classic=classic)
    assert frames.start == 0
    assert np.array_equal(frames.samples[:length], samples)
    assert len(frames.samples) == FRAME * len(frames) == FRAME * len(frames.parts) == FRAME * len(frames.powers)


@pytest.mark.parametrize("level", [0, 0.0003, 0.1])
def test_steady_noise_is_no_speech_and_the_model_rests_in_it(level):
    ear = FrameExtractor()
    frames = join([ear.feed(block) for block in hiss(8, level).reshape(-1, 2000)])
    assert not frames.speech[10:].any()
    assert (frames.embedding[100:] == 0).all(axis=1).mean() > 0.8


def test_frames_need_no_onnxruntime():
    script = (
        "import sys, numpy; from auricle.lexicon.speech.extractor import frames_of;"
        "frames_of(numpy.zeros(800, 'f')); sys.exit('onnxruntime' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


@needs_data
@pytest.mark.parametrize("gain", [0.03, 1, 4])
def test_it_names_the_phones_of_unheard_speakers_at_any_level(gain):
    """Training lets a boundary move by two frames, so each phone is looked for there too."""
    named = []
    for clip in clips("speech", "dev")[::80]:
        said, heard = from_index(clip).parts[1::2] // 3, frames_of(gain * clip.samples).phones.argmax(axis=1)
        edges = np.flatnonzero(np.diff(said, prepend=-1, append=-1))
        named += [said[at] in heard[max(0, at - 1) : stop + 2] for at, stop in pairwise(edges) if said[at]]
    assert np.mean(named) > 0.68  # The labels are a recogniser's, and always naming the commonest phone gets 0.1.


@needs_data
def test_a_word_after_a_long_rest_and_in_small_blocks_is_heard_as_ever():
    word = np.pad(clips("commands", "dev", label="smart mirror")[0].samples, (RATE, 0))
    word = word[: len(word) // 320 * 320] + hiss(len(word) // 320 * 320 / RATE, 0.0005)
    alone, ear = frames_of(word), FrameExtractor()
    late = join([*map(ear.feed, np.concatenate((hiss(8, 0.0005), word)).reshape(-1, 320)), ear.flush()])
    late = late.between(400, late.stop)
    spoken = np.flatnonzero(alone.speech)
    assert np.mean(late.phones[spoken].argmax(axis=1) == alone.phones[spoken].argmax(axis=1)) > 0.9
    assert alone.features[:, FEATURE_INDEX["NAS"]].max() > 0.5
