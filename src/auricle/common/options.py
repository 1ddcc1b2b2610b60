"""Declare a setting. A `Section` is a table of these; the loader and the reference are derived from it."""

from collections.abc import Callable
from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from typing import Any, ClassVar, TypeVar, dataclass_transform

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


@dataclass_transform(frozen_default=True)
class Section:
    """Make each subclass a frozen dataclass.

    All share the methods here. `dataclass` would compile six for each, which is a tenth of the time to start.
    """

    __dataclass_fields__: ClassVar[dict[str, Field[Any]]]

    def __init_subclass__(cls) -> None:
        dataclass(cls, init=False, repr=False, eq=False)

    def __init__(self, *first: Any, **values: Any) -> None:
        keys = fields(self)
        values |= zip((key.name for key in keys[: len(first)]), first, strict=True)
        for key in keys:
            default = key.default if key.default_factory is MISSING or key.name in values else key.default_factory()
            vars(self)[key.name] = values.pop(key.name, default)
        if values:
            raise TypeError(f"{type(self).__name__} has no key {', '.join(values)}")
        self.__post_init__()

    def __post_init__(self) -> None:
        """Check the rules between keys."""

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and vars(other) == vars(self)

    def __hash__(self) -> int:
        return hash(tuple(vars(self).values()))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"
