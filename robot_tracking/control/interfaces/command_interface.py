"""What turns a course into supervised commands, and the interfaces of a servoed arm."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from robot_tracking.control.interfaces.command_limiter import CommandLimiter
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.estimation.adaptation.fitted_model import FittedModel
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.course import Course
from robot_tracking.trajectory.joint_curve import Command, JointCurve, JointSample

BRIEF_LIMITING = 0.05
"""Seconds for which a limit may act without being saturation, as it does after a late state."""
WRONG_GRAVITY = 0.4
"""Feedback that supplies this share of the gravity torque means that gravity is misjudged."""
HALTED = 0.02
"""Below this speed scaling, an arm may stop at once."""

Time = TypeVar("Time", float, Array)


class ArmState(NamedTuple):
    """One joint state: seconds since the first, seconds since the last, and the joints."""

    time: float
    dt: float
    q: Array
    v: Array
    stalled: bool = False
    """Whether the arm may not be obeying, so that a setpoint far from it would be a step."""


class CommandInterface:
    """One way to command. Every command that it returns has passed the supervisor.

    A course has a time of its own, which is the arm's unless the arm's controller scales it.
    """

    lookahead: float
    """How far past a state's time [s] it reads the course."""
    brakes_from_arm: bool
    """Whether the arm is wherever it is measured to be, and pursues no setpoint of ours."""
    keeps_course = False
    """Whether the arm has a course of its own to go on with, while it is sent nothing."""
    bound_from = math.inf
    """The course's time from which it is too late to keep the arm from doing so."""
    longest_gap = math.inf
    """Seconds without a command after which the path waits for the arm, which has stood still."""
    scaling = 1.0
    robot_adds_gravity = False
    lead, adapts = 0.0, False
    """Seconds by which its commands run ahead of the course, and whether it still seeks that."""
    fitted: FittedModel | None = None
    """What its model has been adapted by."""

    def command(self, state: ArmState, course: Course, on_path: bool, /) -> Command | None:
        """What to send for this state, if anything."""
        raise NotImplementedError

    def release(self, dt: float, /) -> Command | None:
        """What comes to persist, with no state and no course. `dt` is since the last command."""
        return None

    def unseen(self, time: float, dt: float, course: Course, /) -> Command | None:
        """What keeps the arm on its course while no state comes."""
        return None

    def course_time(self, time: Time, /) -> Time:
        """For a time of the arm."""
        return time

    def scale(self, time: float, factor: float, /) -> None:
        """From this time of the arm on, its controller runs what it is sent at that rate."""

    @property
    def is_halted(self) -> bool:
        """Whether that rate is as good as zero."""
        return self.scaling < HALTED

    def earliest(self, time: float, /) -> float:
        """The instant from which the course can still be changed."""
        return time + self.lookahead

    def replan(self, time: float, /) -> None:
        """The course has been changed from that instant on."""

    def take_sent_course(self) -> Course:
        """What the arm is on, past `bound_from`."""
        raise NotImplementedError

    def is_saturated(self) -> bool:
        """Whether a limit has been holding the commands back. Call it once for each command."""
        return False

    @property
    def is_moving(self) -> bool:
        """Whether the last command would keep the arm moving."""
        return False

    def can_be_left(self) -> bool:
        """Whether what `release` settles on may safely persist after we exit."""
        return True

    def before_release(self) -> None:
        """The arm is at rest, at the run's end."""

    def gravity_error(self, held: Array, q: Array, /) -> float:
        """At rest: +1 if gravity is left out, −1 if it is added twice, and 0 if it is right."""
        return 0.0

    def take_over(self, last: Array, /) -> None:
        """Go on from the last command of another process."""

    def forget(self) -> None:
        """The arm has not obeyed the last command, so the next need not follow on from it."""

    def idle(self) -> None:
        """No command is reaching the arm."""

    def distrust_stamps(self) -> None:
        """The arm's clock may not be what its stamps say."""


class VelocityInterface(CommandInterface):
    """q̇ = q̇_d + gain (q_d − q), with q̇_d taken `lead` seconds ahead."""

    brakes_from_arm = True
    BLIND_SHARE = 0.45
    """Of the limits, for a ramp that no states pace: two commands may land in one cycle."""

    def __init__(self, supervisor: Supervisor, gain: float, lead: float) -> None:
        self.lookahead = lead
        self._supervisor, self._gain = supervisor, gain
        self._limiter = CommandLimiter.of(supervisor.robot.limits)
        self._last = np.zeros(supervisor.robot.size)
        self._ramp: JointCurve | None = None
        self._ramp_time = self._limited_for = 0.0

    @property
    def is_moving(self) -> bool:
        """Whether the last command would keep the arm moving."""
        return bool(self._last.any())

    def command(self, state: ArmState, course: Course, on_path: bool, /) -> Array:
        """The joint velocities."""
        reference, limiter = course.at(state.time), self._limiter
        ahead, gap = reference.v + self.lookahead * reference.a, reference.q - state.q
        # The arm takes a change in one cycle, however long the last command has been waiting.
        h = self._supervisor.period
        if limiter is None:
            wanted = ahead + self._gain * gap
        else:
            wanted = limiter.step(ahead, reference.a, gap, self._gain, np.inf, h)
        self._last, self._ramp = self._supervisor.velocity(wanted, state.q), None
        if limiter is not None:
            limiter.note(self._last, h)
        self._limited_for = 0.0 if np.array_equal(self._last, wanted) else self._limited_for + h
        return self._last

    def is_saturated(self) -> bool:
        """At a speed limit, or slowed by a position limit."""
        return self._limited_for > BRIEF_LIMITING

    def unseen(self, time: float, dt: float, course: Course, /) -> Array:
        """The course's own velocities."""
        return self.command(ArmState(time, dt, *course.at(time)[:2]), course, False)

    def release(self, dt: float, /) -> Array:
        """The last velocities, slowed down together to exactly zero, a cycle's worth at a time."""
        supervisor, limits = self._supervisor, self._supervisor.robot.limits
        if self._ramp is None:
            share, rest = self.BLIND_SHARE, 0 * self._last
            limits = limits.within(
                acceleration=share * limits.acceleration, jerk=share * limits.jerk
            )
            braking = replace(supervisor.safety.braking, limits=limits)
            self._ramp = braking.smooth_stop(0.0, JointSample(rest, self._last, rest))
            self._ramp_time = 0.0
        self._ramp_time += min(dt, supervisor.period)
        over = self._ramp_time >= self._ramp.end
        self._last = self._ramp.v[-1] if over else self._ramp.at(self._ramp_time).v
        if self._limiter is not None:
            self._limiter.note(self._last, supervisor.period)
        return self._last

    def take_over(self, last: Array, /) -> None:
        """Go on from the last command of another process."""
        self._last, self._ramp = last, None
        if self._limiter is not None:
            self._limiter.restart(last)


class PositionInterface(CommandInterface):
    """q = q_d(t + lead), where the lead adapts to the lag of the arm's own servo.

    A servo that lags by T leaves the error T q̇_d, so the lead integrates the error's component
    along q̇_d. At rest it has no effect, so it can't make the arm creep.

    The arm stands still while a command is late. What it has lost is then made up at no more than
    twice the path's speed, at less where that would be over half of a speed limit, and within the
    acceleration and jerk limits. That cuts corners, so after a longer gap the path waits instead.
    """

    brakes_from_arm = False
    lookahead = 0.1
    """The longest lead."""
    ADAPTATION = 6.0
    """The rate [1/s] at which the lead converges."""
    CREEP = 0.05
    """The speed at which it catches up with a reference that is at rest."""
    BRIDGED = 0.02
    """A servo is taken to have come to rest when a command is later than this [s]."""

    def __init__(self, supervisor: Supervisor, lead: float) -> None:
        self.lead, self.adapts = lead, True
        self.lookahead = max(self.lookahead, lead)
        self.longest_gap = supervisor.period + 2.5 * self.BRIDGED
        self._supervisor, self._limiter = supervisor, CommandLimiter.of(supervisor.robot.limits)
        self._interval, self._behind, self._limited_for = supervisor.period, False, 0.0
        self._last: Array | None = None
        self._sent: Array | None = None

    def command(self, state: ArmState, course: Course, on_path: bool, /) -> Array | None:
        """The joint positions; nothing while they would be a step for an arm that has stalled."""
        supervisor, limiter = self._supervisor, self._limiter
        came_to_rest = limiter is not None and state.dt > self._interval + self.BRIDGED
        # The usual time between two commands, which one long stall hardly changes.
        if not came_to_rest:
            self._interval += 0.05 * (min(state.dt, 3 * self._interval) - self._interval)
        interval = max(self._interval, supervisor.period)
        if on_path and self.adapts and not (self._behind or state.stalled):
            now = course.at(state.time)
            lag = (now.q - state.q).dot(now.v) / (now.v.dot(now.v) + 0.05**2)
            change = self.ADAPTATION * min(max(lag, -0.02), 0.02) * min(state.dt, interval, 0.02)
            self.lead = min(max(self.lead + change, 0.0), self.lookahead)
        last = state.q if self._last is None else self._last
        if limiter is not None and (came_to_rest or self._sent is None):
            limiter.restart(0 * last)
        wanted = supervisor.position(
            self._towards(course, state.time, last, interval), last, state.dt
        )
        self._limited_for = self._limited_for + interval if self._behind else 0.0
        if state.stalled and supervisor.is_a_step(wanted, state.q):
            self._sent = None
            return None
        if limiter is not None:
            limiter.note((wanted - last) / interval, interval)
        self._last = self._sent = wanted
        return wanted

    def is_saturated(self) -> bool:
        """Still catching up with the reference."""
        return self._limited_for > BRIEF_LIMITING

    def earliest(self, time: float, /) -> float:
        """That of what is being sent now."""
        return time + self.lead

    def release(self, dt: float, /) -> Array | None:
        """The last positions."""
        return self._sent

    def forget(self) -> None:
        """The arm has not obeyed the last command, so the next begins where the arm is."""
        self._last = self._sent = None

    def _towards(self, course: Course, time: float, last: Array, h: float) -> Array:
        """The reference, or as near to it as the arm may get from `last` in h seconds."""
        wanted, v, _ = course.at(time + self.lead)
        speeds = np.abs(v)
        load, fastest = (speeds / self._supervisor.robot.limits.velocity).max(), speeds.max()
        pace = 2.0 if load < 0.25 else max(0.5 / load, 1.25)
        if self._limiter is not None:
            before, earlier = (course.at(time + self.lead - steps * h).q for steps in (1, 2))
            v, a = (wanted - before) / h, (wanted - 2 * before + earlier) / h**2
            self._behind = bool(np.abs(before - last).max() > (fastest + self.CREEP) * h)
            top = (pace - 1) * fastest + self.CREEP
            return last + h * self._limiter.step(v, a, before - last, np.inf, top, h)
        reach, step = (pace * fastest + self.CREEP) * h, np.abs(wanted - last).max()
        self._behind = step > reach
        return last + (wanted - last) * (reach / step) if self._behind else wanted
