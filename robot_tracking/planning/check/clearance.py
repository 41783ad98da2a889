"""The check's margins for self-collision and for the scene."""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.collision.distances import Distances
from robot_tracking.collision.obstacles import Obstacle
from robot_tracking.collision.self_collision import SelfCollision
from robot_tracking.collision.solids import FOLLOWS_MIMIC, obstacle_solids
from robot_tracking.collision.sweep import closest_approach
from robot_tracking.errors import InputError
from robot_tracking.io.urdf.srdf import AllowedContacts, read_srdf
from robot_tracking.model.robot import Robot
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.planning.check.margins import Margin
from robot_tracking.settings.scenario import Settings
from robot_tracking.trajectory.joint_curve import JointCurve

AMPLE_CLEARANCE = 0.1
"""Room [m] beyond `scene.clearance` that counts as a slack of 1."""


def self_collision(robot: Robot, srdf: str | None = None) -> SelfCollision:
    """The robot's collision model, loaded once."""
    return _links(robot, _srdf(srdf, _version(srdf)))


def scene_distances(
    settings: Settings, robot: Robot, with_self: bool = False, exact: bool = True
) -> Distances:
    """The distances of the moving links from the scene and, if `with_self`, from each other.

    Raises InputError if there is a scene, and a moving link's geometry can't be loaded.
    """
    scene, links = settings.scene, self_collision(robot, settings.robot.srdf)
    if not scene.is_empty:
        _require_geometry(robot, links)
    obstacles = scene.obstacles or ()
    versions = tuple(_version(obstacle.mesh) for obstacle in obstacles)
    with_self = with_self and settings.safety.self_collision
    return _distances(robot, links, obstacles, scene.floor, with_self, exact, versions)


def collision_margins(plan: Plan, curve: JointCurve) -> list[Margin]:
    """Self-collision, and the clearance of the scene."""
    return [*_self_collision_margin(plan, curve), *_clearance_margin(plan, curve)]


def collision_notes(plan: Plan) -> Iterator[str]:
    """What was not checked for collisions, a sentence for each."""
    settings, robot = plan.settings, plan.robot
    if not settings.safety.self_collision:
        yield "Self-collision was not checked: safety.self_collision is false."
        if settings.scene.is_empty:
            return
    links = self_collision(robot, settings.robot.srdf)
    if settings.safety.self_collision and links.unchecked:
        yield links.unchecked
    known = {*robot.description.links, *(one.name for one in settings.scene.obstacles or ())}
    if unknown := sorted(links.allowed.names - known):
        yield f"robot.srdf names what is neither a link nor an obstacle: {_some(unknown)}."
    if settings.scene.is_empty:
        if settings.scene.clearance:
            yield "scene.clearance has no effect without scene.obstacles or scene.floor."
        return
    bare = [
        name
        for name, link in robot.description.links.items()
        if _moves(robot, name)
        and link.element.find("visual") is not None
        and link.element.find("collision") is None
    ]
    if bare:
        yield f"Not checked against the scene, for lack of a <collision>: {_some(bare)}."


def _self_collision_margin(plan: Plan, curve: JointCurve) -> list[Margin]:
    """At postures no more than about a degree apart."""
    if not plan.settings.safety.self_collision:
        return []
    links = self_collision(plan.robot, plan.settings.robot.srdf)
    if not links.active:
        return []
    travelled = np.cumsum(np.abs(np.diff(curve.q, axis=0, prepend=curve.q[:1])).max(axis=1))
    times = np.interp(np.arange(0.0, travelled[-1] + 0.02, 0.02), travelled, curve.times)
    for time, q in zip(times, curve.sample(times).q, strict=True):
        if pair := links.contact(q):
            return [Margin("self-collision", -1.0, f"{pair[0]} hits {pair[1]} at {time:.2f} s")]
    return [Margin("self-collision", 1.0, "none")]


def _clearance_margin(plan: Plan, curve: JointCurve) -> list[Margin]:
    scene = plan.settings.scene
    if scene.is_empty:
        return []
    distances = scene_distances(plan.settings, plan.robot)
    if not len(distances.pairs):
        return [Margin("clearance", 1.0, "robot.srdf lets every link touch every obstacle")]
    distance, time, pair = closest_approach(distances, curve, scene.clearance)
    link, obstacle = distances.names(pair)
    if distance <= 0:
        return [Margin("clearance", -1.0, f"{link} hits {obstacle} at {time:.2f} s")]
    finding = f"{link} comes within {distance:.3g} m of {obstacle} at {time:.2f} s"
    if scene.clearance:
        finding += f", and scene.clearance is {scene.clearance:g}"
    room = (distance - scene.clearance) / AMPLE_CLEARANCE
    return [Margin("clearance", room if room > 0 else -1.0, finding)]


def _require_geometry(robot: Robot, links: SelfCollision) -> None:
    causes = [
        cause
        for name, cause in links.failures.items()
        if not name or _moves(robot, name) or cause.endswith(FOLLOWS_MIMIC)
    ]
    if not causes and not any(solid.body for solid in links.solids):
        causes = ["no link that moves has collision geometry"]
    if causes:
        raise InputError(
            f"scene: the arm can't be checked against it: {causes[0]}. Give each moving link a "
            "<collision> that loads (source the workspace that has its meshes), or leave out "
            "scene.obstacles and scene.floor."
        )


def _moves(robot: Robot, link: str) -> bool:
    return bool(robot.model.frames[robot.link_frames[link]].parentJoint)


def _some(names: list[str]) -> str:
    return ", ".join(names[:4]) + (f" and {len(names) - 4} more" if len(names) > 4 else "")


def _version(file: str | None) -> tuple[int, int] | None:
    """Planning asks for the geometry many times, so it is kept until a file changes."""
    try:
        return None if file is None else (Path(file).stat().st_mtime_ns, Path(file).stat().st_size)
    except OSError:
        return None  # Reading it will say what is wrong.


@lru_cache(maxsize=2)
def _srdf(file: str | None, _version: object) -> AllowedContacts:
    return read_srdf(file)


@lru_cache(maxsize=2)
def _links(robot: Robot, allowed: AllowedContacts) -> SelfCollision:
    return SelfCollision(robot, allowed)


@lru_cache(maxsize=4)
def _distances(
    robot: Robot,
    links: SelfCollision,
    obstacles: tuple[Obstacle, ...],
    floor: float | None,
    with_self: bool,
    exact: bool,
    _versions: object,
) -> Distances:
    solids = obstacle_solids(obstacles, floor, robot.description.source.directory)
    return Distances(StackedKinematics(robot), links, solids, with_self, exact)
