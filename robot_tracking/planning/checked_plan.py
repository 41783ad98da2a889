"""From a scenario to a checked plan, or to a refusal with changes that are known to pass."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.paths.shapes import OUTLINES
from robot_tracking.planning.check.check import CheckReport, check_plan
from robot_tracking.planning.check.loop_keys import require_loop_keys
from robot_tracking.planning.defaults import resolve_outcome
from robot_tracking.planning.remedies import find_remedies
from robot_tracking.planning.search.global_search import FOUND
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings

_SITE = ("path.center", "path.size", "path.orientation", "path.closed", "laps")


def prepare(
    settings: Settings, robot: Robot | None = None, simulated: bool = True
) -> tuple[Plan, CheckReport]:
    """Choose the defaults and check. A failed check is an InputError."""
    plan, verdict, notes = resolve_outcome(settings, robot, simulated)
    require_loop_keys(plan)
    report = check_plan(plan)
    if report.passed:
        return plan, replace(report, notes=(*report.notes, *notes))
    if verdict is None and (plan.guide or plan.via):  # A remedy is tried with no search.
        found = plan.settings.by_name()
        settings = settings.updated({key: found[key] for key in (*FOUND, *_SITE)})
    remedies = find_remedies(settings, plan, report.failures, simulated)
    advice = "No single change that was tried passes. Try another robot.start or path."
    if remedies:
        advice = f"Try {' or '.join(remedies)}, which passed this check."
    finding = report.failures[0].finding
    if verdict is not None:
        alike = [failure.finding for failure in report.failures if failure.kind == verdict.kind]
        finding, advice = (*alike, verdict.finding)[0], f"{verdict.text}\n{advice}"
    raise InputError(f"{report}\nThe path can't be followed: {finding}.\n{advice}")


def checked_plan(settings: Settings) -> Plan:
    """The plan of `prepare`, for a simulation."""
    return prepare(settings)[0]


def describe(plan: Plan) -> str:
    """What is about to run, in one line."""
    settings, robot = plan.settings, plan.robot
    path = settings.path.shape
    if path in OUTLINES:
        size = " × ".join(f"{side:g}" for side in np.atleast_1d(chosen(settings.path.size)))
        path = f"{size} m {path} in {settings.path.plane}"
    laps = f"{settings.laps} × {settings.path.period:g} s"
    joints = f"{robot.size} joint{'s' * (robot.size > 1)}"
    arm = f"{robot.description.source.name} ({joints}, tool {robot.tool})"
    return f"{arm}: {path}, {laps}, {plan.command} commands"
