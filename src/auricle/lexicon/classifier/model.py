"""Run a classifier along a stream. Its window, number format and output are read from the model, and checked."""

import difflib
import logging
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from auricle.common.errors import UsageError
from auricle.dsp import Floats
from auricle.lexicon.classifier.engines import Array, open_engine
from auricle.lexicon.classifier.labels import MAX_LABEL_CHARS, names_of, normalised
from auricle.lexicon.classifier.settings import ClassifierSettings

log = logging.getLogger(__name__)
KNOWN_RATES = {15600: 16000, 44032: 44100, 144000: 48000, 96000: 32000, 160000: 32000}
"""By the window in samples: YAMNet, Teachable Machine, BirdNET 2.4 and 3.0, and Perch. No model states its rate."""
WINDOW_S = (0.1, 30.0)
_SURELY_BOUNDED = 100
"""So many logits are never all between 0 and 1 by chance."""


class Classifier:
    """Score `window` samples at `rate`. `key` is the settings' section, for the errors."""

    def __init__(self, path: Path, labels: Sequence[str], settings: ClassifierSettings, key: str) -> None:
        self.path, self.labels, self.threshold = path, list(labels), settings.threshold
        self._engine = open_engine(path)
        self._running = threading.Lock()  # A loaded model is shared, and LiteRT can do one thing at a time.
        shape = self._engine.shape
        fixed = [axis for axis, size in enumerate(shape) if size not in (None, 1)]
        # With no fixed size, the last open one is the length and any other is the batch.
        axes = fixed or [axis for axis, size in enumerate(shape) if size is None][-1:]
        if len(axes) != 1 or self._engine.dtype.kind not in "fiu":
            shown = [size or "any" for size in shape]
            raise UsageError(f"{path}: its input is {self._engine.dtype} {shown}, and not one channel of waveform")
        length = shape[axes[0]]
        rate = settings.rate or KNOWN_RATES.get(length or 0)
        if rate is None:
            also = "" if length else " and `window_s`: for BirdNET 3.0, to 32000 and 3"
            raise UsageError(f"{path}: the model does not say which sample rate it expects; set {key}.rate{also}")
        self.rate, self.window = rate, length or round(settings.window_s * rate)
        if not WINDOW_S[0] <= self.window / rate <= WINDOW_S[1]:
            limits = f"a waveform of {WINDOW_S[0]:g} to {WINDOW_S[1]:g} s"
            raise UsageError(f"{path}: it takes {self.window} values, which at {rate} Hz is not {limits}")
        self._shape = [self.window if axis == axes[0] else 1 for axis in range(len(shape))]
        self._output, bounded = self._probe()
        self._activation = ("none" if bounded else "sigmoid") if settings.activation == "auto" else settings.activation
        if self._activation == "sigmoid" and bounded and len(labels) >= _SURELY_BOUNDED:
            # A second sigmoid would put every class over 0.5 in every window.
            log.warning("%s gives probabilities already, so %s.activation is not applied.", path.name, key)
            self._activation = "none"

    def scores(self, window: Floats) -> Floats:
        """Return each class's score from 0 to 1. Of a model that scores several frames, the highest."""
        return np.asarray(self.score_each([window])[0])

    def score_each(self, windows: Sequence[Floats]) -> Floats:
        """Return (windows, classes). The model empties the processor's caches, so all else waits until it is done."""
        raw = np.array([self._run(window)[self._output] for window in windows], np.float32)
        frames: Array = np.nan_to_num(raw, nan=-50, posinf=50, neginf=-50).reshape(len(windows), -1, len(self.labels))
        if self._activation == "sigmoid":
            frames = 0.5 + 0.5 * np.tanh(frames / 2)
        elif self._activation == "softmax":
            frames = np.exp(frames - frames.max(axis=2, keepdims=True))
            frames /= frames.sum(axis=2, keepdims=True)
        return np.asarray(frames.max(axis=1).clip(0, 1), np.float32)

    def indices(self, names: Sequence[str], key: str) -> list[int]:
        """Find labels among the scores, in any case and by either of a species' names. `key` is their setting."""
        known: dict[str, list[int]] = {}
        for index, label in enumerate(self.labels if names else ()):
            for name in names_of(label):
                known.setdefault(name, []).append(index)
        found = []
        for name in names:
            if len(name) > MAX_LABEL_CHARS:
                raise UsageError(f'{key}: "{name[:30]}…" is longer than the limit of {MAX_LABEL_CHARS} characters')
            if (wanted := normalised(name)) not in known:
                near = [label for label in known if wanted in label] or difflib.get_close_matches(wanted, known)
                hint = f'; did you mean "{self.labels[known[near[0]][0]]}"?' if near else ""
                raise UsageError(f'{key}: "{name}" is not one of the labels of {self.path.name}{hint}')
            found += known[wanted]
        return found

    def _probe(self) -> tuple[int, bool]:
        """Find which output holds the classes, and whether it stays within 0 to 1."""
        hiss = np.sin(np.arange(self.window, dtype=np.float64) ** 2).astype(np.float32)
        try:
            trials = [self._run(hiss * gain) for gain in (0.001, 0.5)]
        except Exception as error:  # Neither library's errors share a base class.
            raise UsageError(f"{self.path}: it fails on {self.window} samples ({str(error).strip()})") from error
        sizes = [out.shape[-1] if out.ndim and out.size and out.dtype.kind in "fiu" else 0 for out in trials[0]]
        if len(self.labels) not in sizes:
            classes = " or ".join(map(str, dict.fromkeys(sizes)))
            raise UsageError(f"{self.path}: it scores {classes} classes, but its labels file has {len(self.labels)}")
        output = sizes.index(len(self.labels))
        return output, not any(((trial[output] < -0.01) | (trial[output] > 1.01)).any() for trial in trials)

    def _run(self, window: Floats) -> list[Array]:
        dtype, values = self._engine.dtype, window.reshape(self._shape)
        if dtype.kind != "f":
            limits = np.iinfo(dtype)
            half = (limits.max - limits.min + 1) // 2
            scale, zero = self._engine.quantisation
            if not scale:  # Plain PCM.
                scale, zero = 1 / half, limits.min + half
            values = np.rint(values.astype(np.float64) / scale + zero).clip(limits.min, limits.max)
        with self._running:
            return self._engine.run(values.astype(dtype, copy=False))


@dataclass(frozen=True)
class ScoredWindow:
    """Each class's score for a stretch of the stream, and the mean square of that stretch."""

    start_s: float
    end_s: float
    scores: Floats
    power: float


class WindowScorer:
    """Score a stream at `rate` in windows that share `overlap` of their length.

    A window is passed over if `wanted` turns down the time of its middle.
    """

    def __init__(
        self, classifier: Classifier, rate: int, *, overlap: float = 0.5, wanted: Callable[[float], bool] | None = None
    ) -> None:
        import soxr

        self._classifier, self._wanted = classifier, wanted
        self._hop = max(1, int(classifier.window * (1 - overlap) + 1e-6))
        self._resampler = soxr.ResampleStream(rate, classifier.rate, 1, dtype="float32")
        self._held: Floats = np.empty(0, np.float32)
        self._start = 0

    @property
    def settled_s(self) -> float:
        """Return the time before which no later window reaches back."""
        return self._start / self._classifier.rate

    def feed(self, samples: Floats) -> list[ScoredWindow]:
        return self._score(self._resampler.resample_chunk(samples), last=False)

    def flush(self) -> list[ScoredWindow]:
        """End the stream. What no window has covered yet is scored with silence after it."""
        return self._score(self._resampler.resample_chunk(self._held[:0], last=True), last=True)

    def _score(self, samples: Floats, *, last: bool) -> list[ScoredWindow]:
        size, rate, due = self._classifier.window, self._classifier.rate, []
        self._held = np.concatenate((self._held, samples))
        while len(self._held) >= size or (last and len(self._held) > (size - self._hop if self._start else 0)):
            heard, start = self._held[:size], self._start
            self._held, self._start = self._held[self._hop :], start + self._hop
            if not self._wanted or self._wanted((start + len(heard) / 2) / rate):
                due.append((start, heard))
        if not due:
            return []
        padded = [heard if len(heard) == size else np.pad(heard, (0, size - len(heard))) for _, heard in due]
        return [
            ScoredWindow(start / rate, (start + len(heard)) / rate, scores, float(np.dot(heard, heard)) / size)
            for (start, heard), scores in zip(due, self._classifier.score_each(padded), strict=True)
        ]
