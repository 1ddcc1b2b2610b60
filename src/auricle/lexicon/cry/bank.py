"""Store taught cries. A bank, an export and an episode's evidence share one format: a NumPy archive of features.

Its arrays are:

- `cry_bank`: the format's version.
- `names`, `counts`: each take's key and label, and its number of bursts and of fingerprint frames.
- `sizes`, `seconds`, `voices`: the lengths of each burst's four strings, its duration, and its timbre and pitch.
- `codes`, `weights`, `symbols`: all the strings, end to end.
- `sounds`: all the fingerprints, end to end.
"""

import hashlib
import io
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from auricle.common.errors import AuricleError, DamagedError
from auricle.dsp.background import BANDS
from auricle.dsp.sra import ALPHABET, Weighted
from auricle.lexicon.cry.bursts import MAX_COMPONENTS, MAX_LETTERS, MAX_SYMBOLS, VOICE_SIZE, Burst
from auricle.lexicon.cry.fingerprints import MAX_FRAMES, NO_FINGERPRINT, Fingerprint
from auricle.lexicon.events import NEEDS, UNSURE

VERSION = 1
NOT_A_CRY = "not-a-cry"
LABELS = (*NEEDS, NOT_A_CRY)
TAKE_BURSTS = 4
MAX_QUIETED = 20
MAX_BYTES = 32 << 20


@dataclass(frozen=True)
class Take:
    """One cry under its need, or one sound to be quiet about. `key` tells it from every other."""

    key: str
    label: str
    bursts: tuple[Burst, ...]
    sound: Fingerprint = field(default_factory=lambda: NO_FINGERPRINT)

    def taught(self, label: str) -> "Take":
        """Return this take under `label`, with only the features that such a label uses."""
        return Take(self.key, label, (), self.sound) if label == NOT_A_CRY else Take(self.key, label, self.bursts)


def key_of(content: bytes) -> str:
    """Derive a take's key from its sound."""
    return hashlib.sha256(content).hexdigest()[:16]


def joined(old: Iterable[Take], new: Sequence[Take], *, most: int) -> list[Take]:
    """Join both, oldest first, within the bounds. A take that is taught again keeps only its latest label."""
    latest = {take.key: take for take in new}
    takes = [take for take in old if take.key not in latest] + list(latest.values())
    room = Counter(take.label for take in takes)
    quieted = min(room.pop(NOT_A_CRY, 0), MAX_QUIETED)
    for _ in range(room.total() - most):
        room[room.most_common(1)[0][0]] -= 1
    room[NOT_A_CRY] = quieted
    kept = []
    for take in reversed(takes):
        room[take.label] -= 1
        if room[take.label] >= 0:
            kept.append(take)
    return kept[::-1]


def encode(takes: Sequence[Take]) -> bytes:
    """Write the takes as an archive."""
    bursts = [burst for take in takes for burst in take.bursts]
    sizes = [[len(b.invariants.codes), *map(len, (*b.symbols, b"", b"", b"")[:MAX_COMPONENTS])] for b in bursts]
    content = io.BytesIO()
    np.savez_compressed(
        content,
        cry_bank=VERSION,
        names=np.array([(take.key, take.label) for take in takes], str).reshape(-1, 2),
        counts=np.array([(len(take.bursts), len(take.sound)) for take in takes], np.int32).reshape(-1, 2),
        sizes=np.array(sizes, np.int32).reshape(-1, 1 + MAX_COMPONENTS),
        seconds=np.array([burst.seconds for burst in bursts], np.float64),
        voices=np.array([burst.voice for burst in bursts], np.float32).reshape(-1, VOICE_SIZE),
        codes=np.concatenate([np.empty(0, np.uint8), *(burst.invariants.codes for burst in bursts)]),
        weights=np.concatenate([np.empty(0, np.float32), *(burst.invariants.weights for burst in bursts)]),
        symbols=np.frombuffer(b"".join(string for burst in bursts for string in burst.symbols), np.uint8),
        sounds=np.concatenate([NO_FINGERPRINT, *(take.sound for take in takes)]),
    )
    return content.getvalue()


def decode(content: bytes, name: object) -> list[Take]:
    """Read the takes that came from `name`. Raises DamagedError, or AuricleError for a later release's format."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it unpacks to over {MAX_BYTES >> 20} MiB")
        with np.load(io.BytesIO(content)) as arrays:
            if (version := int(arrays["cry_bank"])) > VERSION:
                raise AuricleError(f"{name} has format {version}, and this Auricle reads {VERSION}: upgrade Auricle")
            return list(_takes(dict(arrays)))
    except (
        zipfile.BadZipFile,
        zlib.error,
        OSError,
        EOFError,
        LookupError,
        ValueError,
        TypeError,
        RuntimeError,
        MemoryError,  # A tiny array may claim a huge shape.
    ) as error:
        raise DamagedError(f"{name} is damaged, or is not a bank of cries ({error})") from error


def _takes(arrays: dict[str, Any]) -> Iterator[Take]:
    counts, sizes = arrays["counts"], arrays["sizes"]
    is_valid = (
        arrays["voices"].shape == (len(sizes), VOICE_SIZE)
        and arrays["sounds"].shape[1:] == (BANDS,)
        and all(np.isfinite(arrays[name]).all() for name in ("voices", "weights", "seconds"))
        and (arrays["weights"] >= 0).all()
        and (arrays["codes"].astype(np.uint8) < ALPHABET).all()
        and ((counts >= 0) & (counts <= (TAKE_BURSTS, MAX_FRAMES))).all()
        and ((sizes >= 0) & (sizes <= (MAX_LETTERS, *[MAX_SYMBOLS] * MAX_COMPONENTS))).all()
        and set(arrays["names"][:, 1]) <= {*LABELS, UNSURE}
        and all(str(key).isalnum() for key in arrays["names"][:, 0])
    )
    if not is_valid:
        raise ValueError("a value is out of range")
    codes = _cut(arrays["codes"].astype(np.uint8), sizes[:, 0])
    weights = _cut(arrays["weights"].astype(np.float32), sizes[:, 0])
    strings = iter(_cut(arrays["symbols"].tobytes(), sizes[:, 1:].ravel()))
    bursts = [
        Burst(
            seconds, Weighted(*invariants), tuple(filter(None, [next(strings) for _ in range(MAX_COMPONENTS)])), voice
        )
        for seconds, voice, *invariants in zip(
            arrays["seconds"].tolist(), arrays["voices"], codes, weights, strict=True
        )
    ]
    parts = (arrays["names"].tolist(), _cut(bursts, counts[:, 0]), _cut(arrays["sounds"], counts[:, 1]))
    return (Take(key, label, tuple(own), frames) for (key, label), own, frames in zip(*parts, strict=True))


def _cut(whole: Any, lengths: Any) -> list[Any]:
    if lengths.sum() != len(whole):
        raise ValueError("its parts do not add up")
    return [whole[stop - length : stop] for length, stop in zip(lengths, np.cumsum(lengths), strict=True)]
