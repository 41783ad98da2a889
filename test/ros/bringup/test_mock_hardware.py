"""mock:=true, as far as it needs no ros2_control. test_launch.py runs it with that."""

import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from onlooker import onlooking
from processes import free_domain

from robot_tracking.assembly.arm import build_robot
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import InputError
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.ros.bringup import mock_hardware
from robot_tracking.ros.bringup.graph import NodeSpec
from robot_tracking.ros.bringup.launch_start import start
from robot_tracking.ros.bringup.mock_hardware import DISCOVERY, mock_settings, mock_urdf
from robot_tracking.settings.scenario import load_scenario

GIVEN = {"scenario": "circle", "out": "run", "rviz": "false", "mock": "true"}
PACKAGES = ("controller_manager", "robot_state_publisher", "joint_state_broadcaster")
PACKAGES += ("joint_trajectory_controller", "forward_command_controller")


@pytest.fixture
def index(tmp_path, monkeypatch, require):
    """An ament index that lists ros2_control. Nothing here starts any of it."""
    require("rclpy")
    index = tmp_path / "prefix/share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for name in PACKAGES:
        (index / name).touch()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(mock_hardware, "DISCOVERY", 0.0)
    earlier = dict(os.environ)  # A rehearsal changes its process's environment.
    os.environ.update(AMENT_PREFIX_PATH=str(tmp_path / "prefix"), ROS_DOMAIN_ID=str(free_domain()))
    yield index
    os.environ.clear()
    os.environ.update(earlier)


def rehearse(**keys):
    keys = {name.replace("__", "."): value for name, value in keys.items()}
    return start("hardware", GIVEN | {"robot.urdf": "two_link"} | keys, list(GIVEN), True)


def test_the_urdfs_own_driver_is_never_loaded_and_the_mock_stands_at_the_start(tmp_path):
    driver = "<ros2_control><hardware><plugin>vendor/RealArm</plugin></hardware></ros2_control>"
    text = load_urdf("arm7").text.replace("</robot>", f"{driver}</robot>")
    (tmp_path / "arm.urdf").write_text(text.replace('"joint7"', '"joint10"'))
    keys = {"robot.urdf": tmp_path / "arm.urdf", "robot.tool": "tool0"}
    robot = build_robot(load_scenario(None, keys | {"robot.locked": {"joint3": 0.25}}).robot)
    tree = ElementTree.fromstring(mock_urdf(robot, np.arange(6) / 10, "velocity"))
    assert [plugin.text for plugin in tree.iter("plugin")] == ["mock_components/GenericSystem"]
    joints = {joint.get("name"): joint for joint in tree.findall("ros2_control/joint")}
    stands = {
        name: float(joint.findtext("state_interface/param")) for name, joint in joints.items()
    }
    assert stands == dict(zip(robot.joints, np.arange(6) / 10, strict=True)) | {"joint3": 0.25}
    assert joints["joint3"].find("command_interface") is None
    assert joints["joint1"].find("command_interface").get("name") == "velocity"
    assert list(joints).index("joint10") < list(joints).index("joint1")


def test_no_name_of_the_real_arms_scenario_leads_out_of_the_mocks_namespace():
    keys = {"namespace": "left", "hardware.controller": "/left/arm", "hardware.joint_states": "/js"}
    settings = mock_settings(load_scenario("circle", keys), None)
    names = settings.namespace, settings.hardware.controller, settings.hardware.joint_states
    assert names == ("mock", "arm", "joint_states") and settings.hardware.command == "trajectory"


def test_a_vendors_scenario_needs_the_urdf_that_its_driver_would_publish():
    with pytest.raises(InputError, match="robot.urdf:=my_arm.urdf"):
        mock_settings(load_scenario("franka"), None)


@pytest.mark.parametrize("command", ["trajectory", "position", "velocity", "effort"])
def test_each_command_gets_its_controller_on_this_machine_alone(index, command):
    os.environ["ROS_STATIC_PEERS"] = "127.0.0.1"
    launched = rehearse(hardware__command=command, hardware__gravity="robot")
    started = {program.name: program for program in launched.take_orders().start}
    assert ("mock_arm" in started) == (command == "effort")
    assert {it.environment["ROS_STATIC_PEERS"] for it in started.values()} == {""}
    _, name, _, file, *_ = started["spawner"].arguments
    nodes = {
        key: it["ros__parameters"] for key, it in yaml.safe_load(Path(file).read_text()).items()
    }
    controller = nodes[f"/mock/{name}"]
    assert controller["joints"] == ["joint1", "joint2"]
    assert controller.get("interface_name", "trajectory") == command
    assert ("Trajectory" in nodes["/mock/controller_manager"][name]["type"]) == (
        command == "trajectory"
    )


def test_without_ros2_control_the_message_says_what_to_install(index):
    (index / "joint_trajectory_controller").unlink()
    with pytest.raises(InputError, match="it needs joint_trajectory_controller. Install"):
        rehearse()


@pytest.mark.parametrize(
    "event, words", [(["exited", "spawner", 1], "spawner ended"), (["interrupt"], "Interrupted")]
)
def test_a_mock_that_does_not_come_up_is_ended_before_the_launch_fails(index, event, words):
    launched = rehearse()
    launched.take_orders()
    orders = launched.step([event])
    assert orders.signals == [("controller_manager", signal.SIGINT)] and not orders.over
    orders = launched.step([["exited", "controller_manager", 0]])
    assert orders.over and words in orders.failure and not Path("run").exists()


@pytest.mark.parametrize("keeper", ["controller", "watchdog"])
def test_whoever_holds_the_mock_by_torque_lets_go_once_the_run_is_over(index, tmp_path, keeper):
    launched = rehearse(hardware__command="effort", hardware__gravity="controller")
    names, folder = dict.fromkeys([keeper, "watchdog", "recorder"]), RunFolder(tmp_path)
    launched.start_run([NodeSpec(name, "/mock", {}, {}, True) for name in names], folder)
    assert not launched.step([]).signals
    folder.leave_status(RunStatus(Phase.COMPLETED))
    assert launched.step([]).signals == [(keeper, signal.SIGTERM)]
    assert not launched.step([]).signals


@pytest.mark.flaky(reruns=1)
def test_a_namespace_in_which_an_arm_already_listens_is_refused(index, tmp_path, monkeypatch):
    from trajectory_msgs.msg import JointTrajectory

    monkeypatch.setattr(mock_hardware, "DISCOVERY", DISCOVERY)
    with onlooking(tmp_path) as onlooker:
        os.environ["ROS_DOMAIN_ID"] = str(onlooker.domain)
        onlooker.listen(JointTrajectory, "joint_trajectory_controller/joint_trajectory")
        with pytest.raises(InputError, match="already running in the namespace"):
            rehearse(namespace=onlooker.namespace)
