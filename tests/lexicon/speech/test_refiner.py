import numpy as np
import pytest

from auricle.dsp import RATE
from auricle.lexicon.speech.extractor import frames_of
from auricle.lexicon.speech.refiner import refined
from auricle.lexicon.speech.spectra import FRAME
from tests.needs import needs_data
from training.data.corpus import clips
from training.data.mixing import loudest_rms


@pytest.mark.parametrize("level", [0, 0.1])
@pytest.mark.parametrize("count", [1, 2, 31])
def test_any_number_of_frames_is_refined_to_probabilities(count, level):
    noise = level * np.random.default_rng(0).standard_normal(RATE, np.float32)
    frames = frames_of(noise).between(5, 5 + count)
    before, better = frames.parts.copy(), refined(frames)
    assert (better.start, better.parts.shape) == (5, before.shape)
    assert better.parts.sum(axis=1) == pytest.approx(1, abs=1e-4)
    assert np.array_equal(frames.parts, before)


@needs_data
@pytest.mark.parametrize(("down_db", "least", "most"), [(0, 0.8, 1), (18, 0, 0.25)])
def test_talk_after_a_phrase_stays_at_its_level_and_goes_far_under_it(down_db, least, most):
    kept = []
    for phrase, talk in zip(
        clips("commands", "dev", source="picovoice")[::30], clips("speech", "dev")[::50], strict=False
    ):
        first, second = (0.05 * sound / loudest_rms(sound) for sound in (phrase.samples, talk.samples[RATE : 3 * RATE]))
        frames = frames_of(np.concatenate((first, second * 10 ** (-down_db / 20))))
        later = frames.speech & (np.arange(len(frames)) >= len(first) // FRAME)
        kept += list(refined(frames).parts[later, 0] < 0.5)
    assert least <= np.mean(kept) <= most
