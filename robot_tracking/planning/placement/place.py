"""Puts a path of a given size at a given start pose, and settles how the spare joints are used."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from robot_tracking.assembly.path import unplaced_shape
from robot_tracking.assembly.plan import Plan, build_plan, desired_inverse
from robot_tracking.assembly.waypoints import path_frame
from robot_tracking.inverse.design import RowDesign, null_spaces, region_postures
from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.inverse.ppr import best_k
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.planning.coarse_lap import converged_estimate, first_target, survey_lap
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.sections.path import PathSettings

_TIMING_KEYS = dict.fromkeys(("path.period", "path.ramp", "path.settle", "path.timing"))


def follows_start(keys: PathSettings) -> bool:
    """Whether the path is put wherever the tool starts, rather than fixed in space."""
    is_loose = keys.relative or (keys.shape != "file" and keys.frame is None)
    return is_loose and keys.center is None and keys.shape not in ("excite", "external")


def place(settings: Settings, task: Task, start: Array, start_is_chosen: bool) -> Plan:
    """The plan from `start`. If that was our choice, it moves to the path, wherever that is."""
    robot, shape = task.robot, settings.path.shape
    settings = settings.updated({"robot.start": start})
    if shape in ("excite", "external") and task.spare:
        # Neither has a tool path to design along, and an excitation is built from the rows.
        settings = settings.filled({"ik.rows": _local_rows(settings, task, start)})
    if follows_start(settings.path):
        unplaced, middle = unplaced_shape(settings.path, task, start)
        beginning = unplaced.sample(np.array([settings.path.phase])).position[0]
        # A pose of our choosing is at its best in the path's middle, and not at its edge.
        offset = 0.0 if start_is_chosen else middle - beginning
        center = path_frame(settings.path, robot).actInv(robot.tool_pose(start)[0] + offset)
        settings = settings.updated({"path.center": center})
    plan = build_plan(settings, robot)
    if plan.path is not None and not settings.ik.transient:
        root = _root(plan)
        keys: dict[str, object] = {"ik.initial_inverse": None, "ik.initial": None}
        if np.abs(root - start).max() > 1e-9:
            keys["robot.start" if start_is_chosen else "ik.initial"] = root
        plan = build_plan(settings.updated(keys), robot)
    return _with_spare_joints_settled(plan)


def _root(plan: Plan) -> Array:
    assert plan.path is not None
    guess = plan.initial
    if plan.guide is not None:
        with suppress(PathLost):  # The check will report that.
            return plan.inverter().follow(plan.path, np.array([0.0, 1e-6])).q[0]
        return guess
    if plan.settings.ik.initial_inverse is not None:
        with suppress(PathLost):  # Then the nearest root will do, or the check finds none.
            guess = converged_estimate(plan)
    root = nearest_root(plan.task, guess, first_target(plan.path))[0]
    limits, turns = plan.robot.limits, ~plan.robot.prismatic & (not plan.robot.coupled)
    if not len(plan.task.rows):  # A whole turn is the same pose, and may bring a joint back in.
        root = root - 2 * np.pi * (
            turns & (root > limits.upper) & (root - 2 * np.pi > limits.lower)
        )
        root = root + 2 * np.pi * (
            turns & (root < limits.lower) & (root + 2 * np.pi < limits.upper)
        )
    return root


def _local_rows(settings: Settings, task: Task, start: Array) -> Array:
    if settings.ik.region is not None:
        return _designed_rows(settings, task, region_postures(np.array(settings.ik.region)))
    return _rows_at(settings, task, start)


def _rows_at(settings: Settings, task: Task, q: Array) -> Array:
    """The rows that give the desired inverse exactly at q."""
    return (
        null_spaces(task.jacobian(q)[None])[0].T * desired_inverse(settings.ik, task.robot).weights
    )


def _designed_rows(settings: Settings, task: Task, postures: Array) -> Array:
    try:
        design = RowDesign(task, desired_inverse(settings.ik, task.robot), postures)
        return design.optimum(settings.ik.bound)
    except np.linalg.LinAlgError:  # A singular posture, which the check will report.
        return _rows_at(settings, task, postures[0])


def _with_spare_joints_settled(plan: Plan) -> Plan:
    settings, task = plan.settings, Task(plan.robot, plan.task.axes)
    key = {"repeatable": "ik.rows", "ppr_optimal": "ik.k"}.get(settings.ik.inverse)
    if not task.spare or key is None or settings.ik.guide or settings.by_name()[key] is not None:
        return plan
    value = _design(_Geometry(plan.robot, repr(settings.updated(_TIMING_KEYS)), plan), key)
    return build_plan(settings.updated({key: value}), plan.robot)


@dataclass(frozen=True)
class _Geometry:
    """A plan, which equals any other that differs only in its timing."""

    robot: Robot
    keys: str
    plan: Plan = field(compare=False)


@lru_cache(maxsize=8)  # Looking for a period that passes places the same path many times.
def _design(geometry: _Geometry, key: str) -> Array | float:
    """The value of `ik.rows` or `ik.k`."""
    plan = geometry.plan
    task, region = Task(plan.robot, plan.task.axes), plan.settings.ik.region
    postures = _desired_lap(plan, task) if region is None else region_postures(np.array(region))
    if key == "ik.rows":
        return _designed_rows(plan.settings, task, postures)
    lowest, highest = (postures[:, 2].min(), postures[:, 2].max()) if region is None else region[2]
    return float(np.clip(best_k(lowest, highest), -1e12, 1e12))


def _desired_lap(plan: Plan, task: Task) -> Array:
    """The postures of the desired inverse's first lap, as far as it gets."""
    if plan.path is None:
        return plan.initial[None]
    free = plan.settings.updated({"ik.inverse": "pseudoinverse", "ik.transient": False})
    try:
        postures = survey_lap(replace(plan, settings=free, task=task), 32).q
    except PathLost as lost:
        postures = np.array([plan.initial, *(knot.q for knot in lost.knots[1:-2])])
    return postures[:: 1 + len(postures) // 200]
