import shutil

import pytest

from tests.needs import needs_data
from training.data.manifest import LEXICON, MANIFEST, entries, stale
from training.data.splits import dev_clips, held_back, to_transcribe


def test_every_fitted_file_is_entered_and_nothing_has_changed_under_it():
    fitted = {path.relative_to(LEXICON).as_posix() for kind in ("*.npz", "*.json") for path in LEXICON.rglob(kind)}
    assert set(entries()) == fitted - {f"models/{MANIFEST}"}
    assert stale() == []


def test_a_new_speech_model_names_all_that_rests_on_it(tmp_path):
    for name in (*entries(), f"models/{MANIFEST}"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(LEXICON / name, tmp_path / name)
    (tmp_path / "models" / "speech.npz").write_bytes(b"another model")
    dependants = ("models/rescorer.npz", "models/calibration.json", "phonological/zones/fitted.json")
    for name in (*dependants, "models/refiner.npz", "command/weights.json"):
        assert f"models/speech.npz has changed under {name}: refit that" in stale(tmp_path)


@needs_data
@pytest.mark.parametrize("folder", ["speech", "voices", "talk", "sentences", "commands", "phrases"])
def test_no_speaker_is_both_open_and_sealed(folder):
    halves = [{clip.speaker or clip["origin"] for clip in dev_clips(folder, half)} for half in ("open", "sealed")]
    assert all(halves)
    assert halves[0].isdisjoint(halves[1])


@needs_data
def test_the_sealed_talk_is_neither_open_nor_trained_on():
    assert set(held_back("sealed")).isdisjoint([*held_back("open"), *to_transcribe()])
