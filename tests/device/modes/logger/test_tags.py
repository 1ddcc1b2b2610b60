import numpy as np
import pytest
import soundfile
from guano import GuanoFile

from auricle.common.errors import UsageError
from auricle.device.modes.logger.store import ClipStore
from auricle.lexicon.classifier.settings import ClassifierSettings
from tests.field import Field, scene, tone_classifier
from tests.needs import needs_data
from training.data.corpus import DATA, clips

BOTH = scene(30, (5, 1, 400), (12, 2, 2000), (22, 1, 1100))


def labels(field):
    return [sound.label for sound in field.of_type("sound")]


def test_clips_are_tagged_in_the_event_and_in_the_file(tmp_path):
    field = Field(tmp_path, classifier=tone_classifier(tmp_path)).play(BOTH).stop()
    assert labels(field) == ["hum", "whistle", "sound"]
    assert field.of_type("sound")[0].record()["tags"] == {"hum": 1.0}
    assert GuanoFile(str(field.files[1]))["Species Auto ID"] == "whistle"


@pytest.mark.parametrize(
    ("lists", "kept"), [({"keep": ("Whistle",)}, ["whistle"]), ({"ignore": ("whistle",)}, ["hum", "sound"])]
)
def test_what_the_lists_turn_down_leaves_no_file_row_or_event(tmp_path, lists, kept):
    field = Field(tmp_path, classifier=tone_classifier(tmp_path), **lists).play(BOTH).stop()
    assert labels(field) == kept
    assert len(field.files) == len(field.rows("clips")) == len(kept)
    for sound in field.of_type("sound"):
        assert soundfile.info(sound.clip).duration == pytest.approx(sound.end - sound.start)


def test_ignored_sound_never_reaches_the_card_even_for_a_moment(tmp_path, monkeypatch):
    written, append = [], ClipStore.append
    monkeypatch.setattr(ClipStore, "append", lambda store, pcm: (written.append(pcm), append(store, pcm)))
    field = Field(tmp_path, trigger="continuous", classifier=tone_classifier(tmp_path), ignore=("hum",))
    field.play(BOTH, block_s=0.1).stop()
    samples = np.frombuffer(b"".join(written), "<i2")
    assert len(samples) > 4 * 8000
    assert np.abs(samples).max() < 0.02 * 32768
    assert not field.files


def test_a_label_that_the_model_lacks_is_an_error_at_start(tmp_path):
    with pytest.raises(UsageError, match=r'logger\.keep: "wistle".*did you mean "whistle"'):
        Field(tmp_path, classifier=tone_classifier(tmp_path), keep=("wistle",))


@needs_data
def test_yamnet_keeps_the_dog_and_leaves_out_the_talk(tmp_path):
    """YAMNet takes some barks for talk, which benchmarks.logger_talk counts. This dog is a clear one."""
    samples = scene(24)
    dog, talk = clips("sounds", "train", label="dog bark")[2], clips("speech", "train", source="librispeech")[0]
    for start, clip in ((4, dog), (16, talk)):
        sound = clip.samples[:40000]
        samples[start * 8000 :][: len(sound)] += 0.5 * sound
    yamnet = ClassifierSettings(DATA / "peers" / "yamnet.tflite", DATA / "peers" / "yamnet_class_map.csv")
    (sound,) = Field(tmp_path, classifier=yamnet, ignore=("Speech",)).play(samples).stop().of_type("sound")
    assert sound.end < 12
    assert "Dog" in sound.tags
