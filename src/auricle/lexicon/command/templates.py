"""Turn the takes of a command into templates, and cache them so that a start is quick.

The file is only a cache: whatever it lacks, or holds in a state that cannot be used, is learnt afresh.

Each 20 ms frame is a unit vector of the model's embedding, its phone probabilities to the power 0.35, and cepstra. Each
take is averaged with the others at its own pace, and one more template is made from the takes with noise added.
"""

import hashlib
import io
import json
import zipfile
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations
from pathlib import Path

import numpy as np

from auricle import __version__
from auricle.common.files import write_atomically
from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.mel import frames
from auricle.dsp.spotter import distances, warp_path
from auricle.dsp.word_ends import word_span
from auricle.lexicon.speech.endpoints import SHORTEST
from auricle.lexicon.speech.extractor import LIKELY_SPEECH, frames_of
from auricle.lexicon.speech.frames import CEPSTRA, Frames
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import EMBEDDING, FRAME
from auricle.lexicon.speech.takes import Takes

PHONETIC = slice(EMBEDDING, EMBEDDING + len(PHONES))
"""Where the phones lie in a vector that was made with the model."""
_LIFTER = np.arange(1, CEPSTRA, dtype=np.float32) ** 0.5
_BALLAST = 20
_FLATTENING = 0.35
_PHONES, _CEPSTRA = np.float32(0.6), np.float32(0.5)

CONTEXT_S = 0.3
"""A take is stored with this much of the room round its word, since the model hears a word in its context."""
_NOISE_DB = -14
_ODD_RATIO, _ODD_MARGIN, _UNRELATED = 1.5, 0.15, 0.65
_LEEWAY = 3

FILE_NAME = "learnt.cache"


def unit(rows: Floats) -> Floats:
    return np.asarray(rows / np.sqrt(np.einsum("ij,ij->i", rows, rows) + np.float32(1e-12))[:, None], np.float32)


def vectors(frames: Frames) -> Floats:
    """Join the model's embedding and phones with the cepstra into unit vectors. With no model, use the cepstra."""
    cepstra = frames.cepstra[:, 1:] * _LIFTER
    if not frames.parts.shape[1]:
        # Beside a constant, a flat spectrum stays small, and its accidents are not blown up to unit length.
        return unit(np.hstack((cepstra, np.full((len(frames), 1), _BALLAST, np.float32))))
    return unit(
        np.hstack((unit(frames.embedding), _PHONES * unit(frames.phones**_FLATTENING), _CEPSTRA * unit(cepstra)))
    )


def phones_of(rows: Floats) -> Floats:
    """Recover the phone probabilities from vectors that were made with the model."""
    chances = rows[:, PHONETIC] ** (1 / _FLATTENING)
    return np.asarray(chances / chances.sum(axis=1, keepdims=True), np.float32)


@dataclass(frozen=True)
class LearntCommand:
    templates: list[Floats]
    """One for each take."""
    in_noise: list[Floats]
    """With the model, one more: the command as it sounds in noise."""
    length: int
    spread: float
    """How far the takes usually lie from one another."""
    odd: list[int]
    """The takes that are like none of the others."""


def learn(takes: list[Samples], *, classic: bool) -> LearntCommand:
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
        """Average a take with those like it, frame by frame at its own pace, so that its accidents fade."""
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
    return LearntCommand(
        templates=[blended(one, clean) for one in range(len(takes))],
        in_noise=in_noise,
        length=int(np.median(list(map(len, clean)))),
        spread=float(apart[alike].mean()) if alike.any() else 0.0,
        odd=np.flatnonzero(~alike.any(axis=1)).tolist() if len(takes) > 1 else [],
    )


def _word(take: Samples, heard: Frames) -> slice:
    """Find the frames of the word, with its final plosive. The model tells an echo after it from speech."""
    span = word_span(take)
    start, stop = (span.start // FRAME, -(-span.stop // FRAME)) if span else (0, -(-len(take) // FRAME))
    spoken = np.flatnonzero(heard.parts[:, :1] < LIKELY_SPEECH)
    spoken = spoken[(spoken >= start - _LEEWAY) & (spoken < stop + _LEEWAY)]
    return slice(spoken[0], spoken[-1] + 1) if len(spoken) > SHORTEST else slice(start, stop)


@cache
def _noises() -> Floats:
    """Make steady noises of unit power, from a rumble to a hiss."""
    white = np.fft.rfft(np.random.default_rng(0).standard_normal((3, RATE)))
    hertz = np.arange(white.shape[1]) + 300.0
    noises = np.fft.irfft(white * hertz ** np.array([[-0.8], [-0.2], [-1.4]]))
    return np.asarray(noises / noises.std(axis=1, keepdims=True), np.float32)


def _in_noise(take: Samples, kind: int) -> Samples:
    loudest = frames(take, size=min(len(take), RATE // 8), hop=FRAME).std(axis=1).max()
    noise = np.resize(_noises()[kind % len(_noises())], len(take))
    return np.asarray(take + loudest * 10 ** (_NOISE_DB / 20) * noise, np.float32)


def learn_all(folder: Path, takes: Takes, *, classic: bool, keep: bool) -> dict[str, LearntCommand]:
    """Learn each command, or read it from the cache. With `keep`, the cache is left holding these and no others."""
    path = folder / FILE_NAME
    keys = {label: _key(its, classic) for label, its in takes.items()}
    cached = _read(path)
    found = {label: cached.get(key) or learn(takes[label], classic=classic) for label, key in keys.items()}
    if keep and cached.keys() != set(keys.values()):
        with suppress(OSError):
            _write(path, {key: found[label] for label, key in keys.items()})
    return found


def _key(takes: list[Samples], classic: bool) -> str:
    digest = hashlib.sha256(_method(classic))
    for take in takes:
        digest.update(hashlib.sha256(take.tobytes()).digest())
    return digest.hexdigest()


@cache
def _method(classic: bool) -> bytes:
    """Learn one fixed sound, as a key that changes with the model or anything else on the way to a template."""
    moments = np.arange(RATE // 4) / RATE
    probe = learn([(0.1 * np.sin(6000 * moments) * np.sin(40_000 * moments**2)).astype(np.float32)], classic=classic)
    return __version__.encode() + np.concatenate(probe.templates + probe.in_noise).tobytes()


def _write(path: Path, references: dict[str, LearntCommand]) -> None:
    content, index = io.BytesIO(), {}
    with zipfile.ZipFile(content, "w") as archive:
        for key, reference in references.items():
            templates = reference.templates + reference.in_noise
            archive.writestr(key, np.concatenate(templates).tobytes())
            facts = replace(reference, templates=[], in_noise=[])
            index[key] = [len(reference.templates), list(map(len, templates)), vars(facts)]
        archive.writestr("index", json.dumps(index))
    write_atomically(path, content.getvalue())


def _read(path: Path) -> dict[str, LearntCommand]:
    references = {}
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # Its checksums catch damage.
        for key, (clean, lengths, facts) in json.loads(archive.read("index")).items():
            frames = np.frombuffer(archive.read(key), np.float32).reshape(sum(lengths), -1)
            templates = np.split(frames, np.cumsum(lengths)[:-1])
            references[key] = LearntCommand(**facts | {"templates": templates[:clean], "in_noise": templates[clean:]})
    return references
