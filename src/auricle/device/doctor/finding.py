"""Define what a check is given, and what it says."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

from auricle.device.config.setup import Setup

Verdict = Literal["ok", "warning", "failed"]


@dataclass(frozen=True)
class CheckContext:
    setup: Setup
    check_setup: Callable[[Setup], None]
    budget_mb: Callable[[Setup], dict[str, float]]
    """The daemon's own check of the settings, and its budget."""
    daemon: dict[str, Any] | None = None
    """The status of the daemon that runs on this state directory, if one does."""
    chosen_input: bool = False
    """`--input` was given, so it may not be what the daemon hears."""
    installed: bool = False
    """These are the settings of the installed service."""


@dataclass(frozen=True)
class Finding:
    status: Verdict
    message: str
    remedy: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    """What `message` says, for a program."""


def ok(message: str, **details: Any) -> Finding:
    return Finding("ok", message, None, details)


def warning(message: str, remedy: str, **details: Any) -> Finding:
    """Report that Auricle works, but not as well or as safely as it could."""
    return Finding("warning", message, remedy, details)


def failed(message: str, remedy: str, **details: Any) -> Finding:
    return Finding("failed", message, remedy, details)
