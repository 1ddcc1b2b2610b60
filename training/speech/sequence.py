"""The sequence loss: how likely the phones that were said are, against any phones at all (lattice-free MMI).

A phrase is accepted by that same ratio, and it forgives an alignment for a boundary that is a frame or two out.
"""

import numpy as np
import torch

from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import PARTS
from training.data.labels import UNSCORED, Labelled
from training.speech.refiner import STATES

SCALE = 0.4
"""Neighbouring frames say much the same, so each one's evidence counts for only this much."""
_SLACK = 2  # Frames by which a boundary may move.
_STAY, _STAY_SILENT, _SKIP = 0.4, 0.9, 0.15


class SequenceLoss:
    """Sum over the paths through a loop of phones, whose order is about as likely as in `sentences`."""

    def __init__(self, sentences: list[Labelled]) -> None:
        parts = np.concatenate([sentence.parts for sentence in sentences]).astype(int)
        shares = np.bincount(parts // PARTS, minlength=len(PHONES)).repeat(PARTS) / PARTS + 1
        self._log_priors = torch.from_numpy(np.log(shares / shares.sum())).float()
        phones = (parts // PARTS)[np.diff(parts // PARTS, prepend=-1) != 0]
        pairs = np.ones((len(PHONES), len(PHONES)))
        np.add.at(pairs, (phones[:-1], phones[1:]), 1)
        self._moves = _moves(np.sqrt(pairs) / np.sqrt(pairs).sum(axis=1, keepdims=True))

    def __call__(self, logits: torch.Tensor, labels: np.ndarray) -> torch.Tensor:
        """Return a number whose gradient is that of the loss for each frame. `logits` are (rows, frames, parts)."""
        fits = (SCALE * (logits.detach() - self._log_priors)).softmax(-1).numpy() + np.float32(1e-7)
        shares = self._occupancy(np.concatenate((fits, fits * _allowed(labels))))
        return (logits * torch.from_numpy(shares[: len(fits)] - shares[len(fits) :])).sum() / labels.size

    def _occupancy(self, fits: np.ndarray) -> np.ndarray:
        """Find how likely each state is at each frame, by the forward-backward algorithm."""
        fits = np.ascontiguousarray(fits.swapaxes(0, 1))
        forward, backward = _sweep(fits, self._moves), _sweep(fits[::-1], self._moves.T.copy())[::-1]
        shares = forward * backward * fits
        return (shares / shares.sum(axis=2, keepdims=True)).swapaxes(0, 1)


def _sweep(fits: np.ndarray, moves: np.ndarray) -> np.ndarray:
    before, ones = np.ones_like(fits), np.ones((STATES, 1), np.float32)
    for frame in range(len(fits) - 1):
        here = before[frame] * fits[frame]
        np.matmul(here / (here @ ones), moves, out=before[frame + 1])
    return before


def _moves(next_phones: np.ndarray) -> np.ndarray:
    """Build the (states, states) odds of each step. As in the decoder, a phone may leave out one of its parts."""
    within = np.array([[_STAY, 1 - _STAY - _SKIP, _SKIP], [0, _STAY, 1 - _STAY - _SKIP], [0, 0, _STAY]])
    leaving = np.tile(1 - within.sum(axis=1), len(PHONES))
    entering = np.tile([1 - _SKIP, _SKIP, 0], len(PHONES))
    moves = np.kron(np.eye(len(PHONES)), within)
    moves[:PARTS], leaving[:PARTS], entering[:PARTS] = 0, (1 - _STAY_SILENT, 0, 0), (1, 0, 0)
    moves[0, 0] = _STAY_SILENT
    moves += leaving[:, None] * next_phones.repeat(PARTS, axis=0).repeat(PARTS, axis=1) * entering
    return (moves + 1e-7).astype(np.float32)  # So that no labels are impossible.


def _allowed(labels: np.ndarray) -> np.ndarray:
    """Mark the states that each frame may be in: any nearby phone's, but at the middle of a phone only its own."""
    phones = np.where(labels == UNSCORED, -1, labels // PARTS)
    own = (phones[..., None] == np.arange(len(PHONES))) | (phones < 0)[..., None]
    nearby = own.copy()
    for shift in range(1, _SLACK + 1):
        nearby[:, shift:] |= own[:, :-shift] & (phones[:, :-shift, None] >= 0)
        nearby[:, :-shift] |= own[:, shift:] & (phones[:, shift:, None] >= 0)
    begins = np.flatnonzero(np.diff(phones, prepend=-2))
    middles = np.unravel_index((begins + np.append(begins[1:], phones.size) - 1) // 2, phones.shape)
    nearby[middles] = own[middles]
    return nearby.repeat(PARTS, axis=2)
