"""A lap's timing as the key `path.timing` holds it, so that no node searches for it again."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from robot_tracking.trajectory.timing_law import TimingLaw

FORMAT = 1
SET_WITH_IT = ("path.period", "path.ramp", "path.settle")


class SlowStretch(NamedTuple):
    """Where a limit holds the tool below the speed that was asked for."""

    start: float
    end: float
    """Both in the shape's parameter s."""
    least: float
    """The least share of that speed."""
    cause: str


@dataclass(frozen=True)
class StoredTiming:
    """`law`, with what tells whether it still fits its scenario."""

    law: TimingLaw
    inputs: str
    """A digest of all that it was found from."""
    chosen: dict[str, tuple[float | None, float]]
    """For each of `SET_WITH_IT`: the value that the user gave, and the value set."""
    slow: tuple[SlowStretch, ...] = ()

    def is_like(self, other: StoredTiming) -> bool:
        """Whether both were found from the same, and for the same period and ramps."""
        return (self.inputs, self.chosen) == (other.inputs, other.chosen)

    def to_text(self) -> str:
        """One line of JSON."""
        fields = {"format": FORMAT, "inputs": self.inputs, "chosen": self.chosen, "slow": self.slow}
        return json.dumps({**fields, "law": self.law.to_text()}, separators=(",", ":"))


@lru_cache(maxsize=2)
def read_timing(text: str) -> StoredTiming:
    """What `to_text` wrote, or a ValueError with the way out."""
    way_out = "Use path.timing:=null path.period:=null to have it found anew."
    try:
        fields = json.loads(text)
        if fields["format"] == FORMAT:
            return StoredTiming(
                TimingLaw.from_text(fields["law"]),
                str(fields["inputs"]),
                {name: _pair(*fields["chosen"][name]) for name in SET_WITH_IT},
                tuple(
                    SlowStretch(float(start), float(end), float(least), str(cause))
                    for start, end, least, cause in fields["slow"]
                ),
            )
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise ValueError(f"this is not a timing that a run has stored. {way_out}") from None
    raise ValueError(f"this version reads its format {FORMAT}. Upgrade robot_tracking. {way_out}")


def _pair(given: float | None, value: float) -> tuple[float | None, float]:
    return None if given is None else float(given), float(value)
