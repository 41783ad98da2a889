"""Inverts a path piece by piece, on a fixed grid of knots."""

import math

import numpy as np

from robot_tracking.inverse.inverter import Inverter
from robot_tracking.model.poses import PoseSource
from robot_tracking.trajectory.joint_curve import JointCurve


class JointPlanner:
    """Knots at every multiple of `step` seconds from the path's start, each computed once."""

    def __init__(self, inverter: Inverter, step: float) -> None:
        self._inverter, self._step = inverter, step
        self._index = 0

    @property
    def time(self) -> float:
        """How far it has come."""
        return self._index * self._step

    def extend(self, source: PoseSource, until: float) -> JointCurve | None:
        """From the last knot to the last one at or before `until`, if that is any further."""
        last = math.floor(until / self._step + 1e-6)
        if last <= self._index:
            return None
        curve = self._inverter.follow(source, self._step * np.arange(self._index, last + 1))
        self._index = last
        return curve
