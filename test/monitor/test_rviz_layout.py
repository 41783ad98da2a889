import math

import numpy as np
import pytest
import yaml

from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot
from robot_tracking.model.urdf_source import UrdfSource
from robot_tracking.monitor.rviz_layout import framed_layout

ROOT = "cell: #1"


def mounted_arm(size, mount):
    joints = "".join(
        f'<link name="l{n + 1}"/><joint name="j{n}" type="{kind}"><parent link="{parent}"/>'
        f'<child link="l{n + 1}"/><origin xyz="{origin}"/><axis xyz="0 1 0"/></joint>'
        for n, (kind, parent, origin) in enumerate(
            [
                ("continuous", ROOT, " ".join(map(str, mount))),
                ("continuous", "l1", f"0 0 {size}"),
                ("fixed", "l2", f"0 0 {size}"),
            ]
        )
    )
    text = f'<robot name="r"><link name="{ROOT}"/>{joints}</robot>'
    return Robot(read_description(UrdfSource(text, "r.urdf", None)), "l3")


def on_screen(view, points):
    """Where RViz's Orbit camera puts the points, in halves of the window's height."""
    yaw, pitch = view["Yaw"], view["Pitch"]
    back = np.array([np.cos(yaw) * np.cos(pitch), np.sin(yaw) * np.cos(pitch), np.sin(pitch)])
    right = np.array([-np.sin(yaw), np.cos(yaw), 0.0])
    seen = points - [view["Focal Point"][axis] for axis in "XYZ"] - view["Distance"] * back
    depth = -seen @ back
    assert depth.min() > view["Near Clip Distance"]
    flat = np.column_stack([seen @ right, seen @ np.cross(back, right)])
    return flat / depth[:, None] / math.tan(math.radians(22.5))


@pytest.mark.parametrize("size", [0.02, 0.4, 6.0])
@pytest.mark.parametrize("mount", [(0, 0, 0), (40, -25, 3)])
def test_the_arm_and_its_path_fill_the_view_whatever_their_size_and_place(size, mount):
    robot, q = mounted_arm(size, mount), np.array([0.3, 1.2])
    turn = np.linspace(0, 2 * np.pi, 50)[:, None]
    path = robot.tool_pose(q)[0] + size / 4 * (np.cos(turn) * [1, 0, 0] + np.sin(turn) * [0, 0, 1])
    manager = yaml.safe_load(framed_layout(robot, q[None], path, "/"))["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == ROOT
    seen = on_screen(manager["Views"]["Current"], np.vstack([robot.skeleton(q)[1:], path]))
    assert np.abs(seen).max() < 0.95 and np.ptp(seen, axis=0).max() > 0.8
    width, height = np.ptp(seen[-50:], axis=0)
    assert 0.6 < width / height < 1 / 0.6, "the circle is seen nearly edge on"


def test_topics_are_in_the_namespace():
    robot, q = mounted_arm(1.0, (0, 0, 0)), np.zeros((1, 2))
    text = framed_layout(robot, q, robot.tool_poses(q)[0], "/left", "shown")
    displays = yaml.safe_load(text)["Visualization Manager"]["Displays"][1:]
    names = [(entry.get("Topic") or entry["Description Topic"])["Value"] for entry in displays]
    assert names == ["/left/shown", "/left/tracking/desired_path", "/left/tracking/markers"]
