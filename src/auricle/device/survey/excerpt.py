"""Read the sound round a detection: from the imported file if it is still there, or else from the stored clips."""

import math
import os
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from auricle.common.errors import AuricleError
from auricle.device.audio.files import open_audio
from auricle.device.modes.logger.clip_files import SAMPLE_BYTES, find_clip, to_pcm
from auricle.device.modes.logger.index import Row
from auricle.device.survey.catalog import Catalog
from auricle.device.survey.copies import original
from auricle.dsp import Floats

WAV_HEADER_BYTES = 44
_BLOCK = 1 << 15
_ABUTTING_S = 0.1
_SLOWEST_RATE = 4000
"""Browsers play nothing slower."""


class Part(NamedTuple):
    """`size` samples of a channel, from the sample `first` on. They belong `at` samples after the clip's start."""

    path: Path
    channel: int
    first: int
    size: int
    at: int


@dataclass(frozen=True)
class Excerpt:
    """A clip and what is known of its surroundings, in samples and seconds from the clip's start."""

    rate: int
    parts: list[Part]

    @property
    def extent_s(self) -> tuple[float, float]:
        return self.parts[0].at / self.rate, (self.parts[-1].at + self.parts[-1].size) / self.rate

    def read(self, start: int, count: int) -> Iterator[Floats]:
        """Yield exactly `count` samples, with silence where there is no sound. A damaged file is an AuricleError."""
        position, stop = start, start + count
        for part in self.parts:
            begin, end = max(position, part.at), min(stop, part.at + part.size)
            if begin < end:
                yield from _silence(begin - position)
                position = begin
                for block in _read_file(part, part.first + begin - part.at, end - begin):
                    position += len(block)
                    yield np.nan_to_num(block, posinf=0, neginf=0)
        yield from _silence(stop - position)

    def wav(self, start: int, count: int, span: range, *, gain_db: float, slowed: int) -> Iterator[bytes]:
        """Yield the bytes in `span` of a WAV file of these samples. A lower rate in its header is what slows it."""
        rate, size = max(self.rate // slowed, min(self.rate, _SLOWEST_RATE)), count * SAMPLE_BYTES
        layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, rate, rate * SAMPLE_BYTES, SAMPLE_BYTES, 16)
        header = struct.pack("<4sI4s", b"RIFF", size + 36, b"WAVE") + layout + struct.pack("<4sI", b"data", size)
        begin, end = (max(0, at - WAV_HEADER_BYTES) for at in (span.start, span.stop))
        first, spare, left = *divmod(begin, SAMPLE_BYTES), end - begin
        yield header[span.start : span.stop]
        for block in self.read(start + first, math.ceil(end / SAMPLE_BYTES) - first):
            yield (pcm := to_pcm(block * 10 ** (gain_db / 20))[spare:][:left])
            spare, left = 0, left - len(pcm)


def find_excerpt(catalog: Catalog, clips_folder: Path, clip: Row) -> Excerpt | None:
    """Find a clip's sound, or return None if none is left or it was withheld."""
    if clip["state"] == "withheld":
        return None
    source = catalog.source(clip)
    if (rate := source.get("rate")) and (path := original(source)):
        channel, first = (
            catalog.stations[clip["station"]]["channel"],
            round((clip["monotonic"] - clip["skipped_s"]) * rate),
        )
        if source["skipped_s"]:  # What lies next to it in the file was heard at another time.
            return Excerpt(rate, [Part(path, channel, first, round(clip["seconds"] * rate), 0)])
        return Excerpt(rate, [Part(path, channel, 0, round(source["seconds"] * rate), -first)])
    if (own := _stored(clips_folder, clip)) is None:
        return None
    query = """SELECT * FROM clips WHERE boot = ?1 AND station = ?2 AND rate = ?3 AND id != ?4
        AND monotonic BETWEEN ?5 - 3601 AND ?5 + 1 AND abs(monotonic + seconds * ?6 - ?5) < ?7 LIMIT 1"""
    same, parts = (clip["boot"], clip["station"], clip["rate"], clip["id"]), [own]
    for edge_s, earlier in ((clip["monotonic"], 1), (clip["monotonic"] + clip["seconds"], 0)):
        for neighbour in catalog.index.query(query, *same, edge_s, earlier, _ABUTTING_S):
            if part := _stored(clips_folder, neighbour):
                parts.append(part._replace(at=-part.size if earlier else own.size))
    return Excerpt(clip["rate"], sorted(parts, key=lambda part: part.at))


def _stored(folder: Path, clip: Row) -> Part | None:
    path = clip["name"] and clip["state"] in ("kept", "missing") and find_clip(folder, clip["name"])
    return Part(path, 1, 0, round(clip["seconds"] * clip["rate"]), 0) if path else None


def _silence(count: int) -> Iterator[Floats]:
    return (np.zeros(min(_BLOCK, count - start), np.float32) for start in range(0, count, _BLOCK))


def _read_file(part: Part, first: int, count: int) -> Iterator[Floats]:
    """Seek where libsndfile can. Read from the start a file that it does not know, or whose header is unfinished."""
    sound = None
    with suppress(soundfile.SoundFileError, TypeError):
        sound = soundfile.SoundFile(os.fsencode(part.path))
    try:
        if sound is not None and sound.frames >= first + count and sound.channels >= part.channel:
            sound.seek(first)
            for frames in sound.blocks(_BLOCK, frames=count, dtype="float32", always_2d=True):
                yield frames[:, part.channel - 1]
            return
        with open_audio(part.path) as stream:
            for frames in stream.frames if stream.channels >= part.channel else ():
                if len(wanted := frames[first:][:count, part.channel - 1]):
                    yield wanted
                first, count = max(0, first - len(frames)), count - len(wanted)
                if not count:
                    return
    except (soundfile.SoundFileError, OSError) as error:
        raise AuricleError(f"{part.path.name} cannot be read ({error})") from error
    finally:
        if sound is not None:
            sound.close()
