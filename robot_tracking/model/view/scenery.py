"""What is drawn beside the arm and never changes: obstacles, the floor, and frames of note."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pinocchio as pin

from robot_tracking.collision.obstacles import Obstacle
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.visuals import LIGHT, Visual, arm_length, mesh_file, rod

OBSTACLES, FLOOR, PATH_FRAME, TCP = "obstacles", "floor", "path frame", "tcp"
_OBSTACLE, _FLOOR = (0.85, 0.6, 0.35, 0.6), (0.55, 0.58, 0.62, 0.35)
_AXES = ((0.9, 0.15, 0.15, 1.0), (0.15, 0.75, 0.2, 1.0), (0.2, 0.35, 1.0, 1.0))


@dataclass(frozen=True)
class Scenery:
    """Solids and lines, each under the name by which RViz and the report list it."""

    solids: dict[str, list[Visual]] = field(default_factory=dict)
    waypoints: Array | None = None
    """The corners of the straight lines that a path's file gives, in the root frame."""
    slowed: Array | None = None
    """Pairs of points, with shape (N, 2, 3): the pieces of the path on which a limit slows it."""
    stretches: Sequence[tuple[float, float, float, str]] = ()
    """Those places as phases from and to, each with the least share of the speed, and the cause."""


def scene_solids(
    robot: Robot, obstacles: Sequence[Obstacle], floor: float | None, path_frame: pin.SE3 | None
) -> dict[str, list[Visual]]:
    """Those that there are. The robot's tcp is among them if it is off its link's own frame."""
    length, solids = arm_length(robot), {}
    if drawn := [it for obstacle in obstacles if (it := _obstacle(robot, obstacle))]:
        solids[OBSTACLES] = drawn
    if floor is not None:
        foot = robot.model.jointPlacements[1].translation
        pose = pin.SE3(np.eye(3), np.array([foot[0], foot[1], floor - 0.002 * length]))
        sides = (2 * length, 2 * length, 0.004 * length)
        solids[FLOOR] = [Visual(robot.root, "box", sides, pose, _FLOOR)]
    if path_frame is not None:
        solids[PATH_FRAME] = _axes(robot.root, path_frame, 0.1 * length)
    if not robot.tcp.isIdentity():
        solids[TCP] = _axes(robot.tool, robot.tcp, 0.04 * length)
        if np.linalg.norm(tip := robot.tcp.translation) > 1e-6:
            solids[TCP].append(rod(robot.tool, np.zeros(3), tip, 0.005 * length, LIGHT))
    return solids


def _obstacle(robot: Robot, obstacle: Obstacle) -> Visual | None:
    pose = pin.SE3(obstacle.pose)
    if obstacle.mesh is not None:
        file = mesh_file(obstacle.mesh, robot.description.source.directory)
        scale = obstacle.scale or (1.0, 1.0, 1.0)
        return Visual(robot.root, "mesh", scale, pose, _OBSTACLE, file) if file else None
    if obstacle.sphere is not None:
        return Visual(robot.root, "sphere", (obstacle.sphere,), pose, _OBSTACLE)
    kind = "box" if obstacle.box else "cylinder"
    return Visual(robot.root, kind, obstacle.box or obstacle.cylinder or (), pose, _OBSTACLE)


def _axes(link: str, frame: pin.SE3, size: float) -> list[Visual]:
    """Red, green and blue rods along x, y and z."""
    origin = frame.translation
    return [
        rod(link, origin, origin + size * direction, size / 24, color)
        for direction, color in zip(frame.rotation.T, _AXES, strict=True)
    ]
