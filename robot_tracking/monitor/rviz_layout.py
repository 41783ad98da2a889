"""The RViz layout, framed on one arm and its path."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import pinocchio as pin
import yaml

from robot_tracking.io.messages import topics
from robot_tracking.io.urdf.bundled import share_directory
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.visuals import arm_length, link_looks
from robot_tracking.monitor.scene import STEEPEST_VIEW, readout_place, stick_figure

FIELD_OF_VIEW = math.radians(45)
"""From the top of RViz's window to its bottom: Ogre's default, which the Orbit view keeps."""
_HANDLE = {
    "Class": "rviz_default_plugins/InteractiveMarkers",
    "Name": "Target handle",
    "Enabled": True,
    "Value": True,
    "Interactive Markers Namespace": "tracking/handle",
    "Show Descriptions": False,
}


def framed_layout(robot: Robot, postures: Array, path: Array, handle: bool = False) -> str:
    """The text of config/tracking.rviz, changed so that these postures and points fill the view.

    Its topics are those of a run's bag. A launch file remaps them into the run's namespace.
    With `handle`, it has the marker by which the user drags a live target.
    """
    layout = yaml.safe_load((share_directory() / "config" / "tracking.rviz").read_text("utf-8"))
    manager = layout["Visualization Manager"]
    displays = {display["Class"].split("/")[1]: display for display in manager["Displays"]}
    length = arm_length(robot)
    figures = np.array([stick_figure(robot, q) for q in postures])
    # The readout rises if the arm does, in postures that are not among these.
    readout = readout_place(figures, path, length) + [0.0, 0.0, 0.1 * length]
    points = np.vstack([*figures, path, readout])
    if np.linalg.norm(figures[0][0]) < 0.6 * length:  # The root is the arm's own foot.
        points = np.vstack([points, np.zeros(3)])

    manager["Global Options"]["Fixed Frame"] = robot.root
    manager["Views"]["Current"].update(_camera(points, length, figures[0][0], path))
    cell = 10.0 ** round(math.log10(length / 8))
    floor = _vector(np.array([*figures[0][0, :2], min(points[:, 2].min(), 0.0)]))
    displays["Grid"].update(
        {"Cell Size": cell, "Plane Cell Count": 2 * math.ceil(length / cell), "Offset": floor}
    )
    displays["Path"]["Line Width"] = 0.002 * length
    model = displays["RobotModel"]
    # For a real arm's own description, in which nothing has taken the place of missing visuals.
    model["Collision Enabled"] = "visual" not in {it.source for it in link_looks(robot).values()}
    model["Description Topic"]["Value"] = topics.VIEW_DESCRIPTION
    for display in displays.values():
        if topic := display.get("Topic") or display.get("Description Topic"):
            topic["Value"] = f"/{topic['Value']}"
    if handle:
        manager["Displays"].append(_HANDLE)
        manager["Tools"].insert(0, {"Class": "rviz_default_plugins/Interact"})
    return yaml.safe_dump(layout, sort_keys=False, allow_unicode=True)


def _camera(points: Array, length: float, shoulder: Array, path: Array) -> dict[str, Any]:
    middle = (points.min(axis=0) + points.max(axis=0)) / 2
    outward = path.mean(axis=0) - shoulder
    facing, pitch = outward, 0.5
    if np.ptp(path, axis=0).max() > 1e-3 * length and len(path) > 2:
        # A plane path is seen nearly face on, and from the side on which the arm doesn't hide it.
        normal = np.linalg.svd(path - path.mean(axis=0), full_matrices=False)[2][2]
        pitch = STEEPEST_VIEW * (0.45 + 0.5 * abs(float(normal[2])))
        if abs(normal[2]) < 0.7:
            facing = normal * math.copysign(1.0, normal @ outward)
    yaw = (math.atan2(facing[1], facing[0]) + (0.9 if facing is outward else 0.5)) % math.tau
    # The columns point to the camera, to the right of its picture, and up.
    seen = (points - middle) @ pin.rpy.rpyToMatrix(0.0, -pitch, yaw)
    # The margin is for the links' thickness and the height of the readout.
    extents = np.abs(seen[:, 1:]).max(axis=1) + 0.13 * length
    distance = float((seen[:, 0] + extents / math.tan(FIELD_OF_VIEW / 2)).max())
    return {
        "Focal Point": _vector(middle),
        "Distance": distance,
        "Yaw": yaw,
        "Pitch": pitch,
        "Near Clip Distance": 0.004 * distance,
        "Focal Shape Size": 0.02 * length,
    }


def _vector(point: Array) -> dict[str, float]:
    return dict(zip("XYZ", point.tolist(), strict=True))
