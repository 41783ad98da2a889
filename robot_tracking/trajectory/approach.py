"""The approach move: from where the arm stands to the path's beginning."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.limits import Limits
from robot_tracking.trajectory.joint_curve import JointCurve

_SHARE = 0.99
"""Of the limits of acceleration and jerk: a little less than the check allows."""


def approach_move(
    time: float, postures: Sequence[Array], speed: Array, limits: Limits
) -> JointCurve:
    """Straight moves in joint space, which come to rest at each of `postures`."""
    seconds = [_duration(first, last, speed, limits) for first, last in pairwise(postures)]
    return JointCurve.at_rest(np.cumsum([time, *seconds]), np.array(postures))


def _duration(start: Array, end: Array, speed: Array, limits: Limits) -> float:
    """In whole tenths of a second, within `speed` and the limits."""
    move = JointCurve.at_rest(np.arange(2.0), np.array([start, end]))
    q, v, _ = move.sample(np.linspace(0.0, 1.0, 49))
    lowest, highest = limits.velocity_range(q)
    # Where a tapered limit is zero, the joint may still creep.
    creep = np.minimum(speed / 50, limits.velocity / 2)
    allowed = np.minimum(np.maximum(np.where(v > 0, highest, -lowest) / 2, creep), speed)
    distance = np.abs(end - start) / _SHARE
    # A quintic over D in T seconds peaks at 10 D / (√3 T²) and at 60 D / T³.
    duration = max(
        0.5,
        float(np.max(np.abs(v) / allowed)),
        math.sqrt(np.max(10 / math.sqrt(3) * distance / limits.acceleration)),
        float(np.max(60 * distance / limits.jerk)) ** (1 / 3),
    )
    return math.ceil(duration * 10) / 10
