"""A node that is served only when its owner asks, and at the least cost."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.subscription import Subscription

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble.
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

TELLS_SENDING_TIME = hasattr(Subscription, "CallbackType")
"""Humble's rclpy doesn't, and the time of receipt has to do."""


class Inbox:
    """One topic's messages as CDR, each with the time [ns] at which it was sent."""

    def __init__(self, topic: str, depth: int) -> None:
        self.topic = topic
        self.subscription: Subscription | None = None
        self._messages: deque[tuple[bytes, int]] = deque(maxlen=depth)

    def put(self, data: bytes, sent_ns: int) -> None:
        """Keep one more, and forget the oldest if there is no room."""
        self._messages.append((data, sent_ns))

    def take(self) -> list[tuple[bytes, int]]:
        """Those that the node has received since the last call."""
        messages = list(self._messages)
        self._messages.clear()
        return messages


class LeanNode(Node):
    """Has an executor of its own. Until it is served, messages stay in the middleware's queues.

    The executor looks at every entity of a node each time that it wakes. So this node does without
    rclpy's two default event handlers on each topic. Waking a process costs more still, so
    whoever can wait should sleep, and then `drain`.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._received, self._mid_round = 0, False
        self._server = SingleThreadedExecutor()
        self._server.add_node(self)

    def create_publisher(self, *arguments: Any, **options: Any) -> Any:
        """As a Node's, without the default event handlers."""
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def listen(
        self,
        kind: type,
        topic: str,
        callback: Callable[[Any, int], None],
        qos: QoSProfile,
        raw: bool = False,
    ) -> Subscription:
        """Call back with each message, and the time [ns] at which it was sent."""

        def receive(message: Any, info: Any) -> None:
            self._received += 1
            callback(message, info["source_timestamp"])

        def receive_untimed(message: Any) -> None:
            receive(message, {"source_timestamp": time.time_ns()})

        return self.create_subscription(
            kind,
            topic,
            receive if TELLS_SENDING_TIME else receive_untimed,
            qos,
            raw=raw,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def inbox(self, kind: type, topic: str, qos: QoSProfile) -> Inbox:
        """Keep a topic's messages until they are taken."""
        inbox = Inbox(self.resolve_topic_name(topic), qos.depth)
        inbox.subscription = self.listen(kind, topic, inbox.put, qos, raw=True)
        return inbox

    def serve(self, timeout: float) -> bool:
        """Serve one callback, if one is due within `timeout` seconds. True if it was a message."""
        before = self._received
        self._server.spin_once(timeout_sec=timeout)
        if self._received == before and self._mid_round and not timeout:
            # That call only ended the executor's round, and looked for nothing new.
            self._server.spin_once(timeout_sec=0.0)
        self._mid_round = self._received > before
        return self._mid_round

    def drain(self, longest: float = 2.0) -> None:
        """Serve what is waiting, but return after `longest` seconds even if it keeps coming."""
        deadline, misses = time.monotonic() + longest, 0
        # One call may only finish the executor's last round, so a single miss proves nothing.
        while misses < 2 and time.monotonic() < deadline:
            misses = 0 if self.serve(0.0) else misses + 1


def listener_name(owner: str, role: str = "listener") -> str:
    """The name of the hidden node that listens for a node."""
    return f"_{owner}_{role}"


class Listener(LeanNode):
    """A hidden node for the topics at the control rate. It has not even parameter services."""

    def __init__(self, owner: Node, role: str = "listener") -> None:
        super().__init__(
            listener_name(owner.get_name(), role),
            namespace=owner.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        self._owner = owner

    def inbox(self, kind: type, topic: str, qos: QoSProfile) -> Inbox:
        """The owner's namespace and remappings resolve the topic."""
        return super().inbox(kind, self._owner.resolve_topic_name(topic), qos)
