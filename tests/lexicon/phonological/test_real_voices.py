"""Real people of the open half of `dev`, through the whole mode. The benchmarks give the figures on the sealed half."""

import json

import numpy as np
import soundfile

import auricle
from auricle.dsp import RATE
from auricle.lexicon.phonological.matcher import TypedMatcher, aligner_for
from auricle.lexicon.recognizer import hear
from auricle.lexicon.speech.recognizer import SpeechRecognizer
from auricle.lexicon.speech.settings import SpeechSettings
from tests.needs import needs_data
from training.data.corpus import DATA
from training.data.phrases import lexicon_of, short_sentences, with_one_word_changed
from training.data.scenes import Scenes
from training.data.splits import dev_clips

pytestmark = needs_data


def commands(typed, samples):
    lexicon = lexicon_of({" ".join(words): [words] for words in typed})
    recognizer = SpeechRecognizer([TypedMatcher(lexicon, aligner_for(lexicon, "direct"), "direct")], SpeechSettings())
    return [event.label for event in hear(recognizer, samples) if event.type == "command"]


def test_each_order_in_a_kitchen_gives_its_own_slots_and_no_other_command(tmp_path):
    scenes, orders = Scenes("dev"), dev_clips("sentences", "open", source="picovoice-coffee")[::2]
    sounds = [scenes.place(order.samples, "kitchen", snr_db=12) for order in orders]
    soundfile.write(tmp_path / "orders.wav", np.concatenate(sounds), RATE)
    events = auricle.analyze(tmp_path / "orders.wav", config=DATA / "sentences" / "coffee.toml", state_dir=tmp_path)
    ends, heard = np.cumsum([len(sound) / RATE for sound in sounds]), [[] for _ in orders]
    for event in (event for event in events if event.type == "command"):
        heard[np.searchsorted(ends, event.start)].append(event.slots)
    wanted = [{name: value.strip() for name, value in json.loads(order["slots"]).items()} for order in orders]
    assert np.mean([found == [slots] for found, slots in zip(heard, wanted, strict=True)]) >= 0.85
    assert sum(one != slots for found, slots in zip(heard, wanted, strict=True) for one in found) <= 3


def test_a_sentence_is_done_as_typed_and_seldom_with_a_word_two_sounds_off():
    scenes, rng, done, wrong, paired = Scenes("dev"), np.random.default_rng(0), [], [], []
    for said in short_sentences(dev_clips("speech", "open"))[::7]:
        samples = scenes.place(said.samples, lead=RATE // 2, tail=RATE // 2)
        done.append(commands([said.words], samples) == [" ".join(said.words)])
        if changed := with_one_word_changed(said.words, rng):
            words, at = changed
            wrong.append(bool(commands([words], samples)))
            paired.append(bool(commands([words, (*said.words[: at + 1], "kitchen", "radio")], samples)))
    assert np.mean(done) >= 0.8
    assert np.mean(wrong) <= 0.22
    assert np.mean(paired) <= 0.05


def test_a_lone_off_is_not_taken_for_on_or_up():
    scenes, takes = Scenes("dev"), dev_clips("commands", "open", source="speech-commands", label="off")[::3]
    sounds = [scenes.place(take.samples, lead=RATE // 2, tail=RATE // 2) for take in takes]
    assert np.mean([commands([("on",), ("up",)], sound) != [] for sound in sounds]) <= 0.1
