"""Decides whether a plan needs the search over the whole path, and what comes of that."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.path import tolerance_of
from robot_tracking.assembly.plan import Plan, build_plan
from robot_tracking.assembly.waypoints import path_frame
from robot_tracking.inverse.design import algorithmic_margin, null_spaces
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.task import Task
from robot_tracking.planning.check.check import failures_of
from robot_tracking.planning.check.clearance import collision_margins
from robot_tracking.planning.check.margins import LEAST_DEXTERITY, kinematic_margins
from robot_tracking.planning.coarse_lap import survey_lap
from robot_tracking.planning.lap_geometry import lap_failures, untimed
from robot_tracking.planning.placement.choice import Site, best_site, path_sizes, site_at
from robot_tracking.planning.placement.place import follows_start
from robot_tracking.planning.placement.start_pose import start_poses
from robot_tracking.planning.search.approach import COLLISIONS, approach_collisions, with_approach
from robot_tracking.planning.search.budget import WORK, Budget, Exhausted
from robot_tracking.planning.search.candidates import ROUNDS
from robot_tracking.planning.search.impossibility import Verdict
from robot_tracking.planning.search.whole_path import Leeway, WholePathSearch
from robot_tracking.settings.scenario import Settings
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

FOUND = ("ik.rows", "ik.guide", "ik.travel", "ik.initial", "robot.start")
"""The keys that hold a search's result."""
_MOST_SPEED_USE = 1.5
"""A path that needs more times a speed limit is merely too fast, whatever the posture."""
_WEAK_ROWS = 0.2


class Outcome(NamedTuple):
    """A plan; why it fails, if a search found no better; and what the user should know of it."""

    plan: Plan
    verdict: Verdict | None = None
    notes: tuple[str, ...] = ()


def is_searchable(given: Settings) -> bool:
    """Whether the user has left it to us how the joints follow a path that is known."""
    ik = given.ik
    prescribed = ik.rows or ik.guide or ik.bound or ik.region or ik.initial_inverse or ik.transient
    known = given.path.shape not in ("excite", "external")
    return known and not prescribed and ik.inverse == "repeatable"


def leeway_of(given: Settings, simulated: bool) -> Leeway:
    """How freely the path's first posture may be chosen."""
    allowed = simulated if given.hardware.travel is None else given.hardware.travel
    travels = given.path.approach and allowed
    any_branch = given.ik.initial is None
    return Leeway(given.robot.start is None and any_branch, travels and any_branch)


def replanned(site: Site, unsited: Settings, given: Settings, simulated: bool) -> Outcome:
    """The site's plan if it passes, and otherwise the best that the search finds.

    `unsited` are the settings from which the site was chosen, and `given` the user's own.
    """
    plan, task, budget = site.plan, Task(site.plan.robot, site.plan.task.axes), Budget()
    # A site's even knots may miss what a corner touches.
    is_coarse = tolerance_of(plan.settings.path, plan.robot) and not given.scene.is_empty
    winds_up = _winds_up(site)
    if site.room >= 0 and not (is_coarse or winds_up or approach_collisions(plan)):
        return Outcome(plan)
    if winds_up and is_searchable(given):
        return _searched(plan, given, leeway_of(given, simulated), budget)
    outcome = _replanned(plan, given, simulated, budget)
    if outcome.verdict is None or not is_searchable(given):
        return outcome
    sizes = path_sizes(unsited, plan.robot)
    for size in sizes[3:10:3]:  # The size is ours to choose, and a smaller one may have a guide.
        if outcome.verdict.impossible and plan.settings.path.size == sizes[0]:
            start = plan.start if given.robot.start else start_poses(unsited, plan.robot)[0]
            smaller = _replanned(site_at(unsited, task, size, start).plan, given, simulated, budget)
            if smaller.verdict is None:
                return smaller
    return _left_behind(plan, unsited, given, simulated) or outcome


def _winds_up(site: Site) -> bool:
    """Whether the joints end a closed lap elsewhere, and so come to grief in a later one."""
    plan, gap = site.plan, np.abs(site.postures[-1] - site.postures[0]).max()
    is_closed = plan.path is not None and plan.path.shape.closed
    if not (is_closed and site.room >= 0 and gap > 1e-3 and len(plan.task.rows) == plan.task.spare):
        return False
    gentle = replace(plan, settings=plan.settings.filled({"controller.bandwidth": 1.0}))
    kinds = {failure.kind for failure in failures_of(untimed(gentle))}
    return bool(kinds & {"position", "reach", *COLLISIONS})


def _left_behind(plan: Plan, unsited: Settings, given: Settings, simulated: bool) -> Outcome | None:
    """From a singular start, a joint move to a regular pose, if the shape may go there too."""
    task, start = Task(plan.robot, plan.task.axes), plan.start
    is_loose = follows_start(given.path) and not given.path.relative
    if not (given.robot.start and is_loose and leeway_of(given, simulated).may_leave):
        return None
    if dexterity(task, task.jacobian(start), arm_length(plan.robot)) >= LEAST_DEXTERITY:
        return None
    site = best_site(unsited.updated({"robot.start": None}), task)
    turned = (
        path_frame(given.path, plan.robot).rotation.T @ plan.robot.tool_pose(site.plan.initial)[1]
    )
    moved = site.plan.settings.filled({"path.orientation": pin.rpy.matrixToRpy(turned)})
    moved = moved.updated({"robot.start": start, "ik.initial": site.plan.initial})
    found = with_approach(build_plan(moved, plan.robot))
    note = "robot.start is singular, so the arm travels to a regular pose, and the path is there."
    return None if site.room < 0 or approach_collisions(found) else Outcome(found, notes=(note,))


def _replanned(plan: Plan, given: Settings, simulated: bool, budget: Budget) -> Outcome:
    if not is_searchable(given):
        return Outcome(with_approach(plan) if given.ik.travel is None else plan)
    leeway = leeway_of(given, simulated)
    if blocked := _blocked_start(plan, leeway):
        return Outcome(plan, blocked)
    if not lap_failures(untimed(plan)):
        if given.path.timing is None and _another_posture_may_help(plan, leeway):
            plan = _gentler(plan, leeway) or plan
        if given.ik.travel is not None or not approach_collisions(plan):
            return Outcome(plan)
        with suppress(Exhausted):
            plan = with_approach(plan, budget=budget)
            if not approach_collisions(plan):
                return Outcome(plan)
    return _searched(plan, given, leeway, budget)


def _searched(plan: Plan, given: Settings, leeway: Leeway, budget: Budget) -> Outcome:
    assert plan.path is not None
    total, budget.total = budget.total, np.inf
    search = WholePathSearch(untimed(plan), leeway, budget)
    budget.total = total - WORK / 5 * plan.path.shape.closed  # The rest is for one open lap.
    try:
        for found in search.plans(ROUNDS):
            return Outcome(_adopted(plan, found))
    except Exhausted:
        pass
    finally:
        budget.total = total
    if search.explorer.open_only and search.proof is None and (opened := _opened(plan)):
        once = _searched(opened, given, leeway, budget)
        if once.verdict is None:
            why = "no joint path was found that ends where it begins, only an open one"
            if (given.laps or 1) == 1:
                return once._replace(notes=(f"It runs one lap, from rest to rest: {why}.",))
            text = "It was not solved for more than one lap. With laps:=1 it runs once."
            return Outcome(plan, Verdict("closure", why, text))
    attempt, verdict = search.refusal()
    budget.total = total
    return Outcome(_adopted(plan, attempt), verdict)


def _adopted(plan: Plan, found: Plan) -> Plan:
    values = found.settings.by_name()
    return build_plan(plan.settings.updated({key: values[key] for key in FOUND}), plan.robot)


def _opened(plan: Plan) -> Plan | None:
    """The same path run once, if it can be: a file that doesn't return would lose a leg."""
    assert plan.path is not None
    if plan.settings.path.shape == "file" and plan.settings.path.phase:
        return None
    opened = build_plan(plan.settings.updated({"path.closed": False, "laps": 1}), plan.robot)
    assert opened.path is not None
    ends = opened.path.shape.sample(np.array([0.0, 1.0]))
    returns = max(np.ptp(part, axis=0).max() for part in (ends.position, ends.rotation)) < 1e-5
    return opened if returns else None


def _blocked_start(plan: Plan, leeway: Leeway) -> Verdict | None:
    """That the arm is already too near something where it stands."""
    if leeway.start_is_free or not plan.settings.path.approach:
        return None
    standing = JointCurve.through([0.0, 1.0], [JointSample.at_rest(plan.start)] * 2)
    for margin in collision_margins(plan, standing):
        if margin.slack < 0:
            finding = f"at robot.start, {margin.finding.replace(' at 0.00 s', '')}"
            return Verdict(margin.kind, finding, f"It is impossible: {finding}.", True)
    return None


def _another_posture_may_help(plan: Plan, leeway: Leeway) -> bool:
    """Whether a lap that is possible is singular, or somewhat too fast for this posture alone."""
    try:
        lap = survey_lap(plan)
    except PathLost:
        return True
    task = plan.task
    jacobians = np.array([task.jacobian(q)[: task.size] for q in lap.q])
    if dexterity(task, jacobians, arm_length(plan.robot)).min() < LEAST_DEXTERITY:
        return True
    use = float(np.max(np.abs(lap.v) / plan.robot.limits.velocity))
    if (
        task.spare
        and use < 3 * _MOST_SPEED_USE
        and algorithmic_margin(task.rows, null_spaces(jacobians)).min() < _WEAK_ROWS
    ):
        return any(margin.slack < 0 for margin in kinematic_margins(plan, lap))
    if use < 1:
        return any(one.kind == "position" and one.slack < 0 for one in kinematic_margins(plan, lap))
    return leeway.start_is_free and use < _MOST_SPEED_USE


def _gentler(plan: Plan, leeway: Leeway) -> Plan | None:
    """What one brief round finds, if that passes at the path's own speed."""
    with suppress(Exhausted, PathLost):
        staying = leeway._replace(may_leave=False)
        for found in WholePathSearch(untimed(plan), staying, Budget(WORK / 20)).plans(ROUNDS[:1]):
            timed = _adopted(plan, found)
            margins = kinematic_margins(timed, survey_lap(timed))
            if all(one.slack >= 0 for one in margins if one.kind in ("speed", "position")):
                return timed
    return None
