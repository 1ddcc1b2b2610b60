"""Refuse, at start and on a reload, settings that can never work or that need too much memory."""

from collections.abc import Collection

from auricle.common.errors import UsageError
from auricle.device.actions.plan import check_actions
from auricle.device.audio.sources import kind_of
from auricle.device.config.schema import Settings
from auricle.device.config.setup import Setup
from auricle.device.daemon.services import wanted_services
from auricle.device.gpio.wiring import check_wiring
from auricle.device.modes.table import chosen_modes, groups, with_modes

# These, and each part's share, are fitted to `python -m benchmarks.performance peaks` on x86-64.
BASE_MB = 38.0
WORKING_MB, LOGGER_WORKING_MB = 7.0, 4.5
"""The modes take turns, so they reuse each other's scratch memory. The logger alone needs less."""
TAKES_MB = 3.5
"""What reading recorded takes brings in, once for both modes that have them."""
CAPTURE_MB = 15.5
FFMPEG_MB = 56.0
_USUAL_RATE = 48000


def budget_mb(setup: Setup, *, least: bool = False) -> dict[str, float]:
    """Return the most resident MiB that a setup needs over all its processes, by the part or setting behind it.

    With `least`, nothing large is loaded to find that out, and the true figure may be higher.
    """
    settings, audio = setup.settings, setup.settings.audio
    parts = {"Python and its libraries": BASE_MB}
    logger_only = groups(settings) == ["logger"]
    parts["the modes' working memory"] = LOGGER_WORKING_MB if logger_only else WORKING_MB
    if {"command", "syllable"} & set(settings.modes):
        parts["libraries for recorded takes"] = TAKES_MB
    if kind_of(audio.input) == "microphone":
        parts["the microphone's process"] = CAPTURE_MB
    elif kind_of(audio.input) == "camera":
        parts["ffmpeg, for the camera"] = FFMPEG_MB
    parts["audio.backlog_s"] = (audio.backlog_s + 2) * ((audio.rate or _USUAL_RATE) + 8000) * 4 / 2**20
    for mode in chosen_modes(setup):
        parts |= mode.least_mb() if least else mode.budget_mb()
    for row in wanted_services(settings).values():
        parts |= row.load().budget_mb(setup)
    return parts


def check_budget(setup: Setup) -> None:
    for least in (True, False):
        _require_room(budget_mb(setup, least=least), setup.settings.memory_limit_mb)


def _require_room(parts: dict[str, float], limit: int) -> None:
    if (total := sum(parts.values())) > limit:
        largest = ", ".join(
            f"{name}: {size:.0f}" for name, size in sorted(parts.items(), key=lambda p: -p[1]) if size >= 1
        )
        raise UsageError(
            f"these settings need {total:.0f} MiB, and memory_limit_mb is {limit}. "
            f"Raise it, or drop a mode or lower one of these (MiB): {largest}"
        )


def check_setup(setup: Setup, *, modes: Collection[str] | None = None, before: Settings | None = None) -> None:
    """Raise UsageError for settings that can never work, with all their modes or only these.

    Actions that are as they were `before` are not checked again, since that compiles every phrase.
    """
    check_wiring(setup.settings)
    if before is None or _actions(before) != _actions(setup.settings):
        check_actions(setup.settings)
    for row in wanted_services(setup.settings).values():
        row.load().check(setup)
    if modes is None or modes:
        check_budget(with_modes(setup, modes or setup.settings.modes))


def _actions(settings: Settings) -> object:
    return settings.commands, settings.lists, settings.relays, settings.phonological.language
