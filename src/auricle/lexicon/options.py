"""Declare a setting. A section is a frozen dataclass of these; the loader and the reference are derived from it."""

from collections.abc import Callable
from dataclasses import field
from typing import Any, TypeVar

T = TypeVar("T")


def option(default: T, doc: str, *, low: float | None = None, high: float | None = None, secret: bool = False) -> T:
    """Declare a key with its default, one sentence for the manual, and the range of a number.

    Its type may be bool, int, float, str, Path, a Literal, a section, `tuple[X, ...]`, or a union of those with
    or without None. A rule between keys is a ValueError from the section's `__post_init__`.
    """
    return field(default=default, metadata={"doc": doc, "low": low, "high": high, "secret": secret})


def table(factory: Callable[[], T], doc: str) -> T:
    """Declare a key that holds a section, or a `dict[str, X]` whose names the user chooses."""
    metadata: dict[str, Any] = {"doc": doc}
    return field(default_factory=factory, metadata=metadata)
