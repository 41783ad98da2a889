"""From a scenario to a checked plan, or to a refusal with changes that are known to pass."""

from __future__ import annotations

from dataclasses import replace
from typing import NoReturn

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.paths.shapes import OUTLINES
from robot_tracking.planning.check.check import CheckReport
from robot_tracking.planning.pipeline import Outcome, planned
from robot_tracking.planning.placement.choice import place
from robot_tracking.planning.remedies import advice
from robot_tracking.planning.request import Request, make_request
from robot_tracking.planning.search.global_search import follow
from robot_tracking.planning.settle import settled
from robot_tracking.planning.timing.choice import timed
from robot_tracking.progress import activity
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings


def prepare(settings: Settings) -> tuple[Plan, CheckReport]:
    """Plan and check, for a simulation. A failed check is an InputError."""
    with activity("Planning"):
        request, outcome = attempt(settings)
        if outcome.plan is None or not outcome.report.passed:
            refuse(request, outcome)
    return outcome.plan, outcome.report


def checked_plan(settings: Settings) -> Plan:
    """The plan of `prepare`."""
    return prepare(settings)[0]


def attempt(
    settings: Settings, robot: Robot | None = None, standing: Array | None = None
) -> tuple[Request, Outcome]:
    """Plan and check, for a real arm if it is `standing` somewhere.

    If what an earlier run chose fails, as with another command or load, that is chosen anew.
    """
    request = make_request(settings, robot, standing is None, standing)
    outcome = planned(request)
    if request.remembered and not outcome.report.passed:
        afresh = make_request(request.given, request.robot, standing is None, standing)
        request = replace(afresh, renewed=(*request.remembered, *request.renewed))
        outcome = planned(request)
    return request, outcome


def refuse(request: Request, outcome: Outcome) -> NoReturn:
    """Raise InputError with the margins, the cause, and a way out that was tried."""
    report, verdict = outcome.report, outcome.verdict
    finding, conclusion = report.failures[0].finding, ""
    if verdict is not None:
        alike = [failure.finding for failure in report.failures if failure.kind is verdict.kind]
        finding, conclusion = (*alike, verdict.finding)[0], f"{verdict.text}\n"
    way_out = advice(request, outcome)
    raise InputError(f"{report}\nThe path can't be followed: {finding}.\n{conclusion}{way_out}")


def resolve(settings: Settings, thorough: bool = True) -> Plan:
    """The plan with every default chosen, for whoever moves nothing by it: it is not checked.

    Unless `thorough`, nothing is searched for.
    """
    request = make_request(settings, may_search=thorough)
    return settled(request, timed(request, follow(request, place(request)).joints))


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
