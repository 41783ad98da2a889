"""The robot and the task that a scenario's `robot` and `task` keys describe."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.identification.model_file import read_model
from robot_tracking.model.arrays import Array
from robot_tracking.model.bundled import bundled_arms
from robot_tracking.model.description import read_description
from robot_tracking.model.direct_drive import DirectDriveDynamics
from robot_tracking.model.dynamics import Dynamics, RigidBodyDynamics
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task, default_axes
from robot_tracking.model.urdf_source import UrdfSource, load_urdf
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.robot import RobotSettings
from robot_tracking.settings.sections.task import TaskSettings
from robot_tracking.settings.value_types import OneOrEach

DEFAULT_ARM = "arm7"
BUNDLED_TOOL = "tool0"


def build_robot(keys: RobotSettings, source: UrdfSource | None = None) -> Robot:
    """The scenario's robot. `source` stands in for `robot.urdf`, as from /robot_description."""
    tool = keys.tool
    if source is None:
        urdf = keys.urdf or DEFAULT_ARM
        source = load_urdf(urdf, keys.xacro_args)
        if tool is None and urdf in bundled_arms():
            tool = BUNDLED_TOOL
    robot = Robot(read_description(source), tool, keys.gravity)
    for limit, given in (("velocity", keys.velocity_limits), ("effort", keys.effort_limits)):
        if given is not None:
            wanted = per_joint(given, f"robot.{limit}_limits", robot)
            lowest = np.minimum(getattr(robot.limits, limit), wanted)
            robot.limits = replace(robot.limits, **{limit: lowest})
    return robot


def build_task(keys: TaskSettings, robot: Robot) -> Task:
    """The task on `task.axes`, not yet completed by rows."""
    task = Task(robot, keys.axes or default_axes(robot))
    if task.spare < 0 or not task.size:
        raise InputError(
            f"task.axes: {robot.size} joints can't track the axes [{', '.join(task.axes)}]. "
            f"Give from 1 to {min(robot.size, 6)} axes that '{robot.tool}' can move along."
        )
    return task


def build_dynamics(settings: Settings, robot: Robot) -> Dynamics | None:
    """The model that the controller believes in. None if there are no masses to believe."""
    if settings.plant.engine == "direct_drive":
        if robot.size != 2 or robot.prismatic.any():
            raise InputError(
                "plant.engine: direct_drive is the model of one arm with two revolute joints. "
                "Use robot.urdf:=direct_drive, or another engine."
            )
        return DirectDriveDynamics()
    file = settings.robot.model
    dynamics = RigidBodyDynamics(robot, read_model(Path(file), robot) if file else None)
    return None if dynamics.joints_without_inertia() else dynamics


def robots_model(settings: Settings, robot: Robot) -> Dynamics | None:
    """The model by which the robot adds gravity, if it does: the URDF's, with no payload."""
    if settings.hardware.gravity != "robot":
        return None
    return build_dynamics(settings.updated({"robot.model": None}), robot) or build_dynamics(
        settings, robot
    )


def per_joint(given: OneOrEach, key: str, robot: Robot) -> Array:
    """A key's value with one entry for each joint."""
    return each(given, key, robot.size, f"joint: {', '.join(robot.joints)}")


def each(given: OneOrEach, key: str, count: int, what: str) -> Array:
    """A key's value as `count` entries, one for each `what`; a lone number serves for all."""
    value = np.array(given, dtype=float)
    if value.ndim and len(value) != count:
        raise InputError(f"{key}: it has {len(value)} entries. Give {count}, one for each {what}.")
    return np.broadcast_to(value, count).copy()
