"""What is learnt of one command from its takes: its templates, and how much it varies."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.mel import frames
from auricle.dsp.spotter import distances, warp_path
from auricle.dsp.word_ends import word_span
from auricle.lexicon.command.vectors import unit, vectors
from auricle.lexicon.speech.ear import frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.spectra import FRAME
from auricle.lexicon.speech.utterances import SHORTEST

CONTEXT_S = 0.3
"""A take is stored with this much of the room round its word, since the model hears a word in its context."""
_NOISE_DB = -14
_ODD_RATIO, _ODD_MARGIN, _UNRELATED = 1.5, 0.15, 0.65
_LEEWAY = 3


@dataclass(frozen=True)
class Reference:
    templates: list[Floats]
    """One for each take."""
    in_noise: list[Floats]
    """With the model, one more: the command as it sounds in noise."""
    length: int
    spread: float
    """How far the takes usually lie from one another."""
    odd: list[int]
    """The takes that are like none of the others."""


def learn(takes: list[Samples], *, classic: bool) -> Reference:
    heard = [frames_of(take, classic=classic) for take in takes]
    words = list(map(_word, takes, heard))
    clean = [vectors(its)[word] for its, word in zip(heard, words, strict=True)]
    paths, apart = {}, np.diag(np.full(len(takes), np.inf))
    for one, other in combinations(range(len(takes)), 2):
        table = distances(clean[one], clean[other])
        rows, columns = warp_path(table)
        paths[one, other], paths[other, one] = (rows, columns), (columns, rows)
        apart[one, other] = apart[other, one] = table[rows, columns].mean()
    alike = (apart < _ODD_RATIO * np.median(apart.min(axis=1)) + _ODD_MARGIN) & (apart < _UNRELATED)

    def blended(one: int, versions: list[Floats]) -> Floats:
        """A take averaged with those like it, frame by frame at its own pace. What is accidental in it fades."""
        total = versions[one].copy()
        for other in np.flatnonzero(alike[one]).tolist():
            rows, columns = paths[one, other]
            starts = np.flatnonzero(np.diff(rows, prepend=-1))
            total += np.add.reduceat(versions[other][columns], starts) / np.diff(starts, append=len(rows))[:, None]
        return unit(total)

    in_noise = []
    if not classic:
        noisy = [vectors(frames_of(_in_noise(take, at)))[words[at]] for at, take in enumerate(takes)]
        in_noise.append(blended(int(np.minimum(apart, 1).sum(axis=1).argmin()), noisy))
    return Reference(
        templates=[blended(one, clean) for one in range(len(takes))],
        in_noise=in_noise,
        length=int(np.median(list(map(len, clean)))),
        spread=float(apart[alike].mean()) if alike.any() else 0.0,
        odd=np.flatnonzero(~alike.any(axis=1)).tolist() if len(takes) > 1 else [],
    )


def _word(take: Samples, heard: Frames) -> slice:
    """The frames of the word, with its final plosive. The model tells an echo after it from a sound of speech."""
    span = word_span(take)
    start, stop = (span.start // FRAME, -(-span.stop // FRAME)) if span else (0, -(-len(take) // FRAME))
    spoken = np.flatnonzero(heard.parts[:, :1] < 0.5)
    spoken = spoken[(spoken >= start - _LEEWAY) & (spoken < stop + _LEEWAY)]
    return slice(spoken[0], spoken[-1] + 1) if len(spoken) > SHORTEST else slice(start, stop)


@cache
def _noises() -> Floats:
    """Steady noises of unit power, from a rumble to a hiss."""
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((3, RATE)))
    hertz = np.arange(white.shape[1]) + 300.0
    noises = np.fft.irfft(white * hertz ** np.array([[-0.8], [-0.2], [-1.4]]))
    return np.asarray(noises / noises.std(axis=1, keepdims=True), np.float32)


def _in_noise(take: Samples, kind: int) -> Samples:
    loudest = frames(take, size=min(len(take), RATE // 8), hop=FRAME).std(axis=1).max()
    noise = np.resize(_noises()[kind % len(_noises())], len(take))
    return np.asarray(take + loudest * 10 ** (_NOISE_DB / 20) * noise, np.float32)
