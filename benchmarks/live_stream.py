"""One stream of poses on a circle, and how far behind it a tool is."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array

INTERVAL, RADIUS, SPEED = 0.02, 0.1, 0.16
SETTLING = 1.5
"""Seconds at the stream's beginning that are not judged."""


@dataclass(frozen=True)
class Circle:
    """A level circle that begins at the tool's `position`, with its `rotation` throughout."""

    position: Array
    rotation: Array

    def at(self, time: float) -> Array:
        """The target."""
        angle = SPEED / RADIUS * time
        return self.position + RADIUS * np.array([math.cos(angle) - 1, math.sin(angle), 0.0])

    def judge(self, times: Array, tool: Array) -> tuple[Array, Array]:
        """How far behind [s], and how far off the shape [m], the tool is once it has settled."""
        kept = times > SETTLING
        x, y, z = (tool[kept] - self.position + [RADIUS, 0.0, 0.0]).T
        behind = np.angle(np.exp(1j * SPEED / RADIUS * times[kept]) / (x + 1j * y))
        return behind * RADIUS / SPEED, np.hypot(np.hypot(x, y) - RADIUS, z)
