"""Fit the part of the cry model that says what is sounding, on the features of a network that has learnt cries.

Most examples for that are voices, so it leans to hearing a voice in anything. Here music, noise and other sounds weigh
as much as voices do.
"""

from collections.abc import Mapping

import numpy as np
import torch
from torch import Tensor, nn

from auricle.dsp import Floats
from auricle.lexicon.cry.network import CryNetwork, CryWeights, SoundSource
from training.cry.examples import Examples
from training.cry.imitations import static, ticking
from training.cry.material import Kind, Piece

BATCH, HIDDEN = 512, 96
SHARES = {
    "cry": 8,
    "laugh": 1,
    "scream": 2,
    "child": 12,
    "talk": 9,
    "word": 14,
    "acted": 5,
    "crowd": 1,
    "song": 1,
    "solo": 4,
    "accompanied": 13,
    "music": 8,
    "tune": 5,
    "noise": 18,
    "pulses": 7,
    "static": 5,
    "ticking": 7,
    "thing": 6,
    "beeps": 9,
    "cough": 3,
    "cat": 1,
    "animal": 1,
}


def source_loss(logits: Tensor, right: Tensor) -> Tensor:
    """Ask that the answers that are `right` have all of the probability between them."""
    return -logits.log_softmax(-1).masked_fill(~right, -torch.inf).logsumexp(-1).mean()


def with_sources(weights: Mapping[str, Floats], steps: int, seed: int) -> dict[str, Floats]:
    """Return exported weights whose logits of each `SoundSource` come from hidden units of their own."""
    torch.manual_seed(seed)
    features, right = _features(weights, 4 * steps, seed)
    mean, spread = features.mean(0), features.std(0) + 0.01
    features = (features - mean) / spread
    head = nn.Sequential(
        nn.Dropout(0.15), nn.Linear(len(spread), HIDDEN), nn.ReLU(), nn.Linear(HIDDEN, len(SoundSource))
    )
    optimiser = torch.optim.AdamW(head.parameters(), weight_decay=0.05)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 1e-2, total_steps=steps)
    for _ in range(steps):
        chosen = torch.randint(len(features), (BATCH,))
        optimiser.zero_grad()
        source_loss(head(features[chosen]), right[chosen]).backward()
        optimiser.step()
        schedule.step()
    hidden, hidden_bias, output, output_bias = (each.detach().numpy() for each in head.parameters())
    hidden = hidden / spread.numpy()
    outputs = np.zeros((len(weights["output"]) + HIDDEN, 1 + len(SoundSource)), np.float32)
    outputs[:-HIDDEN, 0], outputs[-HIDDEN:, 1:] = weights["output"][:, 0], output.T
    return {
        **weights,
        "hidden": np.hstack((weights["hidden"], hidden.T)),
        "hidden_bias": np.concatenate((weights["hidden_bias"], hidden_bias - hidden @ mean.numpy())),
        "output": outputs,
        "output_bias": np.concatenate((weights["output_bias"][:1], output_bias)),
    }


def _features(weights: Mapping[str, Floats], count: int, seed: int) -> tuple[Tensor, Tensor]:
    """Run `count` examples through the network. Returns the features and right answers of each step that has any."""
    examples = Examples(seed + 1)
    for make in (ticking, static):
        pieces = [Piece(make(examples.rng)) for _ in range(400)]
        examples.kinds[make.__name__] = Kind(0, (SoundSource.NOISE,), (0.8, 1.2), (0.8, 1.2), pieces=pieces)
    for piece in examples.kinds["beeps"].pieces:  # Digital silence between them would be bridged, as a gap is.
        piece.samples = piece.samples + examples.rng.normal(0, 1e-4, len(piece.samples)).astype(np.float32)
    for name, kind in examples.kinds.items():
        kind.share = SHARES.get(name, 0)
    features, right, packed = [], [], CryWeights(weights)
    while len(features) < count:
        for example in examples.batch(64):
            telling = ~example.sources.all(axis=1)
            features.append(CryNetwork(packed).features(example.mels)[telling])
            right.append(example.sources[telling])
    return torch.from_numpy(np.concatenate(features)), torch.from_numpy(np.concatenate(right))
