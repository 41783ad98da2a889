"""The robot's URDF as robot_state_publisher and RViz need it."""

import math
from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import pinocchio as pin

from robot_tracking.io.urdf.packages import in_sourced_package
from robot_tracking.io.urdf.xml_text import parse_xml
from robot_tracking.model.description import LARGEST_NUMBER, Joint
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.visuals import SIZES, Look, Visual, link_looks, mesh_file


def view_urdf(robot: Robot) -> str:
    """`view_tree` as text, with every locked joint fixed.

    Nothing publishes the state of a locked joint, so its links would have no transform.
    """
    tree = view_tree(robot)
    for element in tree.findall("joint"):
        name = element.get("name", "")
        if name in robot.locked:
            _fix(element, robot.description.joints[name].child_in_parent(robot.locked[name]))
    return tostring(tree, encoding="unicode")


def view_tree(robot: Robot) -> Element:
    """The URDF's links, joints and materials alone, changed so that RViz draws a whole arm.

    RViz looks for a mesh only in sourced packages, so any other is named by its file. Where a
    link's visual geometry can't be had, its collision geometry or a stick takes its place.
    """
    source = robot.description.source
    tree = parse_xml(source.text, source.name)
    shown = Element("robot", name=tree.get("name") or "robot")
    shown.extend(part for part in tree if part.tag in ("link", "joint", "material"))
    looks = link_looks(robot)
    for link in shown.findall("link"):
        if (look := looks.get(link.get("name", ""))) and look.source != "visual":
            _replace_geometry(link, look)
        if look:
            _put_largest_first(link, look)
        if link.get("name") == robot.root:  # robot_state_publisher warns of a mass there.
            link[:] = [part for part in link if part.tag != "inertial"]
    for mesh in shown.iter("mesh"):
        mesh.set("filename", _address(mesh.get("filename", ""), source.directory))
    for element in shown.findall("joint"):
        _complete_limit(element, robot.description.joints[element.get("name", "")])
    return shown


def _address(uri: str, directory: Path | None) -> str:
    file = None if in_sourced_package(uri) else mesh_file(uri, directory)
    return uri if file is None else f"file://{file}"


def _replace_geometry(link: Element, look: Look) -> None:
    for part in [*link.findall("visual"), *link.findall("collision")]:
        link.remove(part)
    for number, visual in enumerate(look.visuals):
        element = SubElement(link, "visual")
        _add_origin(element, visual.pose)
        SubElement(SubElement(element, "geometry"), visual.kind, _attributes(visual))
        # With no material RViz paints a link red, and it tells a link's materials by their names.
        material = SubElement(element, "material", name=f"{visual.link} {look.source} {number}")
        SubElement(material, "color", rgba=_words(visual.color))


def _put_largest_first(link: Element, look: Look) -> None:
    """RViz paints all of a link's primitives like the first, which may be a small dark part."""
    elements = link.findall("visual")
    if any(visual.kind == "mesh" for visual in look.visuals):
        return
    largest = elements[max(range(len(elements)), key=lambda index: _outline(look.visuals[index]))]
    link.remove(largest)
    link.insert(0, largest)


def _outline(visual: Visual) -> float:
    """About the area that a primitive covers, seen from its broadest side."""
    across = 2 * visual.size[0]
    sides = visual.size if visual.kind == "box" else (across, across, *visual.size[1:])
    return math.prod(sorted(sides)[-2:])


def _attributes(visual: Visual) -> dict[str, str]:
    if visual.kind == "mesh":
        return {"filename": f"file://{visual.file}", "scale": _words(visual.size)}
    if visual.kind == "box":
        return {"size": _words(visual.size)}
    return {key: _words([size]) for key, size in zip(SIZES[visual.kind], visual.size, strict=True)}


def _complete_limit(element: Element, joint: Joint) -> None:
    """ROS's parser refuses a whole URDF for one limit that is absent, incomplete or infinite."""
    for limit in element.findall("limit"):
        element.remove(limit)
    if joint.movable:
        limits = {name: getattr(joint, name) for name in ("lower", "upper", "effort", "velocity")}
        finite = {
            name: value if math.isfinite(value) else math.copysign(LARGEST_NUMBER, value)
            for name, value in limits.items()
        }
        SubElement(element, "limit", {name: _words([value]) for name, value in finite.items()})


def _fix(joint: Element, child_in_parent: pin.SE3) -> None:
    joint.set("type", "fixed")
    for part in list(joint):
        if part.tag not in ("parent", "child"):
            joint.remove(part)
    _add_origin(joint, child_in_parent)


def _add_origin(element: Element, pose: pin.SE3) -> None:
    angles = pin.rpy.matrixToRpy(pose.rotation)
    SubElement(element, "origin", xyz=_words(pose.translation), rpy=_words(angles))


def _words(numbers: Iterable[float]) -> str:
    return " ".join(repr(float(number)) for number in numbers)
