"""Commanding an arm through a joint_trajectory_controller."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.control.interfaces.command_interface import (
    WRONG_GRAVITY,
    ArmState,
    CommandInterface,
    Time,
)
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.errors import Cause, Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, friction, gravity_torque
from robot_tracking.trajectory.course import Course
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.rate_ramp import STEP

GRID = STEP
"""Seconds between a horizon's points."""
INTERVAL = 0.04
"""Seconds between two horizons."""


@dataclass(frozen=True)
class Feedforward:
    """The inverse dynamics, less the gravity that a robot adds by `robots_model`.

    `stiffness` has the P gains of the controller, if it closes a loop on the position.
    """

    dynamics: Dynamics
    robots_model: Dynamics | None
    stiffness: Array | None

    def efforts(self, motion: JointSample, supervisor: Supervisor) -> Array:
        """A row for each row of `motion`."""
        dynamics, own = self.dynamics, self.robots_model
        rows = zip(*(np.ascontiguousarray(values) for values in motion), strict=True)
        total = [dynamics.inverse(q, v, a) + friction(dynamics, v) for q, v, a in rows]
        efforts = supervisor.within_effort(np.array(total))
        if own is not None:
            efforts -= [gravity_torque(own, np.array(q)) for q in motion.q]
        if not np.isfinite(efforts).all():
            raise Fault("a command was not finite", Cause.BAD_COMMAND)
        return efforts


class TrajectoryInterface(CommandInterface):
    """Overlapping horizons on one time grid, each ending in a tail that brakes along the path.

    If the horizons stop coming for `timeout` seconds, for whatever reason, the arm stops by itself.
    The controller keeps the last point's effort for ever, which is the torque that holds it there.

    A controller that scales its own clock by f sets that to the present at each new trajectory. So
    the course runs in that clock's time, u = ∫ f dt, and each horizon is stamped so that u is the
    present on its arrival. Its points are not slowed, or f would apply twice.
    """

    brakes_from_arm, keeps_course = False, True

    def __init__(
        self,
        supervisor: Supervisor,
        timeout: float,
        delay: float,
        feedforward: Feedforward | None = None,
    ) -> None:
        period = supervisor.period
        self._supervisor, self._delivery = supervisor, 2 * GRID + delay
        self._arrival = 1.5 * period + delay
        # The tail must not begin while the next horizon may still be merely late.
        self._committed = max(timeout, max(INTERVAL, period) + period + self._delivery + GRID)
        self.lookahead, self.feedforward = self._committed + GRID, feedforward
        self.robot_adds_gravity = feedforward is not None and feedforward.robots_model is not None
        self._due, self._scaled_at = 0.0, (0.0, 0.0)
        self._sent: Course | None = None

    def command(self, state: ArmState, course: Course, on_path: bool, /) -> JointCurve | None:
        """A horizon, when one is due."""
        time = self.course_time(state.time)
        if time < self._due - 1e-9:
            return None
        if state.stalled:
            # A controller that has just been activated would jump to the horizon on its arrival.
            arrival = course.at(time + self._supervisor.period + GRID / 2)
            if self._supervisor.is_a_step(arrival.q, state.q):
                return None
        first, last = (math.floor(it / GRID + 1e-6) for it in (time, time + self._committed))
        has_tail = course.rests_at > GRID * last or course.at(GRID * last).v.any()
        stopping = course.stopping_from(GRID * last) if has_tail else course
        end = max(last, math.ceil(stopping.rests_at / GRID - 1e-6)) if has_tail else last
        times = GRID * np.arange(first, end + 1)
        knots = stopping.sample(times)
        knots.v[-1] = knots.a[-1] = 0.0
        self._supervisor.horizon(JointCurve(times, *knots))
        efforts = self.feedforward.efforts(knots, self._supervisor) if self.feedforward else None
        self._due, self._sent = time + INTERVAL, stopping
        self.bound_from = math.inf if stopping is course else self._too_late_for(GRID * last)
        arrives = state.time + self._arrival
        return JointCurve(times + (arrives - self.course_time(arrives)), *knots, efforts)

    def course_time(self, time: Time, /) -> Time:
        """That of the controller's own clock, had it never been set."""
        since, reading = self._scaled_at
        return reading + self.scaling * (time - since)

    def scale(self, time: float, factor: float, /) -> None:
        """The controller does so at once, to the horizon that it has."""
        self._scaled_at, self.scaling = (time, self.course_time(time)), factor

    def earliest(self, time: float, /) -> float:
        """A little ahead, so that the next horizon arrives before it differs."""
        return math.ceil((time + self._delivery) / GRID - 1e-6) * GRID

    def replan(self, time: float, /) -> None:
        """A horizon is due at once. If it can't be sent in time, the last one stands."""
        if self._due < math.inf:
            self._due = -math.inf
        if self._sent is not None:
            self.bound_from = min(self.bound_from, self._too_late_for(time))

    def take_sent_course(self) -> Course:
        """The last horizon, with its tail."""
        assert self._sent is not None
        self.bound_from = math.inf
        return self._sent

    def gravity_error(self, held: Array, q: Array, /) -> float:
        """The controller would keep doubled gravity for ever, so it then gets no more efforts."""
        model = self.feedforward
        if model is None or model.stiffness is None:
            return 0.0
        gravity = gravity_torque(model.dynamics, q)
        error = float((model.stiffness * (held - q)) @ gravity / max(gravity @ gravity, 1e-6))
        if error < -WRONG_GRAVITY:
            self.feedforward = None
            self.replan(math.inf)
        return error

    def forget(self) -> None:
        """The arm has not obeyed the last horizon, so the next need not join it."""
        self._sent, self.bound_from = None, math.inf
        self.replan(math.inf)

    def distrust_stamps(self) -> None:
        """No more horizons, which might be stamped wrongly. The last tail stops the arm."""
        self._due = math.inf

    def _too_late_for(self, time: float) -> float:
        return time - self._delivery + GRID
