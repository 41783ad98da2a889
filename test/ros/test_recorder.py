"""The recorder as a process of its own, fed over DDS by this test."""

import contextlib
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from made_bags import PPR_JOINTS
from onlooker import onlooking
from rosbags.rosbag2 import Reader

from robot_tracking.commands.analyze import finish_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import InputError
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.bags.bag_reader import read_messages, read_text_topic
from robot_tracking.io.messages.cdr import encode_text
from robot_tracking.io.messages.copies import Copy, encode_copies
from robot_tracking.io.messages.wire import JointStateEncoder, encode_command
from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.ros.bringup.graph import node_graph
from robot_tracking.settings.scenario import load_scenario

ENCODER = JointStateEncoder(PPR_JOINTS)
STARVED = """
import time
from robot_tracking.ros import recorder
from robot_tracking.ros.runtime.lean_node import Inbox
put, drain = Inbox.put, recorder.Recorder.drain
Inbox.put = lambda *arguments: time.sleep(0.02) or put(*arguments)
recorder.Recorder.drain = lambda node: node.finished() and drain(node)
recorder.main()
"""
"""A recorder that takes nothing until the run is over, and then 50 batches a second."""


@pytest.fixture
def arm(require, tmp_path):
    """Publishes what the other nodes of a run would."""
    require("rclpy")
    with onlooking(tmp_path) as found:
        yield found


def recorder_of_a_run(arm, path, script=None, simulated=True):
    keys = {"robot.urdf": "ppr", "namespace": arm.namespace, "path.size": 0.2, "path.period": 4}
    if not simulated:
        keys |= {"hardware.controller": "arm", "hardware.command": "position"}
    plan, folder = resolve(load_scenario(None, keys)), RunFolder(path)
    folder.create(plan)
    (spec,) = (it for it in node_graph(plan.settings, folder, simulated) if it.name == "recorder")
    python, *arguments = spec.command()
    command = [python, "-c", script, *arguments[2:]] if script else [python, *arguments]
    return arm.start(command, spec.environment)


def state(number):
    q = np.sin(number / 500 + np.arange(3.0))
    return ENCODER.encode(10**9 + number * 10**6, q, q, q)


def copier(arm):
    """A publisher of batches, as the simulator and the controller each have."""
    from std_msgs.msg import UInt8MultiArray

    from robot_tracking.ros.runtime.copier import KEPT

    return arm.publisher(UInt8MultiArray, "tracking/_copies", KEPT)


def send(publisher, topic, messages):
    """In batches of 20, as if they had been published a microsecond apart."""
    first_ns = time.time_ns()
    copies = [Copy(first_ns + 1000 * number, topic, data) for number, data in enumerate(messages)]
    for first in range(0, len(copies), 20):
        publisher.publish(encode_copies(copies[first : first + 20]))


def recorded(folder, topic):
    with contextlib.suppress(InputError):
        return list(read_messages(folder, [topic]))
    return []


@pytest.mark.flaky(reruns=1)  # On a busy machine, the stall may outlast the lease of DDS.
def test_a_simulation_is_recorded_whole_on_its_own_clock(arm, tmp_path):
    from std_msgs.msg import String

    from robot_tracking.ros.runtime import qos

    recorder = recorder_of_a_run(arm, tmp_path)
    status = arm.publisher(String, "tracking/status", qos.latched())
    states, commands = copier(arm), copier(arm)
    recorder.send_signal(signal.SIGSTOP)  # The worst stall: it lasts for the whole run.
    send(states, "joint_states", map(state, range(6000)))
    states.publish(encode_copies([])[:-4] + bytes([4, 0, 0, 0]) + b"junk")
    send(states, "nobodys/topic", [state(0)])
    send(commands, "simulator/commands", [encode_command(np.ones(3))] * 6000)
    recorder.send_signal(signal.SIGCONT)
    assert states.wait_for_all_acked() and commands.wait_for_all_acked()
    status.publish(encode_text(RunStatus(Phase.COMPLETED).to_json()))
    assert arm.exit_status(recorder) == 0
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


def test_a_recorder_that_is_far_behind_when_the_run_ends_still_writes_every_message(arm, tmp_path):
    recorder = recorder_of_a_run(arm, tmp_path, STARVED)
    states, sent = copier(arm), [state(number) for number in range(3000)]
    send(states, "joint_states", sent)
    assert states.wait_for_all_acked()
    RunFolder(tmp_path).leave_status(RunStatus(Phase.COMPLETED, 10**9 + 2999 * 10**6))
    assert arm.exit_status(recorder) == 0
    assert [found.data for found in recorded(tmp_path, "joint_states")] == sent


def test_a_real_arms_states_outlast_a_stall_of_the_recorder_in_their_order(arm, tmp_path):
    from sensor_msgs.msg import JointState

    from robot_tracking.ros.runtime import qos

    recorder = recorder_of_a_run(arm, tmp_path, simulated=False)
    states = arm.publisher(JointState, "joint_states", qos.reliable(1))
    arm.wait(lambda: states.publish(state(0)) or recorded(tmp_path, "joint_states"))
    assert os.getpriority(os.PRIO_PROCESS, recorder.pid) == os.getpriority(os.PRIO_PROCESS, 0)
    # Linux grants twice its limit, and charges up to 1.3 kB for each of these.
    count = min(int(Path("/proc/sys/net/core/rmem_max").read_text()) // 1000, 2000)
    sent = [state(number) for number in range(1, count + 501)]
    recorder.send_signal(signal.SIGSTOP)
    for data in sent[:count]:
        states.publish(data)
    time.sleep(1.1)  # Longer than a message may take from a host whose clock is right.
    recorder.send_signal(signal.SIGCONT)
    for data in sent[count:]:
        time.sleep(0.001)
        states.publish(data)
    RunFolder(tmp_path).leave_status(RunStatus(Phase.COMPLETED))
    assert arm.exit_status(recorder) == 0
    assert [it.data for it in recorded(tmp_path, "joint_states") if it.data != state(0)] == sent


def test_a_killed_recorder_leaves_a_bag_that_is_finished_for_it(arm, tmp_path):
    recorder = recorder_of_a_run(arm, tmp_path)
    send(copier(arm), "joint_states", map(state, range(500)))
    arm.wait(lambda: len(recorded(tmp_path, "joint_states")) == 500)
    recorder.kill()
    arm.exit_status(recorder)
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
    command += ["-r", f"__ns:={arm.namespace}", *(word for key in keys for word in ("-p", key))]
    began = time.time_ns()
    recorder = arm.start(command)
    description = arm.publisher(String, "robot_description", qos.latched())
    description.publish(encode_text(load_urdf("ppr").text))
    # A reliable subscription would never match this.
    states = arm.publisher(JointState, "driver/states", qos.best_effort(1))
    arm.wait(lambda: states.publish(state(0)) or len(recorded(tmp_path, "joint_states")) > 9)
    assert not arm.node.count_subscribers(f"{arm.namespace}/tracking/_copies")
    recorder.send_signal(signal.SIGINT)
    assert arm.exit_status(recorder) == 0
    assert all(began < m.time_ns < time.time_ns() for m in recorded(tmp_path, "joint_states"))
    assert read_text_topic(tmp_path, "robot_description") == load_urdf("ppr").text
    assert (tmp_path / "bag" / "metadata.yaml").is_file()
