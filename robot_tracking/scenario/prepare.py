"""From a scenario to a checked plan, or to a refusal with changes that are known to pass."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.scenario.check import CheckReport, check_plan, failures_of
from robot_tracking.scenario.defaults import resolve
from robot_tracking.scenario.pace import rounded
from robot_tracking.scenario.plan import Plan
from robot_tracking.scenario.settings import Scenario

_TIMING = ("speed", "effort", "effort rate", "position")


def prepare(
    scenario: Scenario, robot: Robot | None = None, simulated: bool = True
) -> tuple[Plan, CheckReport]:
    """Choose the defaults and check. A failed check is an InputError."""
    plan = resolve(scenario, robot, simulated)
    report = check_plan(plan)
    if report.passed:
        return plan, report
    remedies = []
    for key, values in _alternatives(scenario, plan, report, simulated):
        passes = partial(_passes, scenario, plan.robot, simulated, key)
        # On a ladder of numbers, where the last rung fails the milder ones will too.
        if len(values) <= 3 or passes(values[-1]):
            remedies += [
                f"{key}:={_as_typed(value)}" for value in islice(filter(passes, values), 1)
            ]
        if len(remedies) == 2:
            break
    advice = "No single change that was tried passes. Try another robot.start or path."
    if remedies:
        advice = f"Try {' or '.join(remedies)}, which passed this check."
    raise InputError(
        f"{report}\nThe path can't be followed: {report.failures[0].finding}.\n{advice}"
    )


def checked_plan(scenario: Scenario) -> Plan:
    """The plan of `prepare`, for a simulation."""
    return prepare(scenario)[0]


def describe(plan: Plan) -> str:
    """What is about to run, in one line."""
    scenario, robot = plan.scenario, plan.robot
    path = scenario["path.shape"]
    if path in OUTLINES:
        size = " × ".join(f"{side:g}" for side in np.atleast_1d(scenario["path.size"]))
        path = f"{size} m {path} in {scenario['path.plane']}"
    laps = f"{scenario['laps']} × {scenario['path.period']:g} s"
    arm = f"{robot.description.source.name} ({robot.size} joints, tool {robot.tool})"
    return f"{arm}: {path}, {laps}, {plan.command} commands"


def _passes(scenario: Scenario, robot: Robot, simulated: bool, key: str, value: Any) -> bool:
    try:
        changed = resolve(scenario.updated({key: value}), robot, simulated, thorough=False)
    except InputError:
        return False
    return not failures_of(changed)


def _alternatives(
    given: Scenario, plan: Plan, report: CheckReport, simulated: bool
) -> Iterator[tuple[str, list[Any]]]:
    """Keys to change, each with values to try, the mildest first."""
    scenario, shape = plan.scenario, plan.scenario["path.shape"]
    if scenario["ik.inverse"] != "repeatable" and plan.task.spare:
        yield "ik.inverse", ["repeatable"]
    if all(failure.kind in _TIMING for failure in report.failures):
        factors = (1.1, 1.25, 1.5, 2, 3, 5, 8, 15, 40)
        yield "path.period", [rounded(scenario["path.period"] * more, up=True) for more in factors]
    if scenario["path.size"] is not None:
        sides = np.atleast_1d(scenario["path.size"])
        shares = (0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01, 0.001)
        smaller = [[rounded(side * share) for side in sides] for share in shares]
        yield "path.size", [size if len(size) > 1 else size[0] for size in smaller]
    if shape == "file" and not scenario["path.relative"]:
        yield "path.relative", [True]
    for key in ("ik.rows", "ik.initial", "path.center", "path.orientation", "path.turn"):
        if given[key] is not None:
            yield key, [None]
    if simulated and given["robot.start"] is not None:
        yield "robot.start", [None]
    if shape in OUTLINES:
        yield "path.plane", [plane for plane in PLANES if plane != scenario["path.plane"]]
        yield "path.phase", [0.5, 0.25, 0.75]
    if plan.task.angular and plan.task.linear:
        yield (
            "task.axes",
            [list(plan.task.axes[:-1]), list(plan.task.axes[: len(plan.task.linear)])],
        )
    if report.failures[0].kind == "effort":
        yield "hardware.command", ["position"]


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:g}" if isinstance(value, float) else str(value)
