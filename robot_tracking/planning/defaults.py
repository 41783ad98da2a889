"""Chooses what a scenario leaves open: the start, the path's size and period, rows and gains."""

from __future__ import annotations

from dataclasses import replace

from robot_tracking.assembly.arm import (
    DEFAULT_ARM,
    build_dynamics,
    build_robot,
    build_task,
    limits_as_keys,
)
from robot_tracking.assembly.path import file_shape, tolerance_of
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.waypoints import default_file_axes, file_waypoints
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.planning.check.clearance import scene_distances
from robot_tracking.planning.check.consistency import require_consistent
from robot_tracking.planning.check.guide_margins import require_planned_keys
from robot_tracking.planning.placement.choice import best_site
from robot_tracking.planning.search.global_search import Outcome, replanned
from robot_tracking.planning.timing.choice import with_timing
from robot_tracking.planning.timing.knot_spacing import with_knot_spacing
from robot_tracking.planning.timing.pace import SLOW, rounded
from robot_tracking.settings.scenario import Settings
from robot_tracking.tuning.bandwidth import default_bandwidth
from robot_tracking.tuning.pid_advice import with_pid_gains


def resolve(
    settings: Settings, robot: Robot | None = None, simulated: bool = True, thorough: bool = True
) -> Plan:
    """The plan with every default chosen, always in the same way. It may yet fail its check.

    Unless `thorough`, no guide and no travel is searched for when the constant rows fail, and no
    wider spacing of the knots is tried.
    """
    return resolve_outcome(settings, robot, simulated, thorough).plan


def resolve_outcome(
    given: Settings, robot: Robot | None, simulated: bool, thorough: bool = True
) -> Outcome:
    """The plan of `resolve`, with what the search for it found out."""
    robot = robot or build_robot(given.robot)
    settings = given.updated(limits_as_keys(given.robot, robot))
    if settings.path.shape == "file":
        settings = settings.filled({"task.axes": default_file_axes(settings.path, robot)})
    task, dynamics = build_task(settings.task, robot), build_dynamics(settings, robot)
    require_consistent(settings, task, dynamics)
    require_planned_keys(settings, robot)
    if not settings.scene.is_empty:
        scene_distances(settings, robot)  # Refuses an arm whose geometry is missing.
    settings = _with_plain_defaults(settings, task, simulated)
    if given.path.timing or given.path.speed or tolerance_of(settings.path, robot) is not None:
        settings = settings.updated({"path.period": SLOW, "path.timing": None})
    settings = settings.filled({"path.period": SLOW})
    site = best_site(settings, task)
    outcome = Outcome(site.plan)
    if thorough and site.plan.path is not None:
        outcome = replanned(site, settings, given, simulated)
    plan = outcome.plan
    bandwidth = {"controller.bandwidth": rounded(default_bandwidth(plan, simulated))}
    plan = replace(plan, settings=plan.settings.filled(bandwidth))
    if plan.path is not None:
        plan = with_timing(plan, given, simulated)
    if thorough and given.ik.step is None:
        plan = with_knot_spacing(plan)
    return outcome._replace(plan=with_pid_gains(plan))


def _with_plain_defaults(settings: Settings, task: Task, simulated: bool) -> Settings:
    """The defaults that need no search."""
    shape, name = settings.path.shape, task.robot.description.source.name
    planes = sorted(PLANES, key=lambda plane: -len(set(PLANES[plane]) & set(task.linear)))
    rate = settings.controller.rate or _default_rate(settings, simulated)
    knots_per_step = 2 if settings.controller.continuous else 1
    values = {
        "robot.tool": task.robot.tool,
        "task.axes": task.axes,
        "path.plane": planes[0] if shape in OUTLINES else None,
        "laps": 1 if shape == "external" else 3,
        "ik.step": 0.01,
        "controller.rate": rate,
    }
    if simulated and bundled_arms()[DEFAULT_ARM].name == name:
        values["robot.urdf"] = DEFAULT_ARM
    if settings.ik.transient:
        values["ik.step"] = min(max(1 / (knots_per_step * rate), 1e-4), 0.01)
    if shape == "file":
        if file_waypoints(settings.path, task.robot).lines and settings.laps in (None, 1):
            # A drawing runs once, from rest to rest, even if it returns to its beginning.
            settings = settings.filled({"path.closed": False})
        waypoints = file_shape(settings.path, task.robot)
        values |= {"path.closed": waypoints.closed, "path.period": waypoints.duration}
        values["laps"] = 3 if waypoints.closed else 1
    return settings.filled(values)


def _default_rate(settings: Settings, simulated: bool) -> float:
    """Live targets come by the wall clock, and nodes in lockstep at 1 kHz may run at half its pace.

    Gains that the user gives may need the full rate.
    """
    law = settings.controller
    gains = (law.bandwidth, law.kp, law.kd, law.ki, law.kv, law.task_gain, law.filter_gain)
    is_live = simulated and settings.path.shape == "external"
    return 250.0 if is_live and all(gain is None for gain in gains) else 1000.0
