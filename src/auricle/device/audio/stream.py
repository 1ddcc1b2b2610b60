"""Sound as it arrives, and bringing it down to 8 kHz mono."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from auricle.dsp import RATE, Floats, Samples
from auricle.dsp.condition import Conditioner
from auricle.lexicon.errors import AuricleError

RATES = range(1000, 768001)
MAX_CHANNELS = 64
MAX_READ_SAMPLES = 1 << 17
"""No read is larger than this, over all channels, whatever the rate."""


@dataclass(frozen=True)
class Block:
    """The next stretch of a stream: at 8 kHz, and as one channel at the source's own rate."""

    samples: Samples
    native: Floats
    native_rate: int
    lost_s: float = 0.0
    """How much sound went unheard just before it."""

    @property
    def seconds(self) -> float:
        return len(self.native) / self.native_rate


@dataclass(frozen=True)
class RawStream:
    """Sound as its source has it: arrays of (frames, channels)."""

    name: str
    rate: int
    channels: int
    frames: Iterator[Floats]
    seconds: float | None = None

    def blocks(self, channel: int | None = None) -> Iterator[Block]:
        """The stream, conditioned. `channel` counts from 1."""
        try:
            conditioner = Conditioner(self.rate, self.channels, channel=channel and channel - 1)
        except ValueError as error:
            raise AuricleError(f"{self.name}: audio.channel: {error}") from error
        mono = map(conditioner.feed, self.frames)
        if self.rate == RATE:
            yield from (Block(native, native, RATE) for native in mono)
            return
        import soxr

        # Flat to 3.7 kHz like the default quality, with half its delay.
        resampler = soxr.ResampleStream(self.rate, RATE, 1, dtype="float32", quality="MQ")
        for native in mono:
            yield Block(resampler.resample_chunk(native), native, self.rate)
        nothing = np.empty(0, np.float32)
        yield Block(resampler.resample_chunk(nothing, last=True), nothing, self.rate)


def frames_per_read(name: str, rate: int, channels: int, block_s: float) -> int:
    """How many frames to read at a time; an error if the format is past the limits."""
    if rate not in RATES or not 1 <= channels <= MAX_CHANNELS:
        limits = f"{RATES[0]} to {RATES[-1]} Hz and 1 to {MAX_CHANNELS} channels"
        raise AuricleError(f"{name}: {rate} Hz with {channels} channels is outside the limits of {limits}")
    return max(1, min(round(rate * block_s), MAX_READ_SAMPLES // channels))
