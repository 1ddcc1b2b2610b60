"""Train each model that has to do with speech for a few steps, on a few recordings, and use what comes out."""

import ast
import json
from itertools import islice

import numpy as np
import pytest

from auricle.lexicon.command.scoring import ScoringWeights
from auricle.lexicon.phonological.matcher import DirectAligner, shipped_calibration
from auricle.lexicon.phonological.rescorer import RESCORER
from auricle.lexicon.phonological.zones.fitted import ZoneConstants, fitted
from auricle.lexicon.runtime import MODELS, shipped_weights
from auricle.lexicon.speech.extractor import MODEL, frames_of
from auricle.lexicon.speech.refiner import REFINER
from tests.needs import needs_data
from tests.spoken import needs_espeak, spoken
from training.data.corpus import ROOT, clips
from training.data.labels import from_index
from training.data.phrases import lexicon_of


@pytest.fixture
def torch():
    module = pytest.importorskip("torch")
    module.set_num_threads(1)
    return module


def log_odds(weights, calibration, said):
    aligner = DirectAligner(lexicon_of({"door": [("open", "the", "door")]}), weights, calibration)
    return aligner.align(frames_of(spoken(said))).log_odds


def test_the_folder_of_a_model_imports_no_other_but_data():
    for path in (ROOT / "training").glob("*/*.py"):
        nodes = ast.walk(ast.parse(path.read_bytes()))
        modules = [node.module.split(".") for node in nodes if isinstance(node, ast.ImportFrom)]
        assert {module[1] for module in modules if module[0] == "training"} <= {"data", path.parent.name}, path


@needs_data
def test_the_speech_model_trains_from_nothing_and_is_written_as_the_device_reads_it(torch, tmp_path):
    from training.speech.export import export
    from training.speech.fit import Recipe, fit
    from training.speech.realign import realign

    few = clips("speech", "train", source="librispeech")[:4]
    labelled = {"read": list(map(from_index, few))}

    def realigned(network):
        return {"read": realign(network, few, keep=1)}, labelled

    recipe = Recipe(2, seed=0, labelled=lambda: (labelled, labelled), realigned=realigned, pool=4, check_rows=2)
    export(fit(tmp_path / "checkpoint.pt", recipe), tmp_path)
    for name in (MODEL, REFINER):
        made, shipped = (dict(np.load(folder / name)) for folder in (tmp_path, MODELS))
        assert {key: own.shape for key, own in made.items()} == {key: own.shape for key, own in shipped.items()}
        assert all(np.isfinite(own).all() for own in made.values())


@needs_data
def test_the_speech_model_is_not_trained_without_its_transcripts(torch, tmp_path, monkeypatch):
    from training.speech import corpora

    monkeypatch.setattr(corpora, "TRANSCRIPTS", tmp_path / "none.jsonl")
    with pytest.raises(SystemExit, match=r"have no text yet: run python -m training\.speech\.transcribe"):
        corpora.require_transcripts()


@needs_data
@needs_espeak
def test_the_rescorer_trains_from_nothing_and_the_same_seed_gives_the_same_weights(torch):
    from training.rescorer.train import train_rescorer

    shipped = shipped_weights(RESCORER)
    first, again, longer = (train_rescorer(phrases=16, steps=steps, seed=1) for steps in (3, 3, 4))
    assert {name: own.shape for name, own in first.items()} == {name: own.shape for name, own in shipped.items()}
    assert all(np.array_equal(first[name], again[name]) for name in first)
    assert not np.array_equal(first["frame"], longer["frame"])
    weights = {name: own.astype(np.float32) for name, own in first.items()}
    assert np.isfinite(log_odds(weights, shipped_calibration(), "open the door"))


@needs_data
@needs_espeak
def test_the_rescorer_learns_to_tell_said_words_from_wrong_ones(torch):
    from training.rescorer.examples import SAID, WRONG
    from training.rescorer.fit import fit
    from training.rescorer.network import batch_of
    from training.rescorer.train import share_of_examples

    examples = share_of_examples(seed=1, count=12)
    batch = batch_of(examples)
    words = fit(examples, steps=80, seed=1)(batch).words.detach()
    assert (words[batch.words == SAID, None] > words[batch.words == WRONG]).float().mean() > 0.9


@needs_data
@needs_espeak
def test_the_calibration_is_fitted_and_prefers_what_was_said(torch):
    from training.calibration.examples import examples
    from training.calibration.fit import fit_calibration

    weights = shipped_weights(RESCORER)
    calibration = fit_calibration(examples(weights, seed=0, every=20), steps=20)
    assert log_odds(weights, calibration, "open the door") > log_odds(weights, calibration, "open the gate")


@needs_data
def test_the_route_through_zones_is_fitted(tmp_path):
    from training.zones.train import train_zones

    train_zones(tmp_path / "fitted.json", classic=False, every=8)
    made = ZoneConstants(**json.loads((tmp_path / "fitted.json").read_bytes()))
    assert made.weights["zones"].keys() == fitted().weights["zones"].keys()
    assert made.weights["zones"] != fitted().weights["zones"]


@needs_data
def test_the_weights_of_recorded_commands_are_fitted(torch):
    from training.command.train import train_weights
    from training.command.trials import trials

    weights = ScoringWeights(**train_weights(islice(trials(classic=False), 0, 240, 3), steps=5))
    assert weights.ranking["takes"] > 0
