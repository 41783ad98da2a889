import math

import numpy as np
import pytest
import yaml

from robot_tracking.analysis.laps.samples import JOINTS, TOOL
from robot_tracking.io.urdf.urdf_source import UrdfSource, load_urdf
from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.monitor.rviz_layout import framed_layout
from robot_tracking.monitor.scene import Scene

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
    manager = yaml.safe_load(framed_layout(robot, q[None], path))["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == ROOT
    seen = on_screen(manager["Views"]["Current"], np.vstack([robot.skeleton(q)[1:], path]))
    assert np.abs(seen).max() < 0.95 and np.ptp(seen, axis=0).max() > 0.8
    width, height = np.ptp(seen[-50:], axis=0)
    assert 0.6 < width / height < 1 / 0.6, "the circle is seen nearly edge on"


@pytest.mark.parametrize("name", ["arm6", "arm7", "two_link"])
def test_the_readout_stays_above_the_moving_arm_and_in_the_view_from_every_side(name):
    robot = Robot(read_description(load_urdf(name)), "tool0")
    q = 0.7 + 0.3 * np.sin(np.linspace(0, 2 * np.pi, 200)[:, None] + np.arange(robot.size))
    path = robot.tool_poses(q)[0]
    scene, samples = (
        Scene(Task(robot, ("x", "z")), 1e-3, 2.0, path),
        np.full((200, JOINTS.start), np.nan),
    )
    samples[:, TOOL] = path
    for rows in np.split(np.arange(200), 40):
        scene.add(0.01 * rows, np.hstack([samples, q])[rows])
    readout = scene.live(["one", "two", "three", "four"], False)[-1]
    view = yaml.safe_load(framed_layout(robot, q[:1], path))["Visualization Manager"]["Views"]
    joints = np.vstack([robot.skeleton(posture) for posture in q])
    for turn in np.linspace(0, 2 * np.pi, 12, endpoint=False):
        camera = view["Current"] | {"Yaw": view["Current"]["Yaw"] + turn}
        yaw, pitch = camera["Yaw"], camera["Pitch"]
        up = np.array([-np.cos(yaw) * np.sin(pitch), -np.sin(yaw) * np.sin(pitch), np.cos(pitch)])
        bottom, top = on_screen(camera, readout.points + np.outer([-2, 2], readout.size * up))[:, 1]
        assert on_screen(camera, joints + 0.05 * up)[:, 1].max() < bottom and top < 1


def luminance(rgb):
    rgb = np.asarray(rgb)
    return np.where(rgb < 0.04, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4) @ [0.21, 0.72, 0.07]


def test_black_and_white_links_both_stand_out_from_the_background():
    robot, q = mounted_arm(1.0, (0, 0, 0)), np.zeros((1, 2))
    manager = yaml.safe_load(framed_layout(robot, q, np.zeros((1, 3))))["Visualization Manager"]
    behind = np.array(manager["Global Options"]["Background Color"].split(";"), float) / 255
    alpha = manager["Displays"][1]["Alpha"]
    for paint in (0.0, 0.18, 0.9):
        pair = sorted([luminance(behind), luminance(alpha * paint + (1 - alpha) * behind)])
        assert (pair[1] + 0.05) / (pair[0] + 0.05) > 1.8, paint  # The contrast ratio of WCAG.


def test_rviz_queues_no_markers_which_would_lag_when_it_draws_slowly():
    robot, q = mounted_arm(1.0, (0, 0, 0)), np.zeros((1, 2))
    manager = yaml.safe_load(framed_layout(robot, q, np.zeros((1, 3))))["Visualization Manager"]
    assert manager["Displays"][3]["Topic"]["Depth"] == 1
