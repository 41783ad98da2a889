"""A joint curve as the arm runs it: by the path clock."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.path_clock import PathClock
from robot_tracking.trajectory.rate_ramp import RateRamps


class Withheld(NamedTuple):
    """A `part` of a curve, in path time, of which a `share` is left out, in the arm's time."""

    part: JointCurve
    share: JointCurve


@dataclass(frozen=True, eq=False)
class Course:
    """q(τ(t)), with  v = q′ τ̇  and  a = q″ τ̇² + q′ τ̈.  Its methods take the arm's time t."""

    curve: JointCurve
    clock: PathClock
    ramps: RateRamps
    withheld: Withheld | None = None

    def __post_init__(self) -> None:
        if self.withheld is None and self.clock == PathClock():  # Most runs, and the quickest.
            object.__setattr__(self, "at", self.curve.at)

    @property
    def rests_at(self) -> float:
        """When it has come to rest for good, if no more of the curve comes."""
        time, reading, rate, *_ = self.clock.last
        rests = time + (self.curve.end - reading) / rate if rate else time
        return max(rests, self.withheld.share.end) if self.withheld else rests

    def at(self, time: float) -> JointSample:
        """The motion at one instant."""
        _, reading, rate, change, _ = self.clock.at(time)
        motion = _clocked(self.curve.at(reading), rate, change)
        if self.withheld is None:
            return motion
        part = _clocked(self.withheld.part.at(reading), rate, change)
        return _without(motion, part, self.withheld.share.at(time))

    def linear_at(self, time: float) -> JointSample:
        """As `JointCurve.linear_at`."""
        _, reading, rate, change, _ = self.clock.at(time)
        return _clocked(self.curve.linear_at(reading), rate, change)

    def sample(self, times: Array) -> JointSample:
        """The motion at many instants, stacked."""
        readings, rate, change = self.clock.sample(times)
        pace = rate[:, None], change[:, None]
        motion = _clocked(self.curve.sample(readings), *pace)
        if self.withheld is None:
            return motion
        part = _clocked(self.withheld.part.sample(readings), *pace)
        return _without(motion, part, self.withheld.share.sample(times))

    def clock_towards(self, time: float, rate: float) -> PathClock:
        """The clock that leaves this one at `time`, and gets to `rate` within the limits."""
        ramp, keeps_limits = self.ramps.ramp(self.curve, self.clock.at(time), rate)
        if not keeps_limits and time < self.clock.last.time:  # The ramp under way must end first.
            ramp, _ = self.ramps.ramp(self.curve, self.clock.last, rate)
        return self.clock.then(ramp)

    def ending_at_rest(self) -> Course:
        """With a stop in joint space after the curve, if the clock's own stop overruns that."""
        curve, last = self.curve, self.clock.last
        if last.rate or last.reading <= curve.end or not curve.v[-1].any():
            return self
        stop = self.ramps.check.braking.stop(curve.end, curve.knot(-1))
        return replace(self, curve=curve.then(stop))

    def stopping_from(self, time: float) -> Course:
        """This course until `time`, and then braking along its path."""
        if self.clock.last.rate:
            return replace(self, clock=self.clock_towards(time, 0.0)).ending_at_rest()
        return self

    def then(self, time: float, later: JointCurve) -> Course:
        """This course from `time` until `later` starts, and then that, in the arm's time.

        The clock goes on from its reading at `time`, at full rate.
        """
        if later.start > time + 1e-6:
            before = np.linspace(time, later.start, math.ceil((later.start - time) / 0.01) + 1)
            later = JointCurve(before, *self.sample(before)).then(later)
        reading = self.clock.at(time).reading
        clock = self.clock if self.clock == PathClock() else PathClock.steady(time, reading, 1.0)
        return Course(replace(later, times=later.times + (reading - time)), clock, self.ramps)

    def nearest(self, q: Array, first: float, last: float) -> float:
        """The reading between two at which the curve is nearest to q. Of equals, the earliest."""
        for _ in range(3):
            readings = np.linspace(first, last, 65)
            best = int(np.linalg.norm(self.curve.sample(readings).q - q, axis=1).argmin())
            first, last = readings[max(best - 1, 0)], readings[min(best + 1, 64)]
        return float(readings[best])


def _clocked(path: JointSample, rate: Array | float, change: Array | float) -> JointSample:
    return JointSample(path.q, path.v * rate, path.a * rate**2 + path.v * change)


def _without(motion: JointSample, part: JointSample, share: JointSample) -> JointSample:
    return JointSample(
        motion.q - share.q * part.q,
        motion.v - share.q * part.v - share.v * part.q,
        motion.a - share.q * part.a - 2 * share.v * part.v - share.a * part.q,
    )
