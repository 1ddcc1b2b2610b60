"""Train the cry model through its stages for a few steps, on a handful of sounds."""

import sys

import numpy as np
import pytest

from auricle.dsp.scene import synthetic_cry
from auricle.lexicon.cry.network import FEATURES, CryNetwork, CryWeights, SoundSource
from tests.needs import needs_data
from tests.sounds import room, tone

torch = pytest.importorskip("torch")
pytest.importorskip("parselmouth")

from training.cry import detector, examples, network  # noqa: E402
from training.cry.material import Kind, Piece  # noqa: E402


def few_kinds():
    cry, span = synthetic_cry(5), (0.9, 1.1)
    table = {"cry": Kind(1, (SoundSource.VOICE,), span, span, pieces=[Piece(cry, np.ones_like(cry))])}
    for name in sorted(detector.REFINEMENTS[-1][-1].keys() - {"cry"}):
        table[name] = Kind(0.2, (SoundSource.OTHER,), span, span, pieces=[Piece(tone(3, 200 * len(table)) + room(3))])
    return table


@needs_data
def test_one_seed_gives_one_model_which_the_device_runs_as_training_did(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "kinds", few_kinds)
    monkeypatch.setattr(examples, "backgrounds", lambda *_: (examples.Pool([room(12)], 1, 10, 30, 0),))
    monkeypatch.setattr(detector, "CACHE", tmp_path)
    monkeypatch.setattr(detector, "BATCH", 4)
    monkeypatch.setattr(torch, "set_flush_denormal", lambda _: None)  # It would outlast the test.
    for name in ("one", "other"):
        monkeypatch.setattr(sys, "argv", ["detector", "--steps", "10", "--out", str(tmp_path / f"{name}.npz")])
        detector.main()
    one, other = (dict(np.load(tmp_path / f"{name}.npz")) for name in ("one", "other"))
    assert all(np.array_equal(one[name], other[name]) for name in one)

    assert CryWeights(one).outputs(np.ones((1, FEATURES), np.float32)).shape == (1, 1 + len(SoundSource))

    last = tmp_path / "cry/seed-0-steps-10/refined1.npz"
    mels, weights = examples.Examples(0).batch(2)[0].mels, CryWeights(dict(np.load(last)))
    trained = network.imported(last, 1).eval()
    log_odds = trained(torch.from_numpy(mels)[None])[0, :, 0].detach().numpy()
    assert weights.outputs(CryNetwork(weights).features(mels))[:, 0] == pytest.approx(log_odds, abs=0.02)
    assert np.ptp(log_odds) > 0
