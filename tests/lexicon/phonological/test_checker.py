import json

import numpy as np
import soundfile

import auricle
from auricle.dsp import RATE
from auricle.lexicon.phonological.checker import Phones, lay_out
from auricle.lexicon.phonological.matcher import aligner_for
from auricle.lexicon.phonological.scoring import EDGE, GAP, PAUSES, columns_of
from auricle.lexicon.speech.extractor import frames_of
from tests.needs import needs_data
from training.data.corpus import DATA, clips
from training.data.scenes import Scenes
from training.phonological.trials import lexicon_of

# "go on", with a pause from frame 20 to 30 between its words, in 50 frames.
GO_ON = Phones(
    np.array(columns_of(("G", "OW1", "AA1", "N"))),
    *map(np.array, ([0, 0, 1, 1], [10, 12, 30, 36], [12, 20, 36, 40], [0.0] * 4, [1.0] * 4)),
)


def test_every_frame_goes_to_a_third_of_a_phone_or_of_a_pause():
    layout = lay_out(GO_ON, np.zeros(50, bool), inside=False)
    assert np.minimum(layout.kinds, PAUSES).tolist() == [EDGE, PAUSES, PAUSES, GAP, PAUSES, PAUSES, EDGE]
    assert layout.counts.tolist() == [[3, 4, 3], [1, 0, 1], [3, 2, 3], [3, 4, 3], [2, 2, 2], [1, 2, 1], [3, 4, 3]]
    assert layout.frames.tolist() == list(range(50))


def test_an_um_and_the_speech_round_a_phrase_inside_talk_are_left_out():
    layout = lay_out(GO_ON, np.isin(np.arange(50), range(22, 29)), inside=True)
    assert layout.frames.tolist() == [*range(6, 22), *range(29, 44)]
    assert layout.counts.sum(axis=1).tolist() == [4, 2, 8, 3, 6, 4, 4]


@needs_data
def test_real_orders_are_understood_in_a_kitchen(tmp_path):
    scenes, orders = Scenes("dev"), clips("sentences", "dev", source="picovoice-coffee")[::3]
    sounds = [scenes.place(order.samples, "kitchen", snr_db=12) for order in orders]
    soundfile.write(tmp_path / "orders.wav", np.concatenate(sounds), RATE)
    events = auricle.analyze(tmp_path / "orders.wav", config=DATA / "sentences" / "coffee.toml", state_dir=tmp_path)
    understood = [event.slots for event in events if event.type == "command"]
    wanted = [{name: value.strip() for name, value in json.loads(order["slots"]).items()} for order in orders]
    assert np.mean([slots in understood for slots in wanted]) >= 0.85


@needs_data
def test_a_lone_off_keeps_its_lead_over_up_and_on():
    aligner, scenes = aligner_for(lexicon_of({"": [("off",)]}), "direct"), Scenes("dev")
    takes = clips("commands", "dev", source="speech-commands", label="off")[::3]
    found = [aligner.align(frames_of(scenes.place(take.samples, lead=0, tail=RATE // 4))) for take in takes]
    assert np.mean([one.lead > 0 for one in found]) >= 0.78
