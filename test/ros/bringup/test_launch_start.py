"""What the launch files start, and when they end it, as far as that needs no launch."""

import ast
import signal
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml
from made_bags import CircleRun
from mcap.reader import make_reader

from robot_tracking import run
from robot_tracking.errors import InputError
from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.ros.bringup import launch_link
from robot_tracking.ros.bringup.launch_start import start

SIM = {"scenario": "circle", "out": "run", "rviz": "true"}
REPLAY = {"bag": "run", "speed": "1", "rviz": "true"}


@pytest.fixture(autouse=True)
def with_viewers(tmp_path, monkeypatch, require):
    require("rclpy")
    index = tmp_path / "prefix/share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for name in ("rviz2", "robot_state_publisher", "interactive_markers"):
        (index / name).touch()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path / "prefix"))
    monkeypatch.setenv("DISPLAY", "none")
    monkeypatch.chdir(tmp_path)


def programs(launched):
    return {program.name: program for program in launched.take_orders().start}


def layout_topics(file):
    displays = yaml.safe_load(Path(file).read_text())["Visualization Manager"]["Displays"][1:]
    return [(entry.get("Topic") or entry["Description Topic"])["Value"] for entry in displays]


def test_the_side_that_ros2_imports_needs_only_launch_and_the_standard_library():
    folder, ours = Path(launch_link.__file__).parent, "robot_tracking."
    light = {"errors", "io.urdf.bundled", "ros.bringup.launch_link", "ros.bringup.launch_nodes"}
    allowed = {"launch", "launch_ros", *sys.stdlib_module_names}
    for name in ("launch_glue.py", "launch_nodes.py", "launch_link.py"):
        for node in ast.walk(ast.parse((folder / name).read_text())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            for module in [node.module] if isinstance(node, ast.ImportFrom) else names:
                assert module.removeprefix(ours) in light or module.split(".")[0] in allowed


def test_with_no_python_that_has_the_dependencies_the_message_says_what_to_do(
    tmp_path, monkeypatch
):
    bare = tmp_path / "python"
    bare.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "$@"\n')
    bare.chmod(0o755)
    monkeypatch.setenv("PYTHONPATH", str(Path(launch_link.__file__).parents[3]))
    monkeypatch.delenv("VIRTUAL_ENV", raising=False)
    monkeypatch.setattr("sys.executable", str(bare))
    with pytest.raises(InputError, match="it lacks pinocchio, scipy, rosbags, lz4.*-m colcon"):
        launch_link.find_interpreter()


def test_a_runs_layout_fits_its_bag_and_is_remapped_into_its_namespace(tmp_path):
    keys = {"robot.urdf": "two_link", "namespace": "left", "laps": "1", "controller.rate": "250"}
    started = programs(start("sim", SIM | keys, list(SIM), True))
    rviz, wanted = started["rviz2"], layout_topics("run/view.rviz")
    assert rviz.arguments == ["-d", str(tmp_path / "run/view.rviz")] and rviz.namespace == "/left"
    assert "handle" not in started
    described = started["robot_state_publisher"].remappings["robot_description"]
    assert [rviz.remappings[topic] for topic in wanted] == [
        *(described, "tracking/desired_path", "tracking/markers")
    ]

    run("run/scenario.yaml", out="again")
    with next(tmp_path.glob("again/bag/*.mcap")).open("rb") as file:
        channels = {it.topic: it for it in make_reader(file).get_summary().channels.values()}
    for topic in [*wanted, "/tf_static"]:
        (offer,) = yaml.safe_load(channels[topic].metadata["offered_qos_profiles"])
        assert offer["durability"] in (1, "transient_local"), topic


def test_a_replay_finds_the_meshes_beside_the_runs_urdf(tmp_path):
    tree = ElementTree.fromstring(load_urdf("ppr").text)
    geometry = tree.find("link/visual/geometry")
    geometry.clear()
    ElementTree.SubElement(geometry, "mesh", filename="meshes/part.stl")
    (tmp_path / "arm/meshes").mkdir(parents=True)
    (tmp_path / "arm/meshes/part.stl").write_text("solid")
    (tmp_path / "arm/arm.urdf").write_bytes(ElementTree.tostring(tree))
    CircleRun(laps=1).write(tmp_path / "run/bag", {"robot.urdf": tmp_path / "arm/arm.urdf"})
    shown = programs(start("replay", REPLAY, list(REPLAY), True))["robot_state_publisher"]
    file = tmp_path.resolve() / "arm/meshes/part.stl"
    assert f'"file://{file}"' in shown.parameters["robot_description"]


def test_a_replay_stays_on_show_until_rviz_is_closed(tmp_path):
    CircleRun(laps=1).write(tmp_path / "run/bag")
    replay = start("replay", REPLAY, list(REPLAY), True)
    assert set(programs(replay)) == {"player", "monitor", "rviz2", "robot_state_publisher"}
    assert replay.step([["exited", "player", 0]]).signals == [("monitor", signal.SIGUSR1)]
    orders = replay.step([["exited", "monitor", 0]])
    assert not orders.over and "RViz stays open" in orders.log[0]
    orders = replay.step([["exited", "rviz2", 0]])
    assert (orders.over, orders.failure, orders.close) == (True, None, ["robot_state_publisher"])


def test_a_viewer_is_ended_if_launch_is_killed(tmp_path):
    CircleRun(laps=1).write(tmp_path / "run/bag")
    replay = start("replay", REPLAY, list(REPLAY), True)
    script = "from signal import *; signal(SIGINT, SIG_DFL); print(flush=True); alarm(60); pause()"
    with subprocess.Popen([sys.executable, "-Sc", script], stdout=subprocess.PIPE) as viewer:
        viewer.stdout.readline()
        replay.step([["started", "rviz2", viewer.pid]])
        replay.abandon()
        assert viewer.wait() == -signal.SIGINT


def test_a_live_target_gets_a_handle_in_rviz():
    keys = {"robot.urdf": "two_link", "path.shape": "external"}
    assert "handle" in programs(start("sim", SIM | keys, list(SIM), True))
    manager = yaml.safe_load(Path("run/view.rviz").read_text())["Visualization Manager"]
    assert manager["Displays"][-1]["Interactive Markers Namespace"] == "tracking/handle"
    assert manager["Tools"][0]["Class"].endswith("/Interact")
