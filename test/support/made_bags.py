"""Bags with known answers: ours from a closed form, and other programs' through rosbags."""

from dataclasses import dataclass, replace

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore
from scipy.spatial.transform import Rotation

from robot_tracking.assembly.arm import build_robot
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.bags.run_bag import RunBag
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import encode_text
from robot_tracking.io.messages.wire import JointStateEncoder
from robot_tracking.model.poses import PoseSamples
from robot_tracking.settings.scenario import load_scenario

ROS2 = get_typestore(Stores.ROS2_JAZZY)
ROS1 = get_typestore(Stores.ROS1_NOETIC)
PPR_JOINTS = ["joint1", "joint2", "joint3"]
RADIUS = 0.5


@dataclass(frozen=True)
class CircleRun:
    """The bundled PPR arm, whose tool is at (d₁ + cos θ, d₂ + sin θ), going round a circle.

    The tool is `offset` metres off in x, and θ grows by `drift` each lap. The first lap begins
    `lead` seconds after the first joint state, and the states end `tail` seconds after the last.
    """

    period: float = 1.0
    laps: int = 3
    offset: float = 0.0
    drift: float = 0.0
    lead: float = 0.5
    tail: float = 0.25
    epoch_ns: int = 10**9
    log_shift_ns: int = 0
    rate: int = 1000
    horizons: bool = True
    counts: int = 0
    braked: float | None = None

    def desired(self, times):
        speed = 2 * np.pi / self.period
        angle, zero = speed * (times - self.lead), np.zeros((len(times), 4))
        radial = RADIUS * np.column_stack([np.cos(angle), np.sin(angle)])
        return PoseSamples(
            np.hstack([radial, zero[:, :1]]),
            Rotation.identity(len(times)).as_matrix(),
            np.hstack([speed * radial[:, ::-1] * [-1, 1], zero]),
            np.hstack([-(speed**2) * radial, zero]),
        )

    def joints(self, times):
        laps = (times - self.lead) / self.period
        angle = 0.4 * np.sin(2 * np.pi * laps + 1) + self.drift * laps
        x, y, _ = self.desired(times).position.T
        return np.column_stack([x + self.offset - np.cos(angle), y - np.sin(angle), angle])

    def write(self, folder, keys=None, close=True):
        """A bag as a run leaves it. Returns the folder."""
        scenario = load_scenario(None, {"robot.urdf": "ppr", "task.axes": ["x", "y"]})
        scenario = scenario.updated({"robot.tool": "tool0", **(keys or {})})
        robot = build_robot(scenario.robot)
        bag = RunBag(folder, robot, scenario.to_yaml(), self.epoch_ns + self.log_shift_ns)
        steps = int((self.lead + self.laps * self.period + self.tail) * self.rate + 1e-6) + 1
        for first in range(0, steps, 500):
            offsets = np.arange(first, min(first + 500, steps)) * (10**9 // self.rate)
            self._write_states(bag, robot, offsets)
            knots = offsets[0] + np.arange(0, offsets[-1] - offsets[0] + 10**8, 10**7)
            if self.horizons:
                bag.write_reference(self.epoch_ns + knots, self.desired(knots / 1e9))
            knots = knots[knots <= offsets[-1]]
            bag.write_desired_poses(self.epoch_ns + knots, self.desired(knots / 1e9))
            stamp = self.epoch_ns + int(offsets[-1])
            status = encode_text(self._status(stamp, first + 500 >= steps).to_json())
            bag.write(topics.STATUS, message_types.STRING, stamp + self.log_shift_ns, status)
            bag.flush()
        if close:
            bag.close()
        return folder

    def _write_states(self, bag, robot, offsets):
        encoder, times = JointStateEncoder(robot.joints, not self.counts), offsets / 1e9
        exact = JointStateEncoder(robot.joints, False, False)
        speeds = (self.joints(times + 1e-6) - self.joints(times - 1e-6)) / 2e-6
        for offset, q, v in zip(offsets.tolist(), self.joints(times), speeds, strict=True):
            stamp = self.epoch_ns + offset
            logged, read = stamp + self.log_shift_ns, q
            if self.counts:
                true = exact.encode(stamp, q, q, q)
                bag.write(topics.TRUE_POSITIONS, message_types.JOINT_STATE, logged, true)
                read = np.round(q * self.counts) / self.counts
            state = encoder.encode(stamp, read, v, 2 * v)
            bag.write(topics.JOINT_STATES, message_types.JOINT_STATE, logged, state)
            if offset % (2 * 10**7) == 0:
                bag.write_transforms(logged, stamp, q)

    def _status(self, stamp, last):
        first_lap = self.epoch_ns + round(self.lead * 1e9)
        status = RunStatus(Phase.TRACKING, stamp, self.epoch_ns, first_lap, self.period, self.laps)
        if last and self.braked is not None:
            braked = self.epoch_ns + round(self.braked * 1e9)
            return replace(status, phase=Phase.STOPPED, reason="a test", braked_ns=braked)
        return replace(status, phase=Phase.COMPLETED) if last else status


def message(store, msgtype, *fields, **named):
    """A rosbags message, by the name of its type without "/msg"."""
    return store.types[msgtype.replace("/", "/msg/")](*fields, **named)


def header(stamp_ns, frame="", store=ROS2):
    stamp = message(store, "builtin_interfaces/Time", *divmod(int(stamp_ns), 10**9))
    return message(store, "std_msgs/Header", *([7] if store is ROS1 else []), stamp, frame)


def joint_state(stamp_ns, names, q, v=(), effort=(), store=ROS2):
    arrays = (np.array(values, float) for values in (q, v, effort))
    start = header(stamp_ns, "base", store)
    return message(store, "sensor_msgs/JointState", start, list(names), *arrays)


def write_foreign(path, entries, storage="MCAP", compression="NONE"):
    """A bag that rosbags writes, of (topic, log time, message). `storage` may be "ROS1"."""
    if storage == "ROS1":
        writer, store, serialize = rosbag1.Writer(path), ROS1, ROS1.serialize_ros1
        writer.chunk_threshold = 20_000
        if compression != "NONE":
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
        store, serialize = ROS2, ROS2.serialize_cdr
    connections = {}
    with writer:
        for topic, time_ns, content in entries:
            msgtype = content.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, msgtype, typestore=store)
            writer.write(connections[topic], int(time_ns), serialize(content, msgtype))
    return path
