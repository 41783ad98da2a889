"""Forward kinematics straight from a URDF's XML, sharing nothing with the package or Pinocchio."""

from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation


def _vector(element, key, default):
    text = default if element is None else element.get(key, default)
    return np.array(text.split(), dtype=float)


def tool_poses(urdf_text, tool, names, positions):
    """Positions (N, 3) and rotations of `tool`, for N rows of the named joints' positions."""
    positions = np.atleast_2d(positions)
    by_child = {
        joint.find("child").get("link"): joint
        for joint in ElementTree.fromstring(urdf_text).findall("joint")
    }
    values = dict(zip(names, positions.T, strict=True))
    point, rotation = np.zeros((len(positions), 3)), Rotation.identity(len(positions))
    while tool in by_child:
        joint = by_child[tool]
        if joint.get("type") != "fixed":
            mimic = joint.find("mimic")
            value = values[joint.get("name") if mimic is None else mimic.get("joint")]
            value = value * _vector(mimic, "multiplier", "1") + _vector(mimic, "offset", "0")
            axis = _vector(joint.find("axis"), "xyz", "1 0 0")
            motion = value[:, None] * axis / np.linalg.norm(axis)
            if joint.get("type") == "prismatic":
                point = point + motion
            else:
                turn = Rotation.from_rotvec(motion)
                point, rotation = turn.apply(point), turn * rotation
        origin = Rotation.from_euler("xyz", _vector(joint.find("origin"), "rpy", "0 0 0"))
        point = origin.apply(point) + _vector(joint.find("origin"), "xyz", "0 0 0")
        rotation = origin * rotation
        tool = joint.find("parent").get("link")
    return point, rotation
