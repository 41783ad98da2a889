"""What to draw for each link, in RViz and in the report alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from robot_tracking.io.urdf.packages import find_resource
from robot_tracking.io.urdf.xml_text import parse_xml
from robot_tracking.model.arrays import Array
from robot_tracking.model.description import LARGEST_NUMBER, read_origin
from robot_tracking.model.robot import Robot

Color = tuple[float, ...]
LIGHT, DARK = (0.8, 0.83, 0.87, 1.0), (0.25, 0.3, 0.37, 1.0)
SIZES = {"box": ("size",), "cylinder": ("radius", "length"), "sphere": ("radius",)}
"""The attributes of each primitive in a URDF."""


@dataclass(frozen=True)
class Visual:
    """A box, a cylinder along z, a sphere or a mesh, at `pose` in the frame of `link`."""

    link: str
    kind: str
    size: tuple[float, ...]
    """As a URDF gives it: the sides; the radius and the length; the radius; or a mesh's scale."""
    pose: pin.SE3
    color: Color = LIGHT
    file: Path | None = None


class Look(NamedTuple):
    """How one link is drawn. `source` is "visual", "collision" or "sticks"."""

    source: str
    visuals: list[Visual]


def arm_length(robot: Robot, q: Array | None = None) -> float:
    """The scale of everything drawn [m]: from the first joint to the tool, along the links."""
    if q is None:
        q = np.clip(0.0, robot.limits.lower, robot.limits.upper)
    links = np.linalg.norm(np.diff(robot.skeleton(q)[1:], axis=0), axis=1).sum()
    # A gantry's joints may all lie at one point, so a stroke counts as well.
    strokes = np.minimum(robot.limits.upper - robot.limits.lower, 1.0)[robot.prismatic]
    return float(max(links, strokes.max(initial=0.0))) or 0.1


def link_looks(robot: Robot, readable: Callable[[Path], bool] = lambda _: True) -> dict[str, Look]:
    """Each link's visual geometry, or else its collision geometry, or else a stick figure.

    A link that has none of them is left out. Geometry counts only if all of its meshes are on this
    machine and `readable`.
    """
    source = robot.description.source
    materials = parse_xml(source.text, source.name).findall("material")
    named = {material.get("name"): material for material in materials}
    looks, lost = {}, set()
    for name, link in robot.description.links.items():
        colors = [_color(element, named) for element in link.element.findall("visual")]
        for tag in ("visual", "collision"):
            elements = link.element.findall(tag)
            inks = colors if tag == "visual" else (colors or [LIGHT])[:1] * len(elements)
            try:
                visuals = [
                    _visual(name, element, ink, source.directory)
                    for element, ink in zip(elements, inks, strict=True)
                ]
            except ValueError:
                visuals = []
            if visuals and all(it.file is None or readable(it.file) for it in visuals):
                looks[name] = Look(tag, visuals)
                break
            if elements:
                lost.add(_body(robot, name))
    drawn = {_body(robot, name) for name in looks}
    bare = lost - drawn if drawn - {0} else set(range(len(robot.moving) + 1)) - drawn
    for stick in _sticks(robot, bare):
        looks.setdefault(stick.link, Look("sticks", [])).visuals.append(stick)
    return looks


def rod(link: str, start: Array, end: Array, radius: float, color: Color) -> Visual:
    """A cylinder between two points."""
    turn = pin.Quaternion.FromTwoVectors(np.array([0.0, 0.0, 1.0]), end - start)
    size = (radius, float(np.linalg.norm(end - start)))
    return Visual(link, "cylinder", size, pin.SE3(turn.matrix(), (start + end) / 2), color)


def mesh_file(uri: str, directory: Path | None) -> Path | None:
    """The file of a mesh, unless it is missing, empty, or only Git LFS's pointer to one."""
    if (file := find_resource(uri, directory)) is None:
        return None
    try:
        with file.open("rb") as stream:
            start = stream.read(40)
    except OSError:
        return None
    return file.absolute() if start and not start.startswith(b"version https://git-lfs") else None


def _body(robot: Robot, link: str) -> int:
    return int(robot.model.frames[robot.link_frames[link]].parentJoint)


def _visual(link: str, element: Element, color: Color, directory: Path | None) -> Visual:
    pose, geometry = read_origin(element.find("origin"), link), element.find("geometry/*")
    if geometry is None or geometry.tag not in (*SIZES, "mesh"):
        raise ValueError("not a shape")
    file, kind = None, geometry.tag
    if kind == "mesh":
        file = mesh_file(geometry.get("filename", ""), directory)
        size = tuple(map(float, geometry.get("scale", "1 1 1").split()))
    else:
        size = tuple(float(word) for key in SIZES[kind] for word in geometry.get(key, "").split())
    lengths = np.abs(size) if kind == "mesh" else size  # A negative scale mirrors a mesh.
    whole = len(size) == {"cylinder": 2, "sphere": 1}.get(kind, 3) and (file or kind != "mesh")
    if not (whole and all(0 <= length < LARGEST_NUMBER for length in lengths)):
        raise ValueError("not a size, or no file")
    return Visual(link, kind, size, pose, color, file)


def _color(visual: Element, named: dict[str | None, Element]) -> Color:
    material = visual.find("material")
    if material is not None and material.find("color") is None:
        material = named.get(material.get("name"))
    color = None if material is None else material.find("color")
    try:
        parts = [] if color is None else [float(word) for word in color.get("rgba", "").split()]
    except ValueError:
        return LIGHT
    return (*parts[:3], 1.0) if len(parts) > 2 and all(0 <= it <= 1 for it in parts) else LIGHT


def _sticks(robot: Robot, bodies: set[int]) -> Iterator[Visual]:
    """For each of these rigid bodies, a hub on its joint and a rod to the next."""
    tool = robot.model.frames[robot.link_frames[robot.tool]].placement.translation
    ends = [*(pose.translation for pose in list(robot.model.jointPlacements)[1:]), tool]
    links = [robot.root, *(joint.child for joint in robot.moving)]
    length = arm_length(robot)
    for body in sorted(bodies):
        radius = length / 32 * (1 - 0.5 * body / len(robot.moving))
        # The root may be a cell's origin, far from the arm.
        if 1e-6 < np.linalg.norm(ends[body]) < (np.inf if body else length):
            slim = 0.5 if body == len(robot.moving) else 1.0
            yield rod(links[body], np.zeros(3), ends[body], slim * radius, LIGHT)
        if body:
            half = 1.5 * radius * robot.moving[body - 1].axis
            yield rod(links[body], -half, half, 1.35 * radius, DARK)
