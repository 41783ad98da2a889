"""The four ways to command an arm. Each turns a joint motion into supervised commands."""

from __future__ import annotations

import math
from typing import NamedTuple, Protocol

import numpy as np

from robot_tracking.control.supervisor import Supervisor
from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.paths.joint_curve import Command, JointCurve, JointSample


class ArmState(NamedTuple):
    """One joint state: seconds since the first, seconds since the last, and the joints."""

    time: float
    dt: float
    q: Array
    v: Array


class Drive(Protocol):
    """One way to command. Every command that it returns has passed the supervisor."""

    lookahead: float
    """How far past a state's time [s] it reads the motion."""
    brakes_from_arm: bool
    """Whether a stop after a fault begins at the measured state, rather than at the reference."""

    def command(self, state: ArmState, motion: JointCurve, on_path: bool, /) -> Command | None:
        """What to send for this state, if anything."""

    def setpoint(self, time: float, motion: JointCurve, /) -> tuple[float, JointSample]:
        """The earliest instant at which the motion can still be changed, and its value there."""

    def blind(self, dt: float, /) -> Command | None:
        """What to send while no joint states come; `dt` is the time since the last command."""

    def can_be_left(self) -> bool:
        """Whether what `blind` settles on may safely persist after we exit."""


class VelocityDrive:
    """q̇ = q̇_d + gain (q_d − q), with q̇_d taken `lead` seconds ahead."""

    brakes_from_arm = True

    def __init__(self, supervisor: Supervisor, gain: float, lead: float) -> None:
        self.lookahead = lead
        self._supervisor, self._gain = supervisor, gain
        self._last = np.zeros(supervisor.robot.size)

    def command(self, state: ArmState, motion: JointCurve, on_path: bool, /) -> Array:
        """The joint velocities."""
        reference = motion.at(state.time)
        wanted = reference.v + self.lookahead * reference.a + self._gain * (reference.q - state.q)
        self._last = self._supervisor.velocity(wanted, state.q)
        return self._last

    def setpoint(self, time: float, motion: JointCurve, /) -> tuple[float, JointSample]:
        """The present."""
        return time, motion.at(time)

    def blind(self, dt: float, /) -> Array:
        """The last velocities, slowed down together to exactly zero."""
        fastest = np.abs(self._last).max()
        step = self._supervisor.safety.deceleration * min(dt, 0.02)  # The first dt is the silence.
        self._last = self._last * (1 - step / fastest) if fastest > step else 0.0 * self._last
        return self._last

    def can_be_left(self) -> bool:
        """Zero velocity can."""
        return True

    def take_over(self, last: Array) -> None:
        """Go on from the last command of another process."""
        self._last = last


class PositionDrive:
    """q = q_d(t + lead), where the lead adapts to the lag of the arm's own servo.

    A servo that lags by T leaves the error T q̇_d, so the lead integrates the error's component
    along q̇_d. At rest it has no effect, so it can't make the arm creep.

    The arm stands still while a command is late. What it has lost is then made up at no more than
    twice the path's speed, and at less where that would be over half of a speed limit.
    """

    brakes_from_arm = False
    lookahead = 0.1
    """The longest lead."""
    ADAPTATION = 6.0
    """The rate [1/s] at which the lead converges."""
    CREEP = 0.05
    """The speed at which it catches up with a reference that is at rest."""

    def __init__(self, supervisor: Supervisor, lead: float) -> None:
        self._supervisor, self._lead = supervisor, lead
        self._interval, self._behind = supervisor.period, False
        self.lookahead = max(self.lookahead, lead)
        self._last: Array | None = None

    def command(self, state: ArmState, motion: JointCurve, on_path: bool, /) -> Array:
        """The joint positions."""
        # The usual time between two commands, which one long stall hardly changes.
        self._interval += 0.05 * (min(state.dt, 3 * self._interval) - self._interval)
        interval = max(self._interval, self._supervisor.period)
        if on_path and not self._behind:
            now = motion.at(state.time)
            lag = (now.q - state.q).dot(now.v) / (now.v.dot(now.v) + 0.05**2)
            change = self.ADAPTATION * min(max(lag, -0.02), 0.02) * min(state.dt, interval, 0.02)
            self._lead = min(max(self._lead + change, 0.0), self.lookahead)
        last = state.q if self._last is None else self._last
        wanted, v, _ = motion.at(state.time + self._lead)
        speeds = np.abs(v)
        load = (speeds / self._supervisor.robot.limits.velocity).max()
        pace = 2.0 if load < 0.25 else max(0.5 / load, 1.25)
        reach, step = (pace * speeds.max() + self.CREEP) * interval, np.abs(wanted - last).max()
        self._behind = step > reach
        if self._behind:
            wanted = last + (wanted - last) * (reach / step)
        self._last = self._supervisor.position(wanted, last, state.dt)
        return self._last

    def setpoint(self, time: float, motion: JointCurve, /) -> tuple[float, JointSample]:
        """What is being sent now."""
        return time + self._lead, motion.at(time + self._lead)

    def blind(self, dt: float, /) -> Array | None:
        """The last positions."""
        return self._last

    def can_be_left(self) -> bool:
        """A position can."""
        return True


class TrajectoryDrive:
    """Overlapping horizons on one time grid, each ending in a tail that brakes to exactly zero.

    If the horizons stop coming, for whatever reason, the arm stops by itself.
    """

    brakes_from_arm = False
    GRID = 0.01
    INTERVAL = 0.04

    def __init__(self, supervisor: Supervisor, timeout: float, period: float, delay: float) -> None:
        # The tail must not begin while the next horizon may still be merely late.
        self._committed = max(self.INTERVAL, period) + timeout + delay + self.GRID
        self.lookahead = self._committed + self.GRID
        self._supervisor, self._notice = supervisor, 2 * self.GRID + delay
        self._due: float | None = 0.0
        self._tail_begins = math.inf

    def command(self, state: ArmState, motion: JointCurve, on_path: bool, /) -> JointCurve | None:
        """A horizon, when one is due."""
        if self._due is None or state.time < self._due - 1e-9:
            return None
        if state.time > self._tail_begins:  # A horizon now would jerk the arm back onto the path.
            self._due = None
            raise Fault("a horizon was due too long ago, and the arm has begun to brake")
        first = math.floor(state.time / self.GRID + 1e-6)
        times = self.GRID * np.arange(first, first + math.ceil(self._committed / self.GRID) + 1)
        horizon = JointCurve(times, *motion.sample(times))
        tail = self._supervisor.braking(horizon.end, horizon.knot(-1), self.GRID)
        checked = self._supervisor.horizon(horizon.then(tail))
        self._due = state.time + self.INTERVAL
        self._tail_begins = tail.start if horizon.v[-1].any() else math.inf
        return checked

    def setpoint(self, time: float, motion: JointCurve, /) -> tuple[float, JointSample]:
        """A little ahead, so that the next horizon, now due, arrives before it differs."""
        if self._due is not None:
            self._due = time
        time = math.ceil((time + self._notice) / self.GRID) * self.GRID
        return time, motion.at(time)

    def blind(self, dt: float, /) -> None:
        """Nothing, now or later: the last tail is stopping the arm, and must not be replaced."""
        self._due = None

    def can_be_left(self) -> bool:
        """The controller holds a trajectory's last point."""
        return True
