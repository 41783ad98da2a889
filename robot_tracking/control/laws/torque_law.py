"""What every torque law offers."""

from typing import Protocol

from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.joint_curve import JointSample


class TorqueLaw(Protocol):
    """A law with one internal state for each joint, in continuous time and sampled."""

    state: Array
    bandwidth: float
    """About where its feedback's poles lie [rad/s]."""
    share: float
    """The part of that bandwidth which it uses now. Only a `GainBackoff` lowers it from 1."""
    fastest_rate: float
    """A bound [1/s] on the closed loop's rates, for choosing an integration step."""

    def evaluate(
        self, q: Array, v: Array, reference: JointSample, state: Array, /
    ) -> tuple[Array, Array]:
        """The torque, gravity included, and the state's derivative. Changes nothing."""

    def sample(
        self, q: Array, v: Array, reference: JointSample, dt: float, saturated: bool, /
    ) -> Array:
        """Step the state over the `dt` seconds since the last sample, and give the torque."""
