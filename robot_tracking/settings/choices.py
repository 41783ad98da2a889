"""The `chosen` key: which of a stored scenario's values planning chose, and from what."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from robot_tracking.settings.value_types import TEXT, ValueType, list_of, shown


@dataclass(frozen=True)
class Choice:
    """One key that planning has set."""

    key: str
    value: str
    """A digest of the value that it set. Any other value there is the user's own."""
    inputs: str
    """A digest of what it was chosen from."""
    given: Any = None
    """What the user had given for the key, if anything."""


def digest(*values: object) -> str:
    """A short word that changes whenever one of these plain values does."""
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def _choice(value: Any) -> Choice:
    if isinstance(value, Choice):
        return value
    names = ("key", "value", "inputs")
    if not isinstance(value, Mapping) or not {*names} <= value.keys() <= {*names, "given"}:
        raise ValueError(
            f"{shown(value)} is not what a run has stored. Use chosen:=null to have every key "
            "count as given."
        )
    key, own, inputs = (TEXT.check(value[name]) for name in names)
    return Choice(key, own, inputs, _frozen(value.get("given")))


def _frozen(value: Any) -> Any:
    return tuple(map(_frozen, value)) if isinstance(value, list | tuple) else value


CHOICES = list_of(ValueType("a choice", _choice), "a list that a run has stored")
