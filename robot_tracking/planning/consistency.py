"""Refuses keys that are each valid, but don't fit the robot or each other."""

from __future__ import annotations

import numpy as np

from robot_tracking.assembly.arm import each, per_joint
from robot_tracking.assembly.collisions import scene_distances
from robot_tracking.assembly.path import path_file
from robot_tracking.assembly.waypoints import file_waypoints
from robot_tracking.errors import InputError
from robot_tracking.inverse.guide import LEAST_KNOTS
from robot_tracking.inverse.ppr import is_ppr
from robot_tracking.model.dynamics import Dynamics, RigidBodyDynamics
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.path import PathSettings
from robot_tracking.settings.value_types import Numbers


def require_source(keys: PathSettings) -> None:
    """Raise InputError for waypoints, or keys of theirs, that would not be read."""
    sources = [name for name in ("file", "points") if getattr(keys, name) is not None]
    if len(sources) > 1:
        raise InputError("path.points: path.file gives waypoints too. Keep one of them.")
    for name in (*sources, "columns", "unit", "topic", "lift", "ignore"):
        if keys.shape != "file" and getattr(keys, name) is not None:
            way_out = "Add path.shape:=file" if name in sources else "Leave the key out."
            raise InputError(
                f"path.{name}: path.shape is '{keys.shape}', which reads no file. {way_out}"
            )


def require_consistent(settings: Settings, task: Task, dynamics: Dynamics | None) -> None:
    """Raise InputError at the first misfit."""
    robot = task.robot
    ik, law = settings.ik, settings.controller
    for key, given in (
        ("robot.start", settings.robot.start),
        ("robot.start_velocity", settings.robot.start_velocity),
        ("ik.initial", ik.initial),
        ("ik.weights", ik.weights),
        ("safety.effort_rate", settings.safety.effort_rate),
    ):
        if given is not None:
            per_joint(given, key, robot)
    for name, gain in law.gains.items():
        each(gain, f"controller.{name}", robot.size, "joint, or each task axis and spare joint")
    if settings.robot.start is not None:
        _require_inside_limits(settings.robot.start, robot)
    _require_path(settings, task)
    _require_inverse(settings, task)
    if settings.controller.approximation != "exact" and settings.controller.error != "cross":
        raise InputError(
            "controller.approximation: only 'cross' has approximations. "
            "Add controller.error:=cross, or use controller.approximation:=exact."
        )
    _require_plant(settings, robot, dynamics)
    _require_planned_keys(settings, robot)
    if not settings.scene.is_empty:
        scene_distances(settings, robot)  # Refuses an arm whose geometry is missing.


def _require_inside_limits(start: Numbers, robot: Robot) -> None:
    limits = robot.limits
    for joint, position in enumerate(start):
        lower, upper, unit = limits.lower[joint], limits.upper[joint], robot.units[joint]
        if not lower <= position <= upper:
            raise InputError(
                f"robot.start: {robot.joints[joint]} is at {position:g} {unit}, outside its limits "
                f"of {lower:g} to {upper:g}. Start it inside them."
            )


def _require_path(settings: Settings, task: Task) -> None:
    shape, plane = settings.path.shape, settings.path.plane
    if shape in ("excite", "external") and settings.path.frame is not None:
        raise InputError(f"path.frame: path.shape '{shape}' is given in no frame. Leave it out.")
    if shape == "file" and settings.path.period is None and settings.path.speed is None:
        refusal = file_waypoints(settings.path, task.robot).speeds_refusal
        if refusal is not None:
            source = f"file: {settings.path.file}," if settings.path.file else "points:"
            raise InputError(f"path.{source} {refusal} Or give path.speed.")
    repeats = (settings.laps or 1) > 1 or settings.path.phase
    file = path_file(settings.path, task.robot, settings.path.closed) if repeats else None
    if file is not None and not file.shape.closed:
        raise InputError(
            "laps: the waypoints don't return to the first, so they can be run only once, from "
            "their beginning. Use laps:=1 and path.phase:=0, or join the ends with "
            "path.closed:=true."
        )
    if (
        shape in OUTLINES
        and plane
        and len(task.linear) > 1
        and not set(PLANES[plane]) <= set(task.linear)
    ):
        raise InputError(
            f"path.plane: the task's axes are [{', '.join(task.axes)}], so it can't follow a shape "
            f"in '{plane}'. Choose another plane, or other task.axes."
        )
    if settings.path.turn is not None and not task.angular:
        raise InputError("path.turn: the task has no rotation axis. Add rx, ry or rz to task.axes.")
    if shape == "external" and settings.ik.transient:
        raise InputError(
            "ik.transient: an external path has no beginning. Use ik.transient:=false."
        )


def _require_inverse(settings: Settings, task: Task) -> None:
    size = task.robot.size
    sample = task.jacobian(np.sin(1.0 + np.arange(size)))
    if np.linalg.matrix_rank(sample, 1e-7) < task.size:
        raise InputError(
            f"task.axes: the joints can't move '{task.robot.tool}' along [{', '.join(task.axes)}] "
            "independently. Drop an axis."
        )
    if settings.ik.inverse == "ppr_optimal" and not is_ppr(task):
        raise InputError(
            "ik.inverse: 'ppr_optimal' is solved for one arm only: two prismatic joints and a "
            "revolute one with a 1 m link, in the plane (robot.urdf:=ppr). On any other arm use "
            "ik.inverse:=repeatable."
        )
    shapes = {
        "ik.rows": (settings.ik.rows, (task.spare, size), "one for each spare joint"),
        "ik.region": (settings.ik.region, (size, 2), "[lowest, highest] for each joint"),
        "ik.initial_inverse": (settings.ik.initial_inverse, (size, size), "one for each joint"),
    }
    for key, (value, (rows, columns), meaning) in shapes.items():
        if value is not None and np.shape(value) != (rows, columns) and (rows or len(value)):
            wanted = f"Give {rows} of {columns} numbers: {meaning}" if rows else "No joint is spare"
            raise InputError(
                f"{key}: it has {len(value)} rows of {len(value[0]) if value else 0}. "
                f"{wanted}, or leave it out."
            )
    if settings.ik.rows and np.linalg.matrix_rank(settings.ik.rows) < task.spare:
        raise InputError("ik.rows: a row is zero, or repeats the others. Give independent rows.")
    if settings.ik.region and any(low > high for low, high in settings.ik.region):
        raise InputError("ik.region: a lowest position is above its highest. Swap them.")
    dynamic = settings.ik.inverse == "repeatable" or not task.spare
    if not dynamic and (settings.ik.transient or settings.ik.initial_inverse):
        raise InputError(
            "ik.transient and ik.initial_inverse belong to the dynamic inverter. "
            "Use ik.inverse:=repeatable, or leave them out."
        )


def _require_plant(settings: Settings, robot: Robot, dynamics: Dynamics | None) -> None:
    if settings.plant.payload and settings.plant.engine == "direct_drive":
        raise InputError(
            "plant.payload: the direct_drive model is in volts, and has no place for kg. "
            "Use plant.payload:=0."
        )
    torque_keys = {
        "hardware.command": settings.hardware.command == "effort",
        "plant.payload": settings.plant.payload > 0,
        "plant.engine": settings.plant.engine == "mujoco",
    }
    for key, needs_masses in torque_keys.items():
        if needs_masses and dynamics is None:
            joints = ", ".join(RigidBodyDynamics(robot).joints_without_inertia())
            raise InputError(
                f"{key}: this needs masses, and {robot.description.source.name} has no inertials "
                f"for what {joints} move. Add them, or leave {key} out to command positions."
            )
    if settings.ik.transient and (
        dynamics is None or settings.hardware.command not in (None, "effort")
    ):
        raise InputError("ik.transient: only a torque law can follow it. Use ik.transient:=false.")


def _require_planned_keys(settings: Settings, robot: Robot) -> None:
    ik, size = settings.ik, robot.size
    if ik.guide is not None:
        knots = np.array(ik.guide, ndmin=2)
        is_table = len(knots) >= LEAST_KNOTS and knots.shape[1] == size + 1
        if not (
            is_table and (knots[0, 0], knots[-1, 0]) == (0, 1) and all(np.diff(knots[:, 0]) > 0)
        ):
            raise InputError(
                f"ik.guide: give {LEAST_KNOTS} or more rows, each a share of the path that rises "
                f"from 0 to 1 and then {size} joint positions. Or use ik.guide:=null."
            )
        other = ik.rows or ik.transient or ik.initial_inverse or ik.inverse != "repeatable"
        if other or settings.path.shape in ("excite", "external"):
            raise InputError(
                "ik.guide: it serves the repeatable inverse on a shape or a file, with no ik.rows, "
                "ik.transient or ik.initial_inverse. Use ik.guide:=null."
            )
    if ik.travel:
        halts, limits = np.array(ik.travel), robot.limits
        if halts.shape[1] != size or np.any(halts < limits.lower) or np.any(halts > limits.upper):
            raise InputError(
                f"ik.travel: give rows of {size} joint positions inside the limits. "
                "Or use ik.travel:=null."
            )
        if ik.transient or not settings.path.approach:
            raise InputError(
                "ik.travel: with ik.transient or without path.approach, the arm doesn't travel. "
                "Use ik.travel:=null."
            )
