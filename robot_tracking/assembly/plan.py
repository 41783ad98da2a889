"""A scenario whose every key is settled, as the objects that each part of a run shares."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robot_tracking.assembly.arm import build_dynamics, build_task
from robot_tracking.assembly.path import build_tool_path, placement_of
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.inverse.inverter import Inverter
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.motion.tool_path import Placement, ToolPath
from robot_tracking.motion.trajectory import Timing, Trajectory
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.ik import IkSettings
from robot_tracking.settings.sections.path import RAMP, SETTLE
from robot_tracking.trajectory.approach import approach_move
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.stored_timing import read_timing
from robot_tracking.trajectory.timed_path import TimedPath

HORIZON = 0.5
"""How far ahead [s] references are given, at least."""
POSE_INTERVAL_NS = 10_000_000
"""The time between two poses on /tracking/desired_pose."""


@dataclass(frozen=True, eq=False)
class Plan(Workcell):
    """A trajectory, and the settings from which `build_plan` makes the same one again."""

    trajectory: Trajectory

    @property
    def task(self) -> Task:
        """The task as the inverter sees it."""
        return self.trajectory.joints.task

    @property
    def path(self) -> TimedPath | None:
        """The tool's motion. None when another node supplies it."""
        return self.trajectory.path

    @property
    def start(self) -> Array:
        """Where the arm is at first."""
        return self.trajectory.joints.start

    @property
    def initial(self) -> Array:
        """The inverter's first estimate."""
        return self.trajectory.joints.initial

    @property
    def horizon(self) -> float:
        """How far ahead [s] the nodes give references, unless the controller asks for more."""
        return max(HORIZON, 0.2 + 2 * self.settings.hardware.timeout) + self.settings.plant.delay

    @property
    def continuous(self) -> bool:
        """Whether a one-process run evaluates the law inside the integrator."""
        settings = self.settings
        sampled = settings.plant.delay or settings.plant.inexact_sensors or settings.plant.stiction
        own_integrator = settings.plant.engine != "mujoco" and self.command == "effort"
        return settings.controller.continuous and own_integrator and not sampled

    def inverter(self, estimate: Array | None = None) -> Inverter:
        """A new inverter: at the scenario's initial conditions, or on the path at `estimate`."""
        if estimate is None:
            return self.trajectory.inverter()
        return self.trajectory.joints.inverter(self.path, estimate, stacked=False)


def desired_poses(
    path: TimedPath, start_ns: int, stamps_ns: Array, clock: ClockRecord
) -> tuple[Array, PoseSamples]:
    """Those of the arm's stamps at which the clock was on the path, and the poses there."""
    offsets_ns = clock.read(stamps_ns) - start_ns
    on_path = (offsets_ns >= 0) & (offsets_ns <= round(path.duration * 1e9))
    return stamps_ns[on_path], path.sample(offsets_ns[on_path] * 1e-9)


def build_plan(settings: Settings, robot: Robot) -> Plan:
    """The plan of a scenario whose every key is settled. Nothing is searched for."""
    cell, keys = Workcell(settings, robot, build_dynamics(settings, robot)), settings.path
    task, start = build_task(settings.task, robot), np.array(settings.robot.start)
    joints = placed_as(settings, build_joint_path(settings.ik, task, start), placement_of(settings))
    stored = None if keys.timing is None else read_timing(keys.timing)
    timing = Timing(chosen(keys.period), keys.ramp, keys.settle, chosen(settings.ik.step), stored)
    return Plan(settings, robot, cell.dynamics, build_trajectory(cell, joints, timing))


def build_joint_path(ik: IkSettings, task: Task, start: Array) -> JointPath:
    """The joint path as the `ik` keys have it, with no tool path yet."""
    return JointPath(
        None,
        task,
        ik,
        start,
        np.array(ik.initial or start),
        None if ik.rows is None else np.reshape(ik.rows, (-1, task.robot.size)),
        ik.k,
        None if ik.guide is None else np.array(ik.guide),
        tuple(np.array(posture) for posture in ik.travel or ()),
    )


def placed_as(settings: Settings, joints: JointPath, placement: Placement) -> JointPath:
    """The joint path with its tool path built anew, as it must be whenever its start changes."""
    task = joints.axes if joints.rows is None else joints.axes.squared(joints.rows, joints.initial)
    return replace(joints, tool=build_tool_path(settings.path, placement, task, joints.start))


def build_trajectory(
    cell: Workcell, joints: JointPath, timing: Timing, standing: Array | None = None
) -> Trajectory:
    """The trajectory of an arm that stands at the joint path's start, or else at `standing`."""
    path = None if joints.tool is None else _timed_path(joints.tool, timing)
    approach = build_approach(cell, joints, standing)
    return Trajectory(joints, timing, path, approach, cell.limits, cell.period_ns * 1e-9)


def build_approach(
    cell: Workcell, joints: JointPath, standing: Array | None = None
) -> JointCurve | None:
    """The move to the path's beginning, if the arm makes one."""
    start = joints.start if standing is None else standing
    is_there = np.abs(joints.initial - start).max() <= 1e-9 and not joints.via
    if is_there or joints.method.transient or not cell.settings.path.approach:
        return None
    postures = [start, *joints.via, joints.initial]
    return approach_move(0.0, postures, cell.safety.travel_speed, cell.robot.limits)


def _timed_path(tool: ToolPath, timing: Timing) -> TimedPath:
    ramp = RAMP if timing.ramp is None else timing.ramp
    settle = SETTLE if timing.settle is None else timing.settle
    path = TimedPath(tool.shape, timing.period, tool.placement.laps, tool.phase, ramp, settle)
    if timing.stored is None:
        return path
    # From rest, the ramps are a part of the law.
    law = timing.stored.law.lasting(path.period)
    return replace(path, law=law, ramp=0.0 if tool.begins_at_rest else ramp)
