"""Stream audio files of any common kind."""

import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from auricle.common.errors import AuricleError
from auricle.common.files import naming_file
from auricle.device.audio.stream import RawStream, frames_per_read
from auricle.device.audio.wav import NotPcmError, open_wav
from auricle.dsp import RATE, Floats, Samples

SUFFIXES = frozenset(
    {".wav", ".wave", ".w64", ".rf64", ".flac", ".ogg", ".oga", ".opus", ".mp3", ".aif", ".aiff", ".aifc", ".au"}
    | {".caf", ".m4a", ".mp4", ".aac", ".3gp", ".amr", ".webm", ".wma"}
)


def audio_files(folder: Path) -> list[Path]:
    """List the audio files under a folder, in order, leaving out hidden ones such as macOS's `._` twins."""
    return sorted(
        path
        for path in folder.rglob("*")
        if path.suffix.lower() in SUFFIXES
        and not path.is_dir()
        and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    )


def read_audio(path: Path, *, max_s: float) -> Samples:
    """Read a whole file at 8 kHz. One that is longer than `max_s` is refused as soon as that shows."""
    parts, count = [np.empty(0, np.float32)], 0
    with open_audio(path) as stream:
        for block in stream.blocks():
            parts.append(block.samples)
            if (count := count + len(block.samples)) > max_s * RATE:
                raise AuricleError(f"{path}: longer than the limit of {max_s:g} s")
    return np.concatenate(parts)


@contextmanager
def open_audio(path: Path, *, block_s: float = 15.36) -> Iterator[RawStream]:
    """Open a file by its content, whatever its suffix. The usual block is whole steps of every mode: none copies it."""
    with ExitStack() as stack:
        with naming_file(path):
            file = stack.enter_context(path.open("rb"))
            if not file.peek(1):
                raise AuricleError(f"{path}: the file is empty")
            try:
                size = os.fstat(file.fileno()).st_size or None
                read = file.read if file.seekable() else file.read1  # A pipe's sound is taken as it comes.
                stream = open_wav(str(path), read, block_s, size=size, or_raw=not file.seekable())
            except NotPcmError:
                if not file.seekable():
                    raise
                stream = _through_libsndfile(path, file, block_s, stack) or _through_ffmpeg(path, block_s, stack)
        yield stream


def _through_libsndfile(path: Path, file: BinaryIO, block_s: float, stack: ExitStack) -> RawStream | None:
    import soundfile

    file.seek(0)
    if file.read(8)[4:] == b"ftyp":  # MP4: libsndfile would hunt through it for MP3 frames.
        return None
    try:
        sound = stack.enter_context(soundfile.SoundFile(os.fsencode(path)))
    except (soundfile.SoundFileError, TypeError):
        return None
    # soundfile seeks after each read of a seekable file, which restarts the MP3 and Opus decoders audibly.
    sound.seekable = lambda: False
    count = frames_per_read(str(path), sound.samplerate, sound.channels, block_s)

    def frames() -> Iterator[Floats]:
        try:
            while len(block := sound.read(count, dtype="float32", always_2d=True)):
                yield block
        except soundfile.SoundFileError as error:
            raise AuricleError(f"{path}: damaged or cut short ({error})") from error

    seconds = sound.frames / sound.samplerate if sound.frames < 1 << 60 else None
    return RawStream(str(path), sound.samplerate, sound.channels, frames(), seconds)


def _through_ffmpeg(path: Path, block_s: float, stack: ExitStack) -> RawStream:
    if shutil.which("ffmpeg") is None:
        raise AuricleError(
            f"{path}: not WAV, FLAC, Ogg, Opus, MP3 or AIFF. M4A and the rest need ffmpeg: sudo apt install ffmpeg"
        )
    complaints = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    reading = ["-protocol_whitelist", "file", "-i", f"file:{path.absolute()}"]
    command = ["ffmpeg", "-nostdin", "-v", "error", *reading, "-vn", "-c:a", "pcm_s32le", "-f", "wav", "-"]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=complaints))
    stack.callback(process.kill)

    def read(count: int) -> bytes:
        assert process.stdout
        raw = process.stdout.read(count)
        if not raw and process.wait():
            complaints.seek(0)
            cause = complaints.read(4096).decode(errors="replace").strip().rpartition(": ")[2]
            raise AuricleError(f"{path}: not audio, or damaged ({cause})")
        return raw

    return open_wav(str(path), read, block_s)
