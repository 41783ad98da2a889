"""Puts a path of a given size at a given start pose, and settles how the spare joints are used."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.path import placement_of, unplaced_shape
from robot_tracking.assembly.plan import build_joint_path, placed_as
from robot_tracking.assembly.waypoints import path_frame
from robot_tracking.inverse.design import RowDesign, region_postures
from robot_tracking.inverse.generalized import RateInverter
from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.inverse.ppr import best_k
from robot_tracking.inverse.singularity import null_spaces
from robot_tracking.inverse.stacked_inverter import through_poses
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length
from robot_tracking.motion.joint_path import ON_PATH, JointPath, thinned
from robot_tracking.planning.request import Request
from robot_tracking.settings.sections.path import PathSettings
from robot_tracking.settings.value_types import Numbers, OneOrEach


def follows_start(keys: PathSettings) -> bool:
    """Whether the path is put wherever the tool starts, rather than fixed in space."""
    is_loose = keys.relative or (keys.shape != "file" and keys.frame is None)
    return is_loose and keys.center is None and keys.shape not in ("excite", "external")


def placed_from(
    request: Request,
    size: OneOrEach | None,
    start: Array,
    is_ours: bool,
    center: Numbers | None = None,
) -> JointPath:
    """The joint path from `start`. If that `is_ours`, it moves to the path, wherever that is.

    A `center` keeps a path where an earlier start has put it.
    """
    settings, task, keys = request.settings, request.task, request.settings.path
    joints = build_joint_path(settings.ik, task, start)
    placement = placement_of(settings)._replace(size=size)
    if keys.shape in ("excite", "external") and task.spare and joints.rows is None:
        # Neither has a tool path to design along, and an excitation is built from the rows.
        region = settings.ik.region
        rows = (
            _rows_at(joints, start)
            if region is None
            else _designed_rows(joints, region_postures(np.array(region)))
        )
        joints = replace(joints, rows=rows)
    if center is not None:
        placement = placement._replace(center=center)
    elif follows_start(keys):
        unplaced, middle, _ = unplaced_shape(keys, placement, task, start)
        beginning = unplaced.sample(np.array([keys.phase])).position[0]
        # A pose of our choosing is at its best in the path's middle, and not at its edge.
        offset = 0.0 if is_ours else middle - beginning
        point = path_frame(keys, task.robot).actInv(task.robot.tool_pose(start)[0] + offset)
        placement = placement._replace(center=tuple(point.tolist()))
    joints = placed_as(settings, joints, placement)
    if joints.tool is not None and not settings.ik.transient:
        joints = begun_at(request, joints, _root(joints), is_ours)
    return _with_spare_joints_settled(joints)


def begun_at(request: Request, joints: JointPath, root: Array, start_is_ours: bool) -> JointPath:
    """With the path's beginning at `root`: a start of our own moves there, and another travels."""
    assert joints.tool is not None
    if np.abs(root - joints.start).max() <= 1e-9:
        return replace(joints, initial=joints.start)
    if not start_is_ours:
        return replace(joints, initial=root)
    return placed_as(
        request.settings, replace(joints, start=root, initial=root), joints.tool.placement
    )


def _root(joints: JointPath) -> Array:
    guess, robot = joints.initial, joints.axes.robot
    if joints.guide is not None:
        with suppress(PathLost):  # The check will report that.
            return joints.root
        return guess
    if joints.method.initial_inverse is not None and joints.is_square:
        with suppress(PathLost):  # Then the nearest root will do, or the check finds none.
            guess = joints.converged_estimate()
    root = nearest_root(joints.task, guess, joints.first_target)[0]
    limits, turns = robot.limits, ~robot.prismatic & (not robot.coupled)
    if not len(joints.task.rows):  # A whole turn is the same pose, and may bring a joint back in.
        root = root - 2 * np.pi * (
            turns & (root > limits.upper) & (root - 2 * np.pi > limits.lower)
        )
        root = root + 2 * np.pi * (
            turns & (root < limits.lower) & (root + 2 * np.pi < limits.upper)
        )
    return root


def _rows_at(joints: JointPath, q: Array) -> Array:
    """The rows that give the desired inverse exactly at q."""
    return null_spaces(joints.axes.jacobian(q)[None])[0].T * joints.desired_inverse.weights


def _designed_rows(joints: JointPath, postures: Array) -> Array:
    try:
        return RowDesign(joints.axes, joints.desired_inverse, postures).optimum(joints.method.bound)
    except np.linalg.LinAlgError:  # A singular posture, which the check will report.
        return _rows_at(joints, postures[0])


def _with_spare_joints_settled(joints: JointPath) -> JointPath:
    method, region = joints.method, joints.method.region
    needs_rows = method.inverse == "repeatable" and joints.rows is None
    needs_k = method.inverse == "ppr_optimal" and joints.k is None
    if not joints.axes.spare or joints.guide_knots is not None or not (needs_rows or needs_k):
        return joints
    postures = _desired_lap(joints) if region is None else region_postures(np.array(region))
    if needs_rows:
        return replace(joints, rows=_designed_rows(joints, postures))
    lowest, highest = (postures[:, 2].min(), postures[:, 2].max()) if region is None else region[2]
    return replace(joints, k=float(np.clip(best_k(lowest, highest), -1e12, 1e12)))


def _desired_lap(joints: JointPath) -> Array:
    """The postures of the desired inverse's first lap, as far as it gets."""
    tool, task, inverse = joints.tool, joints.axes, joints.desired_inverse
    if tool is None:
        return joints.initial[None]
    phases, postures = tool.outline(arm_length(task.robot), 32), joints.initial[None]
    root, residual = nearest_root(task, joints.initial, joints.first_target)
    try:
        if residual < ON_PATH and tool.file is None:
            postures = RateInverter(task, inverse, root).follow(tool.untimed, phases).q
        elif residual < ON_PATH:
            found = through_poses(task, root, tool.untimed.sample(phases), inverse)
            postures = found if len(found) == len(phases) else np.vstack([root, found[:-2]])
    except PathLost as lost:
        postures = np.array([joints.initial, *(knot.q for knot in lost.knots[1:-2])])
    except np.linalg.LinAlgError:
        pass
    return thinned(postures)
