"""The joint positions that the controller has heard, passed on to the monitor in batches.

That spares the arm's driver a reader.
"""

from __future__ import annotations

import numpy as np
from std_msgs.msg import Float64MultiArray

from robot_tracking.control.interfaces.joint_states import WholeState
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.io.messages.wire import decode_command, encode_command
from robot_tracking.model.arrays import Array
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.batches import Batches
from robot_tracking.ros.runtime.node import TrackingNode

BATCH_QOS = qos.latched(2000)
"""A monitor that finds the controller late, or stalls, can make up for 80 s."""


class PositionBatches(Batches[WholeState]):
    """Each row of a message is a stamp's seconds and nanoseconds, and the positions.

    Only the controller node of a run sends any, since only that has a monitor which listens.
    """

    def __init__(self, node: TrackingNode) -> None:
        publisher = None
        if node.managed and node.get_name() == "controller":
            publisher = node.create_publisher(Float64MultiArray, topics.POSITIONS, BATCH_QOS)
        super().__init__(node, publisher, _encode_states)


def _encode_states(states: list[WholeState]) -> bytes:
    return encode_batch(np.array([it.stamp_ns for it in states]), np.array([it.q for it in states]))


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
