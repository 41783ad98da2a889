"""Follows a plan's path before anything moves, and reports its margins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robot_tracking.control.supervisor import Supervisor
from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.inverse.lie_bracket import lie_bracket_test
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.paths.joint_curve import JointCurve, JointSample
from robot_tracking.paths.shapes import MovedShape
from robot_tracking.paths.timing import TimedPath
from robot_tracking.scenario.controller_keys import build_safety
from robot_tracking.scenario.margins import (
    Margin,
    collision_margins,
    effort_margins,
    kinematic_margins,
    self_collision,
)
from robot_tracking.scenario.plan import Plan
from robot_tracking.scenario.survey import knots_per_lap, lost_margin, settled_root, survey_lap

CLOSED = 1e-6
"""A joint path closes if it ends within this [rad] of its beginning."""


@dataclass(frozen=True)
class CheckReport:
    """The worst margin of each kind, and what else the user should know. Times are the path's."""

    margins: tuple[Margin, ...]
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> list[Margin]:
        """The margins that are used up."""
        return [margin for margin in self.margins if margin.slack < 0]

    @property
    def passed(self) -> bool:
        """Whether the path can be followed."""
        return not self.failures

    def __str__(self) -> str:
        lines = [
            f"  {'FAIL' if margin.slack < 0 else 'ok':4}  {margin.kind:24}{margin.finding}"
            for margin in self.margins
        ]
        return "\n".join([*lines, *(f"  note  {note}" for note in self.notes)])


def check_plan(plan: Plan) -> CheckReport:
    """Check the way to the path, its ramps, and one lap; or every lap, if the first doesn't close."""
    found = travel_margins(plan)
    if plan.path is None:
        found += _all_margins(
            plan, JointCurve.through([0, 1], [JointSample.at_rest(plan.root)] * 2)
        )
    else:
        found += _path_margins(plan, plan.path)
    worst: dict[str, Margin] = {}
    for margin in found:
        if margin.kind not in worst or margin.slack < worst[margin.kind].slack:
            worst[margin.kind] = margin
    return CheckReport(tuple(worst.values()), tuple(_notes(plan)))


def _all_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    kinds = (kinematic_margins, effort_margins, collision_margins)
    return [margin for kind in kinds for margin in kind(plan, curve)]


def travel_margins(plan: Plan) -> list[Margin]:
    """The margins that are used up on the way from the start to the path's beginning."""
    scenario = plan.scenario
    if (
        scenario["ik.transient"]
        or not scenario["path.approach"]
        or np.allclose(plan.start, plan.root)
    ):
        return []
    supervisor = Supervisor(plan.robot, build_safety(scenario, plan.robot), 1.0)
    move = supervisor.travel(0.0, plan.start, plan.root)
    times = np.linspace(0.0, move.end, 50)
    curve = JointCurve(times, *move.sample(times))
    return [
        replace(margin, finding=f"on the way to the path, {margin.finding}")
        for margin in (*effort_margins(plan, curve), *collision_margins(plan, curve))
        if margin.slack < 0
    ]


def _path_margins(plan: Plan, path: TimedPath) -> list[Margin]:
    margins: list[Margin] = []
    count, drift, postures = knots_per_lap(plan, 400), 0.0, plan.root[None]
    lap_start = float(path.lap_starts[0])
    try:
        inverter = plan.inverter(settled_root(plan))
        if lap_start:
            lead_in = inverter.follow(
                path, np.linspace(0.0, lap_start, _count(count, path, lap_start))
            )
            margins += _all_margins(plan, lead_in)
        for lap in range(path.laps):
            times = lap_start + path.period * (lap + np.linspace(0.0, 1.0, count + 1))
            curve = inverter.follow(path, times)
            margins += _all_margins(plan, curve)
            if lap == 0:
                drift, postures = (
                    float(np.linalg.norm(curve.q[-1] - curve.q[0])),
                    curve.q[:: count // 4],
                )
            if drift < CLOSED or min(margin.slack for margin in margins) < 0:
                break
        if path.ramp and min(margin.slack for margin in margins) >= 0:
            times = path.lap_starts[-1] + np.linspace(
                0.0, path.ramp, _count(count, path, path.ramp)
            )
            margins += _all_margins(plan, inverter.follow(path, times))
    except PathLost as lost:
        return [lost_margin(plan, path, lost), *margins]
    return [_reach(plan, path), *margins, _closure(plan, path, drift, postures)]


def _count(per_lap: int, path: TimedPath, duration: float) -> int:
    return max(40, round(per_lap * duration / path.period))


def _reach(plan: Plan, path: TimedPath) -> Margin:
    """By how much the path could grow about its beginning, were there no joint limits."""
    beginning = path.sample(np.zeros(1)).position[0]
    lap = survey_lap(plan)
    times, plain = lap.times[:: max(1, len(lap.times) // 16)], Task(plan.robot, plan.task.axes)
    reached = 1.0
    for scale in (1.05, 1.1, 1.25, 1.5, 2.0):
        shape = MovedShape(path.shape, (1 - scale) * beginning, scale)
        targets = replace(path, shape=shape, ramp=0.0, settle=0.0).sample(times)
        postures = enumerate(lap.sample(times).q)
        if any(nearest_root(plain, q, targets[row])[1] > 1e-8 for row, q in postures):
            break
        reached = scale
    growth = f"at least {reached - 1:.0%}" if reached > 1 else "less than 5%"
    return Margin("reach", reached - 1, f"the path could be {growth} larger, and still in reach")


def _closure(plan: Plan, path: TimedPath, drift: float, postures: Array) -> Margin:
    if not path.shape.closed:
        return Margin("closure", 1.0, "the path is open")
    finding = "the joint path closes"
    if drift >= CLOSED:
        finding = f"the joint path does not close: it drifts {drift:.3g} rad in the first lap"
    if plan.task.spare:
        finding += f" (Lie bracket test: {lie_bracket_test(plan.task, plan.inverse, postures)})"
    return Margin("closure", 1.0, finding)


def _notes(plan: Plan) -> Iterator[str]:
    scenario = plan.scenario
    if not scenario["safety.self_collision"]:
        yield "Self-collision was not checked: safety.self_collision is false."
    elif unchecked := self_collision(plan.robot).unchecked:
        yield unchecked
    if plan.dynamics is None:
        yield (
            "The URDF lacks inertials, so torque can't be simulated, commanded or checked. "
            "In simulation the arm runs on an ideal position servo."
        )
    elif plan.command != "effort":
        yield f"Torque was not checked: under {plan.command} commands it is the arm's own affair."
    if not np.isfinite(plan.robot.limits.velocity).all():
        yield "Some joints have no speed limit. Give robot.velocity_limits to have them watched."
    if plan.path is None:
        yield "Only the start pose was checked. The ik node checks each target as it comes."
    if scenario["controller.continuous"] and not plan.continuous:
        yield (
            "controller.continuous does not apply with encoders, delay, MuJoCo or a servo: "
            f"the law is sampled at {scenario['controller.rate']:g} Hz."
        )
