"""The whole loop in one process, from the very objects that the nodes use."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from robot_tracking.assembly.execution import build_controller
from robot_tracking.assembly.plan import HORIZON, Plan
from robot_tracking.assembly.plant import build_arm
from robot_tracking.errors import Fault, InputError
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.learning.exchange import LapSamples
from robot_tracking.model.arrays import Array
from robot_tracking.simulation.continuous import ContinuousLoop
from robot_tracking.simulation.plant.controlled_arm import FIRST_STAMP_NS, Reading
from robot_tracking.trajectory.joint_curve import Command, JointCurve

if TYPE_CHECKING:
    from robot_tracking.assembly.learning import Learning
    from robot_tracking.learning.corrector import Corrector


@dataclass(frozen=True)
class Steps:
    """Some consecutive control steps, one in each row. The curves' times count from the first."""

    stamps_ns: Array
    q: Array
    v: Array | None
    effort: Array | None
    true_q: Array | None
    """The exact positions, where encoders round `q`."""
    commands: list[Command | None]
    status: RunStatus
    joint_reference: list[JointCurve]
    learning: list[str]
    """What the learner has to tell the user."""


class Simulation:
    """Iterate over it to run a plan, about half a second of motion at a time."""

    def __init__(self, plan: Plan) -> None:
        if plan.path is None:
            raise InputError("path.shape: 'external' follows other nodes. Add --ros or --hardware.")
        self._path, self._period_ns = plan.path, plan.period_ns
        self.arm = build_arm(plan)
        self.learning: Learning | None = None
        self._news: list[str] = []
        self.controller = build_controller(plan, lockstep=True)
        self.corrector = self._build_corrector(plan) if plan.settings.controller.corrects else None
        self._step = plan.trajectory.timing.step
        self._planner = JointPlanner(plan.inverter(), self._step)
        self._continuous = (
            ContinuousLoop(plan, self.controller, self.arm) if plan.continuous else None
        )
        self._batch = max(1, round(HORIZON * 1e9 / self._period_ns))

    @property
    def share(self) -> float:
        """How much of the path has been run, to within a horizon."""
        return self._planner.time / self._path.duration

    def _build_corrector(self, plan: Plan) -> Corrector:
        from robot_tracking.assembly.learning import Learning  # Slow to import.

        learning = Learning(plan)
        corrector = learning.corrector(self.controller.interface)
        self.controller.parts.append(corrector)
        if plan.settings.controller.learning:
            self.learning, learner = learning, learning.learner(lockstep=True)

            def learn(samples: LapSamples) -> None:
                for update, news in learner.add(samples):
                    corrector.teach(update)
                    self._news += filter(None, [news])

            corrector.send = learn
        return corrector

    def __iter__(self) -> Iterator[Steps]:
        first = self.arm.read()
        self.controller.start()
        self.controller.begin(FIRST_STAMP_NS, first.q, first.v)
        while not self.controller.phase.final:
            yield self._run_batch()

    def _run_batch(self) -> Steps:
        arm, controller = self.arm, self.controller
        first_ns = FIRST_STAMP_NS + arm.steps * self._period_ns
        stamps = range(first_ns, first_ns + self._batch * self._period_ns, self._period_ns)
        references = self._plan_for(stamps)
        readings: list[Reading] = []
        exact, commands, busy = [], [], []
        for stamp_ns in stamps:
            reading = arm.read()
            began = perf_counter()
            command = controller.update(stamp_ns, reading.q, reading.v)
            busy.append(perf_counter() - began)
            controller.after_command()
            readings.append(reading)
            commands.append(command)
            if arm.has_encoders:
                exact.append(arm.actuation.reading.q)
            phase = controller.phase
            if phase is not Phase.TRACKING and phase.final:
                break
            if command is not None:
                arm.send(command)
            if not (self._continuous and phase is Phase.TRACKING and self._continuous.step()):
                arm.step()
        q, v, effort = (
            None if column[0] is None else np.array(column)
            for column in zip(*readings, strict=True)
        )
        assert q is not None
        status = replace(controller.status(), busy_mean=sum(busy) / len(busy), busy_max=max(busy))
        true_q = np.array(exact) if exact else None
        given, news, self._news = np.array(stamps[: len(q)]), self._news, []
        return Steps(given, q, v, effort, true_q, commands, status, references, news)

    def _plan_for(self, stamps: range) -> list[JointCurve]:
        controller, curves, seconds = self.controller, [], (stamps.stop - stamps.start) * 1e-9
        while controller.lacks_reference(stamps.start, seconds + controller.horizon):
            assert controller.reference.start is not None
            until = min(self._planner.time + HORIZON, self._path.duration) + self._step
            try:
                curve = self._planner.extend(self._path, until)
            except Fault as fault:
                controller.fail(fault)
                break
            assert curve is not None
            curves.append(replace(curve, times=curve.times + controller.reference.start))
            controller.add_reference(curves[-1])
        return curves


def simulate(plan: Plan) -> Iterator[Steps]:
    """Run a plan to its end, and write nothing."""
    return iter(Simulation(plan))
