"""joint_trajectory_controller on an effort interface, as it is from Jazzy on."""

from __future__ import annotations

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.simulation.plant.controlled_arm import Reading, TorqueActuation
from robot_tracking.trajectory.joint_curve import Command, JointCurve


class JointPid(NamedTuple):
    """Each joint's own gains, in N·m/rad, N·m/(rad·s) and N·m·s/rad."""

    p: Array
    i: Array
    d: Array


class TrajectoryController:
    """Turns a trajectory into torque, once in each cycle of h seconds:

        τ = effort(t + h) + p e + i ∫e + d ė,    e = q_d(t) − q

    Efforts are linear between the points, and zero if there are none. After the trajectory's end,
    its last point holds, and so does that point's effort.
    """

    def __init__(self, motors: TorqueActuation, gains: JointPid) -> None:
        self._motors, self._gains = motors, gains
        self._integral = np.zeros(len(gains.p))

    @property
    def reading(self) -> Reading:
        """The exact state."""
        return self._motors.reading

    def apply(self, command: Command, time: float, duration: float, /) -> None:
        """One cycle."""
        assert isinstance(command, JointCurve)
        wanted, (p, i, d) = command.at(time), self._gains
        error = wanted.q - self._motors.mechanism.q
        self._integral = self._integral + duration * error
        torque = p * error + i * self._integral + d * (wanted.v - self._motors.mechanism.v)
        if command.effort is not None:
            torque += _between(command.times, command.effort, time + duration)
        self._motors.apply(torque, time, duration)


def _between(times: Array, values: Array, time: float) -> Array:
    after = bisect_right(times, time, 1, len(times) - 1)  # type: ignore[call-overload]
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return values[after - 1] + min(max(share, 0.0), 1.0) * (values[after] - values[after - 1])
