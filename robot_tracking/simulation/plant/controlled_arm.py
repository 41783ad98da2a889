"""A simulated arm as ros2_control presents one: commands in, joint states out."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple, Protocol

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, gravity_torque
from robot_tracking.simulation.plant.simulated_arm import Mechanism
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, Command, JointCurve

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


class LaggingServo:
    """Joints that follow an ideal servo's position r:  q̈ = ω² (r − q) − 2 ω q̇.

    A step is the exact solution for an r that changes evenly within it.
    """

    def __init__(self, kind: str, q: Array, bandwidth: float) -> None:
        self.reading = Reading(q, np.zeros(len(q)), None)
        self._setpoint, self._bandwidth = IdealServo(kind, q), bandwidth

    def apply(self, command: Command, time: float, duration: float, /) -> None:
        """Follow the command for `duration` seconds."""
        w, first = self._bandwidth, self._setpoint.reading.q
        self._setpoint.apply(command, time, duration)
        rate = (self._setpoint.reading.q - first) / duration
        steady = first - (2 / w) * rate
        offset, speed = self.reading.q - steady, self.reading.v - rate
        slope, decay = (speed + w * offset) * duration, math.exp(-w * duration)
        q = steady + duration * rate + decay * (offset + slope)
        self.reading = Reading(q, rate + decay * (speed - w * slope), None)


class Sensors:
    """Joint positions with seeded noise [rad, m], in counts of `resolution` if there is one."""

    def __init__(self, resolution: Array | None, noise: float) -> None:
        self._resolution, self._noise = resolution, noise
        self._random = np.random.default_rng(0)

    def measure(self, q: Array) -> Array:
        """One reading of the true positions q."""
        if self._noise:
            q = q + self._random.normal(0.0, self._noise, len(q))
        return q if self._resolution is None else np.rint(q / self._resolution) * self._resolution


class ControlledArm:
    """An actuation behind a delay and encoders, stepped at a fixed period [s].

    Like a forward command controller, it keeps its last command for ever. Until the first one
    takes effect, its brakes are on. Without `sensors`, it reports its exact state.
    """

    def __init__(
        self, actuation: Actuation, period: float, delay: float, sensors: Sensors | None
    ) -> None:
        self.actuation = actuation
        self.steps = 0
        self.has_encoders = sensors is not None
        self._period, self._delay, self._sensors = period, delay, sensors
        self._measured: tuple[int, Array] | None = None
        self._under_way: deque[tuple[float, Command]] = deque()
        self._command: Command | None = None

    def read(self) -> Reading:
        """The joint state. Sensors give no velocity."""
        exact = self.actuation.reading
        if self._sensors is None:
            return exact
        if self._measured is None or self._measured[0] != self.steps:  # Once, however often read.
            self._measured = self.steps, self._sensors.measure(exact.q)
        return Reading(self._measured[1], None, exact.effort)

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
