"""Whether an arm touches itself, from its URDF's collision geometry."""

import contextlib
import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.description import LARGEST_NUMBER, read_origin
from robot_tracking.model.packages import find_resource
from robot_tracking.model.robot import Robot
from robot_tracking.model.text_file import MEGABYTE

MOST_SHAPES = 1000
MOST_MESH_BYTES = 50 * MEGABYTE

_TRIAL_POSES = 40
_MOST_CLEAR_POSES = 2


@dataclass(frozen=True)
class _Solid:
    link: str
    body: int
    in_body: Array
    shape: Any


class SelfCollision:
    """Tests the links of a robot against each other, with Pinocchio's collision library.

    Links are not tested if they are on one rigid body, if one moving joint joins them, or if they
    touch in nearly every pose, which means that their geometry was drawn to overlap.

    `unchecked` is a sentence on what could not be loaded, or None. `active` says whether any pair
    is tested at all.
    """

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._data = robot.model.createData()
        self._library = _collision_library()
        self._solids, self.unchecked = _load(robot, self._library)
        self._bodies = np.array([solid.body for solid in self._solids], dtype=int)
        self._pairs = np.empty((0, 2), dtype=int)
        if self._solids:
            self._in_body = np.array([solid.in_body for solid in self._solids])
            self._centers = np.array([[*solid.shape.aabb_center, 1.0] for solid in self._solids])
            self._radii = np.array([solid.shape.aabb_radius for solid in self._solids])
            self._transform = (
                getattr(self._library, "Transform3s", None) or self._library.Transform3f
            )
            self._request = self._library.CollisionRequest()
            self._pairs = self._pairs_that_can_part()
        self.active = len(self._pairs) > 0

    def contact(self, q: Array) -> tuple[str, str] | None:
        """Two links that touch at the joint positions q, the one nearer the root first."""
        if not self.active:
            return None
        poses = self._poses(q)
        for first, second in self._pairs[self._near(poses, self._pairs)]:
            if self._touch(poses, first, second):
                return self._solids[first].link, self._solids[second].link
        return None

    def _poses(self, q: Array) -> Array:
        pin.forwardKinematics(self._robot.model, self._data, self._robot.configuration(q))
        return np.array([pose.homogeneous for pose in self._data.oMi])[self._bodies] @ self._in_body

    def _near(self, poses: Array, pairs: Array) -> Array:
        """Which pairs' bounding spheres meet. Only those need the exact test."""
        centers = np.einsum("nij,nj->ni", poses, self._centers)
        first, second = pairs.T
        distance = np.linalg.norm(centers[first] - centers[second], axis=1)
        return distance <= self._radii[first] + self._radii[second]

    def _touch(self, poses: Array, first: int, second: int) -> bool:
        one, other = (self._transform(poses[i, :3, :3], poses[i, :3, 3]) for i in (first, second))
        shapes = self._solids[first].shape, self._solids[second].shape
        result = self._library.CollisionResult()
        return bool(self._library.collide(shapes[0], one, shapes[1], other, self._request, result))

    def _pairs_that_can_part(self) -> Array:
        # The bodies form one chain and are numbered along it.
        pairs = np.argwhere(self._bodies[None, :] - self._bodies[:, None] > 1)
        links = np.array([self._robot.link_frames[solid.link] for solid in self._solids])
        groups = np.unique(links[pairs] @ [links.max() + 1, 1], return_inverse=True)[1]
        clear = np.zeros(len(pairs), dtype=int)
        for q in _trial_poses(self._robot):
            doubtful = np.flatnonzero(clear[groups] <= _MOST_CLEAR_POSES)
            poses = self._poses(q)
            touching = np.zeros(len(pairs), dtype=bool)
            for pair in doubtful[self._near(poses, pairs[doubtful])]:
                touching[groups[pair]] = touching[groups[pair]] or self._touch(poses, *pairs[pair])
            clear += ~touching
        return pairs[clear[groups] > _MOST_CLEAR_POSES]


def _trial_poses(robot: Robot) -> Array:
    span = np.where(robot.prismatic, 2.0, 2 * np.pi)
    lower, upper = robot.limits.lower, robot.limits.upper
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper - span, -span / 2))
    upper = np.where(np.isfinite(upper), upper, lower + span)
    return np.random.default_rng(0).uniform(lower, upper, (_TRIAL_POSES, robot.size))


def _collision_library() -> Any:
    for name in ("coal", "hppfcl"):  # One library, renamed during Pinocchio 3.
        with contextlib.suppress(ImportError):
            return importlib.import_module(name)
    return None


def _load(robot: Robot, library: Any) -> tuple[list[_Solid], str | None]:
    source = robot.description.source
    elements = [
        (name, element)
        for name, link in robot.description.links.items()
        for element in link.element.findall("collision")
    ]
    not_checked = "Self-collision was not checked"
    if not elements:
        return [], f"{not_checked}: {source.name} has no collision geometry."
    if library is None:
        return [], f"{not_checked}: Pinocchio's collision library, coal, is not installed."
    if len(elements) > MOST_SHAPES:
        return [], f"{not_checked}: {source.name} has more shapes than the limit of {MOST_SHAPES}."
    solids: list[_Solid] = []
    failures: dict[str, str] = {}
    carried = _carried_by_mimics(robot)
    for name, element in elements:
        if name in carried:
            failures[name] = "the geometry follows a mimic joint off the chain"
            continue
        frame = robot.model.frames[robot.link_frames[name]]
        try:
            in_body = frame.placement * read_origin(element.find("origin"), "it")
            shape = _shape(element.find("geometry/*"), source.directory, library)
        except ValueError as error:
            failures.setdefault(name, str(error).partition(". Write")[0])
            continue
        shape.computeLocalAABB()
        solids.append(_Solid(name, frame.parentJoint, in_body.homogeneous, shape))
    if not failures:
        return solids, None
    names = list(failures)
    more = f" and {len(names) - 4} more" if len(names) > 4 else ""
    which = f" for {', '.join(names[:4])}{more}" if solids else ""
    return solids, f"{not_checked}{which}: in {names[0]}, {failures[names[0]]}."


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


def _shape(geometry: Element | None, directory: Path | None, library: Any) -> Any:
    if geometry is None:
        raise ValueError("a <collision> has no geometry")
    if geometry.tag == "mesh":
        return _mesh(geometry, directory, library)
    if geometry.tag == "box":
        return library.Box(*_sizes(geometry, "size", 3))
    if geometry.tag == "sphere":
        return library.Sphere(*_sizes(geometry, "radius", 1))
    if geometry.tag in ("cylinder", "capsule"):
        build = library.Cylinder if geometry.tag == "cylinder" else library.Capsule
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


def _mesh(geometry: Element, directory: Path | None, library: Any) -> Any:
    uri = geometry.get("filename", "")
    file = find_resource(uri, directory)
    if file is None:
        raise ValueError(f"the mesh {uri} was not found")
    if file.stat().st_size > MOST_MESH_BYTES:
        raise ValueError(f"{uri} is larger than the limit of {MOST_MESH_BYTES / MEGABYTE:g} MB")
    scale = np.array(_sizes(geometry, "scale", 3))
    try:
        mesh = library.MeshLoader().load(str(file), scale)
    except (ValueError, RuntimeError, MemoryError):
        mesh = None
    if mesh is None or mesh.num_tris == 0:
        raise ValueError(f"the mesh {uri} can't be read")
    return mesh
