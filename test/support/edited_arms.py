"""Bundled arms with their URDFs edited, to have the quirks that vendors' have."""

from dataclasses import replace
from xml.etree.ElementTree import SubElement, fromstring, tostring

from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.model.description import read_description
from robot_tracking.model.robot import STANDARD_GRAVITY, Robot


def arm(name, *edits, tool="tool0", gravity=STANDARD_GRAVITY):
    """The robot in a URDF, once each of `edits` has changed its XML."""
    source = load_urdf(str(name))
    urdf = fromstring(source.text)
    for edit in edits:
        edit(urdf)
    return Robot(read_description(replace(source, text=tostring(urdf, "unicode"))), tool, gravity)


def fifth_joint_mimics_third(urdf):
    joint = urdf.find("joint[@name='joint5']")
    SubElement(joint, "mimic", joint="joint3", multiplier="-0.5", offset="0.2")


def no_inertials(urdf):
    for link in urdf.findall("link[inertial]"):
        link.remove(link.find("inertial"))


def impossible_second_link(urdf):
    urdf.find("link[@name='link2']/inertial/inertia").attrib.update(
        ixx="0.001", iyy="0.3", izz="0.002", ixy="0.0005"
    )
