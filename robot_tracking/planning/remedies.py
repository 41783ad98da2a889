"""Changes to a scenario that has failed its check, each tried and found to pass."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from robot_tracking.assembly.plan import Plan, build_plan
from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.planning.check.check import failures_of
from robot_tracking.planning.check.limit_use import POWERS
from robot_tracking.planning.check.margins import USABLE, Margin
from robot_tracking.planning.defaults import resolve
from robot_tracking.planning.timing.choice import with_timing
from robot_tracking.planning.timing.pace import rounded
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings

_NOISE_KINDS = {"acceleration", "jerk", "effort", "effort rate"}
_TOLERANCES = (1e-4, 2e-4, 5e-4, 1e-3)
_SLOWER = (1.02, 1.1, 1.25, 1.5, 2, 3, 5, 8, 15, 40)
_SMALLER = (0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01)


def find_remedies(
    given: Settings, plan: Plan, failures: list[Margin], simulated: bool
) -> list[str]:
    """Up to two of key:=value, either of which makes `given` pass."""
    remedies = []
    for key, ladder in _ladders(given, plan, failures, simulated):
        if key in ("path.period", "path.tolerance"):
            # Placing the path anew takes far longer than timing it where it is.
            ladder = ladder[
                _mildest(ladder, partial(_passes_in_place, given, plan, simulated, key)) :
            ]
        rung = _mildest(ladder, partial(_passes, given, plan.robot, simulated, key))
        if rung is not None:
            remedies.append(f"{key}:={_as_typed(ladder[rung])}")
        enough = key in ("path.center", "controller.bandwidth", "path.ramp")
        # A file's path is the job itself. If more time is all that it needs, that is the answer.
        enough |= key == "path.period" and given.path.shape == "file"
        if len(remedies) == 2 or (remedies and enough):
            break
    return remedies


def _mildest(ladder: list[Any], passes: Callable[[Any], bool]) -> int | None:
    """By bisection: where one rung fails, the milder ones will too."""
    failing, passing = 0, len(ladder) - 1
    if passes(ladder[0]):
        return 0
    if not passing or not passes(ladder[passing]):
        return None
    while passing - failing > 1:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if passes(ladder[middle]) else (middle, passing)
    return passing


def _passes(settings: Settings, robot: Robot, simulated: bool, key: str, value: Any) -> bool:
    try:
        changed = resolve(settings.updated({key: value}), robot, simulated, thorough=False)
    except InputError:
        return False
    return not failures_of(changed)


def _passes_in_place(given: Settings, plan: Plan, simulated: bool, key: str, value: Any) -> bool:
    try:
        placed = build_plan(plan.settings.updated({key: value}), plan.robot)
        return not failures_of(with_timing(placed, given.updated({key: value}), simulated))
    except InputError:
        return False


def _ladders(
    given: Settings, plan: Plan, failures: list[Margin], simulated: bool
) -> Iterator[tuple[str, list[Any]]]:
    """Keys to change, each with values from the mildest to the most drastic."""
    settings, shape, task = plan.settings, plan.settings.path.shape, plan.task
    kinds = {failure.kind for failure in failures}
    if "gains" in kinds:
        yield "controller.bandwidth", [None]
        yield (
            "controller.rate",
            [min(chosen(settings.controller.rate) * more, 2e4) for more in (2, 5, 20)],
        )
        return
    if "start" in kinds:
        distance = float(np.abs(plan.initial - plan.start).max())
        yield "safety.max_error", [rounded(2 * distance, up=True)]
    if settings.ik.inverse != "repeatable" and task.spare:
        yield "ik.inverse", ["repeatable"]
    if kinds <= _NOISE_KINDS and shape == "file" and given.path.tolerance is None:
        yield "path.tolerance", list(_TOLERANCES)
    if kinds <= {*POWERS, "position"}:
        if settings.path.timing is not None and given.path.ramp is not None:
            yield "path.ramp", [None]
        if given.path.speed is None:
            least = chosen(settings.path.period) * _slowing_needed(failures)
            yield "path.period", [rounded(least * more, up=True) for more in _SLOWER]
    if given.path.size is not None and shape != "file":
        sides = np.atleast_1d(chosen(settings.path.size))
        smaller = [[rounded(side * share) for side in sides] for share in _SMALLER]
        yield "path.size", [size if len(size) > 1 else size[0] for size in smaller]
    if shape == "file" and not settings.path.relative:
        yield "path.relative", [True]
    for key in ("ik.rows", "ik.initial", "path.center", "path.orientation", "path.turn"):
        if given.by_name()[key] is not None:
            yield key, [None]
    if simulated and given.robot.start is not None:
        yield "robot.start", [None]
    if "effort" in kinds and simulated:
        yield "hardware.command", ["position"]
    if shape in OUTLINES and given.path.size is not None:
        for plane in sorted(set(PLANES) - {settings.path.plane}):
            yield "path.plane", [plane]
        if given.robot.start is not None:
            yield "path.phase", [(settings.path.phase + 0.5) % 1]
    if task.angular and task.linear and not kinds <= {"effort", "effort rate"}:
        yield "task.axes", [list(task.axes[:-1]), list(task.axes[: len(task.linear)])]


def _slowing_needed(failures: list[Margin]) -> float:
    """A factor on the period below which these would still fail."""
    rates = [failure for failure in failures if failure.kind in ("speed", "acceleration", "jerk")]
    factors = [(1 - rate.slack / USABLE) ** (1 / POWERS[rate.kind]) for rate in rates]
    return min(max(factors, default=1.0), 1e3)


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:g}" if isinstance(value, float) else str(value)
