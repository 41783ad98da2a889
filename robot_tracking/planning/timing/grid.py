"""The intervals of s on which a lap is timed."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.motion.lap_curve import largest, thinned
from robot_tracking.trajectory.joint_curve import JointCurve

POINTS = np.array([0.0, 0.5, 1.0])
"""The fractions of each interval at which the bounds hold."""

_MOST_CHANGE = 0.3
"""The share of itself by which dq/ds may change in an interval."""
_NEGLIGIBLE_MOVE = 5e-6  # rad
_MOST_RATIO = 2.5
"""Of the lengths of two neighbouring intervals."""
_KNOTS_AT_ONCE = 4000


@dataclass(frozen=True, eq=False)
class Grid:
    """Rising values of s. On a closed shape they may run on past either end of the lap."""

    knots: Array
    is_ring: bool
    """Whether it is the whole of a closed lap, so that its last interval meets its first."""

    @cached_property
    def steps(self) -> Array:
        """The intervals' lengths."""
        return np.diff(self.knots)

    @cached_property
    def points(self) -> Array:
        """The s from 0 to 1 of the `POINTS` of each interval in turn."""
        starts = self.knots[:-1] - np.floor(self.knots[:-1] + self.steps / 2)
        return (starts[:, None] + np.outer(self.steps, POINTS)).ravel()

    def part(self, first: int, last: int) -> Grid:
        """Of a whole lap's intervals, from one to before another, round its seam if need be."""
        laps, rows = np.divmod(np.arange(first, last + 1), len(self.steps))
        return Grid(self.knots[rows] + laps, False)


def timing_grid(joints: JointCurve, closed: bool, extra: Array) -> Grid:
    """The knots of `joints` and `extra`, with more wherever dq/ds changes, and evenly graded."""
    knots = thinned(np.union1d(joints.times, extra))
    starts = range(0, len(knots) - 1, _KNOTS_AT_ONCE)
    parts = (_resolving(joints, knots[first : first + _KNOTS_AT_ONCE + 1])[:-1] for first in starts)
    knots = np.concatenate([*parts, knots[-1:]])
    for _ in range(40):
        steps = np.diff(knots)
        around = np.pad(steps, 1, "wrap" if closed else "edge")
        rows = np.flatnonzero(steps > _MOST_RATIO * np.minimum(around[:-2], around[2:]))
        if not len(rows):
            break
        knots = np.insert(knots, rows + 1, knots[rows] + steps[rows] / 2)
    return Grid(knots, closed)


def _resolving(joints: JointCurve, knots: Array) -> Array:
    """With intervals halved until dq/ds changes little in each."""
    states = np.array(joints.sample(knots))
    found, starts, ends, first, last = [knots], knots[:-1], knots[1:], states[:, :-1], states[:, 1:]
    for _ in range(40):
        moves, _, changes = map(largest, last - first)
        slopes, bends = (
            np.maximum(largest(first[order]), largest(last[order])) for order in (1, 2)
        )
        coarse = np.maximum(bends, 6 * changes) * (ends - starts) > _MOST_CHANGE * slopes
        coarse &= moves > _NEGLIGIBLE_MOVE
        if not coarse.any():
            break
        found.append((starts + ends)[coarse] / 2)
        starts, ends = np.append(starts[coarse], found[-1]), np.append(found[-1], ends[coarse])
        middle = np.array(joints.sample(found[-1]))
        first, last = np.hstack([first[:, coarse], middle]), np.hstack([middle, last[:, coarse]])
    return np.sort(np.concatenate(found))
