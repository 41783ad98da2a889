"""Commanding an arm by torque."""

from __future__ import annotations

import numpy as np

from robot_tracking.control.interfaces.blind_stop import BlindStop
from robot_tracking.control.interfaces.command_interface import ArmState
from robot_tracking.control.laws.computed_torque import ComputedTorque
from robot_tracking.control.laws.gain_backoff import GainBackoff
from robot_tracking.control.laws.torque_law import TorqueLaw
from robot_tracking.control.safety.supervisor import AT_REST, Supervisor
from robot_tracking.estimation.adaptation.adaptation import Adaptation
from robot_tracking.estimation.adaptation.fitted_model import FittedModel, found_share
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, RigidBodyDynamics, gravity_torque
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

WRONG_GRAVITY = 0.4
"""Feedback that supplies this share of the gravity torque means that gravity is misjudged."""
STARVING = 0.02
"""Seconds over which withheld torque is averaged."""


class EffortInterface:
    """Torque from `path_law` on the path, and from `holding_law` in holds, travel and stops.

    A torque acts `lookahead` seconds after its state, on average, so the laws get the state and
    the reference as they will be by then. With `stepwise`, the reference's three signals are
    interpolated each on its own, as those of an inverter in its transient must be. A robot that
    adds gravity does so by `robots_model`, which needn't know of all that `dynamics` does.
    """

    brakes_from_arm = True

    def __init__(
        self,
        supervisor: Supervisor,
        dynamics: Dynamics,
        laws: tuple[TorqueLaw, TorqueLaw],
        lookahead: float,
        robots_model: Dynamics | None,
        stepwise: bool = False,
    ) -> None:
        self.path_law, self.holding_law = laws
        self.lookahead, self.robot_adds_gravity = lookahead, robots_model is not None
        self._robots_model, self._law = robots_model, self.holding_law
        self._backoff = GainBackoff(dynamics, supervisor.safety.effort_rate, supervisor.period)
        self._supervisor, self.dynamics, self._stepwise = supervisor, dynamics, stepwise
        self._sent: Array | None = None
        self._saturated = self._misjudged = False
        self._last: tuple[Array, Array, Array] | None = None
        self._blind: BlindStop | None = None
        self._total = np.zeros(supervisor.robot.size)
        self._withheld = np.zeros(supervisor.robot.size)
        self.adaptation: Adaptation | None = None
        self.fitted: FittedModel | None = None
        self._more_inertia: Array | None = None
        self.correction: JointCurve | None = None
        """Torque to add to the law's, in place of the curve's positions."""
        self._answered: tuple[ArmState, JointSample, bool, Array, Array] | None = None
        self._given = dynamics
        if isinstance(dynamics, RigidBodyDynamics):  # A copy, which stays as it was given.
            self._given = RigidBodyDynamics(supervisor.robot, dynamics.parameters)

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
        if law is not self._law:
            self._switch_to(law, q, v, reference)
        if self._saturated or law.share < 1.0 or self._sent is None:
            law.share = self._backoff.share(law.bandwidth, law.share, q, v, reference, state.dt)
        wanted = total = law.sample(q, v, reference, state.dt, self._saturated)
        if self._more_inertia is not None:
            wanted = total = total + self._more_inertia * reference.a
        if self.correction is not None:
            wanted = total = total + self.correction.at(state.time + lead).q
        share = total
        if self._robots_model is not None:
            gravity = gravity_torque(self._robots_model, q)
            wanted, share = total - gravity, self._supervisor.within_effort(total) - gravity
        self._sent = self._supervisor.effort(share, self._sent, state.dt)
        self._saturated = self._sent.tobytes() != wanted.tobytes()
        self._last, self._total, self._blind = (q, v, reference.a), total, None
        self._answered = state, reference, on_path, wanted, self._sent
        return self._sent

    def is_saturated(self) -> bool:
        """Whether an effort limit acts, or the limit on its rate does for more than a jitter."""
        if self._answered is None or not (self._saturated or self._withheld.any()):
            return False
        (state, *_, wanted, sent), supervisor = self._answered, self._supervisor
        self._withheld += min(state.dt / STARVING, 1.0) * (wanted - sent - self._withheld)
        backlog = np.abs(self._withheld) / (supervisor.safety.effort_rate * STARVING)
        if backlog.max() < 1e-3:
            self._withheld[:] = 0.0
        return bool(
            backlog.max() > 0.1 or np.any(np.abs(self._total) > supervisor.robot.limits.effort)
        )

    def deferred_update(self, stopping: bool = False) -> None:
        """Adapt the model to the last state. This is too slow to do before its command."""
        adaptation, answered = self.adaptation, self._answered
        if adaptation is None or answered is None:
            return
        if stopping:
            self.adaptation = None
            if self.fitted is not None:
                self.use(adaptation.before_trouble())
            return
        state, reference, on_path, wanted, sent = answered
        if adaptation.add(state.time, state.q, self._total - wanted + sent, reference, on_path):
            self.use(adaptation.fitted)
        if adaptation.finished:
            self.adaptation = None

    def use(self, fitted: FittedModel) -> None:
        """Go on with this in the model. Friction that was found also gives stiffness."""
        assert isinstance(self.dynamics, RigidBodyDynamics)
        assert isinstance(self._given, RigidBodyDynamics)
        self.dynamics.use(fitted.applied_to(self._given.parameters))
        self.fitted, self._more_inertia = fitted, fitted.rotor_inertia - fitted.feedback_inertia
        share = found_share(self._given, fitted)
        for law in (self.path_law, self.holding_law):
            if isinstance(law, ComputedTorque):
                law.pull = share * law.bandwidth / 2

    def setpoint(self, time: float, motion: JointCurve, /) -> tuple[float, JointSample]:
        """The present."""
        return time, motion.at(time)

    def blind(self, dt: float, /) -> Array | None:
        """A stop on the model alone. An arm at rest keeps the torque that was found to hold it."""
        sent, last = self._sent, self._last
        if sent is None or self._misjudged:
            return sent
        if last is None or np.abs(last[1]).max() < AT_REST:
            wanted = np.zeros(len(sent)) if self.robot_adds_gravity else sent
        elif self._blind is None:
            seen = JointSample(*last)
            self._blind = BlindStop(
                self._supervisor, self.dynamics, self._robots_model, seen, sent, dt
            )
            wanted = self._blind.torque(0.0)
        else:
            wanted = self._blind.torque(dt)
        if np.isfinite(wanted).all():
            self._sent = self._supervisor.effort(wanted, sent, dt)
        return self._sent

    def can_be_left(self) -> bool:
        """Only zero can, and only if the robot really bears its own weight."""
        return self.robot_adds_gravity and not self._misjudged

    def take_over(self, last: Array) -> None:
        """Go on from the last command of another process, so that the effort rate holds."""
        self._sent = last

    def judge_gravity(self) -> float:
        """At rest: +1 if gravity is left out, −1 if it is added twice, and 0 if it is about right.

        A wrong one is remembered, since a hand or a brake that bears the arm would hide it.
        """
        if self._last is None:
            return 0.0
        gravity = gravity_torque(self._given, self._last[0])
        weight, borne = float(gravity @ gravity), float((self._total - gravity) @ gravity)
        if weight < 1e-6 or abs(borne) <= WRONG_GRAVITY * weight:
            return 0.0
        self._misjudged = True
        return borne / weight

    def _switch_to(self, law: TorqueLaw, q: Array, v: Array, reference: JointSample) -> None:
        """Without a bump: a load that one law's integral bears must not drop under the next."""
        if isinstance(law, ComputedTorque) and isinstance(self._law, ComputedTorque):
            law.inherit(self._law, q, v, reference)
        law.share, self._law = self._law.share, law
