"""Hear sound from Python, with no daemon: a whole recording, or a live stream. Nothing is written, and no pin moves."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Self, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from auricle.common.errors import UsageError
from auricle.device.audio.files import open_audio
from auricle.device.audio.stream import Downsampler, frames_per_read
from auricle.device.config.load import load_settings, setup_of
from auricle.device.config.schema import CommandEntry
from auricle.device.config.setup import Setup
from auricle.device.modes.pipeline import Pipeline
from auricle.dsp import RATE, Floats
from auricle.lexicon.events import Event

FilePath = str | os.PathLike[str]
Sound = ArrayLike | bytes | bytearray | memoryview
_NAME = "the samples"


class Options(TypedDict, total=False):
    """What to listen for. docs/python.md describes each."""

    modes: str | Iterable[str]
    phrases: str | Iterable[str]
    config: FilePath
    settings: Mapping[str, Any]
    state_dir: FilePath


class StreamRecognizer:
    """Turn one live stream into events. How the stream is cut into pieces changes none of them."""

    def __init__(self, setup: Setup, rate: int, channels: int) -> None:
        self._most_frames = frames_per_read(_NAME, rate, channels, 16.0)
        self._downsampler = Downsampler(_NAME, rate, channels, setup.settings.audio.channel)
        self._channels = channels
        self._pipeline: Pipeline | None = Pipeline(setup)
        self._odd_bytes = b""

    def feed(self, samples: Sound) -> list[Event]:
        """Hear the next piece of the stream, of any length, and return the events that it completes."""
        if self._pipeline is None:
            raise UsageError("this stream was ended by flush(); make another with auricle.recognizer()")
        frames, events = self._frames(samples), list[Event]()
        for at in range(0, len(frames), self._most_frames):
            events += self._pipeline.feed(self._downsampler.feed(_as_floats(frames[at : at + self._most_frames])))
        return events

    def flush(self) -> list[Event]:
        """End the stream, and return the events that were pending."""
        pipeline, self._pipeline = self._pipeline, None
        if pipeline is None:
            return []
        last = self._downsampler.flush()
        return [*(pipeline.feed(last) if last else ()), *pipeline.flush()]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.flush()

    def _frames(self, samples: Sound) -> np.ndarray[Any, Any]:
        if isinstance(samples, bytes | bytearray | memoryview):
            raw = self._odd_bytes + bytes(samples)
            whole = len(raw) - len(raw) % (2 * self._channels)
            samples, self._odd_bytes = np.frombuffer(raw[:whole], "<i2"), raw[whole:]
        frames = _as_array(samples)
        if frames.ndim == 1 and len(frames) % self._channels == 0:
            frames = frames.reshape(-1, self._channels)
        if frames.shape[1:] != (self._channels,):
            raise UsageError(f"{_NAME} have the shape {frames.shape}, and (frames, {self._channels}) was expected")
        return frames


def recognizer(*, rate: int = RATE, channels: int = 1, **options: Unpack[Options]) -> StreamRecognizer:
    """Return a recognizer for one live stream at `rate` Hz, with `feed` and `flush`."""
    return StreamRecognizer(_setup(options), rate, channels)


def analyze(source: FilePath | Sound, *, rate: int | None = None, **options: Unpack[Options]) -> Iterator[Event]:
    """Yield the events of an audio file, or of samples at `rate` Hz (8,000 unless given)."""
    setup = _setup(options)
    if isinstance(source, str | os.PathLike):
        if rate is not None:
            raise UsageError("rate is for samples: a file states its own")
        return _file_events(Path(source), setup, Pipeline(setup))
    samples = source if isinstance(source, bytes | bytearray | memoryview) else _as_array(source)
    channels = samples.shape[1] if isinstance(samples, np.ndarray) and samples.ndim == 2 else 1
    return _sample_events(StreamRecognizer(setup, RATE if rate is None else rate, channels), samples)


def _file_events(path: Path, setup: Setup, pipeline: Pipeline) -> Iterator[Event]:
    with open_audio(path) as stream:
        for block in stream.blocks(setup.settings.audio.channel):
            yield from pipeline.feed(block)
    yield from pipeline.flush()


def _sample_events(stream: StreamRecognizer, samples: Sound) -> Iterator[Event]:
    yield from stream.feed(samples)
    yield from stream.flush()


def _setup(options: Options) -> Setup:
    if unknown := sorted(options.keys() - Options.__annotations__.keys()):
        raise TypeError(f"there is no option {unknown[0]}; there are: {', '.join(Options.__annotations__)}")
    overrides = dict(options.get("settings") or {})
    phrases = options.get("phrases") or ()
    entries = tuple(
        CommandEntry(say=say) for say in ([phrases] if isinstance(phrases, str) else phrases) if say.strip()
    )
    if modes := options.get("modes"):
        overrides["modes"] = [name.strip().lower() for name in (modes.split(",") if isinstance(modes, str) else modes)]
    config, state_dir = options.get("config"), options.get("state_dir")
    settings = load_settings(Path(config) if config else None, overrides)
    if entries and not {"phonological", "syllable"} & set(settings.modes):
        others = settings.modes if config or "modes" in overrides else ()
        settings = replace(settings, modes=(*others, "phonological"))
    return setup_of(replace(settings, commands=settings.commands + entries), Path(state_dir) if state_dir else None)


def _as_array(samples: ArrayLike) -> np.ndarray[Any, Any]:
    array = np.asarray(samples)
    if array.dtype.kind == "i" and array.itemsize == 8:  # A list of Python's numbers, as `struct.unpack` gives them.
        array = array.clip(-32768, 32767).astype(np.int16)
    if array.dtype.kind not in "fi" and array.dtype != np.uint8:
        raise UsageError(f"{_NAME} must be floats from -1 to 1, integers or 16-bit bytes, not {array.dtype}")
    return array


def _as_floats(frames: np.ndarray[Any, Any]) -> Floats:
    if frames.dtype.kind == "f":
        return np.ascontiguousarray(frames, np.float32)
    middle = 128 if frames.dtype == np.uint8 else 0
    floats: Floats = (np.ascontiguousarray(frames, np.float32) - middle) * np.float32(2.0 ** (1 - 8 * frames.itemsize))
    return floats
