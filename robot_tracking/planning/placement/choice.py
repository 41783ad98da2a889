"""Chooses the path's size and the start pose, with the papers' constant rows."""

from __future__ import annotations

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length
from robot_tracking.model.robot import Robot
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.paths.shapes import PLANES
from robot_tracking.planning.lap_geometry import outline_collisions, outline_margins
from robot_tracking.planning.placement.place import placed_from
from robot_tracking.planning.placement.posture_cost import PostureCost
from robot_tracking.planning.placement.start_pose import start_poses
from robot_tracking.planning.request import Request
from robot_tracking.planning.rounding import rounded
from robot_tracking.planning.search.beam import roots_at
from robot_tracking.planning.search.budget import Budget
from robot_tracking.planning.search.samples import first_sample
from robot_tracking.planning.search.space import PostureSpace
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.settings.value_types import OneOrEach

COMFORT = 0.2
"""The slack that a choice of ours should leave in every margin."""
_AWKWARD = 0.03


class Site(NamedTuple):
    """A tool path with the constant rows from its start, their outline, and its least slack."""

    joints: JointPath
    room: float
    postures: Array


def place(request: Request) -> Site:
    """Where the request's path goes, and where the arm starts."""
    start = request.settings.robot.start
    return best_site(request, None if start is None else np.array(start))


def best_site(request: Request, start: Array | None) -> Site:
    """The largest size that leaves comfortable room, or else the most room.

    That is from `start`, or from the best of our own.
    """
    site = _best_at(request, start, request.even_period)
    if site.room < 0 and start is None and request.even_period and request.pace.period:
        # A timing law may yet keep the period, if the fastest lap does: from where that begins.
        untimed = _best_at(request, start, None)
        return _site_of(request, untimed.joints, request.even_period) if untimed.room >= 0 else site
    return site


def _best_at(request: Request, start: Array | None, period: float | None) -> Site:
    site, ik = _roomiest(request, start, period), request.settings.ik
    is_ours = start is None and not (ik.initial or ik.guide or ik.transient or ik.initial_inverse)
    if is_ours and site.room >= 0 and request.settings.path.shape not in ("excite", "external"):
        return _most_natural(request, site, period)
    return site


def _site_of(request: Request, joints: JointPath, period: float | None) -> Site:
    """With its room when run evenly in `period`, or else slowly."""
    if joints.tool is None:
        return Site(joints, COMFORT, joints.initial[None])
    try:
        room = min(margin.slack for margin in outline_margins(request, joints, period))
    except PathLost as lost:
        return Site(joints, -1e3 + lost.time, joints.initial[None])
    if room >= 0:
        room = min([room, *(margin.slack for margin in outline_collisions(request, joints))])
    return Site(joints, room, joints.outline.q)


def _roomiest(request: Request, given: Array | None, period: float | None) -> Site:
    settings, is_ours = request.settings, given is None
    starts = start_poses(settings, request.robot) if given is None else [given]
    sizes, by_room = path_sizes(settings, request.robot), attrgetter("room")

    def site_at(size: OneOrEach | None, start: Array) -> Site:
        return _site_of(request, placed_from(request, size, start, is_ours), period)

    best: Site | None = None
    for size in sizes:
        for tried, start in enumerate(starts[: 3 if len(sizes) > 1 else None], 1):
            site = site_at(size, start)
            if site.room >= COMFORT:
                return site
            # A smaller path must be clearly roomier to be worth it.
            if best is None or site.room > best.room + (0.03 if best.room >= 0 else 0.0):
                best = site
            if tried == 2 and best.room < 0 and len(sizes) == 1 and not settings.scene.is_empty:
                break  # Among obstacles, the search is a better use of the time.
        assert best is not None
        if size == sizes[0] and best.room < 0 and len(sizes) > 1:
            smallest = max((site_at(sizes[-1], q) for q in starts[:3]), key=by_room)
            if smallest.room < 0:  # No size will help.
                return max(best, smallest, key=by_room)
    assert best is not None
    return best


def _most_natural(request: Request, site: Site, period: float | None) -> Site:
    """The site itself, unless its posture is awkward and that of another branch is not."""
    task, tool = request.task, chosen(site.joints.tool)
    kinematics = StackedKinematics(task.robot)

    def posture_cost(postures: Array) -> Array:
        return PostureCost(kinematics)(kinematics.bodies(postures)).sum(axis=1)

    worst = posture_cost(site.postures).max()
    if worst < _AWKWARD:
        return site
    space = PostureSpace(request, task, Budget(np.inf))
    first = first_sample(tool)
    roots, jacobians, _ = roots_at(space, first, 0, space.random(np.random.default_rng(0), 100))
    if not len(roots):
        return site
    costs, excess = space.appraise(roots, space.joint_rooms(roots, roots), jacobians, task.spare)
    better = (excess == 0) & (posture_cost(roots) < worst - _AWKWARD)
    for root in roots[better][costs[better].argsort()][:4]:
        root = space.polish(root[None], first.position[0], first.rotation[0])[0]
        joints = placed_from(request, tool.placement.size, root, True, tool.placement.center)
        other = _site_of(request, joints, period)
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
