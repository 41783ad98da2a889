"""A subscription that is emptied now and then, rather than served message by message."""

from collections.abc import Iterator
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile


class _Unserved(CallbackGroup):
    """Keeps the executor from waking for a subscription."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Backlog:
    """Leaves messages in the middleware's queue until they are asked for.

    Waking rclpy's executor costs many times as much as taking a message, and at 1 kHz that is a
    good part of a core. The queue's depth must cover the time between two calls of `take`.

    This is the one use of rclpy below its documented API: the call on `Subscription.handle` that
    its own `wait_for_message` makes. Only the monitor and the recorder use it, never the loop.
    """

    def __init__(self, node: Node, kind: type, topic: str, qos: QoSProfile) -> None:
        self._kind, self._depth = kind, qos.depth
        self._subscription = node.create_subscription(
            kind, topic, lambda _: None, qos, callback_group=_Unserved(), raw=True
        )
        self.topic: str = self._subscription.topic_name

    def take(self) -> Iterator[tuple[bytes, int]]:
        """The waiting messages as CDR, each with the time [ns] at which it was sent."""
        handle = self._subscription.handle
        with handle:
            for _ in range(self._depth):
                taken = handle.take_message(self._kind, True)
                if taken is None:
                    return
                yield taken[0], taken[1]["source_timestamp"]
