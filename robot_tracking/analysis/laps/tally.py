"""The RMS and the maximum of a stream of samples."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array


@dataclass(frozen=True)
class Size:
    """Of one error, over a stretch of the motion."""

    rms: float
    max: float


class Tally:
    """For each column. NaN is no sample, and one of no weight still counts for the maximum."""

    def __init__(self) -> None:
        self.rows, self.weight = 0, 0.0
        self._sums: Array = np.zeros((3, 1))
        """Of the samples, their weights, and their weighted squares."""
        self._largest: Array = np.zeros(1)

    def add(self, values: Array, weights: Array) -> None:
        """The next rows."""
        if len(values):
            known = ~np.isnan(values)
            values = np.where(known, values, 0.0)
            self.rows, self.weight = self.rows + len(values), self.weight + float(weights.sum())
            self._sums = self._sums + [known.sum(axis=0), weights @ known, weights @ values**2]
            self._largest = np.maximum(self._largest, values.max(axis=0))

    def count(self, column: int) -> int:
        """How many rows had a value there."""
        return int(self._sums[0, column]) if self.rows else 0

    def size(self, column: int) -> Size | None:
        """None without a sample."""
        if not self.count(column):
            return None
        (_, weight, squares), largest = self._sums[:, column], float(self._largest[column])
        return Size(math.sqrt(squares / weight) if weight else largest, largest)
