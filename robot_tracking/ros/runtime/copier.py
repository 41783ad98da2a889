"""What a node of a run publishes by the hundred each second, passed on to the recorder in batches.

rclpy takes 0.15 ms to deliver a message of any size, so a batch costs the recorder a small part of
what its messages would. And a command, of which the publisher keeps only the newest, can't be lost
while the recorder is busy.
"""

from __future__ import annotations

import time

from rclpy.duration import Duration
from rclpy.publisher import Publisher
from std_msgs.msg import UInt8MultiArray

from robot_tracking.io.messages import topics
from robot_tracking.io.messages.copies import Copy, encode_copies
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.node import TrackingNode

INTERVAL = 0.04
"""Seconds between two batches, which is what the death of their node can lose."""
KEPT = qos.latched(500)
"""A recorder that finds the node late, or stalls, can make up for 20 s."""


class Copier:
    """Outside a run it makes no copies, since a recorder on its own listens to the topics."""

    def __init__(self, node: TrackingNode) -> None:
        self._copies: list[Copy] = []
        self._passed_on = 0.0
        self._batches = (
            node.create_publisher(UInt8MultiArray, topics.COPIES, KEPT) if node.managed else None
        )

    def publish(self, publisher: Publisher, topic: str, data: bytes) -> None:
        """Publish a message, and keep a copy for the bag's `topic`."""
        sent_ns = time.time_ns()
        publisher.publish(data)
        if self._batches is not None:
            self._copies.append(Copy(sent_ns, topic, data))

    def pass_on(self) -> None:
        """Call often, when there is time to spare. It sends a batch if one is due."""
        if time.monotonic() - self._passed_on >= INTERVAL:
            self._send()

    def close(self) -> None:
        """What a slow recorder has not acknowledged would be lost with this process."""
        self._send()
        if self._batches is not None:
            self._batches.wait_for_all_acked(Duration(seconds=2.0))

    def _send(self) -> None:
        if self._batches is not None and self._copies:
            self._batches.publish(encode_copies(self._copies))
            self._copies, self._passed_on = [], time.monotonic()
