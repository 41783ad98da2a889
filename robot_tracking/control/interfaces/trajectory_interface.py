"""Commanding an arm through a joint_trajectory_controller."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.control.interfaces.command_interface import ArmState
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, friction, gravity_torque
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

GRID = 0.01
"""Seconds between a horizon's points."""
INTERVAL = 0.04
"""Seconds between two horizons."""
LONGEST_OWN_STALL = 0.37
"""The most [s] of a pause that each horizon covers in advance, in case it stalls this process too.

Fast DDS stalls for a third of a second. Any more would only take the arm further after our death.
"""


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
            raise Fault("a command was not finite")
        return efforts


class TrajectoryInterface:
    """Overlapping horizons on one time grid, each ending in a tail that brakes to exactly zero.

    If the horizons stop coming, for whatever reason, the arm stops by itself. The controller keeps
    the last point's effort for ever, and that is the torque which holds the arm there.

    The joint states may be silent for `timeout` and `pause` seconds together.
    """

    brakes_from_arm = False

    def __init__(
        self,
        supervisor: Supervisor,
        timeout: float,
        pause: float,
        delay: float,
        feedforward: Feedforward | None = None,
    ) -> None:
        # The tail must not begin while the next horizon may still be merely late.
        usual = max(INTERVAL, supervisor.period) + delay + GRID
        self._committed = usual + max(timeout, min(timeout + pause, LONGEST_OWN_STALL))
        self._unseen = usual + timeout + pause
        self.lookahead = self._committed + GRID
        self.feedforward = feedforward
        self._supervisor, self._delivery = supervisor, 2 * GRID + delay
        self._due: float | None = 0.0
        self._tail_begins = math.inf

    def command(self, state: ArmState, motion: JointCurve, on_path: bool, /) -> JointCurve | None:
        """A horizon, when one is due."""
        if self._due is None or state.time < self._due - 1e-9:
            return None
        if state.time > self._tail_begins:  # A horizon now would jerk the arm back onto the path.
            self._due = None
            raise Fault("a horizon was due too long ago, and the arm has begun to brake")
        if state.stalled:
            # A controller that has just been activated would jump to the horizon on its arrival.
            arrival = motion.at(state.time + self._supervisor.period + GRID / 2)
            if self._supervisor.is_a_step(arrival.q, state.q):
                return None
        return self._horizon(state.time, state.time, state.time + self._committed, motion)

    def extend(self, seen: float, now: float, motion: JointCurve) -> JointCurve | None:
        """A horizon, when one is due, while no state has come since `seen`.

        It begins back there, so that it is right even if the arm's clock has stood still.
        """
        if self._due is None or now < self._due or now > self._tail_begins:
            return None
        return self._horizon(seen, now, min(now + self._committed, seen + self._unseen), motion)

    def setpoint(self, time: float, motion: JointCurve, /) -> tuple[float, JointSample]:
        """A little ahead, so that the next horizon, now due, arrives before it differs."""
        if self._due is not None:
            self._due = -math.inf
        time = math.ceil((time + self._delivery) / GRID) * GRID
        return time, motion.at(time)

    def blind(self, dt: float, /) -> None:
        """Nothing, now or later: the last tail is stopping the arm, and must not be replaced."""
        self._due = None

    def is_saturated(self) -> bool:
        """Never: a horizon beyond the limits is a fault, and is not clipped."""
        return False

    def can_be_left(self) -> bool:
        """The controller holds a trajectory's last point."""
        return True

    def forget(self) -> None:
        """The arm has not obeyed the last horizon, so the next need not join it."""
        self._due, self._tail_begins = None if self._due is None else -math.inf, math.inf

    def _horizon(self, begins: float, now: float, ends: float, motion: JointCurve) -> JointCurve:
        first, last = (math.floor(time / GRID + 1e-6) for time in (begins, ends))
        times = GRID * np.arange(first, last + 1)
        horizon = JointCurve(times, *motion.sample(times))
        tail = self._supervisor.braking(horizon.end, horizon.knot(-1), GRID)
        checked = self._supervisor.horizon(horizon, tail)
        if self.feedforward is not None:
            if horizon.v[-1].any():
                # The controller interpolates efforts linearly, so the tail needs close points too.
                times = GRID * np.arange(first, round(tail.end / GRID))
                checked = JointCurve(times, *checked.sample(times)).then(_last_knot(tail))
            knots = checked.knot(slice(None))
            efforts = self.feedforward.efforts(knots, self._supervisor)
            checked = JointCurve(checked.times, *knots, efforts)
        self._due = now + INTERVAL
        self._tail_begins = tail.start if horizon.v[-1].any() else math.inf
        return checked


def _last_knot(curve: JointCurve) -> JointCurve:
    return JointCurve(curve.times[-1:], *curve.knot(slice(-1, None)))
