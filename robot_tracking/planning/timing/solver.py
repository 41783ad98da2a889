"""The least time along a path, by a primal-dual interior-point method.

With x(s) = ṡ² and z = (x, x′, x″), the time is ∫ ds / √x. An acceleration or a torque is linear
in z, and a jerk or a torque's rate is √x times something linear in z. x is a quadratic B-spline,
so each of them at one point depends on three coefficients, and a Newton step solves a banded
system: its cost grows in proportion to the path's length.

Of a point's two dozen bounds, three at most hold it back. So each point works with the few that
are nearest to binding, and takes in another whenever that comes nearer.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solveh_banded

from robot_tracking.model.arrays import Array
from robot_tracking.planning.timing.grid import POINTS, Grid
from robot_tracking.trajectory.timing_law import edge_shares, edge_values

_SIMPSON = np.array([1.0, 4.0, 1.0]) / 6
_STEEPEST = 1.5
"""The most of |x′| h / x in an interval of length h. It keeps x above zero between the points."""
_LAST_BARRIER = 1e-4
_MOST_STEPS = 120
_WORKING = 4
"""The rows that a point works with."""
_SIDES = np.array([1.0, -1.0])[:, None, None]
_UPPER = np.triu_indices(3)

# From an interval's three Bernstein coefficients to (x, h x′, h² x″): [derivative, point, which].
_TO_Z = np.array(
    [
        [(1 - POINTS) ** 2, 2 * POINTS * (1 - POINTS), POINTS**2],
        [2 * POINTS - 2, 2 - 4 * POINTS, 2 * POINTS],
        [2 + 0 * POINTS, -4 + 0 * POINTS, 2 + 0 * POINTS],
    ]
).swapaxes(1, 2)
# From the upper triangles of the Hessians in those at the points, to that in the coefficients.
_OUTER = np.einsum("ipa,jpb->abijp", _TO_Z, _TO_Z)
_OUTER = _OUTER + _OUTER.swapaxes(2, 3) * (1 - np.eye(3))[:, :, None]
_TO_HESSIAN = _OUTER[_UPPER][:, _UPPER[0], _UPPER[1]].reshape(6, -1)


class Unsolved(Exception):
    """The numbers have gone beyond what the method can work with."""


@dataclass(frozen=True)
class RateBounds:
    """x ≤ `ceiling`, and for each row  |terms · (x, x′, 1, √x x, √x x′, √x x″, √x)| ≤ 1.

    `terms` is indexed [term, row, point], and `ceiling` by the point. The points are a `Grid`'s.
    """

    ceiling: Array
    terms: Array
    ceiling_rows: Array | None = None
    """Which of several bounds is the ceiling at each point, for whoever wants to tell."""

    def values(self, z: Array) -> Array:
        """Each row at each point."""
        return np.einsum("trp,tp->rp", self.terms, _features(z))


def squared_rates(grid: Grid, coefficients: Array) -> Array:
    """z at the grid's points."""
    scaled = _Spline(grid).values(coefficients).reshape(3, len(POINTS), -1)
    scaled /= grid.steps ** np.arange(3)[:, None, None]
    return scaled.swapaxes(1, 2).reshape(3, -1)


def quickest(grid: Grid, bounds: RateBounds) -> Array:
    """The coefficients of the x of least time within the bounds, or Unsolved.

    It is as far as a bounded number of steps gets, so its use of the limits must be verified.
    """
    with np.errstate(all="ignore"):
        try:
            coefficients = _solved(grid, bounds)
        except (np.linalg.LinAlgError, ValueError) as error:
            raise Unsolved from error
    if not np.all((coefficients > 1e-36) & (coefficients < 1e36)):  # As single precision holds.
        raise Unsolved
    return coefficients


def _solved(grid: Grid, bounds: RateBounds) -> Array:
    spline, lengths = _Spline(grid), np.outer(_SIMPSON, grid.steps).ravel()
    coefficients = _first_guess(grid, bounds)
    z = spline.values(coefficients)
    # Each point's barrier is in proportion to its time, so that all parts converge together.
    weights = lengths / np.sqrt(z[0])
    weights = (weights + weights.mean()) / 2
    rows = _Rows(grid, bounds, z)
    values, slopes = rows.at(z)
    slacks = np.maximum(1 - _SIDES * values, 0.3)
    prices = 0.1 * weights / slacks
    length, barrier = 0.5, 0.1
    for _ in range(_MOST_STEPS):
        if (taken := rows.exchange(z, values)) is not None:
            values, slopes = rows.at(z)
            fresh = np.maximum(1 - _SIDES[:, 0] * values[taken], np.sqrt(barrier))
            slacks[:, taken[0], taken[1]] = fresh
            prices[:, taken[0], taken[1]] = barrier * weights[taken[1]] / fresh
        barrier = float(np.einsum("srp,srp->p", prices, slacks) @ (1 / weights)) / prices.size
        if barrier < 2 * _LAST_BARRIER and np.abs(values).max() < 1.001 and length > 0.5:
            break
        aim = max(barrier * max(0.1, (1 - length) ** 2), _LAST_BARRIER) * weights
        excess = _SIDES * values + slacks - 1
        stiffness, centring = prices / slacks, aim / slacks
        pull = centring + stiffness * excess
        gradient = np.einsum("irp,rp->ip", slopes, pull[0] - pull[1])
        stiff = slopes * (stiffness[0] + stiffness[1])
        hessian = np.array(
            [np.einsum("rp,rp->p", stiff[i], slopes[j]) for i, j in zip(*_UPPER, strict=True)]
        )
        time = lengths / np.sqrt(z[0])
        gradient[0] -= 0.5 * time / z[0]
        hessian[0] += 0.75 * time / z[0] ** 2
        change = spline.solve(hessian, -gradient)
        slack_change = -excess - _SIDES * np.einsum("irp,ip->rp", slopes, spline.values(change))
        price_change = centring - prices - stiffness * slack_change
        length = min(_reach(slacks, slack_change, 0.98), _reach(coefficients, change, 0.7))
        coefficients = coefficients + length * change
        slacks += length * slack_change
        prices += _reach(prices, price_change, 0.98) * price_change
        z = spline.values(coefficients)
        values, slopes = rows.at(z)
    return coefficients


def _features(z: Array) -> Array:
    root = np.sqrt(z[0])
    return np.array([z[0], z[1], np.ones_like(root), *(root * z), root])


class _Rows:
    """The working bounds as values between −1 and 1, with their slopes by z.

    Here and in `_Spline`, z is (x, h x′, h² x″), and the points are in the order of their fraction.
    """

    def __init__(self, grid: Grid, bounds: RateBounds, z: Array) -> None:
        steps = np.tile(grid.steps, len(POINTS))
        self._order = order = np.arange(len(steps)).reshape(len(grid.steps), -1).T.ravel()
        self._all, self._per_step = bounds.terms, 1 / _features(steps ** np.arange(3)[:, None])
        # To tell which rows are near, single precision will do, and is twice as quick.
        self._scale = _features(np.array([z[0]] * 3))
        self._rough = np.empty(bounds.terms.shape, np.float32)
        rows = bounds.terms.shape[:2]
        np.multiply(
            bounds.terms.reshape(*rows, -1, len(POINTS)).swapaxes(2, 3),
            (self._scale * self._per_step).reshape(len(self._scale), 1, len(POINTS), -1),
            self._rough.reshape(*rows, len(POINTS), -1),
            casting="same_kind",
        )
        sizes = np.abs(self._rough[0] + self._rough[2] + self._rough[3] + self._rough[6])
        for term in (1, 4, 5):
            sizes += 0.3 * np.abs(self._rough[term])
        self._which = np.argsort(-sizes.T, axis=1).T[:_WORKING].copy()
        self._terms = np.ascontiguousarray(
            self._all[:, self._which, order] * self._per_step[:, None]
        )
        self._values = np.empty((len(self._which) + 2, len(steps)))
        self._slopes = np.zeros((3, *self._values.shape))
        self._slopes[0, -1] = 1 / bounds.ceiling[order]

    def at(self, z: Array) -> tuple[Array, Array]:
        terms, values, slopes, root = self._terms, self._values, self._slopes, np.sqrt(z[0])
        inner = np.einsum("irp,ip->rp", terms[3:6], z) + terms[6]
        values[:-2] = np.einsum("irp,ip->rp", terms[:2], z[:2]) + terms[2] + root * inner
        np.multiply(terms[3:6], root, out=slopes[:, :-2])
        slopes[:2, :-2] += terms[:2]
        slopes[0, :-2] += inner * (0.5 / root)
        slopes[1, -2] = 1 / (_STEEPEST * z[0])
        values[-2] = slopes[1, -2] * z[1]
        slopes[0, -2] = -values[-2] / z[0]
        values[-1] = slopes[0, -1] * z[0]
        return values, slopes

    def exchange(self, z: Array, values: Array) -> tuple[Array, Array] | None:
        """Put each point's nearest idle row in place of its furthest working one, if it is nearer.

        Returns the places of those that were taken in.
        """
        features = (_features(z) / self._scale).astype(np.float32)
        sizes = np.abs(np.einsum("trp,tp->rp", self._rough, features))
        np.put_along_axis(sizes, self._which, 0.0, axis=0)
        working = np.abs(values[:-2])
        points = np.flatnonzero(sizes.max(axis=0) > np.maximum(working.min(axis=0) + 0.02, 0.5))
        if not len(points):
            return None
        rows, places = sizes[:, points].argmax(axis=0), working[:, points].argmin(axis=0)
        self._which[places, points] = rows
        terms = self._all[:, rows, self._order[points]]
        self._terms[:, places, points] = terms * self._per_step[:, points]
        return places, points


class _Spline:
    """Between the coefficients and z at the points."""

    def __init__(self, grid: Grid) -> None:
        self._is_ring, self._shares = grid.is_ring, edge_shares(grid.steps, grid.is_ring)
        count = len(grid.steps)
        self._size = size = count if grid.is_ring else count + 2
        self._places, self._width = np.arange(size), 3
        if grid.is_ring:  # Taken from both ends in turn, a ring of coefficients is a band too.
            self._places, self._width = np.minimum(2 * self._places, 2 * self._places[::-1] + 1), 5
        self._own = self._places[(np.arange(3)[:, None] + np.arange(count)) % size]
        one, other = self._own[_UPPER[0]], self._own[_UPPER[1]]
        self._entries = (np.abs(one - other) * size + np.minimum(one, other)).ravel()

    def values(self, coefficients: Array) -> Array:
        edges = edge_values(coefficients, self._shares, self._is_ring)
        middles = np.roll(coefficients, -1)[: len(edges) - 1]
        return (_TO_Z @ np.array([edges[:-1], middles, edges[1:]])).reshape(3, -1)

    def solve(self, hessian: Array, force: Array) -> Array:
        """The change of coefficients that these terms at the points call for."""
        size, count = self._size, self._own.shape[1]
        # An interval's Bernstein coefficients are a c₀ + (1 − a) c₁, c₁, and (1 − b) c₁ + b c₂.
        a, b = self._shares[:-1], 1 - self._shares[1:]
        h00, h01, h02, h11, h12, h22 = _TO_HESSIAN @ hessian.reshape(-1, count)
        f0, f1, f2 = _TO_Z.reshape(-1, 3).T @ force.reshape(-1, count)
        m0, m1, m2 = (
            (1 - a) * p + q + (1 - b) * r
            for p, q, r in ((h00, h01, h02), (h01, h11, h12), (h02, h12, h22))
        )
        blocks = [
            a * a * h00,
            a * m0,
            a * b * h02,
            (1 - a) * m0 + m1 + (1 - b) * m2,
            b * m2,
            b * b * h22,
        ]
        band = np.bincount(self._entries, np.concatenate(blocks), self._width * size).astype(float)
        band[:size] *= 1 + 1e-12
        loads = np.concatenate([a * f0, (1 - a) * f0 + f1 + (1 - b) * f2, b * f2])
        known = np.bincount(self._own.ravel(), loads, size)
        return solveh_banded(band.reshape(self._width, size), known, lower=True)[self._places]


def _reach(values: Array, changes: Array, share: float) -> float:
    """The longest step, up to 1, that takes no more than `share` off any value."""
    return share / max(share, -float(np.min(changes / values)))


def _first_guess(grid: Grid, bounds: RateBounds) -> Array:
    """Coefficients of the right size: slow for each bend, and for braking before the next."""
    steps, closed, terms = grid.steps, grid.is_ring, np.abs(bounds.terms[:4, :, 1 :: len(POINTS)])
    room = np.maximum(1 - terms[2], 0.05)
    by_x, by_slope = np.max(terms[:2] / room, axis=1) + 1e-100
    by_jerk = terms[3].max(axis=0) ** (2 / 3)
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
