"""The least time along a path, by a primal-dual interior-point method.

With x(s) = ṡ² and z = (x, x′, x″), the time is ∫ ds / √x. An acceleration or a torque is linear
in z, and a jerk or a torque's rate is √x times something linear in z. x is a quadratic B-spline,
so each of them at one point depends on three coefficients, and a Newton step solves a banded
system: its cost grows in proportion to the path's length.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.timing_law import TimingLaw, coefficient_indices, spline_basis

POINTS = np.array([0.0, 0.5, 1.0])
"""The fractions of each interval at which the bounds hold."""

_SIMPSON = np.array([1.0, 4.0, 1.0]) / 6
_STEEPEST = 1.5
"""The most of |x′| h / x in an interval of length h. It keeps x above zero between the points."""
_LAST_BARRIER = 1e-4
_MOST_STEPS = 120
_SIDES = np.array([1.0, -1.0])[:, None, None]


@dataclass(frozen=True)
class RateBounds:
    """x ≤ `ceiling`, and for each row  |plain · (x, x′, 1) + √x rooted · (x, x′, x″, 1)| ≤ 1.

    `plain` and `rooted` are indexed [term, row, point], and `ceiling` by the point. The points are
    the `POINTS` of each interval in turn.
    """

    ceiling: Array
    plain: Array
    rooted: Array
    ceiling_rows: Array | None = None
    """Which of several bounds is the ceiling at each point, for whoever wants to tell."""

    def values(self, z: Array) -> Array:
        """Each row at each point."""
        inner = np.einsum("irp,ip->rp", self.rooted[:3], z) + self.rooted[3]
        return (
            np.einsum("irp,ip->rp", self.plain[:2], z[:2]) + self.plain[2] + np.sqrt(z[0]) * inner
        )


def quickest_law(knots: Array, closed: bool, bounds: RateBounds) -> TimingLaw:
    """The law of least time within the bounds, on these knots in s.

    It is as far as a bounded number of steps gets, so its use of the limits must be verified.
    """
    steps = np.diff(knots)
    spline = _Spline(steps, closed)
    lengths = np.outer(steps, _SIMPSON).ravel()
    coefficients = _first_guess(steps, closed, bounds)
    z = spline.values(coefficients)
    # Each point's barrier is in proportion to its time, so that all parts converge together.
    weights = lengths / np.sqrt(z[0])
    weights = (weights + weights.mean()) / 2
    rows = _Rows(bounds, np.repeat(steps, len(POINTS)))
    values, slopes = rows.at(z)
    slacks = np.maximum(1 - _SIDES * values, 0.3)
    prices = 0.1 * weights / slacks
    length = 0.5
    for _ in range(_MOST_STEPS):
        excess = _SIDES * values + slacks - 1
        barrier = float(np.mean(prices * slacks / weights))
        if barrier < 2 * _LAST_BARRIER and np.max(np.abs(values)) < 1.001 and length > 0.5:
            break
        aim = max(barrier * max(0.1, (1 - length) ** 2), _LAST_BARRIER) * weights
        stiffness = prices / slacks
        pull = aim / slacks + stiffness * excess
        gradient = np.einsum("irp,rp->ip", slopes, pull[0] - pull[1])
        hessian = np.einsum("irp,jrp->ijp", slopes * stiffness.sum(axis=0), slopes)
        time = lengths / np.sqrt(z[0])
        gradient[0] -= 0.5 * time / z[0]
        hessian[0, 0] += 0.75 * time / z[0] ** 2
        change = spline.solve(hessian, -gradient)
        moves = np.einsum("irp,ip->rp", slopes, spline.values(change))
        slack_change = -excess - _SIDES * moves
        price_change = aim / slacks - prices - stiffness * slack_change
        length = min(_reach(slacks, slack_change, 0.98), _reach(coefficients, change, 0.7))
        coefficients = coefficients + length * change
        slacks += length * slack_change
        prices += _reach(prices, price_change, 0.98) * price_change
        z = spline.values(coefficients)
        values, slopes = rows.at(z)
    return TimingLaw(steps, coefficients, closed)


class _Rows:
    """The bounds as values between −1 and 1, with their slopes by z."""

    def __init__(self, bounds: RateBounds, steps: Array) -> None:
        self._bounds, self._steepness = bounds, steps / _STEEPEST
        self._values = np.empty((bounds.plain.shape[1] + 2, len(steps)))
        self._slopes = np.zeros((3, *self._values.shape))
        self._slopes[0, -1] = 1 / bounds.ceiling

    def at(self, z: Array) -> tuple[Array, Array]:
        plain, rooted = self._bounds.plain, self._bounds.rooted
        values, slopes, root = self._values, self._slopes, np.sqrt(z[0])
        inner = np.einsum("irp,ip->rp", rooted[:3], z) + rooted[3]
        values[:-2] = np.einsum("irp,ip->rp", plain[:2], z[:2]) + plain[2] + root * inner
        np.multiply(rooted[:3], root, out=slopes[:, :-2])
        slopes[:2, :-2] += plain[:2]
        slopes[0, :-2] += inner * (0.5 / root)
        slopes[1, -2] = self._steepness / z[0]
        values[-2] = slopes[1, -2] * z[1]
        slopes[0, -2] = -values[-2] / z[0]
        values[-1] = slopes[0, -1] * z[0]
        return values, slopes


class _Spline:
    """Between the coefficients and z at the points."""

    def __init__(self, steps: Array, closed: bool) -> None:
        self._basis = spline_basis(steps, closed, POINTS)
        self._indices = coefficient_indices(len(steps), closed)
        self._size = size = int(self._indices.max()) + 1
        self._places, self._width = np.arange(size), 3
        if closed:  # Taken from both ends in turn, a ring of coefficients is a band too.
            self._places, self._width = np.minimum(2 * self._places, 2 * self._places[::-1] + 1), 5
        own = self._places[self._indices]
        apart = own[:, :, None] - own[:, None, :]
        self._lower = apart >= 0
        self._entries = (apart * size + own[:, None, :])[self._lower]

    def values(self, coefficients: Array) -> Array:
        return np.einsum("ifdc,ic->dif", self._basis, coefficients[self._indices]).reshape(3, -1)

    def solve(self, hessian: Array, force: Array) -> Array:
        """The change of coefficients that these terms at the points call for."""
        basis, size = self._basis, self._size
        stacked = basis.reshape(len(basis), -1, 3).swapaxes(1, 2)
        bent = hessian.transpose(2, 0, 1) @ basis.reshape(-1, 3, 3)
        blocks = stacked @ bent.reshape(len(basis), -1, 3)
        band = np.bincount(self._entries, blocks[self._lower], self._width * size).astype(float)
        band[:size] *= 1 + 1e-12
        loads = stacked @ force.T.reshape(len(basis), -1, 1)
        known = np.bincount(self._places[self._indices].ravel(), loads.ravel(), size)
        return solveh_banded(band.reshape(self._width, size), known, lower=True)[self._places]


def _reach(values: Array, changes: Array, share: float) -> float:
    """The longest step, up to 1, that takes no more than `share` off any value."""
    return share / max(share, -float(np.min(changes / values)))


def _first_guess(steps: Array, closed: bool, bounds: RateBounds) -> Array:
    """Coefficients of the right size: slow for each bend, and for braking before the next."""
    middles = np.s_[..., 1 :: len(POINTS)]
    room = np.maximum(1 - np.abs(bounds.plain[2][middles]), 0.05)
    by_x, by_slope = np.max(np.abs(bounds.plain[:2][middles]) / room, axis=1) + 1e-100
    by_jerk = np.abs(bounds.rooted[0][middles]).max(axis=0) ** (2 / 3)
    ceiling = bounds.ceiling.reshape(-1, len(POINTS)).min(axis=1)
    guess = 1 / np.maximum(1 / ceiling, np.maximum(by_x, by_jerk))
    # by_slope² x is a squared speed along the path, which grows by at most by_slope · ds.
    gain = np.cumsum(by_slope * steps) - by_slope * steps / 2
    sweep = _under_slope(by_slope**2 * guess, gain) / by_slope**2
    guess = np.where(sweep > 1e-6 * guess, sweep, guess)
    laps = 3 if closed else 1
    logs = np.tile(np.log(guess), laps)
    logs = _under_slope(logs, 0.4 * np.arange(len(logs))).reshape(laps, -1)[laps // 2]
    return 0.5 * np.exp(np.roll(logs, 1) if closed else np.pad(logs, 1, "edge"))


def _under_slope(values: Array, gain: Array) -> Array:
    """The greatest sequence below `values` whose changes are within those of `gain`."""
    forwards = np.minimum.accumulate(values - gain) + gain
    return np.minimum(forwards, np.minimum.accumulate((values + gain)[::-1])[::-1] - gain)
