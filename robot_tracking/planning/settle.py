"""Writes what planning has chosen into the keys, once, so that a run can be stored."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.plant import sensor_step
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.motion.joint_path import JointPath, thinned
from robot_tracking.motion.trajectory import Trajectory
from robot_tracking.planning.recall import marked
from robot_tracking.planning.request import Request
from robot_tracking.planning.rounding import rounded
from robot_tracking.tuning.bandwidth import default_bandwidth
from robot_tracking.tuning.pid_advice import pid_gains


def settled(request: Request, trajectory: Trajectory) -> Plan:
    """The plan of a trajectory, with gains that suit it and a value for every key."""
    joints, timing, robot = trajectory.joints, trajectory.timing, request.robot
    keys = joint_keys(joints) | {
        "path.period": timing.period,
        "path.ramp": timing.ramp,
        "path.settle": timing.settle,
        "path.timing": None if timing.stored is None else timing.stored.to_text(),
        "ik.step": timing.step,
    }
    resolution = sensor_step(request.settings.plant, robot)
    bandwidth = default_bandwidth(request, request.simulated, joints.initial, resolution)
    gains = {
        "controller.bandwidth": rounded(bandwidth),
        **pid_gains(request, lambda: some_postures(joints)),
    }
    settings = request.settings.updated(keys).filled(gains)
    return Plan(marked(request.given, settings, robot), robot, request.dynamics, trajectory)


def joint_keys(joints: JointPath) -> dict[str, Any]:
    """The keys from which `build_joint_path` makes the same one again."""
    keys: dict[str, Any] = {
        "robot.start": joints.start,
        "ik.rows": joints.rows,
        "ik.k": joints.k,
        "ik.guide": joints.guide_knots,
        "ik.travel": joints.via or (() if joints.method.travel == () else None),
    }
    if joints.tool is None:
        return keys
    if not joints.method.transient:
        is_there = np.array_equal(joints.initial, joints.start)
        keys |= {"ik.initial": None if is_there else joints.initial, "ik.initial_inverse": None}
    placement = joints.tool.placement._asdict()
    return keys | {"laps": placement.pop("laps")} | {f"path.{n}": it for n, it in placement.items()}


def some_postures(joints: JointPath) -> Array:
    """A few from all along the path. The first alone if that is lost, which the check will say."""
    with suppress(PathLost):
        if joints.tool is not None:
            return thinned(joints.outline.q)
    return joints.initial[None]
