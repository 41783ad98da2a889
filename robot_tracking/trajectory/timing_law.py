"""The timing law s(t) of one lap, and its form in a scenario file."""

from __future__ import annotations

import base64
import zlib
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Derivatives
from robot_tracking.trajectory.joint_curve import (
    JointSample,
    hermite_samples,
    locate,
)

_GAUSS_POINTS, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(5)
_PARTS = 3
"""Quintics in time for each interval of s, so that they keep the jerk of the exact law."""
_AT_ONCE = 20_000


def edge_shares(steps: Array, closed: bool) -> Array:
    """At each knot of a quadratic B-spline, the weight of the coefficient before it.

    The coefficient after it has the rest. Coefficient i + 1 belongs to interval i.
    """
    around = np.pad(steps, 1, "wrap" if closed else "constant")
    return around[1:] / (around[:-1] + around[1:])


def edge_values(coefficients: Array, shares: Array, closed: bool) -> Array:
    """The spline at its knots. With its own coefficient between them, they define an interval."""
    own = np.append(coefficients, coefficients[:2]) if closed else coefficients
    return shares * own[:-1] + (1 - shares) * own[1:]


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
        return float(self._times[-1]) + float(self.pauses[:, 1].sum())

    @cached_property
    def knots(self) -> Array:
        """The ends of the intervals, in s."""
        return np.append(0.0, np.cumsum(self.steps)) / self.steps.sum()

    def at(self, times: Array) -> Derivatives:
        """s, ṡ and s̈ at times from 0 to `duration`."""
        moving, running = times, np.ones_like(times)
        if len(self.pauses):
            reached, paused = self._pause_times, np.append(0.0, np.cumsum(self.pauses[:, 1]))
            begun = np.searchsorted(reached + paused[:-1], times)
            earliest = np.append(-np.inf, reached)[begun]
            moving = np.maximum(times - paused[begun], earliest)
            running = 1.0 * (moving > earliest)
        s, rate, change = self._moving(moving)
        return s, rate * running, change * running

    def time_at(self, s: Array) -> Array:
        """When the law first reaches each s."""
        paused = np.append(0.0, np.cumsum(self.pauses[:, 1]))
        return self._moving_time(s) + paused[np.searchsorted(self.pauses[:, 0], s)]

    def lasting(self, duration: float) -> TimingLaw:
        """The same law, quicker or slower all along. The pauses keep their lengths."""
        moving = duration - float(self.pauses[:, 1].sum())
        return replace(self, coefficients=self.coefficients * (self._times[-1] / moving) ** 2)

    def as_stored(self) -> TimingLaw:
        """The law that its text will give."""
        steps, coefficients = (
            it.astype("<f4").astype(float) for it in (self.steps, self.coefficients)
        )
        return replace(self, steps=steps, coefficients=coefficients)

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
    def _edges(self) -> Array:
        """ṡ² at each of `knots`."""
        shares = edge_shares(np.diff(self.knots), self.closed)
        return edge_values(self.coefficients, shares, self.closed)

    def _squared_rate(self, intervals: Array, u: Array) -> tuple[Array, Array]:
        """ṡ² and its derivative by u, at fractions u of these intervals."""
        first, last = self._edges[intervals], self._edges[intervals + 1]
        middle = self.coefficients[(intervals + 1) % len(self.coefficients)]
        early, late = first + u * (middle - first), middle + u * (last - middle)
        return early + u * (late - early), 2 * (late - early)

    def _part_times(self, intervals: Array) -> Array:
        """t = ∫ ds / ṡ from each interval's start to the end of each of its parts, in rows."""
        inner = np.arange(_PARTS)[:, None, None] + (_GAUSS_POINTS[:, None] + 1) / 2
        slowness = 1 / np.sqrt(self._squared_rate(intervals, inner / _PARTS)[0])
        lengths = (self.knots[intervals + 1] - self.knots[intervals]) / (2 * _PARTS)
        return np.cumsum(_GAUSS_WEIGHTS @ slowness * lengths, axis=0)

    @cached_property
    def _times(self) -> Array:
        """The time without pauses at each of `knots`."""
        count = len(self.steps)
        windows = np.split(np.arange(count), range(_AT_ONCE, count, _AT_ONCE))
        return np.cumsum(np.concatenate([[0.0], *(self._part_times(it)[-1] for it in windows)]))

    def _moving(self, times: Array) -> Derivatives:
        """s and its rates against the time without pauses. Only what is asked for is built."""
        intervals, _ = locate(self._times, times)
        since, columns = times - self._times[intervals], np.arange(len(times))
        ends = np.vstack([0 * since, self._part_times(intervals)])
        part = np.sum(since >= ends[1:-1], axis=0)
        began, spans = ends[part, columns], np.diff(ends, axis=0)[part, columns]
        start = self.knots[intervals]
        lengths, edges = self.knots[intervals + 1] - start, []
        for u in (part / _PARTS, (part + 1) / _PARTS):
            square, slope = self._squared_rate(intervals, u)
            values = u * lengths, np.sqrt(square), slope / (2 * lengths)
            edges.append(JointSample(*(value[:, None] for value in values)))
        fractions = np.clip((since - began) / spans, 0.0, 1.0)
        s, rate, change = hermite_samples(spans, edges[0], edges[1], fractions)
        return start + s[:, 0], rate[:, 0], change[:, 0]

    @cached_property
    def _pause_times(self) -> Array:
        return self._moving_time(self.pauses[:, 0])

    def _moving_time(self, s: Array) -> Array:
        times = np.interp(s, self.knots, self._times)
        for _ in range(4):
            there, rate, _ = self._moving(times)
            times = times + (s - there) / rate
        return times
