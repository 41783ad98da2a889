"""Settles a plan's timing: its period, its ramps, and the law of a lap where it needs one."""

from __future__ import annotations

import hashlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from robot_tracking.assembly.path import file_shape, tolerance_of
from robot_tracking.assembly.plan import Plan, build_plan
from robot_tracking.assembly.waypoints import file_waypoints
from robot_tracking.errors import InputError
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.planning.check.check import failures_of
from robot_tracking.planning.timing.allowance import Allowance
from robot_tracking.planning.timing.goal import EvenRate, ToolSpeed, file_pauses, file_speeds
from robot_tracking.planning.timing.joint_path import joint_path
from robot_tracking.planning.timing.pace import SLOW, with_chosen_period
from robot_tracking.planning.timing.search import (
    find_law,
    slow_stretches,
    slowing_needed,
    uses_along,
)
from robot_tracking.planning.timing.singular import slowed_near_singularities
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import KEYS, Settings
from robot_tracking.settings.sections.path import RAMP, SETTLE, SHORT_RAMP
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.stored_timing import (
    SET_WITH_IT,
    SlowStretch,
    StoredTiming,
    read_timing,
)
from robot_tracking.trajectory.timed_path import TimedPath
from robot_tracking.trajectory.timing_law import TimingLaw

_SHORTEST_LAP, _LONGEST_LAP = 0.05, 86400.0
_INPUTS = ("robot.", "task.", "path.", "ik.", "safety.", "hardware.command")


def with_timing(plan: Plan, given: Settings, simulated: bool) -> Plan:
    """The plan of a placed path, timed as `given`, the user's own settings, ask.

    A timing that they hold from an earlier run is kept if nothing that bears on it has changed.
    """
    values = given.by_name()
    asked = {name: values[name] for name in SET_WITH_IT}
    if given.path.timing is not None:
        stored = read_timing(given.path.timing)
        kept = {name for name, (_, value) in stored.chosen.items() if asked.get(name) == value}
        if kept == set(asked) and stored.inputs == _digest(plan):
            return _with(plan, {**asked, "path.timing": given.path.timing})
        asked |= {name: stored.chosen[name][0] for name in kept}
    if given.path.speed is not None and asked["path.period"] is not None:
        raise InputError(
            "path.speed: it sets the time of a lap, and so does path.period. Give one of them, or "
            "add path.period:=null."
        )
    plan = _with(plan, {**asked, "path.period": SLOW, "path.timing": None})
    try:
        return _timed(plan, asked, simulated)
    except PathLost as lost:
        even = _evenly(plan, asked["path.period"] or _own_period(plan) or 4.0)
        if _needs_law(plan, asked["path.period"]) and not failures_of(even):
            raise InputError(
                f"The path can't be timed: the arm is singular {lost.time:.0%} of the way along "
                "it. Move the path a little, or give another robot.start."
            ) from None
        return even  # The check will say where it is lost, and why.


def _needs_law(plan: Plan, period: float | None) -> bool:
    """Whether an even pace, in the `period` that the user gave, would not be what they ask for."""
    keys = plan.settings.path
    lines = tolerance_of(keys, plan.robot) is not None and _own_period(plan) is None
    return keys.speed is not None or lines or (period is None and file_speeds(plan) is not None)


def _timed(plan: Plan, asked: dict[str, Any], simulated: bool) -> Plan:
    assert plan.path is not None
    keys, period = plan.settings.path, asked["path.period"]
    if not _needs_law(plan, period):
        period = period or _own_period(plan)
        even = _evenly(plan, period)
        slowed = slowed_near_singularities(even, period is not None, simulated)
        if slowed is None:
            return even if period else with_chosen_period(even, simulated)
        return _with_law(plan, asked, *slowed)
    joints, ramp, speeds = joint_path(plan), _tool_ramp(plan), file_speeds(plan)
    if keys.speed == "fastest":
        law = find_law(plan, joints, Allowance.full(plan), EvenRate()).law
        return _with_law(plan, asked, joints, law)
    if keys.speed is None and period is None and speeds is None:
        law = find_law(plan, joints, Allowance.gentle(plan), EvenRate()).law
        paused = law.pauses[:, 1].sum()
        moving = max(law.duration - paused, 2.0) * (1 if simulated else 2)
        return _with_law(plan, asked, joints, law.lasting(paused + moving))
    if keys.speed is not None or speeds is None:
        speeds = np.array([0.0, 1.0]), np.array([float(keys.speed or 1.0)])
    goal = ToolSpeed(plan.path.shape, *speeds, ramp)
    if period is not None:
        return _with_law(
            plan, asked, joints, _law_lasting(plan, joints, goal, period), period=period
        )
    found = find_law(plan, joints, Allowance.full(plan), goal)
    return _with_law(plan, asked, joints, found.law, slow_stretches(plan, found, ramp))


def _law_lasting(plan: Plan, joints: JointCurve, goal: ToolSpeed, period: float) -> TimingLaw:
    """The goal's speeds all scaled alike, so that a lap takes about `period`, or else the least."""
    paused = float(file_pauses(plan)[:, 1].sum())
    if period <= paused:
        raise InputError(
            f"path.period: the file's dwells alone take {paused:g} s. Give more, or leave it out."
        )
    aim = 0.99 * (period - paused)
    factor = goal.seconds(joints.times) / max(aim - goal.ramp, aim / 2)
    for power in (1.0, 2.0, 6.0, 24.0, 0.0):  # The more the limits bind, the less a factor gains.
        law = find_law(plan, joints, Allowance.full(plan), goal.scaled(factor)).law
        late = (law.duration - paused) / aim
        if late < 1.005 or factor > 100 * goal.seconds(joints.times) / aim:
            break
        factor *= min(late**power, 100.0)
    return law


def _with_law(
    plan: Plan,
    asked: dict[str, Any],
    joints: JointCurve,
    law: TimingLaw,
    slow: tuple[SlowStretch, ...] = (),
    period: float | None = None,
) -> Plan:
    """The plan with this law stored, in `period` or the least that passes, and with its ramps."""
    assert plan.path is not None
    law, keys, at_rest = (
        TimingLaw.from_text(law.to_text()),
        plan.settings.path,
        plan.path.begins_at_rest,
    )
    ramp = keys.ramp if keys.ramp is not None else SHORT_RAMP if at_rest else RAMP
    # What is learned needs time to come in before the first lap.
    wait = RAMP + SETTLE if _learns(plan) else 0.0
    settle = keys.settle if keys.settle is not None else wait if at_rest else SETTLE
    path = replace(plan.path, laps=1, ramp=0.0 if at_rest else ramp, settle=settle)

    def lasting(seconds: float) -> TimedPath:
        return replace(path, period=seconds, law=law.lasting(seconds))

    if period is None:
        period = _on_grid(plan, law.duration)
        for _ in range(8):
            slower = slowing_needed(
                uses_along(plan, joints, lasting(period), *lasting(period).lap_starts)
            )
            if not 1 < slower < 3:
                break
            period = _on_grid(plan, period * max(slower, 1.002))
    if period > _LONGEST_LAP:
        raise InputError(
            f"path.speed: a lap would take {period:.3g} s, and may take {_LONGEST_LAP:g}. Give a "
            "higher speed, in m/s."
        )
    if keys.ramp is None and not at_rest:
        ramp = _shortest_ramp(plan, joints, lasting(period))
    values = dict(zip(SET_WITH_IT, (period, ramp, settle), strict=True))
    stored = StoredTiming(law, _digest(plan), {n: (asked[n], values[n]) for n in values}, slow)
    return _with(plan, {**values, "path.timing": stored.to_text()})


def _shortest_ramp(plan: Plan, joints: JointCurve, path: TimedPath) -> float:
    """A lap at the limits leaves little for speeding up as well, so that may take longer."""
    for ramp in RAMP * np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64]):
        ramped = replace(path, ramp=ramp)
        spans = (0.0, ramp), (ramped.duration - ramp, ramped.duration)
        if all(slowing_needed(uses_along(plan, joints, ramped, *span)) <= 1 for span in spans):
            return float(ramp)
    return RAMP  # Then the lap itself is too fast.


def _on_grid(plan: Plan, period: float) -> float:
    """Rounded up; for a closed path to whole knots, which are then the same in every lap."""
    assert plan.path is not None
    step = chosen(plan.settings.ik.step)
    unit = step if plan.path.shape.closed and period >= 100 * step else 1e-3
    return round(unit * math.ceil(max(period, _SHORTEST_LAP) / unit), 9)


def _learns(plan: Plan) -> bool:
    return plan.settings.controller.learning or plan.settings.controller.learned is not None


def _tool_ramp(plan: Plan) -> float:
    ramp = plan.settings.path.ramp
    return SHORT_RAMP if ramp is None else max(ramp, 1e-3)


def _own_period(plan: Plan) -> float | None:
    keys = plan.settings.path
    return file_shape(keys, plan.robot).duration if keys.shape == "file" else None


def _evenly(plan: Plan, period: float | None) -> Plan:
    settings = plan.settings.filled({"path.ramp": RAMP, "path.settle": SETTLE})
    return build_plan(settings.updated({"path.period": period or SLOW}), plan.robot)


def _with(plan: Plan, values: dict[str, Any]) -> Plan:
    return build_plan(plan.settings.updated(values), plan.robot)


def _digest(plan: Plan) -> str:
    """Of the keys that bear on the timing, and of what files hold rather than where they are."""
    keys = [
        (name, value)
        for name, value in plan.settings.by_name().items()
        if name.startswith(_INPUTS) and name not in (*SET_WITH_IT, "path.timing")
        if value != KEYS[name].default and not KEYS[name].type.is_file
    ]
    digest = hashlib.sha256(repr([sorted(keys), _learns(plan)]).encode())
    digest.update(plan.robot.description.source.text.encode())
    if plan.settings.path.shape == "file":
        file = file_waypoints(plan.settings.path, plan.robot)
        for part in (file.positions, file.rotations, file.times, file.speeds, file.dwells):
            digest.update(b"-" if part is None else (np.round(part, 9) + 0.0).tobytes())
    if plan.dynamics is not None:
        ones = np.ones(plan.robot.size)
        digest.update(np.round(plan.dynamics.inverse(ones, ones, ones), 6).tobytes())
    return digest.hexdigest()[:16]
