"""The recorder node: every topic of a run, into a rosbag2 bag."""

from __future__ import annotations

import contextlib
import time
from bisect import bisect
from collections import deque
from operator import itemgetter
from typing import TypeAlias

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray, String, UInt8MultiArray
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from robot_tracking.assembly.arm import build_robot, limits_as_keys
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.bags.log_times import LogTimes
from robot_tracking.io.bags.run_bag import RunBag
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import MALFORMED, CdrReader, encode_text
from robot_tracking.io.messages.copies import decode_copies
from robot_tracking.io.messages.wire import JointStateDecoder
from robot_tracking.io.urdf.urdf_source import UrdfSource
from robot_tracking.model.robot import Robot
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import TELLS_SENDING_TIME, Listener
from robot_tracking.ros.runtime.node import TrackingNode, run_node
from robot_tracking.ros.runtime.scheduling import widen_receive_buffers

SLOW_QUEUE = 2000
FLUSH_INTERVAL = 0.2
HOLD_BACK_NS = 150_000_000
"""How long a message waits for older ones in batches. The death of this process loses both."""
LONGEST_DRAIN = 0.5
"""Seconds of taking messages after which they are written, so that the launcher sees progress."""
AFTERMATH = 0.3
"""Seconds of recording after a run has ended, for the other nodes' last messages."""
RESEND_TIMEOUT = 7.0
"""Seconds to wait for a simulation's last joint states. Fast DDS offers lost ones every 3 s."""
_PAUSE = 0.05
TRANSFORM_INTERVAL_NS = 20_000_000

_Heard: TypeAlias = tuple[int, str, str, bytes]
"""The time of sending [ns], the topic, the type and the data."""
_SENT = itemgetter(0)


class Recorder(TrackingNode):
    """Stores messages as they are on the wire, under the plain names of their topics.

    The log time is the latest joint state's stamp in simulation, so that a bag plays at the pace
    of the simulated arm, and the wall clock on hardware. Each topic keeps its order.
    """

    poll_interval = FLUSH_INTERVAL if TELLS_SENDING_TIME else 0.005

    def __init__(self) -> None:
        super().__init__("recorder")
        out = self._declare("out", "", "The folder for the bag, outside a run. Default: in runs/.")
        self._place = (self.folder or RunFolder.choose(out or None, "recording")).bag
        self._bag: RunBag | None = None
        self._robot: Robot | None = None
        self._heard: deque[_Heard] = deque(maxlen=20 * qos.BACKLOG)
        self._flushed = time.monotonic()
        self._decoder, self._positions = JointStateDecoder(), dict[str, float]()
        self._log_ns = self._posed_ns = self._drained_ns = self._count = 0
        self._behind = False
        if self.managed:
            self._robot = self.plan.robot
        elif self.settings.robot.urdf:
            self._robot = build_robot(self.settings.robot)
        else:
            self.listen(String, topics.ROBOT_DESCRIPTION, self._on_description, qos.latched())
            self.get_logger().info("No robot.urdf is given, so /robot_description is awaited.")
        message_types.type_store()  # Slow, so better before the run than in it.
        self._listener = Listener(self)
        self._inboxes = []
        self._copied: dict[str, str] = {}
        for name, topic, kind, profile in self._sources():
            if profile is None:
                self._copied[name] = _type_name(kind)
            else:
                node = self._listener if kind in (JointState, Float64MultiArray) else self
                inbox = node.inbox(kind, topic, profile)
                self._inboxes.append((name, _type_name(kind), inbox, LogTimes()))
        self._copies = None
        if self._copied:
            self._copies = self.inbox(UInt8MultiArray, topics.COPIES, qos.latched(SLOW_QUEUE))
        widen_receive_buffers()
        self.follow_status(self._on_status)  # Last: the controller takes this to mean "ready".

    def drain(self, longest: float = LONGEST_DRAIN) -> None:
        """The listener's queues too."""
        began, self._drained_ns = time.monotonic(), time.time_ns()
        self._listener.drain(longest)
        super().drain(longest)
        self._behind = time.monotonic() - began >= longest

    def finished(self) -> bool:
        """The run's last status may be far back in the queue, or lost."""
        return super().finished() or bool(self.folder and self.folder.left_status())

    def poll(self) -> None:
        """Now and then, move what has come into the bag."""
        if time.monotonic() - self._flushed >= FLUSH_INTERVAL / 2:
            self._flushed = time.monotonic()
            self._store()

    def close(self) -> int:
        """Empty the queues, and finish the bag."""
        try:
            self._catch_up()
            time.sleep(AFTERMATH)
            self.drain()
            self._store(last=True)
        finally:
            if self._bag is not None:
                self._bag.close()
        if not self.managed:
            kept = f"The bag is {self._place}" if self._bag else "Nothing was recorded."
            self.get_logger().info(kept)
        return 0

    def _sources(self) -> list[tuple[str, str, type, QoSProfile | None]]:
        """The name in the bag, the topic, the type and the QoS of all but the status.

        The QoS is None where a node of the run passes on copies instead.
        """
        settings, slow = self.settings, qos.reliable(SLOW_QUEUE)
        # A reliable reader that stalls could hold up a real arm's driver.
        fast = qos.best_effort(qos.BACKLOG)
        ours = None if self.managed else fast
        poses = None if "trajectory" in self.peers else qos.reliable(qos.BACKLOG)
        sources: list[tuple[str, type, QoSProfile | None]] = [
            (topics.REFERENCE, MultiDOFJointTrajectory, slow),
            (topics.DESIRED_POSE, PoseStamped, poses),
            (topics.TARGET, PoseStamped, fast),
            (topics.TWIST, TwistStamped, fast),
            (topics.JOINT_REFERENCE, JointTrajectory, slow),
            (topics.WATCHDOG, String, slow),
            (topics.LEARNING, String, slow),
            (topics.DIAGNOSTICS, DiagnosticArray, slow),
            (topics.DESIRED_PATH, Path, qos.latched(10)),
            (topics.MARKERS, MarkerArray, qos.latched(100)),
        ]
        if self.simulated:
            sources += [(topics.TRUE_POSITIONS, JointState, ours), (topics.CLOCK, Clock, ours)]
        command = self.plan.command if self.managed else settings.hardware.command or "effort"
        controller = topics.SIMULATOR if self.simulated else settings.hardware.controller
        if controller is not None:
            kind = JointTrajectory if command == "trajectory" else Float64MultiArray
            sources.append((topics.command_topic(controller, command), kind, ours))
        states = self.states_topic if self.managed else settings.hardware.joint_states
        return [
            (topics.JOINT_STATES, states, JointState, ours if self.simulated else fast),
            *((topic, topic, kind, profile) for topic, kind, profile in sources),
        ]

    def _on_description(self, message: String, _sent_ns: int) -> None:
        if self._robot is None:
            source = UrdfSource(message.data, f"/{topics.ROBOT_DESCRIPTION}", None)
            self._robot = build_robot(self.settings.robot, source)

    def _on_status(self, status: RunStatus, sent_ns: int) -> None:
        data = encode_text(status.to_json())
        self._heard.append((sent_ns, topics.STATUS, message_types.STRING, data))

    def _catch_up(self) -> None:
        """Store the backlog, however long that takes. But no more than the queues can have held."""
        most, quiet = self._count + len(self._inboxes) * qos.BACKLOG, 0.0
        while self._count < most:
            before = self._count
            self.drain()
            self._store()
            if self._count > before:
                quiet = 0.0
            if not self._behind:
                if quiet >= self._quiet_needed():
                    return
                time.sleep(_PAUSE)
                quiet += _PAUSE  # Not by the clock: while this process stalls, nothing can come.

    def _quiet_needed(self) -> float:
        """Seconds. A real arm's states never end; a simulation's do, but some may be sent again."""
        if self.folder is None or not self.simulated:
            return 0.0
        status = self.folder.left_status() or self.status
        return RESEND_TIMEOUT if status and self._log_ns < status.time_ns else AFTERMATH

    def _collect(self) -> None:
        for topic, msgtype, inbox, log_times in self._inboxes:
            if taken := inbox.take():
                times = [sent_ns for _, sent_ns in taken]
                if not self.simulated:  # A simulation is on this host, and its log time is its own.
                    times = log_times.place(times, time.time_ns())
                self._heard.extend(
                    (time_ns, topic, msgtype, data)
                    for time_ns, (data, _) in zip(times, taken, strict=True)
                )
                self._count += len(taken)
        for batch, _ in self._copies.take() if self._copies else ():
            self._count += 1
            with contextlib.suppress(*MALFORMED):  # Somebody else's bytes must not end this node.
                self._heard.extend(
                    (sent_ns, topic, self._copied[topic], data)
                    for sent_ns, topic, data in decode_copies(batch)
                    if topic in self._copied
                )

    def _store(self, last: bool = False) -> None:
        self._collect()
        if self._robot is None or not self._heard:
            return
        heard = sorted(self._heard, key=_SENT)
        if self._bag is None:
            first = next((data for _, topic, _, data in heard if topic == topics.JOINT_STATES), b"")
            if self.simulated and not first and not last:
                return  # There is no simulated time yet.
            self._log_ns = (_stamp(first) if self.simulated else 0) or heard[0][0]
            limits = {} if self.managed else limits_as_keys(self.settings.robot, self._robot)
            scenario = self.settings.updated(limits).to_yaml()
            self._bag = RunBag(self._place, self._robot, scenario, self._log_ns)
        due = len(heard) if last else bisect(heard, self._drained_ns - HOLD_BACK_NS, key=_SENT)
        self._heard.clear()
        self._heard.extend(heard[due:])
        for sent_ns, topic, msgtype, data in heard[:due]:
            is_state = topic == topics.JOINT_STATES
            if not self.simulated:
                self._log_ns = max(self._log_ns, sent_ns)
            elif is_state:
                self._log_ns = max(self._log_ns, _stamp(data) or sent_ns)
            self._bag.write(topic, msgtype, self._log_ns, data)
            if is_state and self._log_ns - self._posed_ns >= TRANSFORM_INTERVAL_NS:
                with contextlib.suppress(*MALFORMED):
                    self._pose(self._bag, self._robot, data)
        self._bag.flush()

    def _pose(self, bag: RunBag, robot: Robot, data: bytes) -> None:
        """Write /tf, once every joint has been reported afresh."""
        state = self._decoder.decode(data)
        self._positions.update(zip(state.names, state.position.tolist(), strict=False))
        q = np.array([self._positions.get(joint, np.nan) for joint in robot.joints])
        if np.isfinite(q).all():
            bag.write_transforms(self._log_ns, state.stamp_ns or self._log_ns, q)
            self._posed_ns, self._positions = self._log_ns, {}


def _stamp(data: bytes) -> int:
    try:
        return max(CdrReader(data).time_ns(), 0)
    except MALFORMED:
        return 0


def _type_name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def main() -> None:
    """The node's process."""
    run_node(Recorder)


if __name__ == "__main__":
    main()
