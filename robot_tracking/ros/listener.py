"""Subscriptions that are served only when their owner asks, and at the least cost."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile


def listener_name(owner: str) -> str:
    """The name of the hidden node that listens for a node."""
    return f"_{owner}_listener"


class Inbox:
    """One topic's messages as CDR."""

    def __init__(self, topic: str, depth: int) -> None:
        self.topic = topic
        self.messages: deque[bytes] = deque(maxlen=depth)

    def take(self) -> list[bytes]:
        """Those that the listener has received since the last call."""
        messages = list(self.messages)
        self.messages.clear()
        return messages


class Listener:
    """A hidden node with an executor of its own, and nothing on it but subscriptions.

    rclpy's executor takes longer for every service and subscription that it serves, and a node's
    parameter services alone cost more than the control law. Until `wait` or `drain` is called,
    messages stay in the middleware's queues, which must be deep enough for that.
    """

    def __init__(self, owner: Node) -> None:
        self._owner = owner
        self._node = Node(
            listener_name(owner.get_name()),
            namespace=owner.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._node)
        self._received = 0

    def subscribe(self, kind: type, topic: str, qos: QoSProfile) -> Inbox:
        """Listen to a topic, which the owner's namespace and remappings resolve."""
        inbox = Inbox(self._owner.resolve_topic_name(topic), qos.depth)

        def receive(data: Any) -> None:
            self._received += 1
            inbox.messages.append(data)

        self._node.create_subscription(kind, inbox.topic, receive, qos, raw=True)
        return inbox

    def wait(self, timeout: float) -> bool:
        """Receive one message, if one comes within `timeout` seconds."""
        before = self._received
        self._executor.spin_once(timeout_sec=timeout)
        return self._received > before

    def drain(self) -> None:
        """Receive what is waiting, but return soon even if it keeps coming."""
        deadline, misses = time.monotonic() + 0.02, 0
        # One call may serve only the executor's own wake-up, so a single miss proves nothing.
        while misses < 2 and time.monotonic() < deadline:
            misses = 0 if self.wait(0.0) else misses + 1
