"""What a node of a run publishes at the control rate, passed on to the recorder in batches.

So a command, of which the publisher keeps only the newest, isn't lost while the recorder is busy.
"""

from __future__ import annotations

import time

from rclpy.publisher import Publisher
from std_msgs.msg import UInt8MultiArray

from robot_tracking.io.messages import topics
from robot_tracking.io.messages.copies import Copy, encode_copies
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.batches import Batches
from robot_tracking.ros.runtime.node import TrackingNode

KEPT = qos.latched(500)
"""A recorder that finds the node late, or stalls, can make up for 20 s."""


class Copier(Batches[Copy]):
    """Outside a run it makes no copies, since a recorder on its own listens to the topics."""

    def __init__(self, node: TrackingNode) -> None:
        publisher = (
            node.create_publisher(UInt8MultiArray, topics.COPIES, KEPT) if node.managed else None
        )
        super().__init__(node, publisher, encode_copies)

    def publish(self, publisher: Publisher, topic: str, data: bytes) -> None:
        """Publish a message, and keep a copy for the bag's `topic`."""
        sent_ns = time.time_ns()
        publisher.publish(data)
        self.add(Copy(sent_ns, topic, data))
