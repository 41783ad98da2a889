"""A node that is served only when its owner asks, and at the least cost."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Callable
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor, TimeoutException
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


class _Server(SingleThreadedExecutor):
    """Can leave most of a node's entities out of a round, since each costs time in every round."""

    only: set[object] | None = None

    def can_execute(self, entity: Any) -> bool:
        """Whether the next round looks at this entity."""
        return (self.only is None or entity in self.only) and super().can_execute(entity)

    def serve(self, timeout: float) -> object | None:
        """Run a callback, and return whose it was. With no timeout, None ends each round."""
        try:
            task, entity, _ = self.wait_for_ready_callbacks(timeout_sec=timeout)
        except TimeoutException:
            return None
        task()
        task.result()  # Raises what the callback did.
        return entity


class LeanNode(Node):
    """Has an executor of its own. Until it is served, messages stay in the middleware's queues.

    The executor looks at every entity of a node each time that it wakes. So this node does without
    rclpy's two default event handlers on each topic. Waking a process costs more still, so
    whoever can wait should sleep, and then `drain`.
    """

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self._server, self._mid_round = _Server(), False
        self._lockless = ReentrantCallbackGroup()  # There is one thread.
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
            callback(message, info["source_timestamp"])

        def receive_untimed(message: Any) -> None:
            receive(message, {"source_timestamp": time.time_ns()})

        return self.create_subscription(
            kind,
            topic,
            receive if TELLS_SENDING_TIME else receive_untimed,
            qos,
            raw=raw,
            callback_group=self._lockless,
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
        )

    def inbox(self, kind: type, topic: str, qos: QoSProfile) -> Inbox:
        """Keep a topic's messages until they are taken."""
        inbox = Inbox(self.resolve_topic_name(topic), qos.depth)
        inbox.subscription = self.listen(kind, topic, inbox.put, qos, raw=True)
        return inbox

    def serve(self, timeout: float) -> bool:
        """Serve one callback, if one is due within `timeout` seconds. True if it was a message."""
        served = self._server.serve(timeout)
        if served is None and self._mid_round and not timeout:
            served = self._server.serve(0.0)  # That call only ended the round.
        self._mid_round = served is not None and not timeout
        return isinstance(served, Subscription)

    def drain(self, longest: float = 2.0) -> None:
        """Serve what is waiting, but return after `longest` seconds even if it keeps coming."""
        server, deadline = self._server, time.monotonic() + longest
        if self._mid_round:
            self._mid_round = False
            self._finish_round()
        try:
            while (more := self._finish_round()) and time.monotonic() < deadline:
                server.only = more
        finally:
            server.only = None

    def _finish_round(self) -> set[object]:
        """Returns the entities that were served, and may have more waiting."""
        served = iter(lambda: self._server.serve(0.0), None)
        return {it for it in served if not isinstance(it, Subscription) or it.qos_profile.depth > 1}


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
