"""Draw a part of a clip as a small PNG picture, in fixed memory and with no plotting library.

The picture is only the plot: time runs evenly across it, and frequency evenly from 0 at the bottom. The page adds axes.
"""

import math
import os
import struct
import zlib
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray

from auricle.dsp import Floats
from auricle.dsp.mel import frames, hann
from auricle.lexicon.errors import AuricleError

WIDTH, HEIGHT = 480, 192
LONGEST_S = 60.0
_BINS = 128
_READ_SAMPLES = 1 << 15
_RANGE_DB = (30, 70)
"""The colours span from the background to the loudest point, within these limits."""
_COLOURS = np.array([(8, 6, 18), (58, 20, 100), (150, 45, 115), (230, 95, 75), (252, 180, 85), (255, 250, 205)])


def draw_spectrogram(path: Path, start_s: float, end_s: float, top_hz: float) -> bytes:
    try:
        with soundfile.SoundFile(os.fsencode(path)) as sound:
            power = _column_peaks(sound, start_s, min(end_s, start_s + LONGEST_S), top_hz)
    except soundfile.SoundFileError as error:
        raise AuricleError(f"{path.name} cannot be read ({error})") from error
    level_db = 10 * np.log10(power.T[::-1] + 1e-14)
    peak_db = float(level_db.max())
    background_db = float(np.median(level_db)) - 4
    floor_db = max(background_db, peak_db - _RANGE_DB[1])
    shade = (level_db - floor_db) / max(peak_db - floor_db, _RANGE_DB[0])
    return _png((63 * shade.clip(0, 1)).astype(np.uint8))


def _column_peaks(sound: soundfile.SoundFile, start_s: float, end_s: float, top_hz: float) -> Floats:
    """Return (WIDTH, HEIGHT) powers. A column is the peak of its frames, so that no short call falls between two."""
    rate = sound.samplerate
    size = 1 << min(13, max(7, round(math.log2(_BINS * rate / top_hz))))
    first, count = round(start_s * rate), max(WIDTH, round((end_s - start_s) * rate))
    per_column = math.ceil(count / WIDTH / (size // 2))
    bins = np.minimum(np.rint((np.arange(HEIGHT) + 0.5) * top_hz / HEIGHT * size / rate).astype(int), size // 2)
    power, step = np.zeros((WIDTH, HEIGHT), np.float32), max(1, _READ_SAMPLES // (size * per_column))
    for column in range(0, WIDTH, step):
        numbers = np.arange(column * per_column, min(WIDTH, column + step) * per_column)
        starts = first + ((numbers + 0.5) * count / (WIDTH * per_column)).astype(int) - size // 2
        samples = np.zeros(starts[-1] + size - starts[0], np.float32)
        sound.seek(min(max(0, starts[0]), sound.frames))
        heard = sound.read(len(samples) + min(0, starts[0]), dtype="float32", always_2d=True)[:, 0]
        samples[max(0, -starts[0]) :][: len(heard)] = heard
        spectra = np.fft.rfft(frames(samples, size=size, hop=1)[starts - starts[0]] * hann(size), norm="ortho")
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
