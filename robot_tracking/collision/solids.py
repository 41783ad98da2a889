"""The collision geometry of links and obstacles, as shapes of Pinocchio's library, coal."""

from __future__ import annotations

import contextlib
import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from robot_tracking.collision.obstacles import FLOOR, Obstacle
from robot_tracking.errors import InputError
from robot_tracking.io.text_file import MEGABYTE
from robot_tracking.io.urdf.mesh_unit import mesh_unit
from robot_tracking.io.urdf.packages import find_resource
from robot_tracking.model.arrays import Array
from robot_tracking.model.description import LARGEST_NUMBER, read_origin
from robot_tracking.model.robot import Robot

MOST_SHAPES = 1000
MOST_MESH_BYTES = 50 * MEGABYTE
FOLLOWS_MIMIC = "the geometry follows a mimic joint off the chain"


def _library() -> Any:
    for name in ("coal", "hppfcl"):  # One library, renamed during Pinocchio 3.
        with contextlib.suppress(ImportError):
            return importlib.import_module(name)
    return None


LIBRARY = _library()
Transform: Any = getattr(LIBRARY, "Transform3s", None) or getattr(LIBRARY, "Transform3f", None)


@dataclass(frozen=True, eq=False)
class Solid:
    """A shape on one of the chain's rigid bodies. Body 0 never moves, and carries the obstacles."""

    name: str
    body: int
    in_body: Array
    shape: Any

    @property
    def is_mesh(self) -> bool:
        """Whether it is made of triangles, of which coal sees only the surface."""
        return hasattr(self.shape, "num_tris")

    @cached_property
    def triangles(self) -> Array:
        """A mesh's corners, with shape (N, 3, 3)."""
        faces = map(self.shape.tri_indices, range(self.shape.num_tris))
        return np.array(self.shape.vertices())[[(face[0], face[1], face[2]) for face in faces]]

    @cached_property
    def hull(self) -> tuple[Any, float]:
        """The least convex shape around it, and the share of that which it doesn't fill."""
        if not self.is_mesh:
            return self.shape, 0.0
        from scipy.spatial import ConvexHull, QhullError

        try:
            hull = ConvexHull(self.shape.vertices())
        except QhullError:  # It is flat.
            return self.shape, 0.0
        points = (getattr(LIBRARY, "StdVec_Vec3s", None) or LIBRARY.StdVec_Vec3f)()
        faces = LIBRARY.StdVec_Triangle()
        points.extend(list(hull.points[hull.vertices]))
        for face in np.searchsorted(hull.vertices, hull.simplices).tolist():
            faces.append(LIBRARY.Triangle(*face))
        volume = abs(np.linalg.det(self.triangles - hull.points.mean(axis=0)).sum()) / 6
        return LIBRARY.Convex(points, faces), abs(1 - volume / hull.volume)

    @cached_property
    def own_point(self) -> Array:
        """A point of the solid, in its own frame."""
        return np.array(self.shape.vertices()[0]) if self.is_mesh else np.zeros(3)

    def encloses(self, point: Array) -> bool:
        """Whether a mesh winds around a point of its own frame, by the solid angle of its faces."""
        box = self.shape.aabb_local
        if not self.is_mesh or np.any(point < box.min_) or np.any(point > box.max_):
            return False
        rays = self.triangles - point
        rays /= np.linalg.norm(rays, axis=2, keepdims=True) + 1e-300
        cosines = np.sum(rays * np.roll(rays, 1, axis=1), axis=(1, 2))
        # A closed surface gives 2π from inside, and a bowl or a room with an open side less.
        return bool(abs(np.arctan2(np.linalg.det(rays), 1 + cosines).sum()) > 1.98 * np.pi)


def link_solids(robot: Robot) -> tuple[list[Solid], dict[str, str]]:
    """The links' solids, and why a link's could not be loaded. The key "" stands for all links."""
    source = robot.description.source
    elements = [
        (name, element)
        for name, link in robot.description.links.items()
        for element in link.element.findall("collision")
    ]
    if not elements:
        return [], {"": f"{source.name} has no collision geometry"}
    if LIBRARY is None:
        return [], {"": "Pinocchio's collision library, coal, is not installed"}
    if len(elements) > MOST_SHAPES:
        return [], {"": f"{source.name} has more shapes than the limit of {MOST_SHAPES}"}
    solids: list[Solid] = []
    failures: dict[str, str] = {}
    carried = _carried_by_mimics(robot)
    for name, element in elements:
        if name in carried:
            failures[name] = f"in {name}, {FOLLOWS_MIMIC}"
            continue
        frame = robot.model.frames[robot.link_frames[name]]
        try:
            in_body = frame.placement * read_origin(element.find("origin"), "it")
            shape = _shape(element.find("geometry/*"), source.directory)
        except ValueError as error:
            failures.setdefault(name, f"in {name}, {str(error).partition('. Write')[0]}")
            continue
        shape.computeLocalAABB()
        solids.append(Solid(name, frame.parentJoint, in_body.homogeneous, shape))
    return solids, failures


def obstacle_solids(
    obstacles: Sequence[Obstacle], floor: float | None, directory: Path | None
) -> list[Solid]:
    """A scene's solids. A package:// address is looked up as from a URDF in `directory`."""
    solids = []
    for obstacle in obstacles:
        if obstacle.mesh is not None:
            try:
                shape = _mesh(obstacle.mesh, obstacle.scale or (1.0, 1.0, 1.0), directory)
            except ValueError as error:
                raise InputError(
                    f"scene.obstacles: in {obstacle.name}, {error}. Give an STL, OBJ or DAE file."
                ) from None
        elif obstacle.box is not None:
            shape = LIBRARY.Box(*obstacle.box)
        elif obstacle.cylinder is not None:
            shape = LIBRARY.Cylinder(*obstacle.cylinder)
        else:
            shape = LIBRARY.Sphere(obstacle.sphere)
        shape.computeLocalAABB()
        solids.append(Solid(obstacle.name, 0, obstacle.pose, shape))
    if floor is not None:
        pose = Obstacle(FLOOR, position=(0.0, 0.0, floor)).pose
        solids.append(Solid(FLOOR, 0, pose, LIBRARY.Halfspace(np.array([0.0, 0.0, 1.0]), 0.0)))
    return solids


def _carried_by_mimics(robot: Robot) -> set[str]:
    """Links, such as a balancing piston, that the model holds still though they move with q."""
    carried: set[str] = set()
    for joint in robot.description.joints.values():
        follows = joint.name in robot.locked and (
            robot.description.drive(joint.name).leader in robot.joints
        )
        if follows or joint.parent in carried:
            carried.add(joint.child)
    return carried


def _shape(geometry: Element | None, directory: Path | None) -> Any:
    if geometry is None:
        raise ValueError("a <collision> has no geometry")
    if geometry.tag == "mesh":
        return _mesh(geometry.get("filename", ""), _sizes(geometry, "scale", 3), directory)
    if geometry.tag == "box":
        return LIBRARY.Box(*_sizes(geometry, "size", 3))
    if geometry.tag == "sphere":
        return LIBRARY.Sphere(*_sizes(geometry, "radius", 1))
    if geometry.tag in ("cylinder", "capsule"):
        build = LIBRARY.Cylinder if geometry.tag == "cylinder" else LIBRARY.Capsule
        return build(*_sizes(geometry, "radius", 1), *_sizes(geometry, "length", 1))
    raise ValueError(f"<{geometry.tag}> is not a known shape")


def _sizes(geometry: Element, key: str, count: int) -> list[float]:
    text = geometry.get(key, "1 1 1" if key == "scale" else "")
    with contextlib.suppress(ValueError):
        values = [float(word) for word in text.split()]
        # A negative scale mirrors a mesh.
        lengths = np.abs(values) if key == "scale" else values
        if len(values) == count and all(0 < length < LARGEST_NUMBER for length in lengths):
            return values
    raise ValueError(f'<{geometry.tag} {key}="{text[:40]}"> is not a valid size')


def _mesh(uri: str, scale: Sequence[float], directory: Path | None) -> Any:
    file = find_resource(uri, directory)
    if file is None:
        raise ValueError(f"the mesh {uri} was not found")
    if file.stat().st_size > MOST_MESH_BYTES:
        raise ValueError(f"{uri} is larger than the limit of {MOST_MESH_BYTES / MEGABYTE:g} MB")
    try:
        mesh = LIBRARY.MeshLoader().load(str(file), np.array(scale) * mesh_unit(file))
    except (ValueError, RuntimeError, MemoryError):
        mesh = None
    if mesh is None or mesh.num_tris == 0:
        raise ValueError(f"the mesh {uri} can't be read")
    return mesh
