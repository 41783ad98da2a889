"""What a node has by the hundred each second, passed on to an onlooker in batches.

rclpy takes 0.15 ms to deliver a message of any size, so a batch costs its reader a small part of
what its entries would.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Generic, TypeVar

from rclpy.duration import Duration
from rclpy.publisher import Publisher

from robot_tracking.ros.runtime.node import TrackingNode

INTERVAL = 0.04
"""Seconds between two batches: enough for RViz, and what the death of their node can lose."""
Entry = TypeVar("Entry")


class Batches(Generic[Entry]):
    """The last is sent when the node ends. With no `publisher`, nothing is kept."""

    def __init__(
        self,
        node: TrackingNode,
        publisher: Publisher | None,
        encode: Callable[[list[Entry]], bytes],
    ) -> None:
        self._publisher, self._encode = publisher, encode
        self._entries: list[Entry] = []
        self._passed_on = 0.0
        node.at_exit.callback(self._close)

    def add(self, entry: Entry) -> None:
        """Keep one for the next batch."""
        if self._publisher is not None:
            self._entries.append(entry)

    def pass_on(self) -> None:
        """Call often, when there is time to spare. It sends a batch if one is due."""
        if time.monotonic() - self._passed_on >= INTERVAL:
            self._send()

    def _close(self) -> None:
        """What a slow reader has not acknowledged would be lost with this process."""
        self._send()
        if self._publisher is not None:
            self._publisher.wait_for_all_acked(Duration(seconds=2.0))

    def _send(self) -> None:
        if self._publisher is not None and self._entries:
            entries, self._entries, self._passed_on = self._entries, [], time.monotonic()
            self._publisher.publish(self._encode(entries))
