"""The course that the arm is on, and each way in which the controller may change it."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robot_tracking.control.interfaces.command_interface import CommandInterface
from robot_tracking.execution.pace import ClockLog
from robot_tracking.execution.reference import PAST, Reference
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.course import Course
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve
from robot_tracking.trajectory.path_clock import PathClock, Tick
from robot_tracking.trajectory.rate_ramp import RateRamps


class Playhead:
    """Runs the reference by the path clock. Each `now` is seconds on the arm's clock.

    Nothing is changed before the earliest instant at which the command interface still can.
    `shape` makes the course that is followed out of the plain one.
    """

    def __init__(
        self,
        interface: CommandInterface,
        reference: Reference,
        ramps: RateRamps,
        period: float,
        shape: Callable[[Course], Course],
    ) -> None:
        self.course = Course(reference.curve, PathClock(), ramps)
        self.log = ClockLog(period, interface.course_time)
        self.moves_at = math.inf
        """The reading until which the arm is held, before its first motion."""
        self._interface, self._reference, self._shape = interface, reference, shape

    def tick(self, now: float) -> Tick:
        """The clock."""
        return self.course.clock.at(self._interface.course_time(now))

    def earliest(self, now: float) -> float:
        """The course's time from which it can be changed."""
        return self._interface.earliest(self._interface.course_time(now))

    def rests(self, now: float) -> bool:
        """Whether the course has come to rest."""
        return self._interface.course_time(now) >= self.course.rests_at - TIME_TOLERANCE

    def start(self, moves_at: float, rate: float) -> None:
        """Follow the reference, whose first motion is at that reading, at this rate from there."""
        self.moves_at, clock = moves_at, self.course.clock
        if rate != clock.last.rate:
            time = clock.last.time + moves_at - clock.last.reading
            clock = clock.then(PathClock.steady(time, moves_at, rate))
        self._follow(clock)

    def refresh(self, now: float, known_until: float = math.inf) -> None:
        """Take up a changed reference. A ramp that went past `known_until` is planned again."""
        clock = self.course.clock
        self._follow(clock)
        if clock.last.reading > known_until and clock.last.time > self.earliest(now):
            self.change_rate(now, clock.last.rate)

    def change_rate(self, now: float, rate: float) -> None:
        """Bring the clock to this rate, as soon as the limits allow."""
        time, clock = self.earliest(now), self.course.clock
        reading = clock.at(time).reading
        if reading < self.moves_at < math.inf:  # At rest, the rate may jump.
            moves = Tick(time + self.moves_at - reading, self.moves_at, rate)
            clock = clock.then(PathClock((Tick(time, reading, 1.0), moves)))
        else:
            clock = self.course.clock_towards(time, rate)
        self._interface.replan(time)
        self._follow(clock)

    def halt(self, now: float) -> None:
        """Stop the clock at once, since the arm's own controller has already stopped the arm."""
        self.log.record(self.course.clock, now)
        time, reading, *_ = self.tick(now)
        self._interface.replan(math.inf)
        self.course = replace(self.course, clock=PathClock.steady(time, reading, 0.0))

    def rejoin(self, seen: float, now: float, q: Array, v: Array) -> float:
        """Set the clock to where the arm is found after a silence. Returns how far off that is."""
        course, last = self.course, self.tick(now)
        first = self.tick(seen).reading
        reading = course.nearest(q, first - PAST, max(last.reading, first))
        # On a stretch where the path rests, the arm is at each reading.
        if np.abs(course.curve.at(reading).q - course.curve.at(last.reading).q).max() < 1e-9:
            reading = last.reading
        tangent = course.curve.at(reading).v
        rate = min(max(float(v @ tangent) / (float(tangent @ tangent) + 1e-6), 0.0), last.rate)
        self.log.record(course.clock, now, most=reading)
        self._follow(PathClock.steady(last.time, reading, rate))
        return float(np.abs(self.course.at(last.time).q - q).max())

    def leave_path(self, now: float, curve: JointCurve) -> None:
        """Go on with a motion in joint space, in the course's time."""
        self.log.record(self.course.clock, now)
        self.course = self.course.then(min(self._interface.course_time(now), curve.start), curve)

    def _follow(self, clock: PathClock) -> None:
        plain = replace(self.course, curve=self._reference.curve, clock=clock)
        self.course = self._shape(plain).ending_at_rest()
        self.course.curve.at(0.0)  # Fits the polynomials now, and not in a control step.
