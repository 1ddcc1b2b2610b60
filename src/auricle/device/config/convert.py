"""Check what TOML gave against the types and ranges that a section declares."""

import difflib
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ClassVar, Literal, Union, get_args, get_origin, get_type_hints

Key = tuple[str | int, ...]
_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text", Path: "a path"}


class BadSettingError(Exception):
    def __init__(self, key: Key, problem: str) -> None:
        self.key, self.problem = key, problem
        self.name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key).lstrip(".")
        super().__init__(f"{self.name}: {problem}" if self.name else problem)


def convert(kind: Any, value: Any, folder: Path, key: Key = (), limits: Mapping[str, Any] | None = None) -> Any:
    """Return `value` as a `kind`, or raise a BadSettingError that says why it is none."""
    limits = limits or {}
    chosen = next((choice for choice in _choices(kind) if _fits(choice, value)), None)
    if chosen is None:
        words = [word for choice in _choices(kind) if get_origin(choice) is Literal for word in get_args(choice)]
        shown = "" if limits.get("secret") or isinstance(value, dict | list) else f", not {value!r}"
        raise BadSettingError(key, f"must be {describe(kind)}{shown}{_suggestion(str(value), map(str, words))}")
    if is_dataclass(chosen):
        return _section(chosen, value, folder, key)
    if get_origin(chosen) is tuple:
        return tuple(convert(get_args(chosen)[0], item, folder, (*key, at), limits) for at, item in enumerate(value))
    if get_origin(chosen) is dict:
        return {name: convert(get_args(chosen)[1], item, folder, (*key, name), limits) for name, item in value.items()}
    if chosen in (int, float):
        return chosen(_within(value, limits.get("low"), limits.get("high"), key))
    if isinstance(value, str) and "\0" in value:
        raise BadSettingError(key, "holds a NUL character")
    return folder / Path(value).expanduser() if chosen is Path else value


def describe(kind: Any) -> str:
    """Describe a type in the user's words."""
    if len(choices := _choices(kind)) > 1:
        return " or ".join(map(describe, choices))
    origin, arguments = get_origin(choices[0]), get_args(choices[0])
    if origin is Literal:
        return " or ".join(f'"{word}"' if isinstance(word, str) else str(word) for word in arguments)
    if origin is tuple:
        return "a list of tables" if is_dataclass(arguments[0]) else f"a list, each {describe(arguments[0])}"
    return _NAMES.get(choices[0], "a table")


def _choices(kind: Any) -> list[Any]:
    return (
        [item for item in get_args(kind) if item is not NoneType] if get_origin(kind) in (Union, UnionType) else [kind]
    )


def _fits(kind: Any, value: Any) -> bool:
    origin = get_origin(kind)
    if origin is Literal:
        return any(value == word and type(value) is type(word) for word in get_args(kind))
    if origin is dict or is_dataclass(kind):
        return isinstance(value, dict)
    if kind is int:
        return type(value) is int or (type(value) is float and value.is_integer())
    return type(value) in {tuple: (list,), float: (int, float), Path: (str,)}.get(origin or kind, (kind,))


def _within(value: float, low: float | None, high: float | None, key: Key) -> float:
    if abs(value) > 1e18 or math.isnan(value):
        raise BadSettingError(key, "must be an ordinary, finite number")
    if low is not None and value < low:
        raise BadSettingError(key, f"must be at least {low:g}, not {value:g}")
    if high is not None and value > high:
        raise BadSettingError(key, f"must be at most {high:g}, not {value:g}")
    return value


def _section(kind: Any, table: dict[str, Any], folder: Path, key: Key) -> Any:
    kinds, declared = _kinds(kind), {item.name: item.metadata for item in fields(kind)}
    values = {}
    for name, value in table.items():
        if name not in declared:
            raise BadSettingError((*key, name), unknown_key(name, kinds))
        values[name] = convert(kinds[name], value, folder, (*key, name), declared[name])
    try:
        return kind(**values)
    except ValueError as error:
        raise BadSettingError(key, str(error)) from error


@cache
def _kinds(section: Any) -> dict[str, Any]:
    return get_type_hints(section)


def unknown_key(name: str, kinds: dict[str, Any]) -> str:
    """Say that a section has no such key, and suggest one."""
    keys = {key: kind for key, kind in kinds.items() if get_origin(kind) is not ClassVar}
    return f"unknown key{_nearest_key(name, keys)}"


def _nearest_key(name: str, kinds: dict[str, Any]) -> str:
    """Suggest the nearest key of this section, unless one of its sections has that very key."""
    for section, kind in kinds.items():
        if is_dataclass(kind) and any(item.name == name for item in fields(kind)):
            return _suggestion(name, kinds, cutoff=0.85) or f"; it belongs under [{section}]"
    return _suggestion(name, kinds) or f"; the keys here are {', '.join(kinds)}"


def _suggestion(typed: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    nearest = difflib.get_close_matches(typed.lower(), list(known), n=1, cutoff=cutoff)
    return f'; did you mean "{nearest[0]}"?' if nearest else ""
