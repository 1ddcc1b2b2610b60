"""Train the cry model from nothing: to know a cry, then to refine that, then to say what is sounding."""

import argparse
from itertools import pairwise
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, cross_entropy, softplus
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from auricle.lexicon.cry.network import MODEL
from auricle.lexicon.runtime import MODELS
from training.cry.examples import Example, Examples
from training.cry.network import SHIPPED, CryNet, export, imported
from training.cry.sources import source_loss, with_sources
from training.data.corpus import CACHE
from training.data.manifest import record
from training.data.muon import Muon
from training.data.weights import write_weights

STEPS, CHECKPOINT_STEPS, BATCH = 20_000, 2000, 32
CLOSEST = {"cry": 1.3, "cat": 1.5, "scream": 1.7, "crowd": 3, "babble": 2, "child": 1.4, "thing": 1.5, "animal": 1.5}
REFINEMENTS = (
    (0.3, 8e-4, CLOSEST),
    (0.12, 5e-4, CLOSEST | {"cry": 1.5, "giggle": 2.6, "laugh": 2.6, "cat": 1.9, "beeps": 2}),
)
"""For each later stage: its steps as a share of the first's, its rate, and by how much it raises some kinds' shares."""
ENOUGH_CRYING_S = 0.8
RECORDINGS = ("confusers", "cries", "nursery", "rooms", "sounds", "speech", "talk", "voices")


def loss_of(logits: Tensor, batch: list[Example]) -> Tensor:
    """Ask that a cry score wherever enough of it is in view, and anything else nowhere. Note each piece's trouble."""
    kind = torch.tensor([example.kind for example in batch])
    crying_s = torch.tensor(np.array([example.crying_s for example in batch]))
    score = logits[..., 0] - torch.tensor([[example.allowance] for example in batch])
    is_cry = kind == 0
    yes, no = crying_s >= ENOUGH_CRYING_S, (crying_s == 0) & ~is_cry[:, None]
    steps = (softplus(-score) * yes + softplus(score) * no).mean()
    # An alert follows the best stretch of a clip, so that is judged too.
    peak = avg_pool1d(score, 3, 1).amax(1)
    counts = ~is_cry | (crying_s.amax(1) >= 0.4)
    # Some of the cries are none, but no other sound is a cry, so only a sure false alert costs extra.
    peaks = (torch.where(is_cry, softplus(-peak), softplus(peak) + 0.15 * peak.relu() ** 2) * counts).mean()
    for example, wrong in zip(batch, (torch.sigmoid(peak) - is_cry.float()).abs().tolist(), strict=True):
        example.piece.trouble += 0.3 * (wrong - example.piece.trouble)
    sources = source_loss(logits[..., 1:SHIPPED], torch.from_numpy(np.stack([example.sources for example in batch])))
    kinds = cross_entropy(logits[:, 5:, SHIPPED:].mean(1), kind, label_smoothing=0.05)
    return steps + 0.7 * peaks + 0.6 * sources + 0.2 * kinds


def learn(steps: int, seed: int, path: Path) -> None:
    """Train from nothing, on all kinds of sound."""
    torch.manual_seed(seed)
    examples = Examples(seed)
    fit(CryNet(len(examples.kinds)), examples, steps, rate=3e-3, path=path)


def refine(stage: int, learnt: Path, steps: int, seed: int, path: Path) -> None:
    """Train on, with more of the sounds that are closest to a cry."""
    torch.manual_seed(seed)
    examples, (share, rate, factors) = Examples(seed + 2 + stage), REFINEMENTS[stage]
    for name, factor in factors.items():
        examples.kinds[name].share *= factor
    fit(imported(learnt, len(examples.kinds)), examples, round(share * steps), rate=rate, path=path)


def fit(network: CryNet, examples: Examples, steps: int, *, rate: float, path: Path) -> None:
    """Train, and export the running average of the weights to `path`. Checkpoints go beside it."""
    network = network.to(memory_format=torch.channels_last)
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.998), use_buffers=True)
    matrices = [layer.convolve.weight for layer in network.layers[1:]] + [network.head[1].weight]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    optimisers = (
        Muon(matrices, lr=rate, weight_decay=0.15, like_adam=True),
        torch.optim.AdamW(others, rate, weight_decay=0.02, fused=True),
    )
    losses = []
    for step in range(1, steps + 1):
        batch = examples.batch(BATCH)
        loss = loss_of(network(torch.from_numpy(np.stack([example.mels for example in batch]))), batch)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min(step / 50, 1, 0.02 + 1.25 * (1 - step / steps))
            optimiser.step()
        average.update_parameters(network)
        losses.append(loss.item())
        if step % CHECKPOINT_STEPS == 0:
            print(f"step {step} of {steps}: loss {np.mean(losses[-CHECKPOINT_STEPS:]):.3f}", flush=True)
            export(average.module, path.with_stem(f"{path.stem}-{step}"))
    export(average.module, path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--steps", type=int, default=STEPS, help="of the first stage, which the others follow")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, default=MODELS / MODEL)
    parser.add_argument("--resume", action="store_true", help="skip the stages that an earlier run has finished")
    given = parser.parse_args()
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)
    folder = CACHE / "cry" / f"seed-{given.seed}-steps-{given.steps}"
    learnt = folder / "learnt.npz"
    if not (given.resume and learnt.exists()):
        learn(given.steps, given.seed, learnt)
    refined = [folder / f"refined{stage}.npz" for stage in range(len(REFINEMENTS))]
    for stage, (before, path) in enumerate(pairwise([learnt, *refined])):
        if not (given.resume and path.exists()):
            refine(stage, before, given.steps, given.seed, path)
    # Each stage leans to the sounds that it heard most of. The mean of their weights leans less.
    stages = [dict(np.load(path)) for path in refined]
    weights = {name: np.mean([own[name] for own in stages], axis=0) for name in stages[0]}
    write_weights(given.out, with_sources(weights, given.steps * 4 // 10, given.seed))
    record(given.out, f"python -m training.cry.detector --steps {given.steps}", seed=given.seed, recordings=RECORDINGS)


if __name__ == "__main__":
    main()
