"""The robot's URDF as robot_state_publisher and RViz need it."""

from xml.etree.ElementTree import Element, SubElement, tostring

import pinocchio as pin

from robot_tracking.model.robot import Robot
from robot_tracking.model.urdf_source import find_resource, parse_xml


def view_urdf(robot: Robot) -> str:
    """The URDF with every locked joint fixed, and each mesh that was found named by its file.

    Nothing publishes the state of a locked joint, so its links would have no transform. And RViz
    looks for a mesh only in sourced packages, never beside the URDF.
    """
    source = robot.description.source
    tree = parse_xml(source.text, source.name)
    shown = Element("robot", name=tree.get("name") or "robot")
    shown.extend(part for part in tree if part.tag in ("link", "joint", "material"))
    for element in shown.findall("joint"):
        name = element.get("name", "")
        if name in robot.locked:
            _fix(element, robot.description.joints[name].child_in_parent(robot.locked[name]))
    for mesh in shown.iter("mesh"):
        if file := find_resource(mesh.get("filename", ""), source.directory):
            mesh.set("filename", f"file://{file.absolute()}")
    return tostring(shown, encoding="unicode")


def _fix(joint: Element, child_in_parent: pin.SE3) -> None:
    joint.set("type", "fixed")
    for part in list(joint):
        if part.tag not in ("parent", "child"):
            joint.remove(part)
    place = {
        "xyz": child_in_parent.translation,
        "rpy": pin.rpy.matrixToRpy(child_in_parent.rotation),
    }
    SubElement(joint, "origin", {key: " ".join(map(repr, v.tolist())) for key, v in place.items()})
