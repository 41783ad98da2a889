"""What the scenario adds to RViz's markers and to the report."""

import numpy as np
import pytest
from mesh_shapes import ball, write_stl
from page_data import page_figures
from scipy.spatial.transform import Rotation

from robot_tracking import run
from robot_tracking.assembly.arm import build_robot
from robot_tracking.assembly.scenery import build_scenery
from robot_tracking.io.bags.bag_reader import read_messages
from robot_tracking.io.messages.message_types import type_store
from robot_tracking.settings.scenario import load_scenario

CORNERS = np.array([[0, 0, 0], [0.15, 0, 0], [0.15, 0.15, 0], [0, 0.15, 0], [0, 0, 0]])
ORIGIN, TURN = np.array([0.4, -0.05, 0.25]), Rotation.from_euler("z", 0.3)
IN_ROOT = TURN.apply(CORNERS) + ORIGIN


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A run on a square whose corners are too sharp for its speed."""
    folder = tmp_path_factory.mktemp("scenery")
    np.savetxt(folder / "square.csv", CORNERS, delimiter=",", header="x,y,z", comments="")
    obstacles = [
        {"box": [0.1, 0.2, 0.3], "position": [-1, 0, 0.5], "rpy": [0, 0, np.pi / 2]},
        {"cylinder": [0.05, 0.4], "position": [0, -1, 0.5]},
        {"mesh": write_stl(folder / "b.stl", *ball(6)), "scale": 0.1, "position": [0, 1, 0.5]},
    ]
    keys = {"path.shape": "file", "path.file": folder / "square.csv", "path.tolerance": 0.01}
    keys |= {
        "path.frame": [*ORIGIN, 0, 0, 0.3],
        "path.speed": 0.3,
        "path.orientation": [np.pi, 0, 0],
    }
    keys |= {"robot.urdf": "arm6", "robot.tcp": [0, 0, 0.1], "robot.acceleration_limits": 5}
    keys |= {"scene.obstacles": obstacles, "scene.floor": -0.1, "laps": 1}
    keys |= {"hardware.command": "position", "controller.rate": 100}
    run("circle", keys, out=folder / "run")
    return folder / "run"


def xyz(value):
    return np.array([value.x, value.y, value.z])


def nearest_corner(points):
    return np.linalg.norm(points[:, None] - IN_ROOT, axis=2).min(axis=1)


def test_the_markers_show_the_scene_the_frames_the_lines_and_where_it_slows(folder):
    *_, last = read_messages(folder / "bag", ["/tracking/markers"])
    markers = {}
    for marker in type_store().deserialize_cdr(last.data, last.msgtype).markers:
        markers.setdefault(marker.ns, []).append(marker)
    box, cylinder, mesh = markers["obstacles"]
    assert [(it.id, it.type) for it in markers["obstacles"]] == [
        *((0, box.CUBE), (1, box.CYLINDER), (2, box.MESH_RESOURCE))
    ]
    assert [*xyz(box.pose.position), box.pose.orientation.z**2] == pytest.approx([-1, 0, 0.5, 0.5])
    assert [*xyz(box.scale), *xyz(cylinder.scale)] == pytest.approx([0.1, 0.2, 0.3, 0.1, 0.1, 0.4])
    assert mesh.mesh_resource == f"file://{folder.parent}/b.stl" and mesh.scale.y == 0.1
    (floor,) = markers["floor"]
    assert floor.pose.position.z + floor.scale.z / 2 == pytest.approx(-0.1)
    red = markers["path frame"][0]
    assert xyz(red.pose.position) == pytest.approx(ORIGIN + TURN.apply([red.scale.z / 2, 0, 0]))
    stick = markers["tcp"][-1]
    assert (stick.header.frame_id, stick.frame_locked) == ("tool0", True)
    assert (stick.pose.position.z, stick.scale.z) == pytest.approx((0.05, 0.1))
    assert np.array([xyz(it) for it in markers["waypoints"][0].points]) == pytest.approx(IN_ROOT)
    slowed = np.array([xyz(it) for it in markers["slowed"][0].points])
    assert len(slowed) > 10 and nearest_corner(slowed).max() < 0.05


def test_the_report_shows_them_too(folder):
    figures = page_figures(folder / "report.html")
    curves = {
        curve["name"]: np.column_stack([curve[axis] for axis in "xyz"]) for curve in figures[""][1:]
    }
    assert {"floor", "path frame", "slowed"} < set(curves)
    assert curves["waypoints"] == pytest.approx(IN_ROOT, abs=1e-6)
    assert curves["obstacles"].min(axis=0) == pytest.approx([-1.1, -1.05, 0.3], abs=1e-6)
    assert curves["obstacles"].max(axis=0) == pytest.approx([0.1, 1.1, 0.7], abs=1e-6)
    assert np.nanmax(figures["The tool's speed"][0]["y"]) == pytest.approx(0.3, rel=0.02)
    page = (folder / "report.html").read_text().partition('id="figures"')[0]
    assert "acceleration limit</td>" in page and "Path strays" in page
    assert len(page.partition("<pre>")[2]) < 10_000, "the stored timing law is listed whole"


def test_what_is_gone_is_left_out_and_a_bags_path_file_is_not_opened(folder):
    settings = load_scenario(folder / "scenario.yaml")
    robot = build_robot(settings.robot)
    assert build_scenery(settings, robot, read_files=False).waypoints is None
    gone = {"path.file": "/gone/a.csv", "scene.obstacles": [{"mesh": "/gone/b.stl"}]}
    scenery = build_scenery(settings.updated(gone), robot)
    assert scenery.waypoints is None and set(scenery.solids) == {"floor", "path frame", "tcp"}
