"""Commanding an arm by torque."""

from __future__ import annotations

import numpy as np

from robot_tracking.control.interfaces.command_interface import (
    WRONG_GRAVITY,
    ArmState,
    CommandInterface,
)
from robot_tracking.control.laws.computed_torque import ComputedTorque
from robot_tracking.control.laws.gain_backoff import GainBackoff
from robot_tracking.control.laws.torque_law import TorqueLaw
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.estimation.adaptation.fitted_model import FittedModel, found_share
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics, RigidBodyDynamics, friction, gravity_torque
from robot_tracking.trajectory.course import Course
from robot_tracking.trajectory.joint_curve import JointSample

STARVING = 0.02
"""Seconds over which withheld torque is averaged."""


class EffortInterface(CommandInterface):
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
        self._load: Array | None = None
        self._total = np.zeros(supervisor.robot.size)
        self._withheld = np.zeros(supervisor.robot.size)
        self._more_inertia: Array | None = None
        self.correction: Course | None = None
        """Torque to add to the law's, in place of the course's positions."""
        self._answered: tuple[ArmState, JointSample, Array, Array] | None = None
        self._given = dynamics
        if isinstance(dynamics, RigidBodyDynamics):  # A copy, which stays as it was given.
            self._given = RigidBodyDynamics(supervisor.robot, dynamics.parameters)

    def reference(self, time: float, course: Course, on_path: bool) -> JointSample:
        """What the law follows at `time`."""
        return course.linear_at(time) if self._stepwise and on_path else course.at(time)

    def command(self, state: ArmState, course: Course, on_path: bool, /) -> Array:
        """The joint torques."""
        q, v, lead = state.q, state.v, self.lookahead
        reference = self.reference(state.time + lead, course, on_path)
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
        self._total, self._load = total, None
        self._answered = state, reference, wanted, self._sent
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

    @property
    def answer(self) -> tuple[ArmState, JointSample, Array] | None:
        """The last state, its reference, and the whole torque that it got."""
        if self._answered is None:
            return None
        state, reference, wanted, sent = self._answered
        return state, reference, self._total - wanted + sent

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

    def unseen(self, time: float, dt: float, course: Course, /) -> Array | None:
        """The model's torque for the course. What feedback last added is taken for a load.

        A constant torque won't do: where it bears the weight, the arm is often an inverted
        pendulum, and leaves a pose tenfold faster every quarter of a second. The model delays that.
        """
        if self._answered is None or self._sent is None or self._misjudged:
            return self._sent
        if self._load is None:
            state, reference, _, sent = self._answered
            self._load = sent - self._feedforward(state.time, reference)
        wanted = self._feedforward(time, course.at(time + self.lookahead)) + self._load
        self._sent = self._supervisor.effort(wanted, self._sent, dt)
        return self._sent

    def release(self, dt: float, /) -> Array | None:
        """Zero if the robot bears itself. Otherwise the torque that was last found to hold it."""
        if self._sent is not None and self.can_be_left():
            self._sent = self._supervisor.effort(0 * self._sent, self._sent, dt)
        return self._sent

    def can_be_left(self) -> bool:
        """Only zero can, and only if the robot really bears its own weight."""
        return self.robot_adds_gravity and not self._misjudged

    def take_over(self, last: Array, /) -> None:
        """Go on from the last command of another process, so that the effort rate holds."""
        self._sent = last

    def idle(self) -> None:
        """The holding law's integral would wind up without end."""
        self.holding_law.state = np.zeros(len(self._total))

    def before_release(self) -> None:
        """Zero torque must not be left to an arm whose weight our feedback bears."""
        if self._answered is not None:
            self.gravity_error(self._answered[1].q, self._answered[0].q)

    def gravity_error(self, held: Array, q: Array, /) -> float:
        """A wrong one is remembered, since a hand or a brake that bears the arm would hide it."""
        if self._answered is None:
            return 0.0
        gravity = gravity_torque(self._given, q)
        weight, borne = float(gravity @ gravity), float((self._total - gravity) @ gravity)
        if weight < 1e-6 or abs(borne) <= WRONG_GRAVITY * weight:
            return 0.0
        self._misjudged = True
        return borne / weight

    def _feedforward(self, time: float, motion: JointSample) -> Array:
        total = self.dynamics.inverse(*motion) + friction(self.dynamics, motion.v)
        if self._more_inertia is not None:
            total = total + self._more_inertia * motion.a
        if self.correction is not None:
            total = total + self.correction.at(time + self.lookahead).q
        own = self._robots_model
        return total if own is None else total - gravity_torque(own, motion.q)

    def _switch_to(self, law: TorqueLaw, q: Array, v: Array, reference: JointSample) -> None:
        """Without a bump: a load that one law's integral bears must not drop under the next."""
        if isinstance(law, ComputedTorque) and isinstance(self._law, ComputedTorque):
            law.inherit(self._law, q, v, reference)
        law.share, self._law = self._law.share, law
