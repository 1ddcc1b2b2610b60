"""Fetch and play what Home Assistant gives as a URL, within limits of size and time. Cancelling stops it at once."""

import asyncio
import http.client
import io
import subprocess
from collections.abc import Iterable, Iterator
from contextlib import suppress
from types import SimpleNamespace
from typing import Any
from urllib.parse import quote, urlsplit

import numpy as np
import soundfile
import soxr

from auricle.common.errors import AuricleError
from auricle.device.audio.speaker import PATIENCE_S, notes, pcm, player_command, speaker_error
from auricle.device.delivery.sinks.network import explain
from auricle.dsp import Samples

MAX_BYTES, MAX_S = 4 << 20, 90.0
FETCH_S = 30.0
"""Home Assistant may still be making the speech as it is fetched."""
ASKED_RATE = 22050
"""Home Assistant is asked for mono WAV at this rate, of which `MAX_S` fits into `MAX_BYTES`."""
PLAYED_RATE = 48000
"""Every speaker takes this rate."""
RING_S = 60.0
_RATES, _MAX_CHANNELS = range(8000, 192001), 8
_FORMATS = (b"RIFF", b"fLaC", b"OggS", b"ID3", b"\xff")
"""How WAV, FLAC, Ogg and MP3 begin. libsndfile's other decoders are never shown what came over the network."""
_RING_HZ = (4435.0, 5274.0, 4435.0, 5274.0, *[0.0] * 8)
_BLOCK = 4096


async def fetch(url: str) -> bytes:
    """Return what an http or https URL holds. No error repeats the URL, which is the key to the sound."""
    try:
        parts = urlsplit(url)
        host, secure = parts.hostname, parts.scheme == "https"
        if not host or not (secure or parts.scheme == "http"):
            raise ValueError
        port, authority = parts.port or (443 if secure else 80), parts.netloc.rpartition("@")[2].encode("idna")
        target = quote((parts.path or "/") + (parts.query and f"?{parts.query}"), safe="%/?=&:;,+@!$'()*")
    except ValueError:
        raise AuricleError("its URL is not an http or https one") from None
    try:
        async with asyncio.timeout(FETCH_S):
            reader, writer = await asyncio.open_connection(host, port, ssl=secure or None)
            try:
                writer.write(b"GET %s HTTP/1.1\r\nHost: %s\r\nConnection: close\r\n\r\n" % (target.encode(), authority))
                answer = io.BytesIO()
                while more := await reader.read(1 << 16):
                    if answer.tell() + len(more) > MAX_BYTES:
                        raise AuricleError(f"it is over the limit of {MAX_BYTES >> 20} MiB")
                    answer.write(more)
            finally:
                writer.transport.abort()
        return _body(answer)
    except (OSError, ValueError, OverflowError, http.client.HTTPException) as error:
        cause = "nothing listens there" if isinstance(error, ConnectionRefusedError) else explain(error)
        remedy = "check Home Assistant's local URL, under Settings, System, Network"
        raise AuricleError(f"it could not be fetched ({cause}); {remedy}") from None


def _body(answer: io.BytesIO) -> bytes:
    answer.seek(0)
    as_socket: Any = SimpleNamespace(makefile=lambda _: answer)
    with http.client.HTTPResponse(as_socket, method="GET") as response:
        response.begin()
        if response.status != http.HTTPStatus.OK:
            raise AuricleError(f"its server answered with the status {response.status}")
        return response.read()


class ForwardSoundFile(soundfile.SoundFile):  # type: ignore[misc]
    """Read without the seek that soundfile makes after each block, which garbles MP3 and fails in streamed FLAC."""

    def seekable(self) -> bool:
        return False


def decode(content: bytes) -> Iterator[Samples]:
    """Yield the first `MAX_S` of a file's sound, as one channel at `PLAYED_RATE`."""
    unreadable = AuricleError("it is not WAV, MP3, FLAC or Ogg sound")
    if not content.startswith(_FORMATS):
        raise unreadable
    try:
        with ForwardSoundFile(io.BytesIO(content)) as file:
            if file.samplerate not in _RATES or file.channels > _MAX_CHANNELS:
                raise unreadable
            resampler = soxr.ResampleStream(file.samplerate, PLAYED_RATE, 1, dtype="float32")
            left = round(MAX_S * file.samplerate)
            while len(frames := file.read(min(left, _BLOCK), dtype="float32", always_2d=True)):
                left -= len(frames)
                yield resampler.resample_chunk(np.nan_to_num(frames).clip(-1, 1).mean(axis=1))
            yield resampler.resample_chunk(np.empty(0, np.float32), last=True)
    except soundfile.SoundFileError:
        raise unreadable from None


def ring() -> Iterator[Samples]:
    """Yield a timer's ring. Like the chime it lies over 4 kHz, so it is no alarm to `cry`, and masks no wake phrase."""
    once = notes(_RING_HZ, 0.125, rate=PLAYED_RATE)
    for _ in range(round(RING_S * PLAYED_RATE / len(once))):
        yield once


async def play_blocks(blocks: Iterable[Samples], device: str, volume: float) -> None:
    """Play sound at `PLAYED_RATE` to its end, in a process of its own."""
    loop, quiet = asyncio.get_running_loop(), subprocess.DEVNULL
    try:
        player = await asyncio.create_subprocess_exec(
            *player_command(device, PLAYED_RATE), stdin=subprocess.PIPE, stdout=quiet, stderr=quiet
        )
        assert player.stdin
        try:
            async with asyncio.timeout(None) as limit:
                due = loop.time() + 2 * PATIENCE_S
                for block in blocks:
                    limit.reschedule(due := due + len(block) / PLAYED_RATE)
                    player.stdin.write(pcm(volume * block))
                    await player.stdin.drain()
                    await asyncio.sleep(0)
                player.stdin.close()
                if await player.wait():
                    raise speaker_error(device)
        finally:
            with suppress(ProcessLookupError):
                player.kill()
            with suppress(TimeoutError):  # Until it has gone, the speaker may be busy for the next sound.
                await asyncio.wait_for(player.wait(), 1)
    except OSError as error:
        raise speaker_error(device) from error
