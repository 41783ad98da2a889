"""The limits of an arm's joints."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robot_tracking.model.arrays import Array

MAGNITUDES = ("velocity", "acceleration", "jerk", "effort")
"""The limits that hold alike in both directions."""


@dataclass(frozen=True)
class Taper:
    """A speed limit that falls near the ends of each joint's range, as a Franka FR3's does.

    At a distance d from `lower` or `upper`, a joint may move towards it at

        max(0, √(2 · deceleration · d) − offset)
    """

    deceleration: Array
    offset: Array
    lower: Array
    upper: Array

    def speed(self, distance: Array) -> Array:
        """The limit at a distance from an end."""
        braking = np.sqrt(2 * self.deceleration * np.maximum(distance, 0.0))
        return np.maximum(braking - self.offset, 0.0)


@dataclass(frozen=True)
class Limits:
    """Each joint's limits, infinite where there is none."""

    lower: Array
    upper: Array
    velocity: Array
    effort: Array
    acceleration: Array
    jerk: Array
    taper: Taper | None = None

    def velocity_range(self, q: Array) -> tuple[Array, Array]:
        """The lowest (≤ 0) and highest (≥ 0) velocity at q, each of q's shape: (n,) or (N, n)."""
        if self.taper is None:
            highest = np.broadcast_to(self.velocity, np.shape(q))
            return -highest, highest
        return (
            -np.minimum(self.velocity, self.taper.speed(q - self.taper.lower)),
            np.minimum(self.velocity, self.taper.speed(self.taper.upper - q)),
        )

    def too_fast(self, q: Array, v: Array) -> Array:
        """For each joint, whether it is beyond its speed limit in any row."""
        lowest, highest = self.velocity_range(q)
        return ((v < lowest - 1e-9) | (v > highest + 1e-9)).max(axis=0)

    def inside(self, q: Array, present: Array) -> Array:
        """q within the limits. A joint that is already beyond one may stay, but go no further."""
        lower, upper = np.minimum(self.lower, present), np.maximum(self.upper, present)
        return np.minimum(np.maximum(q, lower), upper)

    def within(self, **others: Array) -> Limits:
        """These limits and the named others at once: of two, the stricter holds."""
        stricter: dict[str, Any] = {
            name: (np.maximum if name == "lower" else np.minimum)(getattr(self, name), other)
            for name, other in others.items()
        }
        return replace(self, **stricter)
