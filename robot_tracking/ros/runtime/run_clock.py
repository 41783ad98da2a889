"""The arm's time and the path's start, for the nodes that give references."""

from __future__ import annotations

import time

from robot_tracking.execution.status import Phase
from robot_tracking.io.messages import topics
from robot_tracking.ros.runtime.node import TrackingNode

DISCOVERY = 2.0
"""Seconds that a node on its own looks for a controller."""


class RunClock:
    """Follows /tracking/status. With no controller about, it is the node's own ROS clock."""

    def __init__(self, node: TrackingNode) -> None:
        self._node, self._born = node, time.monotonic()
        self._own_start_ns: int | None = None

    def read(self) -> tuple[int, int] | None:
        """The path's start and the present [ns], on the path clock; None if nothing is to move."""
        node, status = self._node, self._node.status
        if status is not None:
            moving = status.phase in (Phase.TRAVELLING, Phase.TRACKING)
            return (status.start_ns, status.path_ns) if moving and status.start_ns else None
        now_ns = node.get_clock().now().nanoseconds
        if self._own_start_ns is None:
            alone = not node.managed and not node.count_publishers(
                node.resolve_topic_name(topics.STATUS)
            )
            if not (alone and now_ns and time.monotonic() - self._born > DISCOVERY):
                return None
            self._own_start_ns = now_ns + 500_000_000
        return self._own_start_ns, now_ns
