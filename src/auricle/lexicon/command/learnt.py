"""What the takes teach, kept on disk so that a start need not put every take through the model again.

The file is only a cache: whatever it lacks, or holds in a state that cannot be used, is learnt afresh.
"""

import hashlib
import io
import json
import zipfile
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from auricle import __version__
from auricle.dsp import RATE, Samples
from auricle.lexicon.command.reference import Reference, learn
from auricle.lexicon.speech.takes import Takes
from auricle.lexicon.storage import write_atomically

FILE_NAME = "learnt.cache"


def learn_all(folder: Path, takes: Takes, *, classic: bool, keep: bool) -> dict[str, Reference]:
    """Each command's reference. With `keep`, the cache is left holding these and no others."""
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
    """What is learnt of one fixed sound. It changes with the model, or with anything else on the way to a template."""
    moments = np.arange(RATE // 4) / RATE
    probe = learn([(0.1 * np.sin(6000 * moments) * np.sin(40_000 * moments**2)).astype(np.float32)], classic=classic)
    return __version__.encode() + np.concatenate(probe.templates + probe.in_noise).tobytes()


def _write(path: Path, references: dict[str, Reference]) -> None:
    content, index = io.BytesIO(), {}
    with zipfile.ZipFile(content, "w") as archive:
        for key, reference in references.items():
            templates = reference.templates + reference.in_noise
            archive.writestr(key, np.concatenate(templates).tobytes())
            facts = replace(reference, templates=[], in_noise=[])
            index[key] = [len(reference.templates), list(map(len, templates)), vars(facts)]
        archive.writestr("index", json.dumps(index))
    write_atomically(path, content.getvalue())


def _read(path: Path) -> dict[str, Reference]:
    references = {}
    with suppress(Exception), zipfile.ZipFile(path) as archive:  # Its checksums catch damage.
        for key, (clean, lengths, facts) in json.loads(archive.read("index")).items():
            frames = np.frombuffer(archive.read(key), np.float32).reshape(sum(lengths), -1)
            templates = np.split(frames, np.cumsum(lengths)[:-1])
            references[key] = Reference(**facts | {"templates": templates[:clean], "in_noise": templates[clean:]})
    return references
