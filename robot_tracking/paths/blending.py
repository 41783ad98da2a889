"""A smooth curve within a tolerance of a polyline."""

from __future__ import annotations

import numpy as np
from scipy.interpolate import BSpline, PPoly

from robot_tracking.model.arrays import Array

_INSIDE = np.array([0.0, 0.25, 0.5, 0.75])
_MOST_HALVINGS = 60
_PROBES_AT_ONCE = 20_000


def blended(
    places: Array, points: Array, kept: Array, next_lap: Array | None, tolerance: float
) -> BSpline:
    """A cubic B-spline c(u) with |c(u) − p(u)| ≤ tolerance, where p is the polyline.

    p has `points` at the `places` u, from 0 to 1. The spline's control points are local means of
    p. So it follows a straight line exactly, never leaves the hull of the points near it, and
    smooths over whatever is shorter than its intervals. Those are halved until it is near enough.

    It has a true corner at each point that is `kept`. Either its ends are kept, or it runs on
    into another lap, whose points are these times `next_lap`.
    """
    polyline, closed = _Polyline(places, points, next_lap), next_lap is not None
    corners, widths = _lone_corners(places, polyline.kinks(), closed, tolerance)
    corners, widths = corners[~kept[corners]], widths[~kept[corners]]
    # Three knots make a blend that is symmetric, and ends a width from its corner.
    blends = (places[corners] + np.outer([-1, 0, 1], widths)).ravel() % 1.0
    breaks = np.unique(np.concatenate([[0.0, 1.0], places[kept], blends]))
    while closed and len(breaks) < 5:
        breaks = _halved(breaks, np.diff(breaks) == np.diff(breaks).max())
    for _ in range(_MOST_HALVINGS):
        curve = _fitted(polyline, breaks, places[kept], places[corners])
        steps = np.diff(breaks)
        probes = np.append(breaks[:-1, None] + steps[:, None] * _INSIDE, places[:-1])
        parts = np.array_split(probes, 1 + len(probes) // _PROBES_AT_ONCE)
        gaps = [np.linalg.norm(curve(part) - polyline(part), axis=1) for part in parts]
        far = np.concatenate(gaps) > tolerance
        if not far.any():
            break
        too_far = np.zeros(len(steps), dtype=bool)
        too_far[np.searchsorted(breaks, probes[far], side="right") - 1] = True
        breaks = _halved(breaks, _to_blame(steps, too_far))
    return curve


class _Polyline:
    """p(u), continued over the neighbouring laps if it is closed."""

    def __init__(self, places: Array, points: Array, next_lap: Array | None) -> None:
        self.closed = next_lap is not None
        if next_lap is not None:
            other = points * next_lap
            places = np.concatenate([places[:-1] - 1, places, places[1:] + 1])
            points = np.vstack([other[:-1], points, other[1:]])
        self._slopes = np.diff(points, axis=0) / np.diff(places)[:, None]
        self._line = PPoly(np.stack([self._slopes, points[:-1]]), places)
        self._integral = self._line.antiderivative()

    def __call__(self, u: Array) -> Array:
        return self._line(u)

    def kinks(self) -> Array:
        """The change of slope at the start of each leg."""
        changes = np.linalg.norm(np.diff(self._slopes, axis=0, prepend=self._slopes[:1]), axis=1)
        return np.split(changes, 3)[1] if self.closed else changes

    def mean(self, u: Array, reach: Array) -> Array:
        """The mean of p from u − reach to u + reach."""
        values, low, high = self(u), u - reach, u + reach
        # Within one leg the mean is the value itself, free of the integral's rounding.
        wide = np.searchsorted(self._line.x, low, "right") < np.searchsorted(self._line.x, high)
        integrals = self._integral(high[wide]) - self._integral(low[wide])
        values[wide] = integrals / (high - low)[wide, None]
        return values


def _lone_corners(
    places: Array, kinks: Array, closed: bool, tolerance: float
) -> tuple[Array, Array]:
    """The corners with room for a blend of their own, and how far in u each blend reaches."""
    legs = np.diff(places)
    widths = 5.99 * tolerance / np.maximum(kinks, 1e-300)  # A blend cuts kink · width / 6 off.
    lone = widths < 0.45 * np.minimum(legs, np.roll(legs, 1))
    lone[0] &= closed
    return np.flatnonzero(lone), widths[lone]


def _fitted(polyline: _Polyline, breaks: Array, kept: Array, corners: Array) -> BSpline:
    if polyline.closed:
        inner = np.sort(np.concatenate([breaks, kept, kept]))
        knots = np.concatenate([inner[-4:-1] - 1, inner, inner[1:4] + 1])
    else:
        knots = np.sort(np.concatenate([breaks, kept, kept, [0.0, 1.0]]))
    middles = knots[2:-2]
    sites = (knots[1:-3] + middles + knots[3:-1]) / 3
    reach = np.minimum(middles - knots[1:-3], knots[3:-1] - middles) / 2
    reach[np.isin(middles, corners) | ((middles == 1) & (0 in corners))] = 0.0
    return BSpline(knots, polyline.mean(sites, reach), 3)


def _to_blame(steps: Array, too_far: Array) -> Array:
    """The intervals that are too far off, or in their place a much longer one that bends them."""
    blamed, excused = np.zeros_like(too_far), np.zeros_like(too_far)
    for shift in (-2, -1, 1, 2):
        longer = too_far & (np.roll(steps, shift) > 1.5 * 2 ** abs(shift) * steps)
        blamed |= np.roll(longer, -shift)
        excused |= longer
    return blamed | (too_far & ~excused)


def _halved(breaks: Array, chosen: Array) -> Array:
    return np.union1d(breaks, ((breaks[:-1] + breaks[1:]) / 2)[chosen])
