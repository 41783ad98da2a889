"""Bounds a search by its work, so that its result doesn't depend on the machine."""

from __future__ import annotations

import sys
import time

WORK = 3.5e6
"""Units of work in one search. A unit takes 10 to 20 µs."""
_QUIET, _INTERVAL = 2.0, 3.0


class Exhausted(Exception):
    """The search has done all the work that it may."""


class Budget:
    """Counts work, and tells the user of it once the wait is long enough to notice."""

    def __init__(self, work: float = WORK) -> None:
        self.total, self.spent = work, 0.0
        self.activity = "Planning"
        self._next_report = time.monotonic() + _QUIET

    def spend(self, work: float) -> None:
        """Count some work. Raises Exhausted if that is more than was left."""
        self.spent += work
        if self.spent > self.total:
            raise Exhausted
        if time.monotonic() >= self._next_report:
            self._next_report = time.monotonic() + _INTERVAL
            share = f"{self.spent / self.total:.0%} of the most work allowed"
            print(f"{self.activity}: {share}. Ctrl-C ends it.", file=sys.stderr, flush=True)
