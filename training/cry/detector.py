"""Train the cry detector: `python -m training.cry.detector`."""

import argparse
import math
import time
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import avg_pool1d, cross_entropy, softplus
from torch.optim.swa_utils import AveragedModel, get_ema_multi_avg_fn

from auricle.lexicon.cry.network import MODEL
from auricle.lexicon.runtime import MODELS
from training.corpus import CACHE
from training.cry.examples import Example, Examples
from training.cry.network import CryNet, export

BATCH = 32
ENOUGH_CRYING_S = 0.9


class Muon(torch.optim.Optimizer):
    """Step each weight matrix along its orthogonalised momentum (Jordan et al., 2024).

    `torch.optim.Muon` takes no convolutions, and works in bfloat16, which most CPUs only emulate.
    """

    def __init__(self, weights: list[Tensor], rate: float, decay: float) -> None:
        super().__init__(weights, {"lr": rate, "decay": decay})

    @torch.no_grad()
    def step(self) -> None:
        for group in self.param_groups:
            for weight in group["params"]:
                momentum = self.state[weight].setdefault("momentum", torch.zeros_like(weight)).lerp_(weight.grad, 0.07)
                update = momentum.lerp(weight.grad, 0.07).flatten(1)
                update = update / (update.norm() + 1e-9)
                for _ in range(5):  # Newton-Schulz
                    gram = update @ update.T
                    update = 3.4445 * update + (2.0315 * gram @ gram - 4.775 * gram) @ update
                weight.mul_(1 - group["lr"] * group["decay"])
                weight.sub_(update.view(weight.shape), alpha=group["lr"] * 0.2 * math.sqrt(update.shape[1]))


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
    return steps + 0.7 * peaks + 0.3 * cross_entropy(logits[:, 5:, 1:].mean(1), kind, label_smoothing=0.05)


def train(minutes: float, rate: float, seed: int, start: Path | None, checkpoint: Path) -> CryNet:
    """Train for `minutes` of CPU time, and return the running average of the weights."""
    torch.set_num_threads(1)
    torch.manual_seed(seed)
    torch.set_flush_denormal(True)
    examples = Examples(seed)
    network = CryNet(1 + len(examples.kinds)).to(memory_format=torch.channels_last)
    if start:
        network.load_state_dict(torch.load(start))
    average = AveragedModel(network, multi_avg_fn=get_ema_multi_avg_fn(0.995), use_buffers=True)
    matrices = [layer.convolve.weight for layer in network.layers[1:]] + [network.head[1].weight]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    optimisers = (Muon(matrices, rate, decay=0.15), torch.optim.AdamW(others, rate, weight_decay=0.02, fused=True))
    began, losses = time.process_time(), []
    while (done := (time.process_time() - began) / 60 / minutes) < 1:
        batch = examples.batch(BATCH)
        loss = loss_of(network(torch.from_numpy(np.stack([example.mels for example in batch]))), batch)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2)
        for optimiser in optimisers:
            optimiser.param_groups[0]["lr"] = rate * min((1 + len(losses)) / 50, 1, 0.02 + 1.25 * (1 - done))
            optimiser.step()
        average.update_parameters(network)
        losses.append(loss.item())
        if len(losses) % 200 == 0:
            print(f"{done:4.0%}  step {len(losses)}  loss {np.mean(losses[-200:]):.3f}", flush=True)
            torch.save(average.module.state_dict(), checkpoint)
    torch.save(average.module.state_dict(), checkpoint)
    return average.module


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--rate", type=float, default=3e-3)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=Path, help="a checkpoint to go on from")
    parser.add_argument("--checkpoint", type=Path, default=CACHE / "cry" / "detector.pt")
    parser.add_argument("--out", type=Path, default=MODELS / MODEL)
    given = parser.parse_args()
    export(train(given.minutes, given.rate, given.seed, given.start, given.checkpoint), given.out)


if __name__ == "__main__":
    main()
