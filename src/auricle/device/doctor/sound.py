"""Check the microphones, and the level, noise and clipping of what the chosen one hears."""

import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from auricle.common.errors import AuricleError
from auricle.device.audio.capture import choose
from auricle.device.audio.files import open_audio
from auricle.device.audio.microphone import MicrophoneError, microphones
from auricle.device.audio.monitor import SILENCE_DB, SILENT
from auricle.device.audio.pipe import open_standard_input
from auricle.device.audio.sources import is_live, kind_of, open_live
from auricle.device.bus.control import listen
from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning
from auricle.dsp import RATE, Floats

log = logging.getLogger(__name__)
LIVE_S, RECORDED_S = 3.0, 30.0
FRAME_S = 0.05
SETTLING_S = 1.0
"""A constant takes this long to fade to nothing as its offset is removed."""
FULL_SCALE = 0.95
"""Removing the offset tilts a clipped wave's flat top, so it no longer lies at exactly 1."""
SOME_CLIPPING, MUCH_CLIPPING = 0.001, 0.01
FAINT_DB, NOISY_DB = -85.0, -30.0
_MIXER = "run alsamixer, choose the card with F6 and press F4"
_PLUG_IN = "plug a microphone in, check that this user is in the group audio, and put part of its name in audio.input"


def microphone_list(context: CheckContext) -> Iterator[Finding]:
    needed = kind_of(context.setup.settings.audio.input) == "microphone"
    try:
        names = microphones()
    except AuricleError as error:
        yield (failed if needed else warning)(str(error), "see `microphone` in docs/troubleshooting.md", names=[])
        return
    if names:
        yield ok(f"free now: {'; '.join(names)}", names=names)
    elif context.daemon and context.daemon["listening"]:
        yield ok("none is free; the one that the daemon holds is not listed", names=names)
    else:
        yield (failed if needed else warning)("none is plugged in and free", _PLUG_IN, names=names)


def sound(context: CheckContext) -> Iterator[Finding]:
    source = context.setup.settings.audio.input
    live, camera = is_live(source), kind_of(source) == "camera"
    try:
        with ExitStack() as stack:
            name, rate, blocks = _open(context, stack)
            if live:
                log.info("Listening for %g s.", LIVE_S)
            samples = _gather(blocks, round(rate * (LIVE_S if live else RECORDED_S)))
    except AuricleError as error:
        remedy = _PLUG_IN if live else "give --input a sound file that can be read"
        yield failed(str(error), "see docs/cameras.md" if camera else remedy)
        return
    yield judge(name, samples, rate, camera=camera)


def judge(name: str, samples: Floats, rate: int, *, camera: bool = False) -> Finding:
    """Judge a stretch of sound. The level is the mean power, and the noise that of the quietest tenth of the time."""
    frame = round(rate * FRAME_S)
    if len(samples) < frame:
        return failed(f"{name} holds no sound", "give --input a longer recording")
    powers = np.square(samples[: len(samples) // frame * frame]).reshape(-1, frame).mean(axis=1)
    sizes = np.abs(samples)
    level, noise, peak = _db(powers.mean()), _db(np.percentile(powers, 10)), _db(sizes.max() ** 2)
    clipped = float(np.mean(sizes >= FULL_SCALE))
    details = {"input": name, "level_db": level, "noise_db": noise, "peak_db": peak, "clipped": round(clipped, 5)}
    figures = f"{name}: level {level:.0f} dBFS, noise {noise:.0f}, peak {peak:.0f}, {clipped:.1%} clipped"
    mixer = "look at the camera's sound settings" if camera else _MIXER
    if sizes[min(round(rate * SETTLING_S), len(sizes) // 2) :].max() < SILENT:
        if camera:
            remedy = "speak during the check; if it stays so, switch the camera's microphone on"
            return warning(f"{name} gives only digital silence, as many do in a quiet room", remedy, **details)
        remedy = f"unmute it ({_MIXER}, then Space), and check its switch and its wires"
        return failed(f"{name} gives only digital silence: it is muted, or a wire is loose", remedy, **details)
    if clipped >= SOME_CLIPPING:
        remedy = f"lower its gain ({mixer}), or move it away from the sound"
        return (failed if clipped >= MUCH_CLIPPING else warning)(f"{figures}: it is clipping", remedy, **details)
    if level < FAINT_DB:
        return warning(f"{figures}: very faint", f"speak during the check; if it stays so, {mixer}", **details)
    if noise > NOISY_DB:
        remedy = "check again in a quiet room; if it stays so, lower the gain, or move it from fans and power supplies"
        return warning(f"{figures}: so much noise hides quieter sounds", remedy, **details)
    return ok(figures, **details)


def _open(context: CheckContext, stack: ExitStack) -> tuple[str, int, Iterable[Floats]]:
    audio = context.setup.settings.audio
    kind = kind_of(audio.input)
    if kind == "file":
        stream = stack.enter_context(open_audio(Path(audio.input), block_s=1.0))
    elif context.daemon and not _is_free(context):
        if not context.daemon["listening"] and "muted" not in context.daemon["faults"]:
            raise MicrophoneError(context.daemon["faults"].get("microphone", "the daemon hears nothing yet"))
        return "what the daemon hears", RATE, stack.enter_context(listen(context.setup.state_dir))
    elif kind == "pipe":
        stream = open_standard_input(0.5)
    else:
        stream = stack.enter_context(open_live(audio))
    return f"{stream.name} at {stream.rate} Hz", stream.rate, (block.native for block in stream.blocks(audio.channel))


def _is_free(context: CheckContext) -> bool:
    """Tell whether `--input` names something that the daemon does not hold."""
    name = context.setup.settings.audio.input
    return context.chosen_input and (kind_of(name) != "microphone" or choose(microphones(), name) is not None)


def _gather(blocks: Iterable[Floats], wanted: int) -> Floats:
    parts, count = [np.empty(0, np.float32)], 0
    for block in blocks:
        parts.append(block)
        if (count := count + len(block)) >= wanted:
            break
    return np.concatenate(parts)


def _db(power: float) -> float:
    return round(max(SILENCE_DB, 10 * math.log10(power + 1e-30)), 1)
