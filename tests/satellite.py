"""Running `auricle wyoming`, and asking it through the `wyoming` library's own client."""

import asyncio
from contextlib import contextmanager

import numpy as np
import soxr
from wyoming.audio import AudioChunk, AudioChunkConverter, AudioStart, AudioStop
from wyoming.client import AsyncClient
from wyoming.ping import Ping

from auricle.dsp import RATE
from tests.cli import COMMAND, Running


@contextmanager
def voice_service(*arguments):
    """Yield the running service, with its address as `uri`."""
    with Running("--uri", "tcp://127.0.0.1:0", *arguments, command=(*COMMAND, "wyoming", "--json")) as service:
        service.uri = service.logged("Listening on").split()[-1]
        yield service


def stream_of(samples, rate=16000, width=2, channels=1):
    """Return the messages that carry 8 kHz samples in another format."""
    wide = np.repeat((soxr.resample(samples, RATE, rate).clip(-1, 1) * 32767).astype("<i2"), channels).tobytes()
    size, converter = 2048 * channels, AudioChunkConverter(width=width)
    chunks = (AudioChunk(rate, 2, channels, wide[at : at + size]) for at in range(0, len(wide), size))
    return [AudioStart(rate, width, channels), *map(converter.convert, chunks), AudioStop()]


async def exchange(uri, *messages):
    """Send the messages, and return every answer to them."""
    answers = []
    async with AsyncClient.from_uri(uri) as client:
        for message in (*messages, Ping()):
            await client.write_event(message.event())
            await asyncio.sleep(0)
        while (answer := await client.read_event()) and answer.type != "pong":
            answers.append(answer)
    return answers


def ask(uri, *messages):
    return asyncio.run(exchange(uri, *messages))
