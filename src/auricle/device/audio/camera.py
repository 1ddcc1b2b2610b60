"""Hear a camera's RTSP or HTTP stream, through ffmpeg in a process of its own.

A URL may hold a password anywhere, and ffmpeg repeats it. So no message here quotes the URL or ffmpeg.
"""

import os
import re
import select
import shutil
import subprocess
import time
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from urllib.parse import urlsplit

from auricle.common.errors import AuricleError, UsageError
from auricle.device.audio.stream import Block, LiveSource, RawStream
from auricle.device.audio.wav import open_wav
from auricle.device.config.schema import AudioSettings
from auricle.dsp import Floats

NAME = "the camera"
OPEN_S, LONGEST_OPEN_S = 20.0, 80.0
"""A bridge may have to wake its camera first. Each time that the wait is in vain, the next is twice as long."""
STALL_S = 5.0
RETRY_S = (1.0, 8.0)
BURST_S = 0.5
"""What comes within this long of the first sound is the past: kept by the server, or by ffmpeg while it probed."""
KEPT_PAST_S = 15.0
SETTLED_S = 12.0
"""By this long after its start, `LiveSource` has found the stream's pace and dates late sound by itself."""
_PROTOCOLS = {"rtsp": "tcp", "rtsps": "tcp,tls", "http": "http,tcp", "https": "https,tcp,tls"}
_DECODERS = (
    "aac,aac_latm,ac3,flac,g722,g726,g726le,libopus,libspeex,mp2,mp2float,mp3,mp3float,opus,speex,vorbis,"
    "adpcm_ima_wav,pcm_alaw,pcm_mulaw,pcm_u8,pcm_s16be,pcm_s16le,pcm_s24be,pcm_s24le,pcm_s32le,pcm_f32le"
)
"""With no other allowed, ffmpeg cannot decode video even while it probes the stream."""
_NO_SOUND = "sends no sound: switch its microphone on in its own settings, or give the URL of a stream that has sound"
_ODD_SOUND = "sends sound of an unusual kind: set it to AAC, G.711 or Opus"
_CAUSES = {
    r"401 Unauthorized|403 Forbidden": "refused the user name or password",
    r"404 (Stream )?Not Found": "has no stream at that path",
    r"matches no streams|does not contain any stream": _NO_SOUND,
    r"Connection refused": "cannot be reached: it refused the connection, so check the port and that its stream is on",
    r"Failed to resolve": "cannot be reached: its name is not known on this network",
    r"No route to host|unreachable|timed out": "cannot be reached: it is off, or the network is down",
    r"Protocol '\w+' not on whitelist": "redirects to another kind of URL: give that one",
    r"Error while opening decoder|Decoder .* not found|no decoder found for": _ODD_SOUND,
}
"""What ffmpeg says of a stream that never began, and what that means. No other transport would help with these."""
_NO_STREAM = r"Invalid data found|ends prematurely"
_KEPT_BYTES = 8192
_HEADER_BYTES = 512
"""ffmpeg's header is shorter than this. It may come long before the first sound."""


class CameraError(AuricleError):
    """The camera gives no sound now. It may come back."""


class UnexplainedError(CameraError):
    """The stream did not begin, and nothing says why. Another transport may work."""


class Camera(LiveSource):
    """Hear the camera at `audio.input`. Many send digital silence while the room is quiet, which is no fault."""

    gated = True

    def __init__(self, settings: AudioSettings, *, block_s: float, retry_s: tuple[float, float] = RETRY_S) -> None:
        super().__init__(settings, retry_s=retry_s)
        self._commands, self._block_s = _commands(settings.input), block_s
        """One for each transport. The one that last worked is first."""
        self._open_s = OPEN_S
        self._decoder: _Decoder | None = None
        self._began = self._made_at = float("-inf")

    @contextmanager
    def open(self) -> Iterator[RawStream]:
        with ExitStack() as stack:
            stream = self._begin(stack)
            yield replace(stream, frames=self._past_then_present(stream))

    def _begin(self, stack: ExitStack) -> RawStream:
        """Try each transport in turn, since a camera may refuse TCP, or accept it and then send nothing."""
        began, failures = time.monotonic(), []
        for command in self._commands[:]:
            tried = time.monotonic()
            self._decoder = decoder = _Decoder(command, self._open_s)
            stack.callback(decoder.close)
            try:
                stream = open_wav(NAME, decoder.read, self._block_s)
            except UnexplainedError as error:
                failures.append(error)
                decoder.close()
                if self._stop.is_set():
                    break
            else:
                self._commands.sort(key=lambda each: each is not command)
                self._open_s = max(OPEN_S, 2 * (time.monotonic() - tried))
                return stream
        if time.monotonic() - began >= self._open_s:
            self._open_s = max(self._open_s, min(2 * self._open_s, LONGEST_OPEN_S))
        raise failures[0]

    def put(self, block: Block) -> None:
        """Date the past back, so that its cries are heard and its commands do not act as if just said."""
        if (now := time.monotonic()) < self._began + SETTLED_S:
            self._made_at += block.seconds
            block = replace(block, heard_at=min(self._made_at, block.heard_at or now))
        if self._made_at < self._began and now < self._began + STALL_S:  # The past may be longer than the buffer.
            with self._changed:
                self._changed.wait_for(lambda: self._has_room or self._stop.is_set(), 1.0)
        super().put(block)

    def _past_then_present(self, stream: RawStream) -> Iterator[Floats]:
        """Gather the opening burst, since its age shows only once it is over, then yield it and all that follows."""
        burst: deque[Floats] = deque()
        held, deadline = 0, None
        try:
            for frames in stream.frames:
                deadline = deadline or time.monotonic() + BURST_S
                burst.append(frames)
                held += len(frames)
                while held > KEPT_PAST_S * stream.rate:
                    held -= len(burst.popleft())
                if time.monotonic() > deadline:
                    break
        except CameraError as error:
            if held > STALL_S * stream.rate and time.monotonic() < (deadline or 0):
                raise CameraError(f"{NAME} sent a recording at once, and no live stream: check the URL") from error
            raise
        self._began = time.monotonic()
        self._made_at = self._began - held / stream.rate
        while burst:
            yield burst.popleft()
        yield from stream.frames

    def close(self) -> None:
        self._stop.set()
        if self._decoder:  # Else one that waits for a stalled camera would outlive the daemon.
            self._decoder.process.kill()
        super().close()


def _commands(url: str) -> list[list[str]]:
    scheme, _, rest = url.strip().partition("://")
    scheme = scheme.lower()
    if scheme not in _PROTOCOLS:
        raise UsageError("audio.input: a camera's URL must begin with rtsp://, rtsps://, http:// or https://")
    try:
        parts = urlsplit(url := f"{scheme}://{rest}")
        valid = parts.hostname and parts.port != 0 and "@" not in parts.path + parts.fragment
    except ValueError:
        valid = False
    if not valid or re.search(r"[\0- ]", url):
        raise UsageError(
            "audio.input: the URL has no valid host or port, or holds a space; "
            "in a password, write / ? # % as %2F %3F %23 %25"
        )
    if shutil.which("ffmpeg") is None:
        raise AuricleError("a camera needs ffmpeg: sudo apt install ffmpeg")
    ways = [["-protocol_whitelist", _PROTOCOLS[scheme]]]
    if scheme.startswith("rtsp"):  # The video is taken and dropped: asking for sound alone upsets GStreamer's server.
        ways[0] += ["-rtsp_transport", "tcp"]
    if scheme == "rtsp":  # Second, since UDP loses packets on Wi-Fi.
        ways.append(["-protocol_whitelist", "tcp,udp,rtp", "-rtsp_transport", "udp"])
    reading = ["-codec_whitelist", _DECODERS]
    reading += ["-analyzeduration", "1000000", "-max_probe_packets", "16"]  # So that sound begins soon.
    writing = ["-map", "0:a:0", "-c:a", "pcm_s16le", "-flush_packets", "1", "-f", "wav", "-"]
    return [
        ["ffmpeg", "-nostdin", "-v", "error", "-filter_threads", "1", *way, *reading, "-i", url, *writing]
        for way in ways
    ]


class _Decoder:
    """Run ffmpeg once, read its sound, and explain its end."""

    def __init__(self, command: list[str], open_s: float) -> None:
        self.process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            # A camera is on the home network, so not behind a proxy; and a report would hold the URL.
            env={name: value for name, value in os.environ.items() if name not in ("http_proxy", "FFREPORT")},
            start_new_session=True,  # Ctrl-C is for the daemon, which then stops this process.
        )
        assert self.process.stdout and self.process.stderr
        self._pipes = (self.process.stdout, self.process.stderr)
        self._complaints = b""
        self._open_s, self._bytes_read = open_s, 0

    @property
    def _began(self) -> bool:
        return self._bytes_read > _HEADER_BYTES

    def read(self, count: int) -> bytes:
        """Return `count` bytes, or fewer just before the end, which raises CameraError."""
        sound, complaints = (pipe.fileno() for pipe in self._pipes)
        found, awaited = bytearray(), [sound, complaints]
        deadline = time.monotonic() + (STALL_S if self._began else self._open_s)
        while len(found) < count and awaited:
            ready = select.select(awaited, [], [], max(0.0, deadline - time.monotonic()))[0]
            if not ready or (sound not in ready and time.monotonic() > deadline):
                if self._began:
                    raise CameraError(f"{NAME} sent nothing for {STALL_S:g} s")
                raise UnexplainedError(f"{NAME} cannot be reached, or does not answer")
            for pipe in ready:
                if not (more := os.read(pipe, count - len(found) if pipe == sound else _KEPT_BYTES)):
                    awaited.remove(pipe)
                elif pipe == sound:
                    found += more
                else:
                    self._complaints = (self._complaints + more)[-_KEPT_BYTES:]
        if not found:
            raise self._ending()
        self._bytes_read += len(found)
        return bytes(found)

    def close(self) -> None:
        self.process.kill()
        for pipe in self._pipes:
            pipe.close()
        with suppress(subprocess.TimeoutExpired):  # Stuck in the kernel: subprocess reaps it later.
            self.process.wait(1)

    def _ending(self) -> CameraError:
        return CameraError(f"{NAME} ended its stream") if self._began else _refusal(self._complaints)


def _refusal(complaints: bytes) -> CameraError:
    """Explain why a stream never began, from what ffmpeg said."""
    said = complaints.decode(errors="replace")
    for pattern, cause in _CAUSES.items():
        if re.search(pattern, said, re.IGNORECASE):
            return CameraError(f"{NAME} {cause}")
    if re.search(_NO_STREAM, said, re.IGNORECASE):
        return UnexplainedError(f"{NAME} sends something that is no stream: check the URL")
    return UnexplainedError(f"{NAME} did not start its stream: try the URL in a video player")
