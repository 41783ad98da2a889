"""The collision geometry that a scenario's `robot` and `scene` keys describe."""

from __future__ import annotations

from functools import lru_cache

from robot_tracking.collision.distances import Distances
from robot_tracking.collision.obstacles import Obstacle
from robot_tracking.collision.self_collision import SelfCollision
from robot_tracking.collision.solids import FOLLOWS_MIMIC, obstacle_solids
from robot_tracking.errors import InputError
from robot_tracking.io.text_file import file_version
from robot_tracking.io.urdf.srdf import AllowedContacts, read_srdf
from robot_tracking.model.robot import Robot
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.settings.scenario import Settings


def self_collision(robot: Robot, srdf: str | None = None) -> SelfCollision:
    """The robot's collision model, loaded once."""
    return _links(robot, _srdf(srdf, file_version(srdf)))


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
    versions = tuple(file_version(obstacle.mesh) for obstacle in obstacles)
    with_self = with_self and settings.safety.self_collision
    return _distances(robot, links, obstacles, scene.floor, with_self, exact, versions)


def _require_geometry(robot: Robot, links: SelfCollision) -> None:
    causes = [
        cause
        for name, cause in links.failures.items()
        if not name or link_moves(robot, name) or cause.endswith(FOLLOWS_MIMIC)
    ]
    if not causes and not any(solid.body for solid in links.solids):
        causes = ["no link that moves has collision geometry"]
    if causes:
        raise InputError(
            f"scene: the arm can't be checked against it: {causes[0]}. Give each moving link a "
            "<collision> that loads (source the workspace that has its meshes), or leave out "
            "scene.obstacles and scene.floor."
        )


def link_moves(robot: Robot, link: str) -> bool:
    """Whether a joint of the chain carries the link."""
    return bool(robot.model.frames[robot.link_frames[link]].parentJoint)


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
