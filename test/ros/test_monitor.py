"""The monitor as a process of its own: alone beside a foreign arm, in a replay, and in a run."""

import importlib
import re
import signal
import time
from functools import partial

import numpy as np
import pytest
import yaml
from made_bags import PPR_JOINTS, CircleRun
from onlooker import onlooking
from swaying_arm import arm, sway

from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages.cdr import encode_text
from robot_tracking.io.messages.wire import JointStateEncoder
from robot_tracking.io.urdf.bundled import share_directory
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.ros.bringup.graph import NodeSpec, node_graph
from robot_tracking.ros.bringup.replay_graph import prepare_replay
from robot_tracking.settings.scenario import KEYS, load_scenario

EPOCH = 1_800_000_000 * 10**9
DISPLAY_TYPES = {
    "rviz_default_plugins/RobotModel": "std_msgs/msg/String",
    "rviz_default_plugins/Path": "nav_msgs/msg/Path",
    "rviz_default_plugins/MarkerArray": "visualization_msgs/msg/MarkerArray",
}


@pytest.fixture
def onlooker(require, tmp_path):
    require("rclpy")
    with onlooking(tmp_path) as found:
        yield found


def monitor_alone(onlooker, **parameters):
    return onlooker.start(NodeSpec("monitor", onlooker.namespace, parameters, {}, True).command())


def publish_description(onlooker):
    from std_msgs.msg import String

    from robot_tracking.ros.runtime import qos

    publisher = onlooker.node.create_publisher(String, "robot_description", qos.latched())
    publisher.publish(String(data=arm().description.source.text))


def hear_diagnostics(onlooker):
    from diagnostic_msgs.msg import DiagnosticArray

    return onlooker.listen(DiagnosticArray, "diagnostics")


def latest(arrays, subject):
    """The level and the values of the monitor's last word on a subject."""
    entries = [e for array in arrays for e in array.status if e.name == f"monitor: {subject}"]
    if not entries:
        return None, {}
    return ord(entries[-1].level), {pair.key: pair.value for pair in entries[-1].values}


def test_alone_it_finds_the_cycle_and_the_drift_of_an_arm_whose_states_come_in_pieces(onlooker):
    from sensor_msgs.msg import JointState

    publish_description(onlooker)
    heard = hear_diagnostics(onlooker)
    publisher = onlooker.node.create_publisher(JointState, "vendor/states", 1000)
    monitor = monitor_alone(
        onlooker, **{"robot.tool": "tool0", "hardware.joint_states": "vendor/states"}
    )
    onlooker.wait(publisher.get_subscription_count)
    names, pieces = np.array([*arm().joints, "finger"]), ([5, 0, 7, 2], [6, 4, 1, 3])
    ticks = iter(range(0, 100_000, 10))

    def move():
        first = next(ticks)
        for tick in range(first, first + 10):
            for delay, piece in enumerate(pieces):
                stamp_ns = tick * 10**7 + delay * 3 * 10**6
                laps = np.array([stamp_ns / 1.3e9])
                q = np.append(sway(laps)[0] + 5e-3 * laps * np.eye(7)[6], 0.02)[piece]
                encoder = JointStateEncoder(names[piece].tolist(), False, False)
                publisher.publish(encoder.encode(EPOCH + stamp_ns, q, q, q))
        return int(latest(heard, "joint drift")[1].get("lap", 0)) >= 4

    onlooker.wait(move)
    level, values = latest(heard, "joint drift")
    assert level == 1 and values["limiting joint"] == arm().joints[6]
    assert float(values["lap time [s]"]) == pytest.approx(1.3, abs=1e-3)
    trends = [float(values[f"{joint} trend [rad/lap]"]) for joint in arm().joints]
    assert trends == pytest.approx(5e-3 * np.eye(7)[6], abs=3e-4)
    assert latest(heard, "tracking error")[0] is None
    monitor.send_signal(signal.SIGINT)
    assert onlooker.exit_status(monitor) == 0
    assert f"{arm().joints[6]} drifted +0.00" in onlooker.log(monitor)


def test_alone_it_asks_for_the_tool_frame_rather_than_guess(onlooker):
    publish_description(onlooker)
    monitor = monitor_alone(onlooker)
    assert onlooker.exit_status(monitor) == 2
    assert "robot.tool:=tool0" in onlooker.log(monitor)
    assert "Traceback" not in onlooker.log(monitor)


class ControllerOfARun:
    """Sends a run's monitor what the controller and the arm would, in whatever order."""

    def __init__(self, onlooker, path, keys):
        from sensor_msgs.msg import JointState
        from std_msgs.msg import Float64MultiArray, String

        from robot_tracking.ros.runtime import qos

        keys = {"robot.urdf": "ppr", "path.size": 0.2, "path.period": 2, "laps": 3, **keys}
        plan = resolve(load_scenario(None, {"namespace": onlooker.namespace, **keys}))
        (folder := RunFolder(path)).create(plan)
        specs = {spec.name: spec for spec in node_graph(plan.settings, folder, simulated=True)}
        self.monitor, self._onlooker = onlooker.start(specs["monitor"].command()), onlooker
        self._statuses = onlooker.publisher(String, "tracking/status", qos.latched())
        self._exact = plan.settings.plant.inexact_sensors
        kind, topic = Float64MultiArray, "tracking/positions"
        if self._exact:
            kind, topic = JointState, "simulator/true_positions"
        self._positions = onlooker.publisher(kind, topic, qos.latched(4000))

    def move(self, ticks):
        """The laps are from 1000 to 7000 ms."""
        from robot_tracking.ros.runtime.position_batches import encode_batch

        stamps_ns = EPOCH + 10**6 * np.array(ticks)
        q = CircleRun(period=2.0).joints(np.array(ticks) / 1e3)
        if self._exact:
            encoder = JointStateEncoder(PPR_JOINTS, False, False)
            for stamp_ns, row in zip(stamps_ns.tolist(), q, strict=True):
                self._positions.publish(encoder.encode(stamp_ns, row, row, row))
        else:
            for first in range(0, len(q), 20):
                self._positions.publish(encode_batch(stamps_ns[first:][:20], q[first:][:20]))

    def wait_until_heard(self):
        """Its diagnostics and markers are no sign, so the monitor is given a few frames."""
        assert self._positions.wait_for_all_acked()
        time.sleep(1.0)

    def tell(self, phase, tick, braked_tick=None):
        braked_ns = braked_tick and EPOCH + braked_tick * 10**6
        laps = EPOCH, EPOCH + 10**9, 2.0, 3
        status = RunStatus(phase, EPOCH + tick * 10**6, *laps, braked_ns=braked_ns)
        self._statuses.publish(encode_text(status.to_json()))

    def laps_told(self):
        assert self._onlooker.exit_status(self.monitor) == 0
        log = self._onlooker.log(self.monitor)
        return re.findall(r"lap (\d)/3  error", log), log


@pytest.mark.parametrize("keys", [{}, {"plant.encoder_counts": 10**6}], ids=str)
def test_in_a_run_no_lap_is_lost_to_a_stall_or_to_a_late_status(onlooker, tmp_path, keys):
    run = ControllerOfARun(onlooker, tmp_path / "run", keys)
    run.monitor.send_signal(signal.SIGSTOP)
    run.move(range(3900))
    run.monitor.send_signal(signal.SIGCONT)
    run.wait_until_heard()
    run.tell(Phase.COMPLETED, 7100)  # The first status that it hears, and ahead of the last states.
    time.sleep(0.5)
    run.move(range(3900, 7101))
    laps, log = run.laps_told()
    assert laps == ["1", "2", "3"] and "left out" not in log


def test_no_lap_is_told_after_a_stop_that_the_monitor_hears_of_late(onlooker, tmp_path):
    run = ControllerOfARun(onlooker, tmp_path / "run", {})
    run.tell(Phase.TRACKING, 3200)
    run.move(range(7101))
    onlooker.wait(lambda: "lap 1/3" in onlooker.log(run.monitor))
    run.wait_until_heard()
    run.tell(Phase.STOPPED, 7100, braked_tick=3500)
    assert run.laps_told()[0] == ["1"]


def test_a_lap_that_cannot_be_measured_is_named_with_the_cause(onlooker, tmp_path):
    run = ControllerOfARun(onlooker, tmp_path / "run", {})
    run.move([*range(1500, 3500), *range(4500, 7101)])
    run.tell(Phase.COMPLETED, 7100)
    laps, log = run.laps_told()
    assert laps == ["3"]
    assert "lap 1 is left out: its first 0.5 s were not seen" in log
    assert "lap 2 is left out: its joint states have a gap of 1 s" in log


def test_a_replay_gives_the_recorded_figures_and_offers_no_command(onlooker, tmp_path):
    run = CircleRun(offset=2e-4, drift=0.05, counts=100)
    bag = run.write(tmp_path / "bag", {"plant.encoder_counts": 100})
    assert {node.namespace for node in prepare_replay(bag, {}, 1.0, tmp_path).nodes} == {"/replay"}
    replay = prepare_replay(bag, {"namespace": onlooker.namespace}, 3.0, tmp_path, rviz=True)
    heard = hear_diagnostics(onlooker)
    player, _ = (onlooker.start(node.command(), node.environment) for node in replay.nodes)
    onlooker.wait(lambda: onlooker.node.count_publishers(f"{onlooker.namespace}/diagnostics"))
    onlooker.wait(lambda: onlooker.node.count_publishers(f"{onlooker.namespace}/tracking/status"))
    assert_described(onlooker, "player")
    # Which node a publisher belongs to is discovered later than the publisher itself.
    node, namespace = onlooker.node, onlooker.namespace
    onlooker.wait(lambda: ("player", namespace) in node.get_node_names_and_namespaces())

    def offered():
        found = node.get_publisher_names_and_types_by_node("player", namespace)
        return {name.removeprefix(namespace) for name, _ in found}

    onlooker.wait(lambda: "/tracking/status" in offered())
    assert offered() == {
        *("/joint_states", "/clock", "/robot_description", "/tracking/status"),
        *("/tracking/reference", "/rosout", "/parameter_events"),
    }
    from visualization_msgs.msg import MarkerArray

    onlooker.listen(MarkerArray, "tracking/markers")  # The player has been waiting for this.
    assert onlooker.exit_status(player) == 0
    onlooker.wait(lambda: latest(heard, "joint drift")[1].get("lap") == "3")
    assert float(latest(heard, "joint drift")[1]["joint3 drift [rad]"]) == pytest.approx(0.05)
    error = latest(heard, "tracking error")[1]["position error max [m]"]
    assert float(error) == pytest.approx(2e-4, rel=1e-3)


def assert_described(onlooker, node):
    from rcl_interfaces.srv import DescribeParameters, ListParameters

    names = onlooker.call(ListParameters, f"{node}/list_parameters").result.names
    ours = sorted(set(names) - {"use_sim_time", "start_type_description_service"})
    found = onlooker.call(DescribeParameters, f"{node}/describe_parameters", names=ours).descriptors
    assert set(KEYS) <= {descriptor.name for descriptor in found}
    assert [descriptor.name for descriptor in found if not descriptor.description] == []


def assert_layout_matches(onlooker):
    """Subscribes as each display of the layout would, and hears from the real publishers."""
    from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

    layout = yaml.safe_load((share_directory() / "config" / "tracking.rviz").read_text())
    displays = {entry["Class"]: entry for entry in layout["Visualization Manager"]["Displays"]}
    assert set(displays) == {*DISPLAY_TYPES, "rviz_default_plugins/Grid"}
    heard = {}
    for name, msgtype in DISPLAY_TYPES.items():
        topic = displays[name].get("Topic") or displays[name]["Description Topic"]
        profile = QoSProfile(
            depth=topic["Depth"],
            reliability=ReliabilityPolicy[topic["Reliability Policy"].upper().replace(" ", "_")],
            durability=DurabilityPolicy[topic["Durability Policy"].upper().replace(" ", "_")],
        )
        package, _, kind = msgtype.split("/")
        kind = getattr(importlib.import_module(f"{package}.msg"), kind)
        heard[name] = onlooker.listen(kind, topic["Value"], profile)
        onlooker.wait(heard[name].__len__)
        full_name = f"{onlooker.namespace}/{topic['Value']}"
        (publisher,) = onlooker.wait(partial(onlooker.node.get_publishers_info_by_topic, full_name))
        assert publisher.topic_type == msgtype
        assert publisher.qos_profile.reliability == profile.reliability
        assert publisher.qos_profile.durability == profile.durability
    arrays = heard["rviz_default_plugins/MarkerArray"]
    listed = set(displays["rviz_default_plugins/MarkerArray"]["Namespaces"])
    onlooker.wait(lambda: {m.ns for a in arrays for m in a.markers if m.action == m.ADD} == listed)
    frames = {marker.header.frame_id for array in arrays for marker in array.markers}
    frames.add(heard["rviz_default_plugins/Path"][0].header.frame_id)
    assert frames == {layout["Visualization Manager"]["Global Options"]["Fixed Frame"]}


def test_in_a_run_the_layout_fits_the_real_nodes_and_every_parameter_is_described(
    onlooker, tmp_path
):
    keys = {"namespace": onlooker.namespace, "laps": 1000, "controller.rate": 250}
    keys |= {"path.period": 2, "path.size": 0.15, "ik.inverse": "pseudoinverse"}
    plan = resolve(load_scenario("circle", keys | {"monitor.max_drift": 1e-4, "hardware.wait": 90}))
    folder, heard = RunFolder(tmp_path / "run"), hear_diagnostics(onlooker)
    folder.create(plan)
    specs = node_graph(plan.settings, folder, simulated=True)
    processes = {spec.name: onlooker.start(spec.command(), spec.environment) for spec in specs}
    onlooker.wait(lambda: "lap 1/1000  error" in onlooker.log(processes["monitor"]))
    assert_layout_matches(onlooker)
    for name in processes:
        assert_described(onlooker, name)
    onlooker.wait(lambda: latest(heard, "joint drift")[0] == 1)
    assert latest(heard, "tracking error")[0] == 0
    for process in processes.values():
        process.send_signal(signal.SIGINT)
    assert onlooker.exit_status(processes["monitor"]) == 0
    for process in processes.values():
        onlooker.exit_status(process)
