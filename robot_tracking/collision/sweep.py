"""The nearest that an arm comes to anything during a motion, between the samples too."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from robot_tracking.collision.distances import Distances
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.joint_curve import JointCurve

RESOLUTION = 1e-4
"""A step in which no link moves further than this [m] is not divided again."""
_MEASURED_WITHIN = 0.03
_STEPS_AT_ONCE = 200


class Approach(NamedTuple):
    """A pair's distance [m] at a time."""

    distance: float
    time: float
    pair: int


class _Samples(NamedTuple):
    times: Array
    q: Array
    v: Array
    poses: Array
    table: Array

    def rows(self, kept: Array | slice) -> _Samples:
        return _Samples(*(part[kept] for part in self))


def closest_approach(distances: Distances, curve: JointCurve, clearance: float) -> Approach:
    """The first instant at which a pair is within `clearance`, or else the least distance.

    A step is clear if the room at its two ends is more than any point of the link can move in it.
    Any other step is halved, so no obstacle is thin enough to pass between two samples.
    """
    within = clearance + _MEASURED_WITHIN

    def sample(times: Array) -> _Samples:
        q, v, _ = curve.sample(times)
        bodies = distances.kinematics.bodies(q)
        return _Samples(times, q, v, distances.poses(bodies), distances.table(bodies, within))

    best = Approach(np.inf, curve.start, 0)
    for first in range(0, len(curve.times) - 1, _STEPS_AT_ONCE):
        knots = sample(curve.times[first : first + _STEPS_AT_ONCE + 1])
        found = _divide(distances, sample, knots, clearance)
        if found.distance <= clearance:
            return found
        best = min(best, found)
    return best if best.distance < within else _least_far_off(distances, curve)


def _divide(
    distances: Distances, sample: Callable[[Array], _Samples], knots: _Samples, clearance: float
) -> Approach:
    best = _worst(knots, clearance)
    waiting = [(knots.rows(slice(-1)), knots.rows(slice(1, None)))]
    while waiting:
        left, right = waiting.pop()
        moves = _furthest_moves(distances, left, right)[:, distances.pairs].sum(axis=2)
        unsure = (left.table + right.table - 2 * clearance <= moves) & (moves > RESOLUTION)
        divided = unsure.any(axis=1)
        if best.distance <= clearance:
            divided &= left.times < best.time
        if not divided.any():
            continue
        left, right = left.rows(divided), right.rows(divided)
        middle = sample((left.times + right.times) / 2)
        best = min(best, _worst(middle, clearance), key=lambda found: _rank(found, clearance))
        waiting += [(middle, right), (left, middle)]
        if len(middle.times) < _STEPS_AT_ONCE:
            later, earlier = waiting[-2:]
            waiting[-2:] = [(_joined(earlier[0], later[0]), _joined(earlier[1], later[1]))]
    return best


def _joined(first: _Samples, second: _Samples) -> _Samples:
    return _Samples(*map(np.concatenate, zip(first, second, strict=True)))


def _rank(found: Approach, clearance: float) -> tuple[bool, float]:
    is_clear = found.distance > clearance
    return is_clear, found.distance if is_clear else found.time


def _worst(samples: _Samples, clearance: float) -> Approach:
    least = samples.table.min(axis=1)
    too_near = least <= clearance
    row = (np.where(too_near, samples.times, np.inf) if too_near.any() else least).argmin()
    return Approach(float(least[row]), float(samples.times[row]), int(samples.table[row].argmin()))


def _furthest_moves(distances: Distances, left: _Samples, right: _Samples) -> Array:
    """A bound [m] on the way that any point of each solid goes in each step."""
    kinematics, bounds = distances.kinematics, distances.bounds
    change = right.poses - left.poses
    shift = change[..., :3, 3] + np.einsum("nsab,sb->nsa", change[..., :3, :3], bounds.centers)
    turn = np.linalg.norm(change[..., :3, :3], axis=(2, 3)) / np.sqrt(2)
    chord = np.linalg.norm(shift, axis=2) + turn * bounds.radii
    # The way is longer than its chord: the joints turn, and they may not move evenly.
    span, step = (right.times - left.times)[:, None], right.q - left.q
    uneven = np.abs(left.v * span - step) + np.abs(right.v * span - step)
    coupling = np.abs(kinematics.robot.coupling.T)
    carries = np.arange(len(kinematics.slides))[:, None] < distances.body
    angle, detour = np.abs(step) @ coupling @ carries, uneven @ coupling @ carries
    centers = left.poses[..., :3, 3] + np.einsum(
        "nsab,sb->nsa", left.poses[..., :3, :3], bounds.centers
    )
    links = np.linalg.norm(kinematics.placements[:, :3, 3], axis=1).sum()
    lever = np.maximum(np.linalg.norm(centers, axis=2) + bounds.radii + links, 1.0)
    return chord + lever * (angle**2 / 2 + detour / 2)


def _least_far_off(distances: Distances, curve: JointCurve) -> Approach:
    """The least distance at the knots, measuring only the pairs whose bounds leave it open."""
    step = 1 + len(curve.times) // 500
    times, bodies = curve.times[::step], distances.kinematics.bodies(curve.q[::step])
    coarse = distances.table(bodies[:: 1 + len(times) // 8], np.inf)
    table = distances.table(bodies, coarse.min() + 1e-9)
    row, pair = np.unravel_index(table.argmin(), table.shape)
    return Approach(float(table[row, pair]), float(times[row]), int(pair))
