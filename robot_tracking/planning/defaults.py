"""Chooses what a scenario leaves open: the start, the path's size and period, rows and gains."""

from __future__ import annotations

from dataclasses import replace
from operator import itemgetter

import numpy as np

from robot_tracking.assembly.arm import (
    DEFAULT_ARM,
    build_dynamics,
    build_robot,
    build_task,
    limits_as_keys,
)
from robot_tracking.assembly.path import file_shape
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.waypoints import default_file_axes
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.bundled import bundled_arms
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.planning.bandwidth import default_bandwidth
from robot_tracking.planning.clearance import collision_margins
from robot_tracking.planning.coarse_lap import lost_margin, survey_lap
from robot_tracking.planning.consistency import require_consistent
from robot_tracking.planning.margins import (
    arm_length,
    effort_margins,
    kinematic_margins,
)
from robot_tracking.planning.pace import SLOW, rounded, with_chosen_period
from robot_tracking.planning.placement import place
from robot_tracking.planning.row_search import search_rows
from robot_tracking.planning.start_pose import start_poses
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.value_types import OneOrEach

COMFORT = 0.2
"""The slack that a choice of ours should leave in every margin."""


def resolve(
    settings: Settings, robot: Robot | None = None, simulated: bool = True, thorough: bool = True
) -> Plan:
    """The plan with every default chosen, always in the same way. It may yet fail its check.

    Unless `thorough`, rows are only designed, and not searched for when the design fails.
    """
    robot = robot or build_robot(settings.robot)
    settings = settings.updated(limits_as_keys(settings.robot, robot))
    if settings.path.shape == "file" and settings.path.file is not None:
        settings = settings.filled({"task.axes": default_file_axes(settings.path, robot)})
    task, dynamics = build_task(settings.task, robot), build_dynamics(settings, robot)
    require_consistent(settings, task, dynamics)
    settings = _with_plain_defaults(settings, task, simulated)
    timed = settings.path.period is not None
    plan, room = _best_placement(settings.filled({"path.period": SLOW}), task)
    bandwidth = {"controller.bandwidth": rounded(default_bandwidth(plan, simulated))}
    plan = replace(plan, settings=plan.settings.filled(bandwidth))
    if plan.path is None:
        return plan
    designed = settings.ik.rows is None and settings.ik.bound is None
    if room < 0 and thorough and designed and len(plan.task.rows) and _rows_may_help(plan):
        plan = search_rows(plan)
    return plan if timed else with_chosen_period(plan, simulated)


def _with_plain_defaults(settings: Settings, task: Task, simulated: bool) -> Settings:
    """The defaults that need no search."""
    shape, name = settings.path.shape, task.robot.description.source.name
    planes = sorted(PLANES, key=lambda plane: -len(set(PLANES[plane]) & set(task.linear)))
    knots_per_step = 2 if settings.controller.continuous else 1
    values = {
        "robot.tool": task.robot.tool,
        "task.axes": task.axes,
        "path.plane": planes[0] if shape in OUTLINES else None,
        "laps": 1 if shape == "external" else 3,
        "ik.step": 0.01,
    }
    if simulated and bundled_arms()[DEFAULT_ARM].name == name:
        values["robot.urdf"] = DEFAULT_ARM
    if settings.ik.transient:
        values["ik.step"] = min(max(1 / (knots_per_step * settings.controller.rate), 1e-4), 0.01)
    if shape == "file":
        waypoints = file_shape(settings.path, task.robot)
        values |= {"path.closed": waypoints.closed, "path.period": waypoints.duration}
        values["laps"] = 3 if waypoints.closed else 1
    return settings.filled(values)


def _best_placement(settings: Settings, task: Task) -> tuple[Plan, float]:
    """The largest size and the best start that leave comfortable room, or else the most room."""
    given = settings.robot.start
    starts = start_poses(settings, task.robot) if given is None else [np.array(given)]
    sizes = _sizes(settings, task.robot)

    def placed(size: OneOrEach | None, start: Array) -> tuple[Plan, float]:
        plan = place(settings.updated({"path.size": size}), task, start, given is None)
        return plan, _room(plan)

    best: tuple[Plan, float] | None = None
    for size in sizes:
        for start in starts[: 3 if len(sizes) > 1 else None]:
            plan, room = placed(size, start)
            if room >= COMFORT:
                return plan, room
            # A smaller path must be clearly roomier to be worth it.
            if best is None or room > best[1] + (0.03 if best[1] >= 0 else 0.0):
                best = plan, room
        assert best is not None
        if size == sizes[0] and best[1] < 0 and len(sizes) > 1:
            smallest = max((placed(sizes[-1], start) for start in starts[:3]), key=itemgetter(1))
            if smallest[1] < 0:  # No size will help.
                return max(best, smallest, key=itemgetter(1))
    assert best is not None
    return best


def _sizes(settings: Settings, robot: Robot) -> list[OneOrEach | None]:
    if settings.path.size is not None or settings.path.shape in ("file", "external"):
        return [settings.path.size]
    largest = 0.8
    if settings.path.shape != "excite":
        # A gantry's room is in its strokes, however short the arm that it carries.
        strokes = np.minimum(robot.limits.upper - robot.limits.lower, 2.0) * robot.prismatic
        sweeps = np.abs(robot.tool_jacobian(np.zeros(robot.size))[2][:3]) @ strokes
        largest = max(
            0.3 * arm_length(robot), sweeps[list(PLANES[chosen(settings.path.plane)])].min() / 2
        )
    return [rounded(max(largest * 0.8**step, 1e-6)) for step in range(14)]


def _room(plan: Plan) -> float:
    """The least slack in one coarse lap."""
    if plan.path is None:
        return COMFORT
    try:
        lap = survey_lap(plan)
    except PathLost as lost:
        return -1e3 + lost.time / plan.path.period
    room = min(
        margin.slack for margin in (*kinematic_margins(plan, lap), *effort_margins(plan, lap))
    )
    if room >= 0:
        room = min([room, *(margin.slack for margin in collision_margins(plan, lap))])
    return room


def _rows_may_help(plan: Plan) -> bool:
    assert plan.path is not None
    if plan.settings.path.shape == "excite":
        return False
    try:
        lap = survey_lap(plan)
    except PathLost as lost:
        lap_only = replace(plan.path, ramp=0.0, settle=0.0)
        return bool(lost.knots) and lost_margin(plan, lap_only, lost).kind != "reach"
    margins = (*kinematic_margins(plan, lap), *collision_margins(plan, lap))
    return any(margin.slack < 0 and margin.kind != "speed" for margin in margins)
