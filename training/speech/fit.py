"""The training loop. Its schedule follows the clock, and it resumes from its checkpoint."""

import time
from pathlib import Path

import torch
from torch.nn import functional

from auricle.lexicon.speech.spectra import LOOK_AHEAD_STEPS, PARTS
from training.corpus import clips
from training.speech.corpora import aligned
from training.speech.examples import Examples
from training.speech.labels import UNSCORED, from_index
from training.speech.muon import Muon
from training.speech.network import Network
from training.speech.sequence import SequenceLoss

ROWS, PASSES = 10, 4  # Several small passes an update stay in the cache.
REALIGN_AT = 0.18
_WARM_UP = 50
_FRAME_SHARE = 0.3  # The weight of the frames' loss, beside that of the sequence.
_LATE = 2 * LOOK_AHEAD_STEPS


def _loss(
    network: Network, log_mels, labels, sequence: SequenceLoss | None = None, *, warm: bool = True
) -> tuple[torch.Tensor, float]:
    """Compute the loss, and the share of speech frames whose phone is right. Without `sequence`, that of frames alone.

    A recovered network has lost its head for the neighbours, so until it is `warm` that head teaches it nothing.
    """
    embedding, by_row = network(torch.from_numpy(log_mels))[:, _LATE:].flatten(0, 1), labels[:, :-_LATE]
    labels = torch.from_numpy(by_row).flatten(0, 1)
    parts, neighbours = network.parts(embedding), network.neighbours(embedding if warm else embedding.detach())
    loss = functional.cross_entropy(parts, labels[:, 0], label_smoothing=0.02, ignore_index=UNSCORED)
    neighbours = neighbours.reshape(2 * len(labels), -1)
    loss = loss + 0.5 * functional.cross_entropy(neighbours, labels[:, 1:].flatten(), ignore_index=UNSCORED)
    if sequence:
        loss = _FRAME_SHARE * loss + sequence(parts.unflatten(0, by_row.shape[:2]), by_row[..., 0])
    right = parts.detach().numpy().argmax(-1) // PARTS == labels[:, 0].numpy() // PARTS
    return loss, float(right[labels[:, 0].numpy() > 0].mean())


def _rate(progress: float, updates: int) -> float:
    return min(0.05 + updates / _WARM_UP, 1, 0.008 + (1 - progress) / 0.58)


def _examples(network: Network, *, realigned: bool, seed: int) -> tuple[Examples, tuple]:
    """Set up the source of examples, and one fixed batch of other people in other rooms to check on."""
    if realigned:
        train, check = aligned(network)
    else:
        sources = {"read": "librispeech", "lone": "speech-commands"}
        train = {name: list(map(from_index, clips("speech", "train", source=of))) for name, of in sources.items()}
        check = {"read": list(map(from_index, clips("speech", "dev")[::4]))}
    return Examples(train, "train", seed), Examples(check, "dev", 0).batch(100)


def fit(checkpoint: Path, *, minutes: float, trained: Network | None = None) -> tuple[Network, float]:
    """Train for `minutes` more by the clock, and return the network and the core-hours of the whole run.

    A network that is `trained` already joins where the recordings are realigned, at a lower rate.
    """
    deadline = time.monotonic() + 60 * minutes
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    network = trained or Network()
    matrices = [layer.weight for block in network.blocks for layer in (block.expand, block.reduce)]
    matrices += [network.stem.weight, network.embed.weight]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    peaks = (0.006, 0.002) if trained else (0.012, 0.004)
    optimisers = (Muon(matrices, lr=peaks[0]), torch.optim.AdamW(others, peaks[1], (0.9, 0.98), fused=True))
    progress, updates, hours_before = REALIGN_AT if trained else 0.0, 0, 0.0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        progress, updates, hours_before = saved["progress"], saved["updates"], saved["core_hours"]
        for optimiser, state in zip(optimisers, saved["optimisers"], strict=True):
            optimiser.load_state_dict(state)

    realigned = progress >= REALIGN_AT
    examples, check = _examples(network, realigned=realigned, seed=time.time_ns())
    sequence = SequenceLoss(examples.corpora["read"])
    began, first, cpu_before, hours = time.monotonic(), progress, time.process_time(), hours_before
    while progress < 1:
        if progress >= REALIGN_AT and not realigned:
            realigned, (examples, check) = True, _examples(network, realigned=True, seed=updates)
        for optimiser, peak in zip(optimisers, peaks, strict=True):
            optimiser.param_groups[0]["lr"] = peak * _rate(progress, updates)
        network.zero_grad()
        for _ in range(PASSES):
            loss, right = _loss(network, *examples.batch(ROWS), sequence, warm=updates >= _WARM_UP)
            loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0 * PASSES)
        for optimiser in optimisers:
            optimiser.step()
        updates += 1
        progress = first + (1 - first) * (time.monotonic() - began) / (deadline - began)
        if updates % 100 == 1 or progress >= 1:
            hours = hours_before + (time.process_time() - cpu_before) / 3600
            with torch.no_grad():
                dev_loss, dev_right = _loss(network, *check)
            figures = f"train {right:.1%}, dev {dev_right:.1%} {dev_loss:.3f}"
            print(f"{progress:4.0%} {updates} updates, {hours:.2f} core-hours: {figures}", flush=True)
            saved = {"network": network.state_dict(), "optimisers": [each.state_dict() for each in optimisers]}
            saved |= {"progress": progress, "updates": updates, "core_hours": hours}
            torch.save(saved, checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
    return network, hours
