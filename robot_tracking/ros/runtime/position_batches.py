"""The joint positions that the controller has heard, passed on to the monitor in batches.

rclpy takes 0.15 ms to deliver a message of any size. So 25 batches a second cost the monitor
a small part of what each joint state would, and spares the arm's driver a reader.
"""

from __future__ import annotations

from collections import deque

import numpy as np
from std_msgs.msg import Float64MultiArray

from robot_tracking.control.interfaces.joint_states import WholeState
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.io.messages.wire import decode_command, encode_command
from robot_tracking.model.arrays import Array
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.node import TrackingNode

BATCH_QOS = qos.latched(2000)
"""A monitor that finds the controller late, or stalls, can make up for 80 s."""
_LARGEST_BATCH = 1000


class PositionBatches:
    """Each row of a message is a stamp's seconds and nanoseconds, and the positions.

    Only the controller node of a run sends any, since only that has a monitor which listens.
    """

    def __init__(self, node: TrackingNode) -> None:
        sends = node.managed and node.get_name() == "controller"
        self._states: deque[WholeState] = deque(maxlen=_LARGEST_BATCH * sends)
        self.add = self._states.append
        self._due = False
        if sends:
            self._publisher = node.create_publisher(Float64MultiArray, topics.POSITIONS, BATCH_QOS)

    def publish(self) -> None:
        """Call with each status. Every second call sends the states, which is enough for RViz."""
        self._due = not self._due
        if self._due and self._states:
            stamps_ns, q, _ = zip(*self._states, strict=True)
            self._states.clear()
            self._publisher.publish(encode_batch(np.array(stamps_ns), np.array(q)))


def encode_batch(stamps_ns: Array, q: Array) -> bytes:
    """A std_msgs/Float64MultiArray."""
    return encode_command(np.column_stack([*np.divmod(stamps_ns, NANOSECONDS), q]).ravel())


def decode_batches(messages: list[bytes], joints: int) -> tuple[Array, Array]:
    """The stamps and the positions in these messages. ValueError if they are of another arm."""
    batches = [decode_command(data).reshape(-1, 2 + joints) for data in messages]
    rows = np.vstack([np.zeros((0, 2 + joints)), *batches])
    if not np.isfinite(rows).all():
        raise ValueError("a number is not finite")
    return rows[:, :2].astype(np.int64) @ [NANOSECONDS, 1], rows[:, 2:]
