"""Commanding an arm by torque."""

from __future__ import annotations

import numpy as np

from robot_tracking.control.drives import ArmState
from robot_tracking.control.supervisor import Supervisor
from robot_tracking.control.torque_law import TorqueLaw
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, gravity_torque
from robot_tracking.paths.joint_curve import JointCurve, JointSample

WRONG_GRAVITY = 0.4
"""Feedback that supplies this share of the gravity torque means that gravity is misjudged."""


class EffortDrive:
    """Torque from `path_law` on the path, and from `holding_law` in holds, travel and stops.

    A torque acts `lookahead` seconds after its state, on average, so the laws get the state and
    the reference as they will be by then. With `stepwise`, the reference's three signals are
    interpolated each on its own, as those of an inverter in its transient must be.
    """

    brakes_from_arm = True

    def __init__(
        self,
        supervisor: Supervisor,
        dynamics: Dynamics,
        laws: tuple[TorqueLaw, TorqueLaw],
        lookahead: float,
        robot_adds_gravity: bool,
        stepwise: bool = False,
    ) -> None:
        self.path_law, self.holding_law = laws
        self.lookahead, self.robot_adds_gravity = lookahead, robot_adds_gravity
        self._supervisor, self._dynamics, self._stepwise = supervisor, dynamics, stepwise
        self._sent: Array | None = None
        self._saturated = False
        self._q = self._total = np.zeros(supervisor.robot.size)

    def reference(self, time: float, motion: JointCurve, on_path: bool) -> JointSample:
        """What the law follows at `time`."""
        return motion.linear_at(time) if self._stepwise and on_path else motion.at(time)

    def command(self, state: ArmState, motion: JointCurve, on_path: bool, /) -> Array:
        """The joint torques."""
        q, v, lead = state.q, state.v, self.lookahead
        reference = self.reference(state.time + lead, motion, on_path)
        if lead:
            gained = (lead / 2) * reference.a
            v = v + gained
            q, v = q + lead * v, v + gained
        law = self.path_law if on_path else self.holding_law
        wanted = total = law.sample(q, v, reference, state.dt, self._saturated)
        share = total
        if self.robot_adds_gravity:
            gravity = gravity_torque(self._dynamics, q)
            wanted, share = total - gravity, self._supervisor.within_effort(total) - gravity
        self._sent = self._supervisor.effort(share, self._sent, state.dt)
        self._saturated = self._sent.tobytes() != wanted.tobytes()
        self._q, self._total = q, total
        return self._sent

    def setpoint(self, time: float, motion: JointCurve, /) -> tuple[float, JointSample]:
        """The present."""
        return time, motion.at(time)

    def blind(self, dt: float, /) -> Array | None:
        """Towards the torque that only bears the arm's weight at its last known pose."""
        if self._sent is not None:
            weight = gravity_torque(self._dynamics, self._q)
            ours = 0.0 * weight if self.robot_adds_gravity else weight
            self._sent = self._supervisor.effort(ours, self._sent, dt)
        return self._sent

    def can_be_left(self) -> bool:
        """Only zero can, and only if the robot really bears its own weight."""
        return self.robot_adds_gravity and abs(self.gravity_error()) < WRONG_GRAVITY

    def gravity_error(self) -> float:
        """At rest, the share of the arm's weight that feedback bears: +1 left out, −1 added twice."""
        gravity = gravity_torque(self._dynamics, self._q)
        weight = float(gravity @ gravity)
        return float((self._total - gravity) @ gravity) / weight if weight > 1e-6 else 0.0
