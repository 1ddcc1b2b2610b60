"""Turn samples into `Frames` by mel spectra and the speech model, which rests while the room is quiet."""

from functools import cache

import numpy as np

from auricle.dsp import Floats, Samples
from auricle.dsp.mel import mel_spectra
from auricle.dsp.phone_network import PhoneNetwork, PhoneWeights, pack_phone_weights
from auricle.dsp.recent_levels import LevelTracker
from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.frames import Frames, join, level_db
from auricle.lexicon.speech.phones import PHONES
from auricle.lexicon.speech.spectra import (
    BANDS,
    EMBEDDING,
    FRAME,
    HIGH_HZ,
    HOP,
    LOOK_AHEAD_STEPS,
    LOW_HZ,
    PARTS,
    POWER_FLOOR,
    STEP,
    WINDOW,
)

MODEL = "speech.npz"
LATE = LOOK_AHEAD_STEPS * STEP // FRAME
"""A frame is given once this many more have been heard, with the model or without."""
# Distant babble leaves silence more of a chance than this. Only a prominent sound gets the benefit of the doubt.
_SURELY_SPEECH, LIKELY_SPEECH = 0.13, 0.25
_REST_AFTER = 30
_TAIL = 4
_BLOCK = 25 * STEP
_SOUND = 10 ** (13 / 10)  # Steady noise alone swings by up to 11 dB.
_PROMINENT = 10 ** (22 / 10)  # Further over the background than babble ever is over its own lulls.


@cache
def _weights() -> PhoneWeights:
    with np.load(MODELS / MODEL) as saved:
        return pack_phone_weights(saved)


class _RestingModel:
    """Run the speech model on a stream, and skip it while nothing happens."""

    def __init__(self) -> None:
        self._network = PhoneNetwork(_weights(), floor=POWER_FLOOR)
        self._quiet = 0

    def feed(self, spectra: Floats, *, any_sound: bool) -> tuple[Floats, Floats]:
        """Compute the parts and the embedding of each frame, `LATE`."""
        count = len(spectra) // 2
        if not any_sound and self._quiet >= _REST_AFTER:
            # What the model remembers is as quiet as what it skips, so it later goes on as if nothing were missing.
            parts = np.zeros((count, len(PHONES) * PARTS), np.float32)
            parts[:, 0] = 1
            return parts, np.zeros((count, EMBEDDING), np.float32)
        parts, embedding = self._network.feed(spectra)
        self._quiet = 0 if any_sound or parts[:, 0].min() < LIKELY_SPEECH else self._quiet + count
        return parts, embedding


class FrameExtractor:
    """Turn one stream into frames. The cuts decide where the model rests, so cut it by its content alone."""

    def __init__(self, *, classic: bool = False) -> None:
        self._model = None if classic else _RestingModel()
        self._levels = LevelTracker(floor=POWER_FLOOR)
        self._overlap = np.zeros(WINDOW - HOP, np.float32)
        self._loose = np.empty(0, np.float32)
        # The frames that wait for their look-ahead. At first they are from before the stream, and are never given.
        self._start = -LATE
        self._samples = np.zeros(LATE * FRAME, np.float32)
        self._powers = np.zeros((LATE, BANDS), np.float32)
        self._loud = np.zeros(LATE, np.bool_)

    def feed(self, samples: Samples) -> Frames:
        """Return the frames that `samples` complete: maybe none."""
        samples = np.concatenate((self._loose, samples), dtype=np.float32)
        whole = len(samples) - len(samples) % STEP
        self._loose = samples[whole:].copy()
        if not whole:
            return self._nothing()
        return join([self._steps(samples[at : min(at + _BLOCK, whole)]) for at in range(0, whole, _BLOCK)])

    def flush(self) -> Frames:
        """Return the last frames, and a few of the silence that is taken to follow."""
        return self.feed(np.zeros(-len(self._loose) % STEP + (LATE + _TAIL) * FRAME, np.float32))

    def levels_ahead(self) -> Floats:
        """Measure the frames that have been heard, and still wait for the model."""
        return level_db(self._powers)

    def _steps(self, samples: Samples) -> Frames:
        padded = np.concatenate((self._overlap, samples))
        self._overlap = padded[len(samples) :]
        spectra = mel_spectra(padded, size=WINDOW, hop=HOP, bands=BANDS, band_hz=(LOW_HZ, HIGH_HZ))
        powers = (spectra[::2] + spectra[1::2]) * np.float32(0.5)
        count = len(powers)
        rises = self._levels.feed(powers)
        loud = np.concatenate((self._loud, rises.overall > _PROMINENT if self._model else rises.near_peak > _SOUND))
        speech, self._loud = loud[:count], loud[count:]
        if self._model:
            parts, embedding = self._model.feed(spectra, any_sound=max(rises.any_band.tolist()) > _SOUND)
            speech = parts[:, 0] < np.where(speech, LIKELY_SPEECH, _SURELY_SPEECH)
        else:
            parts = embedding = np.empty((count, 0), np.float32)
        samples, powers = np.concatenate((self._samples, samples)), np.concatenate((self._powers, powers))
        self._samples, self._powers = samples[count * FRAME :], powers[count:]
        frames = Frames(self._start, samples[: count * FRAME], powers[:count], speech, parts, embedding)
        self._start += count
        return frames if frames.start >= 0 else _from_zero(frames)

    def _nothing(self) -> Frames:
        widths = (len(PHONES) * PARTS, EMBEDDING) if self._model else (0, 0)
        parts, embedding = (np.empty((0, width), np.float32) for width in widths)
        return Frames(max(0, self._start), self._samples[:0], self._powers[:0], self._loud[:0], parts, embedding)


def _from_zero(frames: Frames) -> Frames:
    kept = frames.between(0, frames.stop)
    return Frames(0, kept.samples, kept.powers, kept.speech, kept.parts, kept.embedding)


def frames_of(samples: Samples, *, classic: bool = False) -> Frames:
    """Extract the frames of a whole recording."""
    extractor = FrameExtractor(classic=classic)
    return join([extractor.feed(samples), extractor.flush()])
