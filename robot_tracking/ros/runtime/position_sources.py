"""The monitor's two sources of joint positions. Each gives stamps and rows when asked."""

from __future__ import annotations

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.monitor.joint_stream import JointStream
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import Listener
from robot_tracking.ros.runtime.node import TrackingNode
from robot_tracking.ros.runtime.position_batches import BATCH_QOS, decode_batches


class FromController:
    """The batches that the controller of a run passes on."""

    def __init__(self, node: TrackingNode) -> None:
        self.troubles: list[str] = []
        self._inbox = node.inbox(Float64MultiArray, topics.POSITIONS, BATCH_QOS)

    def begin(self, robot: Robot) -> None:
        """Give this robot's joints from now on."""
        self._joints = robot.size

    def take(self) -> tuple[Array, Array]:
        """What has come since the last call."""
        try:
            return decode_batches([data for data, _ in self._inbox.take()], self._joints)
        except MALFORMED:
            self.troubles = [f"{self._inbox.topic} has messages that are not the controller's."]
            return np.zeros(0, np.int64), np.zeros((0, self._joints))


class FromJointStates:
    """Anyone's JointState messages."""

    def __init__(self, node: TrackingNode, topic: str) -> None:
        # A reliable reader that stalls could hold up a real arm's driver.
        profile = qos.reliable if node.managed and node.lockstep else qos.best_effort
        self._listener = Listener(node)
        self._inbox = self._listener.inbox(JointState, topic, profile(qos.BACKLOG))
        self.topic = self._inbox.topic

    def begin(self, robot: Robot) -> None:
        """Give this robot's joints from now on, whatever stamps came before."""
        self.stream = JointStream(robot.joints, robot.continuous)

    def take(self) -> tuple[Array, Array]:
        """What has come since the last call. Raises `ClockReset`."""
        self._listener.drain()
        return self.stream.add(self._inbox.take())

    @property
    def troubles(self) -> list[str]:
        """A sentence for each thing that is wrong with the messages."""
        found = [f"Messages on {self.topic} are ignored: {why}." for why in self.stream.defects]
        if self.stream.unstamped:
            found.append(f"{self.topic} has zero stamps, so the time of sending is used.")
        return found
