"""The learner and the corrector that `controller.learning` and `controller.learned` describe."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from robot_tracking.assembly.laws import pid_gains
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.workcell import loop_delay
from robot_tracking.control.interfaces.command_interface import CommandInterface
from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.control.laws.computed_torque import PidGains
from robot_tracking.errors import Fault, InputError
from robot_tracking.estimation.adaptation.fitted_model import FittedModel
from robot_tracking.learning.correction import Correction, cycle_of
from robot_tracking.learning.corrector import Corrector, ReferenceCorrector, TorqueCorrector
from robot_tracking.learning.exchange import LoopState
from robot_tracking.learning.lap_log import LapLog
from robot_tracking.learning.learned_file import Job, read_learned, write_learned
from robot_tracking.learning.learner import Learner, Memory
from robot_tracking.learning.loops import Loop, ServoLoop, TorqueLoop
from robot_tracking.learning.setup import FEWEST_KNOTS, LearningSetup
from robot_tracking.model.dynamics import RigidBodyDynamics
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

MOST_EFFORT = 0.5
"""The share of its effort limit that a joint's correction may take."""


class Learning:
    """A plan's share in learning. Making one refuses what can't be learned, or doesn't belong."""

    def __init__(self, plan: Plan) -> None:
        _require_repeating(plan)
        assert plan.path is not None
        self._plan, self._path, self._is_torque = plan, plan.path, plan.command == "effort"
        settings, size = plan.settings, plan.robot.size
        model = FittedModel.from_flat(np.zeros(4 * size + 4))
        if isinstance(plan.dynamics, RigidBodyDynamics):
            model = FittedModel.of(plan.dynamics.parameters)
        loop, none = LoopState(model, 0.0), np.zeros((FEWEST_KNOTS, size))
        bound = np.full(size, settings.safety.max_error)
        if self._is_torque:
            limit, most = plan.robot.limits.effort, np.abs(self._job.torque).max()
            bound = np.where(np.isfinite(limit), MOST_EFFORT * limit, 2 * most)
        lead = plan.period_ns * 0.5e-9 + settings.plant.delay
        self._setup = LearningSetup(self._path, self._is_torque, lead, bound, none, loop)
        self._memory = Memory(none, none, loop)
        if (file := settings.controller.learned) is not None:
            memory = self._memory = read_learned(Path(file), self._job)
            tables = (memory.table, memory.best_table)
            if not (all(map(self._setup.allows, tables)) and self._is_bearable(memory)):
                raise InputError(
                    f"controller.learned: the correction in {file} is beyond half of an effort "
                    "limit, safety.max_error or the joints' limits. Use the limits that it "
                    "was learned with."
                )
            self._setup = replace(self._setup, table=memory.table, known_loop=memory.loop)

    def corrector(self, interface: CommandInterface) -> Corrector:
        """The controller's part in it. Give that a `send` to have it learn."""
        if isinstance(interface, EffortInterface):
            return TorqueCorrector(self._setup, interface)
        return ReferenceCorrector(self._setup, interface)

    def learner(self, lockstep: bool) -> Learner:
        """The learner, which knows the controller's model and nothing of the simulated arm."""
        plan, period = self._plan, self._plan.period_ns * 1e-9
        cutoff = min(0.5 / period, 0.8 / loop_delay(plan.settings, lockstep))
        loop = self._loop()
        feedforward = loop.feedforward if isinstance(loop, TorqueLoop) else None
        log = LapLog(self._path, self._lap, period, feedforward)
        return Learner(self._setup, log, loop, cutoff, self._memory)

    def store(self, file: Path) -> None:
        """Write what has been learned so far, unless no lap has been run."""
        if self._memory.is_blank:
            return
        try:
            write_learned(file, self._job, self._memory)
        except OSError as error:
            raise Fault(f"can't write {file}: {error.strerror}") from None

    def _is_bearable(self, memory: Memory) -> bool:
        """Whether a stored correction, and the model that it needs, suit today's limits."""
        loop, times = self._loop(), self._lap.times
        motion, added = self._lap.sample(times), Correction(memory.table, cycle_of(self._path))
        if isinstance(loop, TorqueLoop):
            torque = loop.feedforward(memory.loop.model, motion)
            return bool(np.all(np.abs(torque) <= 2 * self._plan.robot.limits.effort))
        # It was held to the limits at other instants, so a hair more must pass.
        return bool(loop.fits(motion, JointSample(*0.95 * np.array(added.at(times)))).all())

    @cached_property
    def _lap(self) -> JointCurve:
        """One lap of the joint reference, timed from zero."""
        path, inverter = self._path, self._plan.inverter()
        step, first = chosen(self._plan.settings.ik.step), float(path.lap_starts[0])
        if first > 0:
            inverter.follow(path, np.linspace(0.0, first, math.ceil(first / step) + 1))
        times = np.linspace(0.0, path.period, math.ceil(path.period / step - 1e-6) + 1)
        return replace(inverter.follow(path, first + times), times=times)

    @cached_property
    def _job(self) -> Job:
        plan, motion = self._plan, self._lap.sample(np.linspace(0.0, self._path.period, 64))
        torque = np.zeros_like(motion.q)
        if self._is_torque and plan.dynamics is not None:
            torque = np.array(list(map(plan.dynamics.inverse, *motion)))
        tool, joints = plan.robot.tool_poses(motion.q)[0], list(plan.robot.joints)
        return Job(joints, plan.command, self._path.period, tool, motion.q, torque)

    def _loop(self) -> Loop:
        plan, robot, keys = self._plan, self._plan.robot, self._plan.settings.controller
        bandwidth = chosen(keys.bandwidth)
        if not self._is_torque:
            return ServoLoop(robot.limits, bandwidth / 2 if plan.command == "velocity" else None)
        assert isinstance(plan.dynamics, RigidBodyDynamics)
        ones = np.ones(robot.size)
        if keys.law == "velocity_free":
            # Near the path its two loops act as  K_v (ė + K e).
            outer = float(np.mean(keys.task_gain or bandwidth / 2))
            inner = 2 * bandwidth * ones
            if keys.kv is not None:
                inner = np.array(keys.kv) / np.diag(plan.dynamics.mass(plan.initial))
            gains, pull = PidGains(inner * outer, inner, 0 * ones), (outer, outer)
        else:
            gains = pid_gains(keys, robot.size)
            if keys.error != "joint":  # Its gains are the task's. The least of each is safe.
                gains = PidGains(*(gain.min() * ones for gain in vars(gains).values()))
            pull = (0.0, gains.bandwidth / 2)
        rate = plan.safety.effort_rate
        return TorqueLoop(robot, plan.dynamics, gains, pull, rate)


def _require_repeating(plan: Plan) -> None:
    settings = plan.settings
    key = "controller.learning" if settings.controller.learning else "controller.learned"
    for misfit, cause in (
        (plan.path is None, "another node's targets don't repeat. Give a path, or leave it out"),
        (
            plan.task.spare and settings.ik.inverse == "pseudoinverse",
            "the pseudoinverse moves the joints differently in each lap. "
            "Use ik.inverse:=repeatable",
        ),
        (settings.ik.transient, "the inverter must have converged. Use ik.transient:=false"),
        (
            settings.controller.continuous,
            "it needs a sampled law. Use controller.continuous:=false",
        ),
        (
            settings.plant.engine == "direct_drive",
            "the direct_drive model is in volts. Use plant.engine:=pinocchio",
        ),
    ):
        if misfit:
            raise InputError(f"{key}: {cause}.")
