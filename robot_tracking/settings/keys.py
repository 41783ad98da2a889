"""How a key is declared: once, for YAML, key:=value, launch, ROS parameters, mypy and the docs."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar, overload

from robot_tracking.settings.value_types import ValueType

T = TypeVar("T")


@dataclass(frozen=True)
class Key:
    """One setting. A default of None means that it is chosen, or unused, when absent."""

    type: ValueType[Any]
    default: Any
    unit: str
    meaning: str


@overload
def key(kind: ValueType[T], meaning: str, *, unit: str = "") -> T | None: ...
@overload
def key(kind: ValueType[T], meaning: str, *, default: T, unit: str = "") -> T: ...
def key(kind: ValueType[Any], meaning: str, *, default: Any = None, unit: str = "") -> Any:
    """A field of a section. mypy holds its annotation to the type that `kind` checks."""
    return field(default=default, metadata={"key": Key(kind, default, unit, meaning)})


def declared_keys(section: Any, prefix: str = "") -> Iterator[tuple[str, Key]]:
    """Every key of a section and of those inside it, by its dotted name."""
    for entry in fields(section):
        if "key" in entry.metadata:
            yield prefix + entry.name, entry.metadata["key"]
        else:
            yield from declared_keys(entry.default, f"{prefix}{entry.name}.")


def chosen(value: T | None) -> T:
    """A key that may be absent from a user's scenario, at a point where it has been settled."""
    assert value is not None, "a key was read before its default had been chosen"
    return value
