"""An arm as coloured triangles: its URDF's boxes, cylinders and spheres, or else a stick figure."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.description import LARGEST_NUMBER, read_origin
from robot_tracking.model.robot import Robot
from robot_tracking.model.urdf_source import parse_xml

_SIDES = 20
_MOST_SHAPES = 150
_LIGHT, _DARK, _ORANGE = (0.8, 0.83, 0.87), (0.25, 0.3, 0.37), (0.91, 0.44, 0.04)


class _Solid(NamedTuple):
    body: int
    in_body: pin.SE3
    rings: Array
    """[ring, point, xyz]: a surface that joins each closed ring to the next."""
    color: tuple[float, ...]


@dataclass(frozen=True)
class ArmMesh:
    """Each vertex is in the frame of its body, which is numbered as Pinocchio's joints are."""

    vertices: Array
    bodies: Array
    colors: list[str]
    triangles: Array


def arm_mesh(robot: Robot, reach: float) -> ArmMesh:
    """The mesh. `reach` [m] sets the thickness of a stick figure."""
    solids = _visuals(robot) or list(_sticks(robot, reach / 32))
    tool = robot.model.frames[robot.link_frames[robot.tool]]
    solids.append(_Solid(tool.parentJoint, tool.placement, _sphere(reach / 110), _ORANGE))
    vertices, triangles = [], []
    bodies: list[int] = []
    colors: list[str] = []
    for body, in_body, rings, color in solids:
        points = rings.reshape(-1, 3)
        here = len(bodies) + np.arange(len(points)).reshape(rings.shape[:2])
        beside = np.roll(here, -1, axis=1)
        for corners in ((here[:-1], beside[:-1], beside[1:]), (here[:-1], beside[1:], here[1:])):
            found = np.stack(corners, axis=2).reshape(-1, 3)
            first, second, third = points[found - len(bodies)].swapaxes(0, 1)
            triangles.append(found[np.cross(second - first, third - first).any(axis=1)])
        vertices.append(points @ in_body.rotation.T + in_body.translation)
        bodies += [body] * len(points)
        colors += ["#" + "".join(f"{round(255 * part):02x}" for part in color)] * len(points)
    return ArmMesh(np.vstack(vertices), np.array(bodies), colors, np.vstack(triangles))


def _visuals(robot: Robot) -> list[_Solid]:
    """Nothing, unless every visual is a primitive: half an arm would look worse than sticks."""
    source, solids = robot.description.source, []
    materials = parse_xml(source.text, source.name).findall("material")
    named = {material.get("name"): material for material in materials}
    try:
        for name, link in robot.description.links.items():
            frame = robot.model.frames[robot.link_frames[name]]
            for visual in link.element.findall("visual"):
                in_body = frame.placement * read_origin(visual.find("origin"), name)
                rings = _primitive(visual.find("geometry/*"))
                solids.append(_Solid(frame.parentJoint, in_body, rings, _color(visual, named)))
    except ValueError:
        return []
    moves = any(solid.body for solid in solids)
    return solids if moves and len(solids) <= _MOST_SHAPES else []


def _primitive(geometry: Element | None) -> Array:
    if geometry is None or geometry.tag not in ("box", "cylinder", "sphere"):
        raise ValueError("not a primitive")
    sizes = " ".join(geometry.get(key, "") for key in ("size", "radius", "length")).split()
    if not all(0 < float(size) < LARGEST_NUMBER for size in sizes):
        raise ValueError("not a size")
    if geometry.tag == "sphere":
        (radius,) = map(float, sizes)
        return _sphere(radius)
    if geometry.tag == "cylinder":
        radius, length = map(float, sizes)
        return _prism(radius * _circle(), length)
    x, y, z = map(float, sizes)
    # Corners are doubled, as the ends of a prism are, so that shading doesn't round them.
    corners = np.repeat([[1, 1], [-1, 1], [-1, -1], [1, -1]], 2, axis=0)
    return _prism(corners * [x / 2, y / 2], z)


def _color(visual: Element, named: dict[str | None, Element]) -> tuple[float, ...]:
    material = visual.find("material")
    if material is not None and material.find("color") is None:
        material = named.get(material.get("name"))
    color = None if material is None else material.find("color")
    parts = [] if color is None else [float(part) for part in color.get("rgba", "").split()[:3]]
    return tuple(parts) if len(parts) == 3 and all(0 <= part <= 1 for part in parts) else _LIGHT


def _sticks(robot: Robot, radius: float) -> Iterator[_Solid]:
    tool = robot.model.frames[robot.link_frames[robot.tool]].placement.translation
    ends = [pose.translation for pose in list(robot.model.jointPlacements)[1:]]
    for body, end in enumerate([*ends, tool]):
        thickness = radius * (1 - 0.5 * body / len(ends))
        if (length := float(np.linalg.norm(end))) > 1e-6:
            stick = _prism(thickness * (0.5 if body == len(ends) else 1) * _circle(), length)
            yield _Solid(body, _along(end, end / 2), stick, _LIGHT)
        if body:
            hub = _prism(1.35 * thickness * _circle(), 3 * thickness)
            yield _Solid(body, _along(robot.moving[body - 1].axis, np.zeros(3)), hub, _DARK)


def _along(direction: Array, position: Array) -> pin.SE3:
    turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0.0, 1.0]), direction)
    return pin.SE3(turn.matrix(), position)


def _circle() -> Array:
    angles = np.linspace(0, 2 * np.pi, _SIDES, endpoint=False)
    return np.column_stack([np.cos(angles), np.sin(angles)])


def _rings(outline: Array, scales: Array, heights: Array) -> Array:
    flat = scales[:, None, None] * outline
    return np.dstack([flat, np.broadcast_to(heights[:, None], flat.shape[:2])])


def _prism(outline: Array, length: float) -> Array:
    return _rings(outline, np.array([0, 1, 1, 1, 1, 0]), np.repeat([-length / 2, length / 2], 3))


def _sphere(radius: float) -> Array:
    angles = np.linspace(0, np.pi, 9)
    return _rings(radius * _circle(), np.sin(angles), -radius * np.cos(angles))
