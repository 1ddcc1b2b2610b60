"""The training loop. Its schedule follows the clock, and it resumes from its checkpoint."""

import pickle
import time
from pathlib import Path

import torch
from torch.nn import functional

from auricle.lexicon.speech.spectra import LOOK_AHEAD_STEPS, PARTS
from auricle.lexicon.storage import write_atomically
from training.corpus import Clip, clips
from training.speech.labels import Labelled, from_index
from training.speech.muon import Muon
from training.speech.network import Network
from training.speech.realign import realign
from training.speech.scenes import Scenes

ROWS, PASSES = 10, 3  # Several small passes an update stay in the cache.
REALIGN_AT = 0.18
_LATE = 2 * LOOK_AHEAD_STEPS


def _loss(network: Network, log_mels, labels) -> tuple[torch.Tensor, float]:
    """The loss, and the share of speech frames whose phone is right."""
    embedding = network(torch.from_numpy(log_mels))[:, _LATE:].flatten(0, 1)
    labels = torch.from_numpy(labels)[:, :-_LATE].flatten(0, 1)
    parts, neighbours = network.parts(embedding), network.neighbours(embedding)
    loss = functional.cross_entropy(parts, labels[:, 0], label_smoothing=0.02)
    loss = loss + 0.5 * functional.cross_entropy(neighbours.reshape(2 * len(labels), -1), labels[:, 1:].flatten())
    right = parts.detach().numpy().argmax(-1) // PARTS == labels[:, 0].numpy() // PARTS
    return loss, float(right[labels[:, 0].numpy() > 0].mean())


def _rate(progress: float, updates: int) -> float:
    return min(0.05 + updates / 50, 1, 0.02 + (1 - progress) / 0.7)


def _corpora() -> tuple[list[Clip], list[Clip], list[Clip]]:
    """Sentences, lone words, and sentences by other people to check on."""
    read, lone = (clips("speech", "train", source=source) for source in ("librispeech", "speech-commands"))
    return read, lone, clips("speech", "dev")[::4]


def _as_given() -> list[list[Labelled]]:
    return [list(map(from_index, corpus)) for corpus in _corpora()]


def _realigned(network: Network, cached: Path) -> list[list[Labelled]]:
    if not cached.exists():
        read, lone, unheard = (realign(network, corpus, keep=0.98) for corpus in _corpora())
        children = realign(network, clips("talk", "train"), keep=0.8)
        write_atomically(cached, pickle.dumps([read + children, lone, unheard]))
    return pickle.loads(cached.read_bytes())


def _material(labelled: list[list[Labelled]], *, seed: int) -> tuple[Scenes, tuple]:
    read, lone, unheard = labelled
    return Scenes(read, lone, "train", seed=seed), Scenes(unheard, unheard, "dev", seed=0).batch(60)


def fit(checkpoint: Path, *, minutes: float, trained: Network | None = None) -> Network:
    """Train for `minutes` more. A network that is `trained` already joins where the recordings are realigned."""
    deadline = time.monotonic() + 60 * minutes
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    network = trained or Network()
    matrices = [layer.weight for block in network.blocks for layer in (block.expand, block.reduce)]
    matrices += [network.stem.weight, network.embed.weight]
    others = [weight for weight in network.parameters() if all(weight is not matrix for matrix in matrices)]
    peaks = (0.012, 0.004)
    optimisers = (Muon(matrices, lr=peaks[0]), torch.optim.AdamW(others, peaks[1], (0.9, 0.98), fused=True))
    progress, updates = REALIGN_AT if trained else 0.0, 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        progress, updates = saved["progress"], saved["updates"]
        for optimiser, state in zip(optimisers, saved["optimisers"], strict=True):
            optimiser.load_state_dict(state)

    labels_file = checkpoint.with_suffix(".labels")
    realigned = progress >= REALIGN_AT
    scenes, check = _material(_realigned(network, labels_file) if realigned else _as_given(), seed=updates)

    began, first = time.monotonic(), progress
    while progress < 1:
        if progress >= REALIGN_AT and not realigned:
            realigned, (scenes, check) = True, _material(_realigned(network, labels_file), seed=updates)
        for optimiser, peak in zip(optimisers, peaks, strict=True):
            optimiser.param_groups[0]["lr"] = peak * _rate(progress, updates)
        network.zero_grad()
        for _ in range(PASSES):
            loss, right = _loss(network, *scenes.batch(ROWS))
            loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 2.0 * PASSES)
        for optimiser in optimisers:
            optimiser.step()
        updates += 1
        progress = first + (1 - first) * (time.monotonic() - began) / (deadline - began)
        if updates % 100 == 0 or progress >= 1:
            with torch.no_grad():
                dev_loss, dev_right = _loss(network, *check)
            print(
                f"{progress:4.0%} {updates} updates: train {right:.1%}, dev {dev_right:.1%} {dev_loss:.3f}", flush=True
            )
            states = [optimiser.state_dict() for optimiser in optimisers]
            saved = {"network": network.state_dict(), "optimisers": states, "progress": progress, "updates": updates}
            torch.save(saved, checkpoint.with_suffix(".new"))
            checkpoint.with_suffix(".new").replace(checkpoint)
    return network
