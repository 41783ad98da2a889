"""The nearest that an arm comes to anything during a motion, at every instant of it."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robot_tracking.collision.distances import Distances
from robot_tracking.model.arrays import Array
from robot_tracking.model.stacked_kinematics import cross
from robot_tracking.trajectory.enclosure import Range, quintic_points
from robot_tracking.trajectory.joint_curve import JointCurve

RESOLUTION = 1e-4
"""A span in which no link moves further than this [m] from its middle is not divided again."""
_LEAST_WITHIN = (0.1, 1e-3)
"""No distance is less than the least that is found by more than this share, or than this [m]."""
_MESH_WITHIN = 2e-3
"""A mesh counts as its hull, which is far quicker to measure, unless that is this [m] near."""
_ENTRIES_AT_ONCE = 50_000


class Nearest(NamedTuple):
    """A pair's distance [m] at a time."""

    distance: float
    time: float
    pair: int


NOTHING = Nearest(np.inf, 0.0, 0)


class _Spans(NamedTuple):
    """Stretches of a curve, in knots counted from its first, and the pairs still in doubt there."""

    first: Array
    last: Array
    doubtful: Array

    def rows(self, kept: Array | slice) -> _Spans:
        return _Spans(*(part[kept] for part in self))


def sweep(
    distances: Distances,
    curve: JointCurve,
    pairs: Array,
    clearance: float,
    known: float | None = None,
) -> Nearest:
    """The first instant at which one of `pairs`, a mask, is within `clearance`.

    If there is none, it is NOTHING; or, given a distance that is `known` from elsewhere, the least
    distance if that is less.

    In a span of the curve, joint j stays within some δⱼ of where it is at the span's middle. Turn
    the joints there one by one from the root outwards, and no point of a link moves further than
    Σ rⱼ δⱼ, with rⱼ its distance from the axis of j. A pair that has more room than that at the
    middle is clear in the whole span. Any other span is halved, so no obstacle is thin enough, and
    no move brief enough, to pass between two samples.
    """
    ranges, hit = _JointRanges(curve), NOTHING
    least = NOTHING if known is None else Nearest(known, 0.0, -1)
    waiting = [_Spans(np.zeros(1), np.array([len(curve.times) - 1.0]), pairs[None])]
    at_once, width = 1 + _ENTRIES_AT_ONCE // len(pairs), 0.0
    while waiting:
        spans = waiting.pop()
        if len(spans.first) > at_once:
            waiting += [spans.rows(slice(at_once, None)), spans.rows(slice(at_once))]
            continue
        middle = (spans.first + spans.last) / 2
        middle = np.where(spans.last - spans.first > 1, np.floor(middle), middle)
        times, q, reach = ranges.around(spans, middle)
        bodies = distances.kinematics.bodies(q)
        moves = _furthest_moves(distances, bodies, reach)
        wanted = clearance if known is None else max(least.distance, clearance)
        within = np.where(spans.doubtful, wanted + moves, -np.inf)
        table = distances.table(bodies, within, max(wanted, clearance + _MESH_WITHIN))
        table[~spans.doubtful] = np.inf
        nearest = table.min(axis=1)
        too_near = nearest <= clearance
        row = (np.where(too_near, times, np.inf) if too_near.any() else nearest).argmin()
        found = Nearest(float(nearest[row]), float(times[row]), int(table[row].argmin()))
        if too_near.any() and (hit is NOTHING or found.time < hit.time):
            hit = found
        elif known is not None and found.distance < least.distance:
            least, width = found, float(np.diff(ranges.times(np.array(spans[:2])[:, row]))[0])
        if known is not None and hit is NOTHING:
            share, distance = _LEAST_WITHIN
            wanted = max(min((1 - share) * least.distance, least.distance - distance), clearance)
        doubtful = (table - moves <= (wanted if hit is NOTHING else clearance)) & (
            moves > RESOLUTION
        )
        halves = _Spans(
            np.column_stack([spans.first, middle]).ravel(),
            np.column_stack([middle, spans.last]).ravel(),
            np.repeat(doubtful, 2, axis=0),
        )
        kept = halves.doubtful.any(axis=1)
        if hit is not NOTHING:
            kept &= ranges.times(halves.first) < hit.time
        if kept.any():
            waiting.append(halves.rows(np.flatnonzero(kept)))
    if hit is not NOTHING or least.pair < 0 or known is None:
        return hit
    return _polished(distances, curve, least, width)


class _JointRanges:
    """Where the joints stay within spans of a curve."""

    def __init__(self, curve: JointCurve) -> None:
        self._curve, self._numbers = curve, np.arange(len(curve.times))
        # A last row, so that the last knot may end a span in `reduceat`.
        ranges = self._between(curve.times[:-1], curve.times[1:])
        self._segments = [np.vstack([side, side[-1]]) for side in ranges]

    def times(self, knots: Array) -> Array:
        return np.interp(knots, self._numbers, self._curve.times)

    def around(self, spans: _Spans, middle: Array) -> tuple[Array, Array, Array]:
        """The time and the posture at each span's middle, and how far each joint goes from that."""
        times = self.times(middle)
        q = self._curve.sample(times).q
        low, high = q.copy(), q.copy()
        whole = spans.last - spans.first >= 1
        if whole.any():
            ends = np.column_stack(spans[:2])[whole].astype(int).ravel()
            low[whole] = np.minimum.reduceat(self._segments[0], ends)[::2]
            high[whole] = np.maximum.reduceat(self._segments[1], ends)[::2]
        if not whole.all():
            low[~whole], high[~whole] = self._between(
                *(self.times(end[~whole]) for end in spans[:2])
            )
        return times, q, np.maximum(high - q, q - low)

    def _between(self, starts: Array, ends: Array) -> Range:
        """For times within one segment."""
        first = self._curve.sample(starts)
        points = quintic_points(ends - starts, first, self._curve.sample(ends))
        return Range(first.q + points.min(axis=0), first.q + points.max(axis=0))


def _furthest_moves(distances: Distances, bodies: Array, reach: Array) -> Array:
    """How far [m] the solids of each pair can move against each other, by the joints between."""
    kinematics, bounds = distances.kinematics, distances.bounds
    poses = distances.poses(bodies)
    centers = poses[..., :3, 3] + np.einsum("nsab,sb->nsa", poses[..., :3, :3], bounds.centers)
    twists = kinematics.twists(bodies, np.zeros((len(bodies), 3)))[:, :, None]
    levers = np.linalg.norm(twists[..., :3] + cross(twists[..., 3:], centers[:, None]), axis=3)
    levers += np.outer(~kinematics.slides, bounds.radii)
    moves = levers * (reach @ np.abs(kinematics.robot.coupling.T))[..., None]
    # Row b is what the joints before body b move each solid by.
    before = np.concatenate([np.zeros_like(moves[:, :1]), np.cumsum(moves, axis=1)], axis=1)
    inner, outer = np.take_along_axis(
        distances.pairs, distances.body[distances.pairs].argsort(), 1
    ).T
    return before[:, distances.body[outer], outer] - before[:, distances.body[inner], outer]


def _polished(distances: Distances, curve: JointCurve, least: Nearest, width: float) -> Nearest:
    """The least distance of the same pair in the span where it was found."""
    within = np.where(np.arange(len(distances.pairs)) == least.pair, np.inf, -np.inf)
    for _ in range(3):
        times = np.clip(least.time + width * np.linspace(-0.5, 0.5, 9), curve.start, curve.end)
        table = distances.table(distances.kinematics.bodies(curve.sample(times).q), within)
        row, width = table[:, least.pair].argmin(), width / 4
        least = min(least, Nearest(float(table[row, least.pair]), float(times[row]), least.pair))
    return least
