"""What the arm's driver says of itself: whether our controller is active, and its speed scaling."""

from __future__ import annotations

import time
from collections import deque
from importlib.util import find_spec
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64

from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import Listener
from robot_tracking.ros.runtime.node import TrackingNode
from robot_tracking.settings.keys import chosen

DIAGNOSTICS = "/diagnostics"
"""Every controller manager reports here once a second, whatever its namespace."""
ENTRY = "Controllers Activity"
MANAGER = "controller_manager"
REPORT_TIMEOUT = 2.5
"""Seconds in which each manager has surely reported."""
FULL_SPEED = 99.5
LONGEST_POLL = 0.002


class DriverWatch:
    """Listens on a node of its own, which costs nothing until it is polled.

    The manager's `activity` topic tells of each change at once, but needs controller_manager_msgs.
    Its diagnostics need only standard messages, but come up to a second late.
    """

    def __init__(self, node: TrackingNode, reads_speed: bool) -> None:
        keys = node.settings.hardware
        self._node, self._listener = node, Listener(node, "driver")
        namespace, _, self.name = node.resolve_topic_name(chosen(keys.controller)).rpartition("/")
        self._namespace = namespace or "/"
        self.state: str | None = None
        """The controller's lifecycle state; None while that is not known."""
        self.reported = 0.0
        """When the manager last spoke."""
        self._others: list[str] = []
        self._born, self._hears_activity = time.monotonic(), False
        self._speed: float | None = None
        self._recent: deque[tuple[float, str]] = deque(maxlen=100)
        self._reports = self._listener.inbox(DiagnosticArray, DIAGNOSTICS, qos.best_effort(50))
        self._speeds = None
        if reads_speed:
            self._speeds = self._listener.inbox(Float64, keys.speed_scaling, qos.newest())
        if find_spec("controller_manager_msgs") is not None:
            import controller_manager_msgs.msg as messages

            if kind := getattr(messages, "ControllerManagerActivity", None):  # Not in Humble.
                topic = f"{namespace}/{MANAGER}/activity"
                self._listener.listen(kind, topic, self._on_activity, qos.latched())

    @property
    def inactive(self) -> str | None:
        """A finding, if no command is reaching the arm."""
        if self.state in (None, "active"):
            return None
        return f"the controller {self.name} is {self.state}, so no command reaches the arm"

    @property
    def slowed(self) -> str | None:
        """A finding, if the driver is slowing trajectories down."""
        if self._speed is None or self._speed >= FULL_SPEED:
            return None
        return (
            f"the robot's speed scaling is {self._speed:.0f} %. That would not slow our motion, "
            "which keeps to the clock, but make it jerk. Put the slider at 100 %, and slow the "
            "path with path.period"
        )

    def obstacle(self) -> str | None:
        """Why the path must not start yet, with the way out."""
        if self.inactive:
            others = f" Active now: {', '.join(self._others)}." if self._others else ""
            return (
                f"{self.inactive}. On a Universal Robots arm, press Play. Otherwise: ros2 control "
                f"switch_controllers --activate {self.name}.{others}".removesuffix(".")
            )
        return self.slowed

    def is_awaited(self) -> bool:
        """Whether the driver is there, but has yet to say what `obstacle` needs to know."""
        if time.monotonic() - self._born > 2 * REPORT_TIMEOUT:
            return False
        speeds = self._speeds
        if speeds and self._speed is None and self._node.count_publishers(speeds.topic):
            return True
        return not self.reported and self._namespace in self._namespaces_of(MANAGER)

    def poll(self) -> bool:
        """Take in what has come. Returns whether the manager has spoken."""
        before = self.reported
        self._listener.drain(LONGEST_POLL)
        for data, _ in self._reports.take():
            if ENTRY.encode() in data:
                for entry in deserialize_message(data, DiagnosticArray).status:
                    self._on_entry(entry)
        for data, _ in self._speeds.take() if self._speeds else ():
            self._speed = deserialize_message(data, Float64).data
        return self.reported > before

    def _on_activity(self, message: Any, _sent_ns: int) -> None:
        self._hears_activity = True
        self._note({entry.name: entry.state.label for entry in message.controllers})

    def _on_entry(self, entry: Any) -> None:
        manager, _, title = entry.name.rpartition(": ")
        if title != ENTRY:
            return
        # Humble's keys are the controllers' bare names, and later ones end in ".state".
        states = {
            pair.key.removesuffix(".state"): pair.value
            for pair in entry.values
            if pair.key.endswith(".state") or "." not in pair.key
        }
        now, (namespace, slash, _) = time.monotonic(), manager.rpartition("/")
        namespaces = {namespace or "/"} if slash else self._namespaces_of(manager)
        if self._hears_activity:  # That may be the newer word.
            self.reported = now
        elif namespaces <= {self._namespace}:
            self._note(states)
        elif self._namespace in namespaces and self.name in states:
            # An entry doesn't say which arm's manager it is from, so only agreement counts.
            self._recent.append((now, states[self.name]))
            said = {state for heard, state in self._recent if now - heard < REPORT_TIMEOUT}
            self.state, self.reported = said.pop() if len(said) == 1 else None, now

    def _note(self, states: dict[str, str]) -> None:
        self.state = states.get(self.name, self.state and "unloaded")
        self._others = [
            name
            for name, state in states.items()
            if state == "active" and name != self.name and "broadcaster" not in name
        ]
        self.reported = time.monotonic()

    def _namespaces_of(self, manager: str) -> set[str]:
        ends = self._node.get_publishers_info_by_topic(DIAGNOSTICS)
        return {end.node_namespace for end in ends if end.node_name == manager}
