"""An arm, or the things around it, as coloured triangles."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.visuals import Visual
from robot_tracking.report.mesh_files import MeshFiles, Surface, thinned

MOST_TRIANGLES = 16_000
"""From the mesh files of one `ArmMesh`. A browser still plays that many smoothly."""
_MANY_SHAPES = 150


@dataclass(frozen=True)
class ArmMesh:
    """Each vertex is in the frame of its body, which is numbered as Pinocchio's joints are."""

    vertices: Array
    bodies: Array
    colors: list[str]
    triangles: Array


def arm_mesh(robot: Robot, visuals: Sequence[Visual], files: MeshFiles) -> ArmMesh:
    """One mesh of all these solids, in their order. One whose file can't be read is left out."""
    sides = 20 if len(visuals) <= _MANY_SHAPES else 6
    read = {
        index: Surface(surface.vertices * visual.size, surface.triangles)
        for index, visual in enumerate(visuals)
        if visual.file is not None and (surface := files.read(visual.file)) is not None
    }
    read = dict(zip(read, thinned(list(read.values()), MOST_TRIANGLES), strict=True))
    vertices, triangles = [np.zeros((0, 3))], [np.zeros((0, 3), int)]
    bodies: list[int] = []
    colors: list[str] = []
    for index, visual in enumerate(visuals):
        if visual.file is not None and index not in read:
            continue
        points, corners = read.get(index) or _surface(_primitive(visual, sides))
        frame = robot.model.frames[robot.link_frames[visual.link]]
        in_body = frame.placement * visual.pose
        vertices.append(points @ in_body.rotation.T + in_body.translation)
        triangles.append(corners + len(bodies))
        bodies += [frame.parentJoint] * len(points)
        ink = "".join(f"{round(255 * part):02x}" for part in visual.color[:3])
        colors += [f"#{ink}"] * len(points)
    return ArmMesh(np.vstack(vertices), np.array(bodies, int), colors, np.vstack(triangles))


def _surface(rings: Array) -> Surface:
    """Joins each closed ring of [ring, point, xyz] to the next."""
    points = rings.reshape(-1, 3)
    here = np.arange(len(points)).reshape(rings.shape[:2])
    beside = np.roll(here, -1, axis=1)
    halves = ((here[:-1], beside[:-1], beside[1:]), (here[:-1], beside[1:], here[1:]))
    triangles = np.vstack([np.stack(corners, axis=2).reshape(-1, 3) for corners in halves])
    first, second, third = points[triangles].swapaxes(0, 1)
    return Surface(points, triangles[np.cross(second - first, third - first).any(axis=1)])


def _primitive(visual: Visual, sides: int) -> Array:
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    outline = visual.size[0] * np.column_stack([np.cos(angles), np.sin(angles)])
    if visual.kind == "sphere":
        angles = np.linspace(0, np.pi, min(sides, 9))
        return _rings(outline, np.sin(angles), -visual.size[0] * np.cos(angles))
    if visual.kind == "box":
        outline = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]]) * visual.size[:2] / 2
    return _rings(outline, np.array([0, 1, 1, 0]), np.array([-1, -1, 1, 1]) * visual.size[-1] / 2)


def _rings(outline: Array, scales: Array, heights: Array) -> Array:
    flat = scales[:, None, None] * outline
    return np.dstack([flat, np.broadcast_to(heights[:, None], flat.shape[:2])])
