"""A resolved scenario, as the objects that every stage of a run shares."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot_tracking.assembly.arm import build_dynamics, build_task, per_joint
from robot_tracking.assembly.path import build_path
from robot_tracking.inverse.dynamic_inverter import DynamicInverter
from robot_tracking.inverse.generalized import (
    AugmentedInverse,
    GeneralizedInverse,
    Pseudoinverse,
    RateInverter,
)
from robot_tracking.inverse.guide import Guide
from robot_tracking.inverse.guided_inverter import GuidedInverter
from robot_tracking.inverse.inverter import Inverter
from robot_tracking.inverse.ppr import PprInverse
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import Dynamics
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.ik import IkSettings
from robot_tracking.trajectory.timed_path import TimedPath

HORIZON = 0.5
"""How far ahead [s] references are given, at least."""
POSE_INTERVAL_NS = 10_000_000
"""The time between two poses on /tracking/desired_pose."""


@dataclass(frozen=True)
class Plan:
    """`start` is where the arm is at first, and `initial` the inverter's first estimate.

    Except with `ik.transient`, `initial` puts the tool at the path's beginning. There is no `path`
    when another node supplies it, and no `dynamics` for an arm without inertials.
    """

    settings: Settings
    robot: Robot
    task: Task
    dynamics: Dynamics | None
    path: TimedPath | None
    start: Array
    initial: Array

    @property
    def command(self) -> str:
        """Which of the four ways the arm is commanded."""
        return self.settings.hardware.command or ("effort" if self.dynamics else "position")

    @property
    def period_ns(self) -> int:
        """The control period."""
        return round(1e9 / chosen(self.settings.controller.rate))

    @property
    def reference_step(self) -> float:
        """Seconds between the knots of the tool's reference, which has no transient."""
        return max(chosen(self.settings.ik.step), 0.005)

    @property
    def horizon(self) -> float:
        """How far ahead [s] the nodes give references: past all that the controller reads."""
        keys = self.settings.hardware
        ahead = max(HORIZON, 0.2 + 2 * keys.timeout) + self.settings.plant.delay
        free_running = keys.controller is not None or not self.settings.plant.lockstep
        return ahead + keys.max_pause * (self.command == "trajectory" and free_running)

    @property
    def continuous(self) -> bool:
        """Whether a one-process run evaluates the law inside the integrator."""
        settings = self.settings
        sampled = settings.plant.delay or settings.plant.inexact_sensors or settings.plant.stiction
        own_integrator = settings.plant.engine != "mujoco" and self.command == "effort"
        return settings.controller.continuous and own_integrator and not sampled

    @property
    def via(self) -> tuple[Array, ...]:
        """The postures at which the arm halts between `start` and `initial`."""
        return tuple(np.array(posture) for posture in self.settings.ik.travel or ())

    @cached_property
    def guide(self) -> Guide | None:
        """The joint curve that completes the task, where constant rows don't."""
        knots = self.settings.ik.guide
        if knots is None or self.path is None:
            return None
        return Guide(self.task, self.path.shape, self.path.phase, np.array(knots))

    @property
    def inverse(self) -> GeneralizedInverse:
        """The G of `ik.inverse`."""
        if len(self.task.rows) == self.task.spare:
            return AugmentedInverse(self.task.rows)
        if self.settings.ik.inverse == "ppr_optimal":
            return PprInverse(math.atan(chosen(self.settings.ik.k)))
        return desired_inverse(self.settings.ik, self.robot)

    def inverter(self, estimate: Array | None = None) -> Inverter:
        """A new inverter: at the scenario's initial conditions, or on the path at `estimate`."""
        q, settings = self.initial if estimate is None else estimate, self.settings
        if self.guide is not None and self.path is not None:
            return GuidedInverter(self.guide, self.path, settings.ik.gain)
        if len(self.task.rows) < self.task.spare:
            return RateInverter(self.task, self.inverse, q)
        given = settings.ik.initial_inverse
        if estimate is not None or not (given or settings.ik.transient):
            return DynamicInverter(self.task, settings.ik.gain, q, settled=True)
        inverse = None if given is None else np.array(given)
        return DynamicInverter(self.task, settings.ik.gain, q, inverse)


def desired_inverse(keys: IkSettings, robot: Robot) -> Pseudoinverse:
    """The pseudoinverse, weighted by `ik.weights`."""
    return Pseudoinverse(per_joint(keys.weights or 1.0, "ik.weights", robot))


def build_plan(settings: Settings, robot: Robot) -> Plan:
    """The plan of a scenario whose defaults have all been chosen."""
    start = np.array(settings.robot.start)
    root = np.array(settings.ik.initial or start)
    task = build_task(settings.task, robot)
    squared = task.squared(np.reshape(settings.ik.rows or (), (-1, robot.size)), root)
    return Plan(
        settings,
        robot,
        squared if settings.ik.inverse == "repeatable" else task,
        build_dynamics(settings, robot),
        build_path(settings.path, chosen(settings.laps), squared, start),
        start,
        root,
    )
