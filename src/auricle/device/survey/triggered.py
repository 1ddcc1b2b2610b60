"""Expand the files from which an AudioMoth's trigger has left the quiet out.

In place of each quiet stretch is a marker of 512 bytes, aligned in the file: 32 samples of 1 or -1, which spell from
the lowest bit how many such blocks it stands for, and then zeros. The maker's `expander.js` is the reference.

An import counts the quiet as listened to, and its `sound` trigger keeps all that the recorder kept.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from auricle.common.errors import AuricleError
from auricle.device.audio.files import open_audio
from auricle.device.config.logger import DAY_S
from auricle.dsp import Floats

MAX_LEFT_OUT_DAYS = 31
_BLOCK, _BITS, _UNIT = 256, 32, 2.0**-15


class Marker(NamedTuple):
    """A marker that ends `end` samples into the file, and stands for `left_out` samples."""

    end: int
    left_out: int


def find_markers(path: Path, header_samples: int) -> list[Marker]:
    """List a file's markers. Damage ends the list, and is left for whoever reads the sound to report."""
    markers: list[Marker] = []
    with open_audio(path) as stream, suppress(AuricleError, OSError):
        lead = header_samples % _BLOCK
        held, start = np.full(lead, np.nan, np.float32), -lead
        for frames in stream.frames if stream.channels == 1 else ():
            held = np.concatenate((held, frames[:, 0]))
            blocks = held[: len(held) // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
            for at in np.flatnonzero((np.abs(blocks[:, :_BITS]) == _UNIT).all(axis=1)).tolist():
                count = sum(1 << bit for bit in np.flatnonzero(blocks[at, :_BITS] > 0).tolist())
                if count and not blocks[at, _BITS:].any():
                    markers.append(Marker(start + (at + 1) * _BLOCK, count * _BLOCK))
            held, start = held[blocks.size :], start + blocks.size
    if sum(marker.left_out for marker in markers) > MAX_LEFT_OUT_DAYS * DAY_S * stream.rate:
        raise AuricleError(f"{path}: damaged: it says that over {MAX_LEFT_OUT_DAYS} days of quiet were left out")
    return markers


def stretches(stream: Iterable[Floats], markers: Sequence[Marker]) -> Iterator[Floats | Marker]:
    """Yield a file's frames with each marker in the place of its samples."""
    waiting, position = list(reversed(markers)), 0
    for frames in stream:
        start, position = position, position + len(frames)
        while waiting and waiting[-1].end - _BLOCK < position:
            marker = waiting[-1]
            if (before := marker.end - _BLOCK - start) > 0:
                yield frames[:before]
            frames, start = frames[marker.end - start :], marker.end
            if marker.end > position:  # The rest of it is in the next frames.
                break
            yield waiting.pop()
        if len(frames):
            yield frames
