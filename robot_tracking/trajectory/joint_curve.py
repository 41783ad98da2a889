"""Joint motion given by knots, and quintic Hermite interpolation between them.

scipy's BPoly gives the same curve, but takes 10 ms to build a horizon of 51 knots and 55 µs for an
instant, against 0.24 ms and 5 µs here: too slow for the control loop.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from struct import Struct
from typing import NamedTuple, TypeAlias

import numpy as np

from robot_tracking.model.arrays import Array

TIME_TOLERANCE = 1e-7
"""Instants closer than this [s] are the same instant."""

# Power coefficients on [0, 1] from (q₀, v₀, a₀, q₁ − q₀, v₁, a₁).
_HERMITE = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [0, -6, -1.5, 10, -4, 0.5],
        [0, 8, 1.5, -15, 7, -1],
        [0, -3, -0.5, 6, -3, 0.5],
    ]
)
_DERIVATIVE = np.diag(np.arange(1.0, 6.0), k=1)
_WEIGHTS = np.hstack([_HERMITE, _DERIVATIVE @ _HERMITE, _DERIVATIVE @ _DERIVATIVE @ _HERMITE])
_MOST_KEPT = 1000
"""A curve of more knots doesn't keep its polynomials, which take six times their memory."""
_fill_six: Callable[..., None] = Struct("6d").pack_into


class JointSample(NamedTuple):
    """Joint positions, velocities and accelerations: at one instant, or stacked in rows."""

    q: Array
    v: Array
    a: Array

    @classmethod
    def at_rest(cls, q: Array) -> JointSample:
        """Standing still at q."""
        return cls(q, np.zeros_like(q), np.zeros_like(q))


def hermite_polynomials(spans: Array, first: JointSample, last: JointSample) -> Array:
    """Coefficients [segment, power of u, derivative, column] of quintics on u from 0 to 1."""
    h = spans[:, None]
    ends = [first.q, first.v * h, first.a * h**2, last.q - first.q, last.v * h, last.a * h**2]
    value = _HERMITE @ np.stack(ends, axis=1)
    rate = _DERIVATIVE @ value / h[:, None]
    return np.stack([value, rate, _DERIVATIVE @ rate / h[:, None]], axis=2)


def evaluate_polynomials(polynomials: Array, u: Array) -> JointSample:
    """Each segment of `hermite_polynomials` at its own u."""
    powers = np.vander(u, 6, increasing=True)[:, None]
    values = powers @ polynomials.reshape(len(u), 6, 3 * polynomials.shape[3])
    return JointSample(*values.reshape(len(u), 3, polynomials.shape[3]).swapaxes(0, 1))


def hermite_samples(spans: Array, first: JointSample, last: JointSample, u: Array) -> JointSample:
    """The same as evaluating `hermite_polynomials`, and quicker where each is needed only once."""
    h, powers = spans[:, None], np.vander(u, 6, increasing=True)
    weights = (powers @ _WEIGHTS).reshape(-1, 3, 6)
    weights[:, 1] /= h
    weights[:, 2] /= h**2
    ends = [first.q, first.v * h, first.a * h**2, last.q - first.q, last.v * h, last.a * h**2]
    return JointSample(*(weights @ np.stack(ends, axis=1)).swapaxes(0, 1))


def locate(knots: Array, times: Array) -> tuple[Array, Array]:
    """The segment that holds each time, and the fraction of it, clamped to the knots' span."""
    segment = np.clip(np.searchsorted(knots, times, side="right") - 1, 0, len(knots) - 2)
    fraction = (times - knots[segment]) / (knots[segment + 1] - knots[segment])
    return segment, np.clip(fraction, 0.0, 1.0)


@dataclass(frozen=True)
class JointCurve:
    """Two or more knots at increasing times [s]. Outside them, the nearest knot holds."""

    times: Array
    q: Array
    v: Array
    a: Array
    effort: Array | None = None
    """Feed-forward for a trajectory controller, at each knot. No method here carries it over."""

    @classmethod
    def through(cls, times: Array | list[float], knots: list[JointSample]) -> JointCurve:
        """The curve with one of `knots` at each time."""
        return cls(np.asarray(times, dtype=float), *np.array(knots).swapaxes(0, 1))

    @classmethod
    def at_rest(cls, times: Array, q: Array) -> JointCurve:
        """Straight moves in joint space, which halt at each row of q."""
        return cls(times, *JointSample.at_rest(q))

    @classmethod
    def joined(cls, curves: Sequence[JointCurve]) -> JointCurve:
        """Curves that each begin with the last knot of the one before."""
        parts = [(curve.times, curve.q, curve.v, curve.a) for curve in curves]
        columns = zip(*parts, strict=True)
        return cls(*(np.concatenate([*(x[:-1] for x in part), part[-1][-1:]]) for part in columns))

    @cached_property
    def start(self) -> float:
        """The time of the first knot."""
        return float(self.times[0])

    @cached_property
    def end(self) -> float:
        """The time of the last knot."""
        return float(self.times[-1])

    def knot(self, index: int | slice | Array) -> JointSample:
        """One knot, or several stacked."""
        return JointSample(self.q[index], self.v[index], self.a[index])

    def at(self, time: float) -> JointSample:
        """The curve at one instant; quicker than `sample`, for the control loop."""
        times, polynomials, powers, (q, v, a) = self._for_instants
        after = bisect_right(times, time, 1, len(polynomials))
        u = (time - times[after - 1]) / (times[after] - times[after - 1])
        u = 0.0 if u < 0.0 else 1.0 if u > 1.0 else u
        w = u * u
        _fill_six(powers, 0, 1.0, u, w, w * u, w * w, w * w * u)
        values = powers.dot(polynomials[after - 1])
        return tuple.__new__(JointSample, (values[q], values[v], values[a]))

    def linear_at(self, time: float) -> JointSample:
        """q, v and a each interpolated on its own, for knots whose v is not the rate of their q."""
        (segment,), (u,) = locate(self.times, np.array([time]))
        pairs = zip(self.knot(segment), self.knot(segment + 1), strict=True)
        return JointSample(*(first + u * (last - first) for first, last in pairs))

    def sample(self, times: Array) -> JointSample:
        """The curve at many instants, stacked."""
        segment, fraction = locate(self.times, times)
        if len(self.times) <= _MOST_KEPT:
            return evaluate_polynomials(self._polynomials[segment], fraction)
        spans = self.times[segment + 1] - self.times[segment]
        return hermite_samples(spans, self.knot(segment), self.knot(segment + 1), fraction)

    def stretched(self, factor: float) -> JointCurve:
        """The same motion, with every time so many times as long."""
        return JointCurve(self.times * factor, self.q, self.v / factor, self.a / factor**2)

    def part(self, first: int, last: int) -> JointCurve:
        """From one knot to another, both included."""
        return JointCurve(self.times[first : last + 1], *self.knot(slice(first, last + 1)))

    def since(self, time: float) -> JointCurve:
        """Without the segments that end before `time`."""
        first = int(np.searchsorted(self.times, time + TIME_TOLERANCE)) - 1
        kept = slice(min(max(first, 0), len(self.times) - 2), None)
        return JointCurve(self.times[kept], *self.knot(kept))

    def then(self, later: JointCurve) -> JointCurve:
        """This curve until `later` starts, and `later` from there on."""
        kept = slice(int(np.searchsorted(self.times, later.start - TIME_TOLERANCE)))
        pairs = zip(
            (self.times[kept], *self.knot(kept)),
            (later.times, later.q, later.v, later.a),
            strict=True,
        )
        return JointCurve(*(np.concatenate(pair) for pair in pairs))

    @cached_property
    def _polynomials(self) -> Array:
        return hermite_polynomials(
            np.diff(self.times), self.knot(slice(-1)), self.knot(slice(1, None))
        )

    @cached_property
    def _for_instants(self) -> tuple[list[float], list[Array], Array, list[slice]]:
        """All that `at` would otherwise make anew in each call."""
        polynomials = list(self._polynomials.reshape(len(self.times) - 1, 6, -1))
        size = self.q.shape[1]
        thirds = [slice(first, first + size) for first in (0, size, 2 * size)]
        return self.times.tolist(), polynomials, np.empty(6), thirds


Command: TypeAlias = Array | JointCurve
"""What an arm is sent: a value for each joint, or a trajectory."""
