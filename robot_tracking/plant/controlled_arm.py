"""A simulated arm as ros2_control presents one: commands in, joint states out."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, gravity_torque
from robot_tracking.paths.joint_curve import TIME_TOLERANCE, Command, JointCurve
from robot_tracking.plant.simulated_arm import Mechanism

FIRST_STAMP_NS = 1_000_000_000
"""Where a simulation's clock starts: a stamp of zero means none in ROS."""


class Reading(NamedTuple):
    """What the arm reports. `effort` acted over the step that has just ended."""

    q: Array
    v: Array | None
    effort: Array | None


class Actuation(Protocol):
    """Joints, and what one kind of command does to them."""

    @property
    def reading(self) -> Reading:
        """The exact state."""

    def apply(self, command: Command, time: float, duration: float, /) -> None:
        """Obey `command` for `duration` seconds from `time`."""


class TorqueActuation:
    """Motors that give the torque asked of them, up to their limit, and add gravity if told how."""

    def __init__(self, mechanism: Mechanism, limit: Array, gravity: Dynamics | None) -> None:
        self.mechanism = mechanism
        self.effort = np.zeros(len(limit))
        self._highest, self._lowest = limit, -limit
        self._gravity = gravity

    @property
    def reading(self) -> Reading:
        """The exact state."""
        return Reading(self.mechanism.q, self.mechanism.v, self.effort)

    def apply(self, command: Command, time: float, duration: float, /) -> None:
        """Hold the torque for `duration` seconds."""
        assert not isinstance(command, JointCurve)
        if self._gravity is not None:
            middle = self.mechanism.q + (duration / 2) * self.mechanism.v
            command = command + gravity_torque(self._gravity, middle)
        self.effort = np.minimum(np.maximum(command, self._lowest), self._highest)
        self.mechanism.step(self.effort, duration)


class IdealServo:
    """Joints that take a commanded position, velocity or trajectory at once. They need no mass."""

    def __init__(self, kind: str, q: Array) -> None:
        self.reading = Reading(q, np.zeros(len(q)), None)
        self._kind = kind

    def apply(self, command: Command, time: float, duration: float, /) -> None:
        """Be where the command says at the end of `duration`."""
        q = self.reading.q
        if isinstance(command, JointCurve):
            q, v, _ = command.at(time + duration)
        elif self._kind == "velocity":
            q, v = q + duration * command, command
        else:
            q, v = command, (command - q) / duration
        self.reading = Reading(q, v, None)


class ControlledArm:
    """An actuation behind a delay and encoders, stepped at a fixed period [s].

    Like a forward command controller, it keeps its last command for ever. Until the first one
    takes effect, its brakes are on. `resolution` is each encoder's step, if it has encoders.
    """

    def __init__(
        self, actuation: Actuation, period: float, delay: float, resolution: Array | None
    ) -> None:
        self.actuation = actuation
        self.steps = 0
        self.has_encoders = resolution is not None
        self._period, self._delay, self._resolution = period, delay, resolution
        self._under_way: deque[tuple[float, Command]] = deque()
        self._command: Command | None = None

    def read(self) -> Reading:
        """The joint state. Encoders round the positions, and give no velocity."""
        exact = self.actuation.reading
        if self._resolution is None:
            return exact
        return Reading(np.rint(exact.q / self._resolution) * self._resolution, None, exact.effort)

    def send(self, command: Command) -> None:
        """Accept a command. A trajectory's times count from the arm's first state."""
        if self._delay:
            self._under_way.append((self.steps * self._period + self._delay, command))
        else:
            self._command = command

    def step(self) -> None:
        """Advance by one period."""
        time = self.steps * self._period
        self.steps += 1
        end = self.steps * self._period
        # A servo latches its command once a cycle; a torque may change within one.
        within = isinstance(self.actuation, TorqueActuation)
        while self._under_way and self._under_way[0][0] < end - TIME_TOLERANCE:
            due, command = self._under_way[0]
            if due > time + TIME_TOLERANCE:
                if not within:
                    break
                self._obey(time, due - time)
                time = due
            self._command = command
            self._under_way.popleft()
        self._obey(time, end - time)

    def _obey(self, time: float, duration: float) -> None:
        if self._command is not None:
            self.actuation.apply(self._command, time, duration)
