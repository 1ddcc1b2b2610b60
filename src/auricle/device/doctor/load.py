"""Check the memory and the processor time that the chosen modes need."""

import math
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from auricle.device.audio.stream import RawStream
from auricle.device.config.setup import Setup
from auricle.device.doctor.finding import CheckContext, Finding, failed, ok, warning
from auricle.device.doctor.house import voice_memory
from auricle.device.doctor.service import unit_property
from auricle.device.modes.pipeline import Pipeline
from auricle.device.modes.table import live_needs
from auricle.dsp import RATE
from auricle.dsp.scene import demo_scene

CONTROLLERS = Path("/sys/fs/cgroup/cgroup.controllers")
TIGHT, TOO_MUCH = 0.5, 0.9
"""Shares of one core."""
_USUAL_RATE = 48000


def memory(context: CheckContext) -> Iterator[Finding]:
    """State the budget of each program that these settings are for: `auricle wyoming`, the daemon, or both."""
    setup = context.setup
    if for_voice := setup.settings.home_assistant.has_sentences:
        yield voice_memory(setup)
    for_daemon = context.installed or context.daemon or setup.origin("modes") != "default"
    if for_daemon or setup.settings.home_assistant.satellite_address() or not for_voice:
        yield from _daemon_memory(context)


def _daemon_memory(context: CheckContext) -> Iterator[Finding]:
    parts, limit = context.budget_mb(context.setup), context.setup.settings.memory_limit_mb
    total = sum(parts.values())
    details = {
        "budget_mb": round(total, 1),
        "limit_mb": limit,
        "parts_mb": {name: round(size, 1) for name, size in sorted(parts.items(), key=lambda part: -part[1])},
    }
    message = f"the budget is {math.ceil(total)} MiB, and memory_limit_mb is {limit}"
    if total > limit:
        yield failed(message, "raise memory_limit_mb, drop a mode, or lower one of the parts above", **details)
    else:
        yield ok(message, **details)
    if context.installed:
        yield from service_cap(total, limit, unit_property(context.setup.unit, "MemoryMax"), unit=context.setup.unit)


def service_cap(
    needed_mb: float, limit_mb: int, cap: str, controllers: Path = CONTROLLERS, *, unit: str = "auricle"
) -> Iterator[Finding]:
    """Compare the budget with `cap`, the unit's MemoryMax in bytes."""
    if cap.isdecimal() and needed_mb > int(cap) / 2**20:
        yield failed(
            f"systemd ends the service at {int(cap) / 2**20:.0f} MiB, which is under the budget",
            f"sudo systemctl set-property {unit} MemoryMax={max(limit_mb, math.ceil(needed_mb))}M",
        )
    elif controllers.exists() and "memory" not in controllers.read_text().split():
        yield warning(
            "this kernel does not enforce the service's memory cap",
            "add cgroup_enable=memory to the one line of /boot/firmware/cmdline.txt, and reboot",
        )


def cpu(context: CheckContext) -> Iterator[Finding]:
    yield judge_share(busy_share(context.setup))


def judge_share(share: float) -> Finding:
    message = f"a noisy room takes {share:.1%} of one core, which leaves {max(0, 1 - share):.1%} headroom"
    details = {"core_share": round(share, 4), "headroom": round(max(0, 1 - share), 4)}
    if share < TIGHT:
        return ok(message, **details)
    remedy = "drop a mode or your own classifier, lower audio.rate, or use a faster board"
    return (warning if share < TOO_MUCH else failed)(message, remedy, **details)


def busy_share(setup: Setup) -> float:
    """Measure CPU seconds for each second of the demo's scene, in a live microphone's blocks. Nothing is stored."""
    scene, rate = demo_scene(), setup.settings.audio.rate or _USUAL_RATE
    size, count = round(rate * live_needs(setup.settings).block_s), len(scene) * rate // RATE
    frames = (scene[np.arange(at, min(at + size, count)) * RATE // rate, None] for at in range(0, count, size))
    pipeline, blocks = Pipeline(setup), RawStream("the scene", rate, 1, frames).blocks()
    list(pipeline.feed(next(blocks)))  # The first block pays for imports.
    start = time.process_time()
    for block in blocks:
        list(pipeline.feed(block))
    list(pipeline.flush())
    return (time.process_time() - start) * RATE / len(scene)
