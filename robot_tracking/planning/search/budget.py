"""Bounds a search by its work, so that its result doesn't depend on the machine."""

from __future__ import annotations

from robot_tracking.progress import advance

WORK = 3.5e6
"""Units of work in one search. A unit takes 10 to 20 µs."""


class Exhausted(Exception):
    """The search has done all the work that it may."""


class Budget:
    """Counts work, and shows it as the progress of its `activity`."""

    def __init__(self, work: float = WORK) -> None:
        self.total, self.spent = work, 0.0
        self.activity = "Planning"

    def spend(self, work: float) -> None:
        """Count some work. Raises Exhausted if that is more than was left."""
        self.spent += work
        if self.spent > self.total:
            raise Exhausted
        if self.total < float("inf"):
            advance(self.spent / self.total, self.activity)
