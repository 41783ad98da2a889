"""Chooses the path's size and the start pose, with the papers' constant rows."""

from __future__ import annotations

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.robot import Robot
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.model.task import Task
from robot_tracking.paths.shapes import PLANES
from robot_tracking.planning.check.clearance import collision_margins
from robot_tracking.planning.check.margins import LEAST_DEXTERITY, effort_margins, kinematic_margins
from robot_tracking.planning.coarse_lap import survey_lap
from robot_tracking.planning.placement.place import follows_start, place
from robot_tracking.planning.placement.posture_cost import PostureCost
from robot_tracking.planning.placement.start_pose import start_poses
from robot_tracking.planning.search.beam import roots_at
from robot_tracking.planning.search.budget import Budget
from robot_tracking.planning.search.samples import Route
from robot_tracking.planning.search.space import PostureSpace
from robot_tracking.planning.timing.pace import rounded
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.value_types import OneOrEach

COMFORT = 0.2
"""The slack that a choice of ours should leave in every margin."""
_AWKWARD = 0.03


class Site(NamedTuple):
    """A plan, the least slack in one coarse lap of it, and that lap's postures."""

    plan: Plan
    room: float
    postures: Array


def best_site(settings: Settings, task: Task) -> Site:
    """The largest size and the best start that leave comfortable room, or else the most room."""
    site = _roomiest(settings, task)
    is_ours = settings.robot.start is None and settings.ik.initial is None and not settings.ik.guide
    if is_ours and site.room >= 0 and site.plan.path is not None:
        is_fixed = not follows_start(settings.path) and settings.path.shape != "excite"
        if is_fixed and not settings.ik.transient and settings.ik.initial_inverse is None:
            return _most_natural(site, settings, task)
    return site


def site_at(settings: Settings, task: Task, size: OneOrEach | None, start: Array) -> Site:
    """The path of one size, placed from one start."""
    is_chosen = settings.robot.start is None
    plan = place(settings.updated({"path.size": size}), task, start, is_chosen)
    if plan.path is None:
        return Site(plan, COMFORT, plan.initial[None])
    try:
        lap = survey_lap(plan)
    except PathLost as lost:
        return Site(plan, -1e3 + lost.time / plan.path.period, plan.initial[None])
    margins = (*kinematic_margins(plan, lap), *effort_margins(plan, lap))
    room = min(_regularity(task, lap.q), *(margin.slack for margin in margins))
    if room >= 0:
        room = min([room, *(margin.slack for margin in collision_margins(plan, lap))])
    return Site(plan, room, lap.q)


def _regularity(task: Task, postures: Array) -> float:
    jacobians = StackedKinematics(task.robot).jacobians(task, postures)
    return (dexterity(task, jacobians, arm_length(task.robot)).min() - LEAST_DEXTERITY) / 0.1


def _roomiest(settings: Settings, task: Task) -> Site:
    given = settings.robot.start
    starts = start_poses(settings, task.robot) if given is None else [np.array(given)]
    sizes, by_room = path_sizes(settings, task.robot), attrgetter("room")
    best: Site | None = None
    for size in sizes:
        for tried, start in enumerate(starts[: 3 if len(sizes) > 1 else None], 1):
            site = site_at(settings, task, size, start)
            if site.room >= COMFORT:
                return site
            # A smaller path must be clearly roomier to be worth it.
            if best is None or site.room > best.room + (0.03 if best.room >= 0 else 0.0):
                best = site
            if tried == 2 and best.room < 0 and len(sizes) == 1 and not settings.scene.is_empty:
                break  # Among obstacles, the search is a better use of the time.
        assert best is not None
        if size == sizes[0] and best.room < 0 and len(sizes) > 1:
            smallest = max((site_at(settings, task, sizes[-1], q) for q in starts[:3]), key=by_room)
            if smallest.room < 0:  # No size will help.
                return max(best, smallest, key=by_room)
    assert best is not None
    return best


def _most_natural(site: Site, settings: Settings, task: Task) -> Site:
    """The site itself, unless its posture is awkward and that of another branch is not."""
    kinematics, path = StackedKinematics(task.robot), site.plan.path
    assert path is not None

    def posture_cost(postures: Array) -> Array:
        return PostureCost(kinematics)(kinematics.bodies(postures)).sum(axis=1)

    worst = posture_cost(site.postures).max()
    if worst < _AWKWARD:
        return site
    space = PostureSpace(site.plan.settings, task, Budget(np.inf))
    first = Route(path, task, space.length).samples(1.0)
    roots, jacobians, _ = roots_at(space, first, 0, space.random(np.random.default_rng(0), 100))
    if not len(roots):
        return site
    costs, excess = space.appraise(roots, space.joint_rooms(roots, roots), jacobians, task.spare)
    better = (excess == 0) & (posture_cost(roots) < worst - _AWKWARD)
    for root in roots[better][costs[better].argsort()][:4]:
        root = space.polish(root[None], first.position[0], first.rotation[0])[0]
        other = site_at(settings, task, site.plan.settings.path.size, root)
        is_roomy = other.room >= min(site.room, COMFORT / 2)
        if is_roomy and posture_cost(other.postures).max() < worst - _AWKWARD:
            return other
    return site


def path_sizes(settings: Settings, robot: Robot) -> list[OneOrEach | None]:
    """The sizes to try, the largest first."""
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
