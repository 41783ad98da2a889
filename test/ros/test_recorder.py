"""The recorder as a process of its own, fed over DDS by this test."""

import contextlib
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from made_bags import PPR_JOINTS
from rosbags.rosbag2 import Reader

from robot_tracking.bags.bag_reader import read_messages, read_text_topic
from robot_tracking.commands.analyze import finish_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.control.status import Phase, RunStatus
from robot_tracking.errors import InputError
from robot_tracking.messages.cdr import encode_text
from robot_tracking.messages.wire import JointStateEncoder, encode_command
from robot_tracking.model.urdf_source import load_urdf
from robot_tracking.planning.defaults import resolve
from robot_tracking.ros.bringup.graph import node_environment, node_graph
from robot_tracking.settings.scenario import load_scenario

DOMAIN = 60 + os.getpid() % 10
NAMESPACE = f"recorded_{os.getpid()}"
ENCODER = JointStateEncoder(PPR_JOINTS)


class Arm:
    """Publishes what the other nodes of a run would."""

    def __init__(self, node):
        self.node = node

    def publisher(self, topic, kind, profile):
        """A publisher, once the recorder has matched it."""
        publisher = self.node.create_publisher(kind, topic, profile)
        wait_until(publisher.get_subscription_count)
        return publisher


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def arm(require):
    require("rclpy")
    import rclpy

    context = rclpy.Context()
    rclpy.init(context=context, domain_id=DOMAIN)
    node = rclpy.create_node("arm", namespace=NAMESPACE, context=context)
    yield Arm(node)
    node.destroy_node()
    context.try_shutdown()


@contextlib.contextmanager
def running(command):
    environment = {**os.environ, **node_environment(True), "ROS_DOMAIN_ID": str(DOMAIN)}
    with subprocess.Popen(command, env=environment) as process:
        try:
            yield process
        finally:
            process.kill()


def recorder_of_a_run(path):
    keys = {"robot.urdf": "ppr", "namespace": NAMESPACE, "path.size": 0.2, "path.period": 4}
    plan, folder = resolve(load_scenario(None, keys)), RunFolder(path)
    folder.create(plan)
    specs = node_graph(plan.settings, folder, simulated=True)
    return next(spec for spec in specs if spec.name == "recorder").command()


def state(number):
    q = np.sin(number / 500 + np.arange(3.0))
    return ENCODER.encode(10**9 + number * 10**6, q, q, q)


def recorded(folder, topic):
    with contextlib.suppress(InputError):
        return list(read_messages(folder, [topic]))
    return []


def test_a_simulation_is_recorded_whole_on_its_own_clock(arm, tmp_path):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import Float64MultiArray, String

    from robot_tracking.ros.runtime import qos

    with running(recorder_of_a_run(tmp_path)) as recorder:
        status = arm.publisher("tracking/status", String, qos.latched())
        states = arm.publisher("joint_states", JointState, qos.reliable(8000))
        commands = arm.publisher("simulator/commands", Float64MultiArray, qos.reliable(8000))
        recorder.send_signal(signal.SIGSTOP)  # The worst stall: it lasts for the whole run.
        for number in range(6000):
            states.publish(state(number))
            commands.publish(encode_command(np.full(3, number, float)))
        recorder.send_signal(signal.SIGCONT)
        assert states.wait_for_all_acked() and commands.wait_for_all_acked()
        status.publish(encode_text(RunStatus(Phase.COMPLETED).to_json()))
        assert recorder.wait(60) == 0
    found = recorded(tmp_path, "joint_states")
    assert [message.data for message in found] == [state(number) for number in range(6000)]
    assert [message.time_ns for message in found] == list(range(10**9, 7 * 10**9, 10**6))
    with Reader(tmp_path / "bag") as reader:
        counts = {name: topic.msgcount for name, topic in reader.topics.items()}
    assert counts == {
        **dict.fromkeys(["/robot_description", "/tracking/scenario", "/tf_static"], 1),
        "/tracking/view_description": 1,
        "/tracking/status": 1,
        "/joint_states": 6000,
        "/simulator/commands": 6000,
        "/tf": 300,
    }


def test_a_killed_recorder_leaves_a_bag_that_is_finished_for_it(arm, tmp_path):
    from sensor_msgs.msg import JointState

    from robot_tracking.ros.runtime import qos

    with running(recorder_of_a_run(tmp_path)):
        states = arm.publisher("joint_states", JointState, qos.reliable(500))
        for number in range(500):
            states.publish(state(number))
        wait_until(lambda: len(recorded(tmp_path, "joint_states")) == 500)
    summary = finish_run(RunFolder(tmp_path), reason="the recorder node died")
    assert summary["timing"]["joint_states"] == 500
    with Reader(tmp_path / "bag") as reader:
        assert reader.topics["/joint_states"].msgcount == 500


def test_alone_it_records_an_arm_best_effort_on_the_wall_clock(arm, tmp_path):
    from sensor_msgs.msg import JointState
    from std_msgs.msg import String

    from robot_tracking.ros.runtime import qos

    keys = [f"out:={tmp_path}", "robot.tool:=tool0", "hardware.controller:=arm"]
    keys.append("hardware.joint_states:=driver/states")
    command = [sys.executable, "-m", "robot_tracking.ros.recorder", "--ros-args"]
    command += ["-r", f"__ns:=/{NAMESPACE}", *(word for key in keys for word in ("-p", key))]
    began = time.time_ns()
    with running(command) as recorder:
        description = arm.publisher("robot_description", String, qos.latched())
        description.publish(encode_text(load_urdf("ppr").text))
        # A reliable subscription would never match this.
        states = arm.publisher("driver/states", JointState, qos.best_effort(1))
        wait_until(lambda: states.publish(state(0)) or len(recorded(tmp_path, "joint_states")) > 9)
        recorder.send_signal(signal.SIGINT)
        assert recorder.wait(60) == 0
    assert all(began < m.time_ns < time.time_ns() for m in recorded(tmp_path, "joint_states"))
    assert read_text_topic(tmp_path, "robot_description") == load_urdf("ppr").text
    assert (tmp_path / "bag" / "metadata.yaml").is_file()
