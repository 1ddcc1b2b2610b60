"""Keeping the speech model's frames of a set of recordings on disk, so that fits and benchmarks run it only once."""

import hashlib
import pickle
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from auricle.common.files import write_atomically
from auricle.dsp import Samples
from auricle.lexicon.events import Event
from auricle.lexicon.runtime import MODELS
from auricle.lexicon.speech.extractor import LATE, MODEL, frames_of
from auricle.lexicon.speech.frames import Frames
from auricle.lexicon.speech.recognizer import MatchingRecognizer
from auricle.lexicon.speech.spectra import FRAME
from training.data.corpus import CACHE

_SCALE = np.float32(2**14)  # Keeps small probabilities within the range of 16 bits.


@cache
def _model_key() -> str:
    return hashlib.sha256((MODELS / MODEL).read_bytes()).hexdigest()[:12]


def cached_frames(name: str, sounds: Callable[[], Iterable[Samples]]) -> Iterator[Frames]:
    """Yield the frames of each of `sounds`, without samples or embedding. `name` must change when the sounds do."""
    path = CACHE / "frames" / _model_key() / f"{name}.pickle"
    if not path.exists():
        heard = map(frames_of, sounds())
        packed = [(one.powers, one.speech, (one.parts * _SCALE).astype(np.float16)) for one in heard]
        write_atomically(path, pickle.dumps(packed))
    for powers, speech, parts in pickle.loads(path.read_bytes()):
        nothing = np.empty((len(speech), 0), np.float32)
        yield Frames(0, np.empty(0, np.float32), powers, speech, parts.astype(np.float32) / _SCALE, nothing)


class _Replay:
    """Stands in for the extractor of one stream, and hands out its frames as the samples would complete them."""

    def __init__(self, frames: Frames, late: int) -> None:
        self._frames, self._at = frames, -late

    def feed(self, samples: Sequence[float]) -> Frames:
        start, self._at = self._at, self._at + len(samples) // FRAME
        return replace(self._frames.between(start, self._at), start=max(0, start))

    def levels_ahead(self) -> np.ndarray:
        return self._frames.between(self._at, self._at + LATE).level_db

    def flush(self) -> Frames:
        return self._frames.between(self._at, self._frames.stop)


def hear_frames(recognizer: MatchingRecognizer, frames: Frames) -> list[Event]:
    """Give the events of a stream whose frames are known. Only typed commands can be heard so."""
    recognizer._extractor = _Replay(frames, LATE)
    return recognizer.feed(np.zeros(len(frames) * FRAME, np.float32)) + recognizer.flush()
