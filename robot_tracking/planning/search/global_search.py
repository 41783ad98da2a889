"""Decides whether a joint path needs the search over the whole path, and what comes of that."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from robot_tracking.assembly.collisions import self_collision
from robot_tracking.assembly.plan import placed_as
from robot_tracking.assembly.waypoints import path_frame
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.inverse.singularity import LEAST_DEXTERITY, dexterities
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.planning.lap_geometry import lap_failures, outline_collisions, outline_margins
from robot_tracking.planning.placement.choice import Site, best_site, path_sizes
from robot_tracking.planning.placement.place import follows_start, placed_from
from robot_tracking.planning.placement.start_pose import start_poses
from robot_tracking.planning.request import Request
from robot_tracking.planning.search.approach import approach_collisions, with_approach
from robot_tracking.planning.search.budget import WORK, Budget, Exhausted
from robot_tracking.planning.search.candidates import ROUNDS
from robot_tracking.planning.search.impossibility import Certainty, Verdict
from robot_tracking.planning.search.whole_path import Leeway, WholePathSearch
from robot_tracking.progress import activity
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.limit_check import USABLE
from robot_tracking.trajectory.margin import COLLISIONS, POWERS, Kind, failures

_MOST_SPEED_USE = 1.5
"""A path that needs more times a speed limit is merely too fast, whatever the posture."""
_WEAK_ROWS = 0.2
_DOUBTFUL_ROOM = 0.1
"""With less slack in its outline, a file's path is looked at closely: a corner may use it up."""
_MOST_WINDING_LAPS = 20


class Followed(NamedTuple):
    """A joint path; why it fails, if a search found no better; and what the user should know."""

    joints: JointPath
    verdict: Verdict | None = None
    notes: tuple[str, ...] = ()


def follow(request: Request, site: Site) -> Followed:
    """The site's own joint path if that will do, and otherwise the best that a search finds."""
    if not request.may_search:
        return Followed(site.joints)
    with activity("Planning the joints' path", " of the most work allowed"):
        found = Followed(site.joints) if site.joints.tool is None else _followed(request, site)
        if found.verdict is None and request.standing is not None:
            return found._replace(joints=with_approach(request, found.joints, request.standing))
    if found.verdict and found.verdict.certainty is Certainty.IMPOSSIBLE and _is_ours(request):
        return found._replace(verdict=replace(found.verdict, certainty=Certainty.AS_WE_PLACED_IT))
    return found


def _is_ours(request: Request) -> bool:
    """Whether the path's place or orientation comes from a start that was not the user's."""
    keys, file = request.settings.path, request.file
    is_held = keys.orientation is None and (file is None or file.waypoints.rotations is None)
    from_start = follows_start(keys) or (is_held and bool(request.task.angular))
    return from_start and request.settings.robot.start is None


def _is_searchable(request: Request) -> bool:
    """Whether the user has left it to us how the joints follow a path that is known."""
    ik = request.settings.ik
    prescribed = ik.rows or ik.guide or ik.bound or ik.region or ik.initial_inverse or ik.transient
    return request.settings.path.shape != "excite" and not prescribed and ik.inverse == "repeatable"


def _leeway(request: Request) -> Leeway:
    """How freely the path's first posture may be chosen."""
    settings = request.settings
    allowed = request.simulated if settings.hardware.travel is None else settings.hardware.travel
    travels, any_branch = settings.path.approach and allowed, settings.ik.initial is None
    return Leeway(settings.robot.start is None and any_branch, travels and any_branch)


def _followed(request: Request, site: Site) -> Followed:
    joints, budget, settings = site.joints, Budget(), request.settings
    if overlap := _drawn_to_overlap(request, site):
        return Followed(joints, overlap)
    in_doubt = _is_in_doubt(request, site)
    winds_up = _winds_up(request, site)
    if site.room >= 0 and not (in_doubt or winds_up or approach_collisions(request, joints)):
        return Followed(joints)
    if not _is_searchable(request):
        return Followed(with_approach(request, joints) if settings.ik.travel is None else joints)
    found = (
        _searched(request, joints, budget)
        if winds_up
        else _mended(request, joints, budget, in_doubt)
    )
    if found.verdict is None or winds_up:
        return found
    sizes, given = path_sizes(settings, request.robot), settings.robot.start
    is_largest = chosen(joints.tool).placement.size == sizes[0]
    if found.verdict.certainty is Certainty.IMPOSSIBLE and is_largest:
        # The size is ours to choose, and a smaller one may have a guide.
        for size in sizes[3:10:3]:
            start = joints.start if given else start_poses(settings, request.robot)[0]
            smaller = _mended(request, placed_from(request, size, start, not given), budget)
            if smaller.verdict is None:
                return smaller
    return _left_behind(request, joints) or found


def _is_in_doubt(request: Request, site: Site) -> bool:
    """Whether the lap needs a close look: its outline doesn't show that it can be followed."""
    if request.file is None:
        return site.room < 0
    if not request.settings.scene.is_empty:
        return True
    with suppress(PathLost):
        margins = (
            *outline_margins(request, site.joints, None),
            *outline_collisions(request, site.joints),
        )
        return min(m.slack for m in margins if m.kind not in POWERS) < _DOUBTFUL_ROOM
    return True


def _drawn_to_overlap(request: Request, site: Site) -> Verdict | None:
    """That two links touch in every good posture, which no search will mend."""
    settings = request.settings
    if site.room >= 0 or settings.robot.start is not None or not settings.safety.self_collision:
        return None
    links = self_collision(request.robot, settings.robot.srdf)
    first, *others = (links.contact(q) for q in start_poses(settings, request.robot))
    if first is None or any(other != first for other in others):
        return None
    reason = f": {first[0]} and {first[1]} touch in every good posture that was tried"
    return Verdict(Kind.SELF_COLLISION, f"{first[0]} hits {first[1]}", reason, overlap=first)


def _winds_up(request: Request, site: Site) -> bool:
    """Whether the joints end a closed lap elsewhere, and so come to grief in a later one."""
    joints, tool = site.joints, chosen(site.joints.tool)
    gap = np.abs(site.postures[-1] - site.postures[0]).max()
    if not (tool.shape.closed and site.room >= 0 and gap > 1e-3 and joints.is_square):
        return False
    with suppress(PathLost):
        for _ in range(min(tool.placement.laps - tool.begins_at_rest, _MOST_WINDING_LAPS)):
            joints = replace(joints, initial=joints.outline.q[-1])
            if any(
                m.kind in (Kind.POSITION, Kind.REACH, *COLLISIONS)
                for m in lap_failures(request, joints)
            ):
                return True
    return False


def _left_behind(request: Request, joints: JointPath) -> Followed | None:
    """From a singular start, a joint move to a regular pose, if the shape may go there too."""
    settings, robot = request.settings, request.robot
    is_loose = follows_start(settings.path) and not settings.path.relative
    if not (settings.robot.start and is_loose and _leeway(request).may_leave):
        return None
    if dexterities(request.task, joints.start[None])[0] >= LEAST_DEXTERITY:
        return None
    site = best_site(request, None)
    turned = path_frame(settings.path, robot).rotation.T @ robot.tool_pose(site.joints.initial)[1]
    placement = chosen(site.joints.tool).placement
    held = placement.orientation or tuple(pin.rpy.matrixToRpy(turned).tolist())
    moved = placed_as(
        settings, replace(site.joints, start=joints.start), placement._replace(orientation=held)
    )
    found = with_approach(request, moved)
    note = "robot.start is singular, so the arm travels to a regular pose, and the path is there."
    return (
        None
        if site.room < 0 or approach_collisions(request, found)
        else Followed(found, notes=(note,))
    )


def _mended(request: Request, joints: JointPath, budget: Budget, in_doubt: bool = True) -> Followed:
    """The cheap causes are ruled out before any search."""
    if blocked := _blocked_start(request, joints):
        return Followed(joints, blocked)
    if not (in_doubt and lap_failures(request, joints)):
        if request.settings.path.timing is None and _another_posture_may_help(request, joints):
            joints = _gentler(request, joints) or joints
        if request.settings.ik.travel is not None or not approach_collisions(request, joints):
            return Followed(joints)
        with suppress(Exhausted):
            joints = with_approach(request, joints, budget=budget)
            if not approach_collisions(request, joints):
                return Followed(joints)
    return _searched(request, joints, budget)


def _searched(request: Request, joints: JointPath, budget: Budget) -> Followed:
    total, budget.total = budget.total, np.inf
    search = WholePathSearch(request, joints, _leeway(request), budget)
    # The rest is for one open lap.
    budget.total = total - WORK / 5 * chosen(joints.tool).shape.closed
    try:
        for found in search.joint_paths(ROUNDS):
            return Followed(found)
    except Exhausted:
        pass
    finally:
        budget.total = total
    if search.explorer.open_only and search.proof is None and (opened := _opened(request, joints)):
        once = _searched(request, opened, budget)
        if once.verdict is None:
            why = "no joint path was found that ends where it begins, only an open one"
            if (request.given.laps or 1) == 1:
                return once._replace(notes=(f"It runs one lap, from rest to rest: {why}.",))
            reason = " for more than one lap. With laps:=1 it runs once"
            return Followed(joints, Verdict(Kind.CLOSURE, why, reason))
    attempt, verdict = search.refusal()
    budget.total = total
    return Followed(attempt, verdict)


def _opened(request: Request, joints: JointPath) -> JointPath | None:
    """The same path run once, if it can be: a file that doesn't return would lose a leg."""
    tool = chosen(joints.tool)
    if tool.file is not None and tool.phase:
        return None
    opened = placed_as(request.settings, joints, tool.placement._replace(closed=False, laps=1))
    ends = chosen(opened.tool).shape.sample(np.array([0.0, 1.0]))
    returns = max(np.ptp(part, axis=0).max() for part in (ends.position, ends.rotation)) < 1e-5
    return opened if returns else None


def _blocked_start(request: Request, joints: JointPath) -> Verdict | None:
    """That the arm is already too near something where it stands."""
    if request.settings.robot.start is None or not request.settings.path.approach:
        return None
    standing = JointCurve.at_rest(np.arange(2.0), np.array([joints.start] * 2))
    for margin in failures(request.collisions.margins(standing, None)):
        finding = f"at robot.start, {replace(margin, time=None).finding}"
        return Verdict(margin.kind, finding, finding, Certainty.IMPOSSIBLE)
    return None


def _another_posture_may_help(request: Request, joints: JointPath) -> bool:
    """Whether a lap that is possible is singular, or somewhat too fast for this posture alone."""
    try:
        margins = {m.kind: m for m in outline_margins(request, joints, request.even_period)}
    except PathLost:
        return True
    if margins[Kind.SINGULARITY].failed:
        return True
    use, rows = max(USABLE - margins[Kind.SPEED].slack, 0.0), margins.get(Kind.ALGORITHMIC)
    if rows is not None and rows.value < _WEAK_ROWS and use < 3 * _MOST_SPEED_USE:
        return any(
            m.failed and m.kind not in (Kind.EFFORT, Kind.EFFORT_RATE) for m in margins.values()
        )
    if use < 1:
        return margins[Kind.POSITION].failed
    uses = (USABLE - margin.slack for margin in margins.values() if margin.kind in POWERS)
    return _leeway(request).start_is_free and max(uses) < _MOST_SPEED_USE


def _gentler(request: Request, joints: JointPath) -> JointPath | None:
    """What one brief round finds, if that passes at the path's own speed."""
    with suppress(Exhausted, PathLost):
        staying = _leeway(request)._replace(may_leave=False)
        search = WholePathSearch(request, joints, staying, Budget(WORK / 20))
        for found in search.joint_paths(ROUNDS[:1]):
            failed = failures(outline_margins(request, found, request.even_period))
            if not any(margin.kind in (*POWERS, Kind.POSITION) for margin in failed):
                return found
    return None
