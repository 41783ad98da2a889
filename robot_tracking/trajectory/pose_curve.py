"""Tool motion given by knots, as a horizon on /tracking/reference gives it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.trajectory.joint_curve import (
    TIME_TOLERANCE,
    JointSample,
    evaluate_polynomials,
    hermite_polynomials,
    locate,
)


@dataclass(frozen=True)
class PoseCurve:
    """Quintic Hermite interpolation of two or more poses at increasing times [s].

    On each segment R = exp([φ]×) R₀, with φ a quintic, so twist and acceleration are continuous.
    Outside the knots, the nearest one holds.
    """

    times: Array
    knots: PoseSamples

    def sample(self, times: Array, /) -> PoseSamples:
        """The poses at `times`."""
        segment, fraction = locate(self.times, times)
        knots, after = self.knots, segment + 1
        origin = knots.rotation[segment]
        turn = Rotation.from_matrix(knots.rotation[after] @ origin.swapaxes(1, 2)).as_rotvec()
        jacobian = _exp_jacobian(turn)
        turn_rate = _solve(jacobian, knots.twist[after, 3:])
        turn_change = _solve(jacobian, knots.acceleration[after, 3:] - _exp_bias(turn, turn_rate))
        first = JointSample(
            np.hstack([knots.position[segment], np.zeros_like(turn)]),
            knots.twist[segment],
            knots.acceleration[segment],
        )
        last = JointSample(
            np.hstack([knots.position[after], turn]),
            np.hstack([knots.twist[after, :3], turn_rate]),
            np.hstack([knots.acceleration[after, :3], turn_change]),
        )
        spans = self.times[after] - self.times[segment]
        value, rate, change = evaluate_polynomials(
            hermite_polynomials(spans, first, last), fraction
        )
        jacobian = _exp_jacobian(value[:, 3:])
        angular_change = _apply(jacobian, change[:, 3:]) + _exp_bias(value[:, 3:], rate[:, 3:])
        return PoseSamples(
            value[:, :3],
            Rotation.from_rotvec(value[:, 3:]).as_matrix() @ origin,
            np.hstack([rate[:, :3], _apply(jacobian, rate[:, 3:])]),
            np.hstack([change[:, :3], angular_change]),
        )

    def since(self, time: float) -> PoseCurve:
        """Without the segments that end before `time`."""
        first = int(np.searchsorted(self.times, time + TIME_TOLERANCE)) - 1
        kept = slice(min(max(first, 0), len(self.times) - 2), None)
        times, *columns = self._columns(kept)
        return PoseCurve(times, PoseSamples(*columns))

    def then(self, later: PoseCurve) -> PoseCurve:
        """This curve until `later` starts, and `later` from there on."""
        kept = slice(int(np.searchsorted(self.times, later.times[0] - TIME_TOLERANCE)))
        pairs = zip(self._columns(kept), later._columns(slice(None)), strict=True)
        times, *columns = (np.concatenate(pair) for pair in pairs)
        return PoseCurve(times, PoseSamples(*columns))

    def _columns(self, rows: slice) -> list[Array]:
        knots = self.knots
        whole = (self.times, knots.position, knots.rotation, knots.twist, knots.acceleration)
        return [column[rows] for column in whole]


def _apply(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _solve(matrices: Array, vectors: Array) -> Array:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


def _exp_series(turn: Array) -> tuple[Array, Array, Array, Array]:
    """b = (1 − cos θ)/θ², c = (θ − sin θ)/θ³, and b′/θ and c′/θ, as columns."""
    squared = np.sum(turn**2, axis=1, keepdims=True)
    small = squared < 1e-3
    angle = np.sqrt(np.where(small, 1.0, squared))
    b, c = (1 - np.cos(angle)) / angle**2, (angle - np.sin(angle)) / angle**3
    return (
        np.where(small, 1 / 2 - squared / 24 + squared**2 / 720, b),
        np.where(small, 1 / 6 - squared / 120 + squared**2 / 5040, c),
        np.where(small, -1 / 12 + squared / 180, (np.sin(angle) / angle - 2 * b) / angle**2),
        np.where(small, -1 / 60 + squared / 1260, (b - 3 * c) / angle**2),
    )


def _exp_jacobian(turn: Array) -> Array:
    """J(φ), with ω = J φ̇."""
    b, c, _, _ = _exp_series(turn)
    cross = np.cross(np.eye(3), turn[:, None])
    return np.eye(3) + b[:, None] * cross + c[:, None] * (cross @ cross)


def _exp_bias(turn: Array, rate: Array) -> Array:
    """J̇ φ̇, with ω̇ = J φ̈ + J̇ φ̇."""
    _, c, db, dc = _exp_series(turn)
    normal = np.cross(turn, rate)
    along = np.sum(turn * rate, axis=1, keepdims=True)
    return along * (db * normal + dc * np.cross(turn, normal)) + c * np.cross(rate, normal)
