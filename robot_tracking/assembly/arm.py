"""The robot and the task that a scenario's `robot` and `task` keys describe."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pinocchio as pin

from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.model_file import read_model
from robot_tracking.io.limits_file import read_limits_file
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.io.urdf.urdf_source import UrdfSource, load_urdf
from robot_tracking.model.arrays import Array
from robot_tracking.model.description import read_description
from robot_tracking.model.direct_drive import DirectDriveDynamics
from robot_tracking.model.dynamics import Dynamics, RigidBodyDynamics
from robot_tracking.model.limits import MAGNITUDES, Limits, Taper
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task, default_axes
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.robot import RobotSettings
from robot_tracking.settings.sections.task import TaskSettings
from robot_tracking.settings.value_types import Matrix, Numbers, OneOrEach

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
    tcp = None if keys.tcp is None else pose_of(keys.tcp)
    robot = Robot(read_description(source), tool, keys.gravity, tcp, keys.locked)
    robot.limits = _narrowed_limits(keys, robot)
    return robot


def pose_of(numbers: Numbers) -> pin.SE3:
    """The pose [x, y, z] or [x, y, z, roll, pitch, yaw]."""
    angles = np.array(numbers[3:] or (0.0, 0.0, 0.0), dtype=float)
    return pin.SE3(pin.rpy.rpyToMatrix(angles), np.array(numbers[:3], dtype=float))


def limits_as_keys(keys: RobotSettings, robot: Robot) -> dict[str, object]:
    """Values that say what `robot.limits_file` does, so that a stored run has no need of it."""
    if keys.limits_file is None:
        return {}
    limits = robot.limits
    values = {f"robot.{kind}_limits": getattr(limits, kind) for kind in MAGNITUDES}
    values["robot.position_limits"] = np.column_stack([limits.lower, limits.upper])
    finite = {name: value for name, value in values.items() if np.isfinite(value).any()}
    return {**finite, "robot.limits_file": None}


def _narrowed_limits(keys: RobotSettings, robot: Robot) -> Limits:
    limits = robot.limits
    if keys.limits_file is not None:
        limits = limits.within(**read_limits_file(Path(keys.limits_file), robot))
    for kind in MAGNITUDES:
        if (given := getattr(keys, f"{kind}_limits")) is not None:
            limits = limits.within(**{kind: per_joint(given, f"robot.{kind}_limits", robot)})
    if keys.position_limits is not None:
        lower, upper = _columns(keys.position_limits, "robot.position_limits", robot)
        limits = limits.within(lower=lower, upper=upper)
    for joint in np.flatnonzero(limits.lower >= limits.upper):
        key = "robot.limits_file" if keys.position_limits is None else "robot.position_limits"
        raise InputError(
            f"{key}: {robot.joints[joint]} must stay above {limits.lower[joint]:g} and below "
            f"{limits.upper[joint]:g} {robot.units[joint]}, which leaves it no room. Widen its "
            "limits, or hold it with robot.locked."
        )
    if keys.velocity_taper is None:
        return limits
    deceleration, offset, *ends = _columns(keys.velocity_taper, "robot.velocity_taper", robot)
    lower, upper = ends or (limits.lower, limits.upper)
    if (deceleration <= 0).any() or (offset < 0).any() or (lower >= upper).any():
        raise InputError(
            "robot.velocity_taper: in each row, give a deceleration above 0, an offset of 0 or "
            "more, and the lower position before the upper."
        )
    return replace(limits, taper=Taper(deceleration, offset, lower, upper))


def _columns(rows: Matrix, key: str, robot: Robot) -> Array:
    """The columns of a key that has a row for each joint, or one row for all."""
    if len(rows) not in (1, robot.size):
        raise InputError(
            f"{key}: it has {len(rows)} rows. Give {robot.size}, one for each joint: "
            f"{', '.join(robot.joints)}."
        )
    return np.broadcast_to(rows, (robot.size, len(rows[0]))).T.copy()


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
