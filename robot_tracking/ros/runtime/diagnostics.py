"""One node's line on /diagnostics."""

from __future__ import annotations

import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.node import Node
from rclpy.time import Time

from robot_tracking.io.messages import topics
from robot_tracking.ros.runtime import qos

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """Publishes and logs a state when it changes, and publishes it again every second."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(
            DiagnosticArray, topics.DIAGNOSTICS, qos.reliable(10)
        )
        self._last: tuple[bytes, str] | None = None
        self._sent = 0.0

    def report(self, stamp_ns: int, level: bytes, message: str, gist: str | None = None) -> None:
        """Say this. A message with the last one's `gist` is no news, whatever its figures."""
        state, now = (level, gist or message), time.monotonic()
        if state == self._last and now - self._sent < 1.0:
            return
        if state != self._last:
            if level == OK:  # rclpy refuses to log at two levels from one line.
                self._node.get_logger().info(message)
            else:
                self._node.get_logger().warning(message)
        self._last, self._sent = state, now
        name = f"robot_tracking: {self._node.get_name()}"
        array = DiagnosticArray(status=[DiagnosticStatus(level=level, name=name, message=message)])
        array.header.stamp = Time(nanoseconds=stamp_ns).to_msg()
        self._publisher.publish(array)
