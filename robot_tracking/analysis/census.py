"""Counts the joint states that were repeated, out of order or lost, from their stamps."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from robot_tracking.model.arrays import Array

_GAP_STEPS, _GAP_NS = 10, 250_000_000
"""A silence is a gap if it lasts this many of the usual steps, and this long."""


@dataclass
class Census:
    """States that share a stamp fill the time until the next stamp, so a stall of a simulator's
    clock loses none. A short step makes up for a long one, so jitter loses none either."""

    repeated: int = 0
    out_of_order: int = 0
    gaps: list[tuple[int, int]] = field(default_factory=list)
    """The stamps on either side of each."""
    stamped: bool = True
    """False if the times are a recorder's, whose bursts would look like losses."""
    _short: int = 0
    _in_gaps: int = 0
    _latest: tuple[int, int] | None = None

    @property
    def scattered(self) -> int:
        """The states that were lost outside the `gaps`."""
        return max(self._short, 0) if self.stamped else 0

    @property
    def lost(self) -> int | None:
        """All that were lost, if that can be told."""
        return self.scattered + self._in_gaps if self.stamped else None

    def add(self, stamps_ns: Array, copies: Array) -> None:
        """The next stamps in order, and how many states had each."""
        self.repeated += int(np.sum(copies - 1))
        if self._latest is not None:
            stamps_ns = np.append(self._latest[0], stamps_ns)
            copies = np.append(self._latest[1], copies)
        self._latest = int(stamps_ns[-1]), int(copies[-1])
        if len(stamps_ns) < 2:
            return
        intervals, copies = np.diff(stamps_ns), copies[:-1]
        step = np.median(intervals / copies)
        missing = np.rint(intervals / step) - copies
        gaps = (missing + 1) * step > max(_GAP_STEPS * step, _GAP_NS)
        self.gaps += zip(stamps_ns[:-1][gaps].tolist(), stamps_ns[1:][gaps].tolist(), strict=True)
        self._short += int(missing[~gaps].sum())
        self._in_gaps += int(missing[gaps].sum())

    def lose(self, count: int) -> None:
        """States that came, but can't be used for want of something else."""
        self._short += count
