"""Follows a plan's path before anything moves, and reports its margins."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robot_tracking.assembly.execution import build_safety
from robot_tracking.assembly.path import path_deviation, tolerance_of
from robot_tracking.assembly.plan import Plan
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.inverse.lie_bracket import lie_bracket_test
from robot_tracking.model.task import Task
from robot_tracking.paths.shapes import MovedShape
from robot_tracking.planning.check.clearance import collision_margins
from robot_tracking.planning.check.guide_margins import guide_margins
from robot_tracking.planning.check.loop_margins import loop_margins
from robot_tracking.planning.check.margins import (
    Margin,
    effort_margins,
    kinematic_margins,
)
from robot_tracking.planning.check.notes import check_notes
from robot_tracking.planning.coarse_lap import knots_per_lap, lost_margin, settled_root
from robot_tracking.planning.timing.notes import acceleration_warning
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample
from robot_tracking.trajectory.timed_path import TimedPath

CLOSED = 1e-6
"""A joint path closes if it ends within this [rad] of its beginning."""


@dataclass(frozen=True)
class CheckReport:
    """The worst margin of each kind, and what else the user should know. Times are the path's."""

    margins: tuple[Margin, ...]
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> list[Margin]:
        """The margins that are used up, causes before their effects."""
        failed = [margin for margin in self.margins if margin.slack < 0]
        return sorted(failed, key=lambda margin: margin.finding.endswith("to stop"))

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
    """Check the way to the path, its ramps and one lap; or every lap, if they differ."""
    margins, lap, curves = _follow(plan)
    if plan.path is not None and lap is not None:
        margins = [_reach(plan, plan.path, lap), *margins, _closure(plan, plan.path, lap)]
    margins += _path_deviation(plan)
    return CheckReport(tuple(margins), (*acceleration_warning(plan, curves), *check_notes(plan)))


def failures_of(plan: Plan) -> list[Margin]:
    """The failures of `check_plan`, without the work of what only informs."""
    return [margin for margin in _follow(plan)[0] if margin.slack < 0]


def _follow(plan: Plan) -> tuple[list[Margin], JointCurve | None, list[JointCurve]]:
    """The worst margin of each kind, the first lap unless the path was lost, and every piece."""
    worst = {margin.kind: margin for margin in (*loop_margins(plan), *approach_margins(plan))}
    first_lap, curves = None, []
    try:
        for curve, is_lap in _pieces(plan):
            curves.append(curve)
            first_lap = first_lap or (curve if is_lap else None)
            for margin in _all_margins(plan, curve):
                if margin.kind not in worst or margin.slack < worst[margin.kind].slack:
                    worst[margin.kind] = margin
            if first_lap and any(margin.slack < 0 for margin in worst.values()):
                break
    except PathLost as lost:
        assert plan.path is not None
        cause = lost_margin(plan, plan.path, lost)
        return [cause, *(m for m in worst.values() if m.kind != cause.kind)], None, curves
    return list(worst.values()), first_lap, curves


def _pieces(plan: Plan) -> Iterator[tuple[JointCurve, bool]]:
    """The joint path piece by piece, and whether each piece is a lap."""
    path = plan.path
    if path is None:
        yield JointCurve.through([0, 1], [JointSample.at_rest(plan.initial)] * 2), False
        return
    # However fine a file's detail, the run itself will see no more of it than its own knots.
    step = chosen(plan.settings.ik.step)
    per_lap = knots_per_lap(plan, 400, round(path.period / step))
    inverter, lap_starts = plan.inverter(settled_root(plan)), path.lap_starts

    def piece(start: float, duration: float) -> JointCurve:
        if path.law is not None:  # At the limits, so on the very knots that the run will have.
            inner = path.knot_times(start, start + duration, step)[1:-1]
            return inverter.follow(path, np.concatenate([[start], inner, [start + duration]]))
        count = min(max(40, round(per_lap * duration / path.period)), 50 * per_lap)
        return inverter.follow(path, start + np.linspace(0.0, duration, count + 1))

    if lap_starts[0] > TIME_TOLERANCE:
        yield piece(0.0, lap_starts[0]), False
    for start in lap_starts[:-1]:
        lap = piece(start, path.period)
        yield lap, True
        if np.linalg.norm(lap.q[-1] - lap.q[0]) < CLOSED:
            break
    if path.ramp > TIME_TOLERANCE:
        yield piece(lap_starts[-1], path.ramp), False


def _all_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    kinds = (kinematic_margins, effort_margins, collision_margins, guide_margins)
    margins = [margin for kind in kinds for margin in kind(plan, curve)]
    return [_excused(plan, margin) for margin in margins]


def _excused(plan: Plan, margin: Margin) -> Margin:
    """A singularity does no harm while the joints keep their limits, unless a law inverts J."""
    law = plan.settings.controller
    inverts = plan.command == "effort" and (law.law == "velocity_free" or law.error != "joint")
    if margin.kind != "kinematic singularity" or margin.slack >= 0 or plan.path is None:
        return margin
    if inverts:
        return replace(margin, finding=f"{margin.finding}, since the torque law inverts J")
    place = margin.finding.partition(", and must be")[0]
    return Margin(margin.kind, 0.0, f"{place}, which a law on the joints' errors can bear")


def approach_margins(plan: Plan) -> list[Margin]:
    """The margins that are used up on the way from the start to the path's beginning."""
    settings = plan.settings
    if (
        settings.ik.transient
        or not settings.path.approach
        or (np.allclose(plan.start, plan.initial) and not plan.via)
    ):
        return []
    supervisor = Supervisor(plan.robot, build_safety(settings.safety, plan.robot), 1.0)
    move = supervisor.approach(0.0, plan.start, plan.initial, plan.via)
    # Each leg has knots of its own, however brief it is.
    knots = np.arange(len(move.times))
    times = np.interp(np.arange(49 * knots[-1] + 1) / 49, knots, move.times)
    curve = JointCurve(times, *move.sample(times))
    return [
        replace(margin, finding=f"on the way to the path, {margin.finding}")
        for margin in (*effort_margins(plan, curve), *collision_margins(plan, curve))
        if margin.slack < 0
    ]


def _reach(plan: Plan, path: TimedPath, lap: JointCurve) -> Margin:
    """By how much the path could grow about its beginning, were there no joint limits."""
    beginning = path.sample(np.zeros(1)).position[0]
    times, plain = np.linspace(lap.start, lap.end, 17), Task(plan.robot, plan.task.axes)
    reached = 1.0
    for scale in (1.05, 1.1, 1.25, 1.5, 2.0):
        shape = MovedShape(path.shape, (1 - scale) * beginning, scale)
        targets = replace(path, shape=shape).sample(times)
        postures = enumerate(lap.sample(times).q)
        if any(nearest_root(plain, q, targets[row])[1] > 1e-8 for row, q in postures):
            break
        reached = scale
    growth = f"at least {reached - 1:.0%}" if reached > 1 else "less than 5%"
    return Margin("reach", reached - 1, f"the path could be {growth} larger, and still in reach")


def _path_deviation(plan: Plan) -> list[Margin]:
    found = path_deviation(plan.settings.path, plan.robot)
    if found is None:
        return []
    tolerance = tolerance_of(plan.settings.path, plan.robot)
    if tolerance is None:
        advice = ". path.tolerance would keep it nearer" * (found.distance > 1e-4)
        return [Margin("straying", 1.0, f"{found}{advice}")]
    finding = f"{found}; path.tolerance is {1e3 * tolerance:g} mm"
    return [Margin("straying", 1 - found.distance / tolerance, finding)]


def _closure(plan: Plan, path: TimedPath, lap: JointCurve) -> Margin:
    if not path.shape.closed:
        return Margin("closure", 1.0, "the path is open")
    drift, postures = np.linalg.norm(lap.q[-1] - lap.q[0]), lap.q[:: len(lap.q) // 4]
    finding = "the joint path closes"
    if drift >= CLOSED:
        finding = f"the joint path does not close: it drifts {drift:.3g} rad in the first lap"
    if plan.task.spare and plan.guide is None:
        finding += f" (Lie bracket test: {lie_bracket_test(plan.task, plan.inverse, postures)})"
    return Margin("closure", 1.0, finding)
