"""Aligning the recordings afresh with a partly trained network.

The alignments that come with them often stretch a phone over a pause, and the children's recordings have none.
"""

from dataclasses import replace

import numpy as np
import torch

from auricle.lexicon.speech.phones import PHONE_INDEX
from auricle.lexicon.speech.spectra import (
    HOP,
    LOOK_AHEAD_STEPS,
    PARTS,
    POWER_FLOOR,
    WINDOW,
)
from auricle.lexicon.text.pronounce import Pronouncer, WordEntry, bare
from auricle.lexicon.text.words import words_of
from training.data.corpus import Clip
from training.data.labels import Labelled
from training.speech.acoustics import mel_powers
from training.speech.network import Network

_PAUSE_COST = 5.0
# Silence is some twenty times as common as any part of a phone, and the network knows it.
_SILENCE_HANDICAP = 1.0
_LEAST_LOG = -9.0
_LEFT_OUT = 3.0


@torch.no_grad()
def embeddings(network: Network, clip: Clip) -> torch.Tensor:
    """(20 ms frames, size), of the recording as it is."""
    samples = clip.samples
    padded = np.pad(samples, (WINDOW - HOP, (-(len(samples) // HOP) % 4 + 4 * LOOK_AHEAD_STEPS) * HOP), "reflect")
    log_mels = np.log(mel_powers(padded) + np.float32(POWER_FLOOR))
    return network(torch.from_numpy(log_mels)[None])[0, 2 * LOOK_AHEAD_STEPS :]


@torch.no_grad()
def _log_parts(network: Network, clip: Clip) -> np.ndarray:
    """(10 ms frames, parts)."""
    logs = network.parts(embeddings(network, clip)).log_softmax(-1).numpy().clip(_LEAST_LOG)
    logs[:, 0] -= _SILENCE_HANDICAP
    halves = np.repeat(logs, 2, axis=0)
    halves[2::2] = (logs[:-1] + logs[1:]) / 2
    return halves[: (clip.stop - clip.start) // HOP]


def _words(clip: Clip, entries: dict[str, WordEntry]) -> list[list[int]]:
    if "phones" in clip.row:
        words = [[phone.split(":")[0] for phone in word.split()] for word in clip["phones"].split(" | ")]
    else:
        words = [bare(entries[word].variants[0]) for word in words_of(clip.label)]
    return [[PHONE_INDEX[phone] for phone in word] for word in words if word[0] != "SIL"]


def _in_even_parts(states: np.ndarray, path: np.ndarray) -> np.ndarray:
    """Left to itself, a path gives most of a phone to one of its parts."""
    first_states = path - states[path] % PARTS
    starts, stops = np.searchsorted(first_states, first_states), np.searchsorted(first_states, first_states, "right")
    parts = (PARTS * (np.arange(len(path)) - starts + 0.5) / (stops - starts)).astype(np.int16)
    return np.where(states[path] > 0, states[first_states] + parts, 0).astype(np.int16)


def _align(clip: Clip, words: list[list[int]], logs: np.ndarray) -> tuple[Labelled, float]:
    """Viterbi, with a pause allowed between any two words. Also gives how far its speech falls short of a free path."""
    states, pauses = [0], [0]
    for word in words:
        states += [phone * PARTS + part for phone in word for part in range(PARTS)] + [0]
        pauses.append(len(states) - 1)
    states, pauses = np.array(states, np.int16), np.array(pauses)
    entering, jumping = np.zeros(len(states), np.float32), np.full(len(states), -np.inf, np.float32)
    entering[pauses[1:-1]], jumping[pauses[1:-1] + 1] = -_PAUSE_COST, 0
    table = np.full((len(logs) + 1, len(states) + 2), -np.inf, np.float32)
    table[0, 2], table[1:, 2:] = 0, logs[:, states]
    for before, row in zip(table[:-1], table[1:, 2:], strict=True):
        row += np.maximum(np.maximum(before[2:], before[1:-1] + entering), before[:-2] + jumping)
    state, path = len(states) - 1 - int(table[-1, -2] > table[-1, -1]), []
    for before in table[-2::-1]:
        path.append(state)
        ways = [before[state + 2], before[state + 1] + entering[state], before[state] + jumping[state]]
        state -= ways.index(max(ways))
    path = np.array(path[::-1])
    spans = np.stack((np.searchsorted(path, pauses[:-1] + 1), np.searchsorted(path, pauses[1:])), axis=1)
    shortfall = (logs.max(axis=1) - logs[np.arange(len(path)), states[path]]).sum() / max(1, (states[path] > 0).sum())
    return Labelled(clip, _in_even_parts(states, path), spans), float(shortfall) if np.isfinite(
        table[-1, -2:].max()
    ) else np.inf


def share_out(network: Network, groups: list[tuple[list[Clip], str]]) -> list[Clip]:
    """Label recordings that were transcribed together, each with the words that an alignment puts in it."""
    texts = [words_of(text) for _, text in groups]
    entries, labelled = Pronouncer().lookup(word for words in texts for word in words), []
    for (group, _), words in zip(groups, texts, strict=True):
        each = [_log_parts(network, clip) for clip in group]
        logs = np.concatenate(each)
        logs[:, 0] = np.maximum(logs[:, 0], logs.max(axis=1) - _LEFT_OUT)  # Whisper leaves out a sentence at times.
        whole = replace(group[0], label=" ".join(words))
        spans = _align(whole, _words(whole, entries), logs)[0].words
        owners = np.searchsorted(np.cumsum(list(map(len, each))), spans.mean(axis=1))
        labelled += [replace(clip, label=" ".join(np.array(words)[owners == at])) for at, clip in enumerate(group)]
    return labelled


def realign(network: Network, recordings: list[Clip], *, keep: float) -> list[Labelled]:
    """The share `keep` of the recordings that fit their words best."""
    entries = Pronouncer().lookup(
        word for clip in recordings if "phones" not in clip.row for word in words_of(clip.label)
    )
    aligned = [_align(clip, _words(clip, entries), _log_parts(network, clip)) for clip in recordings]
    worst = np.quantile([shortfall for _, shortfall in aligned], keep, method="lower")
    return [labelled for labelled, shortfall in aligned if shortfall <= worst]
