"""The timing law s(t) of one lap, and its form in a scenario file."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Derivatives
from robot_tracking.trajectory.joint_curve import JointCurve

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)
_PARTS = 3
"""Quintics in time for each interval of s, so that they keep the jerk of the exact law."""


def spline_basis(steps: Array, closed: bool, fractions: Array) -> Array:
    """A quadratic B-spline on intervals of these lengths, at `fractions` of each.

    Indexed [interval, fraction, derivative 0 to 2, coefficient i to i + 2].
    """
    before = np.append(steps[-1] if closed else 0.0, steps[:-1])
    after = np.append(steps[1:], steps[0] if closed else 0.0)
    bezier = np.zeros((len(steps), 3, 3))
    bezier[:, 0, 0], bezier[:, 2, 2] = steps / (before + steps), steps / (steps + after)
    bezier[:, :, 1] = 1 - bezier.sum(axis=2)
    u, one = fractions, np.ones_like(fractions)
    bernstein = np.array(
        [
            [(1 - u) ** 2, 2 * u * (1 - u), u**2],
            [2 * u - 2, 2 - 4 * u, 2 * u],
            [2 * one, -4 * one, 2 * one],
        ]
    ).transpose(2, 0, 1)
    scales = steps[:, None] ** -np.arange(3.0)
    return bernstein @ bezier[:, None] * scales[:, None, :, None]


def coefficient_indices(intervals: int, closed: bool) -> Array:
    """Which three coefficients shape each interval."""
    indices = np.arange(intervals)[:, None] + np.arange(3)
    return indices % intervals if closed else indices


@dataclass(frozen=True)
class TimingLaw:
    """Takes a shape's parameter s from 0 to 1, with ṡ² a quadratic B-spline in s.

    So s̈ is continuous, and the jerk bounded. ṡ is never zero: the tool halts where the shape
    itself is at rest, and only there may the law pause. If `closed`, ṡ and s̈ run on into the
    next lap.
    """

    steps: Array
    """The lengths of the spline's intervals, which add up to 1."""
    coefficients: Array
    closed: bool
    pauses: Array = field(default_factory=lambda: np.empty((0, 2)))
    """Rows of s and seconds, in the order of s."""

    @cached_property
    def duration(self) -> float:
        """The seconds of a lap, pauses included."""
        return self._motion.end + float(self.pauses[:, 1].sum())

    @cached_property
    def knots(self) -> Array:
        """The ends of the intervals, in s."""
        return np.append(0.0, np.cumsum(self.steps)) / self.steps.sum()

    def squared_rates(self, fractions: Array) -> Array:
        """ṡ² and its two derivatives by s, indexed [interval, fraction, derivative]."""
        own = self.coefficients[coefficient_indices(len(self.steps), self.closed)]
        basis = spline_basis(np.diff(self.knots), self.closed, fractions)
        return np.einsum("ifdc,ic->ifd", basis, own)

    def at(self, times: Array) -> Derivatives:
        """s, ṡ and s̈ at times from 0 to `duration`."""
        moving, running = times, np.ones_like(times)
        if len(self.pauses):
            reached, paused = self._pause_times, np.append(0.0, np.cumsum(self.pauses[:, 1]))
            begun = np.searchsorted(reached + paused[:-1], times)
            earliest = np.append(-np.inf, reached)[begun]
            moving = np.maximum(times - paused[begun], earliest)
            running = 1.0 * (moving > earliest)
        s, rate, change = (part[:, 0] for part in self._motion.sample(moving))
        return s, rate * running, change * running

    def time_at(self, s: Array) -> Array:
        """When the law first reaches each s."""
        paused = np.append(0.0, np.cumsum(self.pauses[:, 1]))
        return self._moving_time(s) + paused[np.searchsorted(self.pauses[:, 0], s)]

    def lasting(self, duration: float) -> TimingLaw:
        """The same law, quicker or slower all along. The pauses keep their lengths."""
        moving = duration - float(self.pauses[:, 1].sum())
        return replace(self, coefficients=self.coefficients * (self._motion.end / moving) ** 2)

    def to_text(self) -> str:
        """The spline in single precision and the pauses in double, as one word."""
        spline = np.append(self.steps, self.coefficients).astype("<f4").view(np.uint8)
        # Bytes of like significance pack better side by side.
        packed = self.pauses.astype("<f8").tobytes() + spline.reshape(-1, 4).T.tobytes()
        digits = base64.b64encode(zlib.compress(packed)).decode()
        return f"{len(self.steps)},{len(self.pauses)},{digits}"

    @classmethod
    def from_text(cls, text: str) -> TimingLaw:
        """The law that `to_text` wrote, or a ValueError."""
        intervals, pause_count, digits = text.split(",")
        count, split = int(intervals), 16 * int(pause_count)
        if not 3 <= count <= 10**7 or not 0 <= split <= 16 * count + 16:
            raise ValueError("no such size")
        try:
            unpacker = zlib.decompressobj()
            packed = unpacker.decompress(base64.b64decode(digits), split + 8 * count + 9)
        except zlib.error as error:
            raise ValueError(str(error)) from None
        pauses = np.frombuffer(packed[:split], "<f8").reshape(-1, 2)
        planes = np.frombuffer(packed[split:], np.uint8).reshape(4, -1)
        spline = np.frombuffer(planes.T.tobytes(), "<f4").astype(float)
        sound = np.all((spline > 0) & np.isfinite(spline)) and np.all(pauses >= 0)
        if not (unpacker.eof and sound and len(spline) - 2 * count in (0, 2)):
            raise ValueError("not a timing law")
        return cls(spline[:count], spline[count:], len(spline) == 2 * count, pauses)

    @cached_property
    def _motion(self) -> JointCurve:
        """s against the time without pauses:  t = ∫ ds / ṡ."""
        starts, steps = np.arange(_PARTS) / _PARTS, np.diff(self.knots)
        inner = (starts[:, None] + (_GAUSS_POINTS + 1) / (2 * _PARTS)).ravel()
        slowness = self.squared_rates(inner)[..., 0].reshape(len(steps), _PARTS, -1) ** -0.5
        spans = slowness @ _GAUSS_WEIGHTS * steps[:, None] / (2 * _PARTS)
        squares = self.squared_rates(np.append(starts, 1.0))
        squares = np.vstack([squares[:, :-1].reshape(-1, 3), squares[-1, -1]])
        s = np.append(self.knots[:-1, None] + steps[:, None] * starts, 1.0)
        times = np.append(0.0, np.cumsum(spans))
        return JointCurve(times, s[:, None], np.sqrt(squares[:, :1]), squares[:, 1:2] / 2)

    @cached_property
    def _pause_times(self) -> Array:
        return self._moving_time(self.pauses[:, 0])

    def _moving_time(self, s: Array) -> Array:
        times = np.interp(s, self._motion.q[:, 0], self._motion.times)
        for _ in range(3):
            there = self._motion.sample(times)
            times = times + (s - there.q[:, 0]) / there.v[:, 0]
        return times
