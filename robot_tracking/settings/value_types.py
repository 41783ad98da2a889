"""The types that a key can have: each checks a value, and describes itself for people."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from robot_tracking.errors import suggest

LARGEST = 1e12

T = TypeVar("T", covariant=True)
Numbers: TypeAlias = tuple[float, ...]
OneOrEach: TypeAlias = float | Numbers
"""One number for all, or one for each."""
Matrix: TypeAlias = tuple[Numbers, ...]


@dataclass(frozen=True)
class ValueType(Generic[T]):
    """`check` returns the value in its plain form, or raises ValueError with what is wrong."""

    description: str
    check: Callable[[Any], T]
    is_text: bool = False
    is_file: bool = False
    entry: ValueType[Any] | None = None
    """For a mapping, the type of its values. Each can be set alone, as in `key.name:=value`."""
    anchor: Callable[[Any, Path], Any] | None = None
    """For a value with files inside it: makes those absolute, given the folder they are from."""


def shown(value: object) -> str:
    """A value as a message quotes it: never very long."""
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text if len(text) <= 60 else text[:57] + "…"


def as_plain(value: Any) -> Any:
    """A checked value with each dataclass in it as the mapping that a user would write."""
    if is_dataclass(value):
        return {name: as_plain(entry) for name, entry in vars(value).items() if entry is not None}
    has_dataclasses = isinstance(value, tuple) and value and is_dataclass(value[0])
    return tuple(map(as_plain, value)) if has_dataclasses else value


def _unlike(value: object, description: str) -> ValueError:
    return ValueError(f"{shown(value)} is not {description}.")


def number(
    low: float = -LARGEST, high: float = LARGEST, *, above: bool = False
) -> ValueType[float]:
    """A finite number from `low` (or just `above` it) to `high`."""
    return _bounded(float, "a number", low, high, above)


def whole(low: float, high: float = LARGEST) -> ValueType[int]:
    """A whole number from `low` to `high`."""
    return _bounded(int, "a whole number", low, high, False)


def _bounded(
    kind: Callable[[float], T], description: str, low: float, high: float, above: bool
) -> ValueType[T]:
    if high < LARGEST:
        description += f" {'above' if above else 'from'} {low:g}{', up' * above} to {high:g}"
    elif low > -LARGEST:
        description += f" above {low:g}" if above else f" of {low:g} or more"

    def check(value: Any) -> T:
        value = _plain(value)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise _unlike(value, description)
        if isinstance(value, float) and not math.isfinite(value):
            raise ValueError(f"{value} is not finite. Give {description}.")
        if not low <= value <= high or (above and value == low) or (kind is int and value % 1):
            raise ValueError(f"{shown(value)} is out of range. Give {description}.")
        return kind(value)

    return ValueType(description, check)


def list_of(item: ValueType[T], description: str, *lengths: int) -> ValueType[tuple[T, ...]]:
    """A list, of one of `lengths` if any are given."""

    def check(value: Any) -> tuple[T, ...]:
        value = _plain(value)
        if not isinstance(value, list | tuple):
            raise _unlike(value, description)
        if lengths and len(value) not in lengths:
            raise ValueError(f"{shown(value)} has {len(value)} entries. Give {description}.")
        return tuple(item.check(entry) for entry in value)

    return ValueType(description, check)


def one_or_list(
    item: ValueType[T], description: str, *lengths: int
) -> ValueType[T | tuple[T, ...]]:
    """As `list_of`, but a lone item is let through."""
    listed = list_of(item, description, *lengths)

    def check(value: Any) -> T | tuple[T, ...]:
        value = _plain(value)
        return listed.check(value) if isinstance(value, list | tuple) else item.check(value)

    return ValueType(description, check)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays as Python's."""
    return value.tolist() if hasattr(value, "tolist") else value


def choice(*options: str) -> ValueType[str]:
    """One of a few words."""

    def check(value: Any) -> str:
        if value not in options:
            raise ValueError(f"{shown(value)} is not a choice. {suggest(str(value), options)}")
        return value

    return ValueType("one of " + ", ".join(f"`{option}`" for option in options), check)


def words(item: ValueType[str], description: str) -> ValueType[tuple[str, ...]]:
    """Distinct words, as a list or separated by spaces or commas."""

    def check(value: Any) -> tuple[str, ...]:
        listed = value.replace(",", " ").split() if isinstance(value, str) else value
        found = list_of(item, description).check(listed)
        if not found or len(set(found)) < len(found):
            raise ValueError(f"{shown(value)} is empty or repeats itself. Give {description}.")
        return found

    return ValueType(description, check)


def mapping(item: ValueType[T], description: str) -> ValueType[dict[str, T]]:
    """Names, each with a value."""

    def check(value: Any) -> dict[str, T]:
        if not isinstance(value, Mapping):
            raise _unlike(value, description)
        return {str(name): item.check(entry) for name, entry in value.items()}

    return ValueType(description, check, entry=item)


def _boolean(value: Any) -> bool:
    value = _plain(value)
    if not isinstance(value, bool):
        raise _unlike(value, "true or false")
    return value


def _text(value: Any) -> str:
    if not isinstance(value, str) or not value or "\0" in value:
        raise ValueError(f"{shown(value)} is not text. Give a name, in quotes if it is a number.")
    return value


def _ros_name(value: Any) -> str:
    if not re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", _text(value), re.ASCII):
        raise ValueError(
            f"{shown(value)} is not a ROS name. Use letters, digits and _, in parts split by /."
        )
    return value


def _matrix(value: Any) -> Matrix:
    rows: Any = list_of(one_or_list(number(), "a row of numbers"), "a list of rows").check(value)
    if rows and not any(isinstance(row, tuple) for row in rows):
        return (rows,)
    if any(not isinstance(row, tuple) or len(row) != len(rows[0]) for row in rows):
        raise ValueError(f"the rows of {shown(value)} differ in length. Give rows of one length.")
    return rows


def _argument(value: Any) -> str:
    value = _plain(value)
    if not isinstance(value, str | int | float):
        raise _unlike(value, "a word or a number")
    return str(value).lower() if isinstance(value, bool) else str(value)


BOOLEAN = ValueType("true or false", _boolean)
TEXT = ValueType("text", _text, is_text=True)
FILE = ValueType("a file", _text, is_text=True, is_file=True)
ROS_NAME = ValueType("a ROS name", _ros_name)
MATRIX = ValueType("a list of rows", _matrix)
ARGUMENTS = mapping(ValueType("text", _argument, is_text=True), "a mapping such as {dof: 7}")
POSITIVE = number(0, above=True)
NOT_NEGATIVE = number(0)
VECTOR = list_of(number(-1e6, 1e6), "three numbers", 3)
PER_JOINT = list_of(number(-1e6, 1e6), "a list with a number for each joint")
POSITIVE_EACH = one_or_list(POSITIVE, "a number above 0, or a list of them")
NOT_NEGATIVE_EACH = one_or_list(NOT_NEGATIVE, "a number of 0 or more, or a list of them")
