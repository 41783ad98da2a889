"""Tool poses with their first two derivatives."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from robot_tracking.model.arrays import Array


class PoseSample(NamedTuple):
    """One pose in the root frame. Twist and acceleration are linear then angular, on root axes."""

    position: Array
    rotation: Array
    twist: Array
    acceleration: Array


@dataclass(frozen=True)
class PoseSamples:
    """N of `PoseSample`, stacked: shapes (N, 3), (N, 3, 3), (N, 6) and (N, 6)."""

    position: Array
    rotation: Array
    twist: Array
    acceleration: Array

    @classmethod
    def at_rest(cls, position: Array, rotation: Array) -> PoseSamples:
        """Poses that don't move."""
        return cls(position, rotation, np.zeros((len(position), 6)), np.zeros((len(position), 6)))

    def __len__(self) -> int:
        return len(self.position)

    def __getitem__(self, index: int) -> PoseSample:
        return PoseSample(
            self.position[index], self.rotation[index], self.twist[index], self.acceleration[index]
        )

    def rows(self, kept: Array | slice) -> PoseSamples:
        """Some of them."""
        return PoseSamples(
            self.position[kept], self.rotation[kept], self.twist[kept], self.acceleration[kept]
        )


class PoseSource(Protocol):
    """Anything that gives the desired pose as a function of time."""

    def sample(self, times: Array, /) -> PoseSamples:
        """The poses at `times` [s]."""


def skew(vector: Array) -> Array:
    """The matrix of the cross product: skew(a) @ b = a × b."""
    x, y, z = vector.tolist()
    return np.array([[0.0, -z, y], [z, 0.0, -x], [-y, x, 0.0]])
