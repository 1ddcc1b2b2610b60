"""Draw a part of a recording as a small PNG picture, in fixed memory and with no plotting library.

The picture is only the plot: time runs evenly across it, and frequency evenly from 0 at the bottom. The page adds axes.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from auricle.device.survey.excerpt import Excerpt
from auricle.dsp import Floats
from auricle.dsp.mel import frames, hann

WIDTH, HEIGHT = 480, 192
_BINS = 128
_READ_SAMPLES = 1 << 15
_RANGE_DB = (30, 70)
"""The colours span from the background to the loudest point, within these limits."""
_COLOURS = np.array([(8, 6, 18), (58, 20, 100), (150, 45, 115), (230, 95, 75), (252, 180, 85), (255, 250, 205)])


def draw_spectrogram(sound: Excerpt, start_s: float, end_s: float, top_hz: float) -> bytes:
    level_db = 10 * np.log10(_column_peaks(sound, start_s, end_s, top_hz).T[::-1] + 1e-14)
    peak_db = float(level_db.max())
    background_db = float(np.median(level_db)) - 4
    floor_db = max(background_db, peak_db - _RANGE_DB[1])
    shade = (level_db - floor_db) / max(peak_db - floor_db, _RANGE_DB[0])
    return _png((63 * shade.clip(0, 1)).astype(np.uint8))


def _column_peaks(sound: Excerpt, start_s: float, end_s: float, top_hz: float) -> Floats:
    """Return (WIDTH, HEIGHT) powers. A column is the peak of its frames, so that no short call falls between two."""
    rate = sound.rate
    size = 1 << min(13, max(7, round(math.log2(_BINS * rate / top_hz))))
    count = max(WIDTH, round((end_s - start_s) * rate))
    per_column = math.ceil(count / WIDTH / (size // 2))
    bins = np.minimum(np.rint((np.arange(HEIGHT) + 0.5) * top_hz / HEIGHT * size / rate).astype(int), size // 2)
    power, step = np.zeros((WIDTH, HEIGHT), np.float32), max(1, _READ_SAMPLES // (size * per_column))
    blocks: Iterator[Floats] = sound.read(round(start_s * rate) - size // 2, count + size)
    held, held_from = np.empty(0, np.float32), 0
    for column in range(0, WIDTH, step):
        numbers = np.arange(column * per_column, min(WIDTH, column + step) * per_column)
        starts = ((numbers + 0.5) * count / (WIDTH * per_column)).astype(int)
        while held_from + len(held) < starts[-1] + size:
            held = np.concatenate((held, next(blocks)))
        held, held_from = held[starts[0] - held_from :], starts[0]
        spectra = np.fft.rfft(frames(held, size=size, hop=1)[starts - held_from] * hann(size), norm="ortho")
        power[column : column + step] = (np.abs(spectra[:, bins]) ** 2).reshape(-1, per_column, HEIGHT).max(axis=1)
    return power


def _png(shades: NDArray[np.uint8]) -> bytes:
    def chunk(kind: bytes, body: bytes) -> bytes:
        return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))

    stops = np.linspace(0, 63, len(_COLOURS))
    palette = np.stack([np.interp(np.arange(64), stops, channel) for channel in _COLOURS.T], axis=1)
    header = chunk(b"IHDR", struct.pack(">IIBBBBB", WIDTH, HEIGHT, 8, 3, 0, 0, 0))
    rows = chunk(b"IDAT", zlib.compress(np.pad(shades, ((0, 0), (1, 0))).tobytes(), 1))
    return (
        b"\x89PNG\r\n\x1a\n" + header + chunk(b"PLTE", palette.astype(np.uint8).tobytes()) + rows + chunk(b"IEND", b"")
    )
