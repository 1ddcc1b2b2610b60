"""The memory that a setup needs at most, in resident MiB over all its processes."""

from auricle.device import modes
from auricle.device.audio.sources import kind_of
from auricle.device.daemon.services import wanted
from auricle.device.setup import Setup
from auricle.lexicon.errors import UsageError

# These, and each part's share, are fitted to `python -m benchmarks.performance peaks` on x86-64.
BASE_MB = 38.0
WORKING_MB, LOGGER_WORKING_MB = 7.0, 4.5
"""The modes take turns, so they reuse each other's scratch memory. The logger alone needs less."""
TAKES_MB = 3.5
"""What reading recorded takes brings in, once for both modes that have them."""
ONNXRUNTIME_MB = 19.0
CAPTURE_MB = 15.5
_USUAL_RATE = 48000


def uses_own_models(setup: Setup) -> bool:
    return not setup.settings.classic and modes.groups(setup) != ["logger"]


def budget_mb(setup: Setup) -> dict[str, float]:
    """By the part or the setting that it depends on."""
    settings, audio = setup.settings, setup.settings.audio
    parts = {"Python and its libraries": BASE_MB}
    parts["the modes' working memory"] = LOGGER_WORKING_MB if modes.groups(setup) == ["logger"] else WORKING_MB
    if {"command", "syllable"} & set(settings.modes):
        parts["libraries for recorded takes"] = TAKES_MB
    if uses_own_models(setup):
        parts["onnxruntime (classic = true needs none)"] = ONNXRUNTIME_MB
    if kind_of(audio.input) == "microphone":
        parts["the microphone's process"] = CAPTURE_MB
    parts["audio.backlog_s"] = (audio.backlog_s + 2) * ((audio.rate or _USUAL_RATE) + 8000) * 4 / 2**20
    for module in (*modes.modules(setup), *(row.load() for row in wanted(settings).values())):
        parts |= module.budget_mb(setup) if hasattr(module, "budget_mb") else {}
    return parts


def check_budget(setup: Setup) -> None:
    parts, limit = budget_mb(setup), setup.settings.memory_limit_mb
    if (total := sum(parts.values())) > limit:
        largest = ", ".join(
            f"{name}: {size:.0f}" for name, size in sorted(parts.items(), key=lambda p: -p[1]) if size >= 1
        )
        raise UsageError(
            f"these settings need {total:.0f} MiB, and memory_limit_mb is {limit}. "
            f"Raise it, or drop a mode or lower one of these (MiB): {largest}"
        )
