"""What the arm's driver says of itself: whether our controller is active, and how its time goes."""

from __future__ import annotations

import time
from collections import deque
from importlib.util import find_spec
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock

from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import CdrReader
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import Listener
from robot_tracking.ros.runtime.node import TrackingNode
from robot_tracking.ros.runtime.scaling_watch import ScalingWatch
from robot_tracking.settings.keys import chosen

DIAGNOSTICS = "/diagnostics"
"""Every controller manager reports here once a second, whatever its namespace."""
ENTRY = "Controllers Activity"
MANAGER = "controller_manager"
REPORT_TIMEOUT = 2.5
"""Seconds in which each manager has surely reported."""
LIST_INTERVAL = 0.25
"""Seconds between two questions to a manager that tells nothing unasked."""
SAME_CLOCK_NS = 5_000_000_000
"""Stamps that have been this near to /clock are taken to be from it."""
LONGEST_POLL = 0.002


class DriverWatch:
    """Listens on a node of its own, which costs nothing until it is polled.

    The manager's `activity` topic tells of each change at once, but needs controller_manager_msgs.
    Humble has no such topic, and its manager is asked. The diagnostics need only standard
    messages, but come up to a second late.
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
        self._born, self._is_told, self._asked, self._polled = time.monotonic(), False, 0.0, 0.0
        self._recent: deque[tuple[float, str]] = deque(maxlen=100)
        self._reports = self._listener.inbox(DiagnosticArray, DIAGNOSTICS, qos.best_effort(50))
        self._ticks = self._listener.inbox(Clock, f"/{topics.CLOCK}", qos.newest())
        self._clock_ns: int | None = None
        self.scaling = ScalingWatch(node, self._listener) if reads_speed else None
        self._lister: Any = None
        self._question: Any = None
        if find_spec("controller_manager_msgs") is not None:
            from controller_manager_msgs import msg, srv

            if kind := getattr(msg, "ControllerManagerActivity", None):
                topic = f"{namespace}/{MANAGER}/activity"
                self._listener.listen(kind, topic, self._on_activity, qos.latched())
            else:
                service = f"{namespace}/{MANAGER}/list_controllers"
                self._lister = self._listener.create_client(srv.ListControllers, service)

    @property
    def inactive(self) -> str | None:
        """A finding, if no command is reaching the arm."""
        if self.state in (None, "active"):
            return None
        return f"the controller {self.name} is {self.state}, so no command reaches the arm"

    def obstacle(self) -> str | None:
        """Why the path must not start yet, with the way out."""
        if not self.inactive:
            return None
        way_out = f"Activate it: ros2 control switch_controllers --activate {self.name}"
        if self.scaling is not None and self.scaling.has_slider:
            way_out = f"On a Universal Robots arm, press Play. Or else a{way_out[1:]}"
        others = f". Active now: {', '.join(self._others)}" if self._others else ""
        return f"{self.inactive}. {way_out}{others}"

    def is_awaited(self) -> bool:
        """Whether the driver is there, but has yet to say what a start depends on."""
        if time.monotonic() - self._born > 2 * REPORT_TIMEOUT:
            return False
        if self.scaling is not None and self.scaling.is_awaited(self.state == "active"):
            return True
        can_be_asked = self._lister is not None and self._lister.service_is_ready()
        return not self.reported and (
            can_be_asked or self._namespace in self._namespaces_of(MANAGER)
        )

    def simulated_since(self, stamp_ns: int) -> float | None:
        """The seconds since a stamp on a simulator's clock, if there is one."""
        self._listener.drain(LONGEST_POLL)
        self._read_clock()
        if self._clock_ns is None or abs(self._clock_ns - stamp_ns) > SAME_CLOCK_NS:
            return None
        is_there = self._node.count_publishers(self._ticks.topic)
        return max(self._clock_ns - stamp_ns, 0) * 1e-9 if is_there else None

    def poll(self) -> bool:
        """Take in what has come. Returns whether the manager has spoken since the last call."""
        self._listener.drain(LONGEST_POLL)
        self._read_clock()
        for data, _ in self._reports.take():
            if ENTRY.encode() in data:
                for entry in deserialize_message(data, DiagnosticArray).status:
                    self._on_entry(entry)
        if self.scaling is not None:
            self.scaling.take()
        if self._lister is not None and time.monotonic() - self._asked > LIST_INTERVAL:
            self._ask(self._lister)
        polled, self._polled = self._polled, self.reported
        return self.reported > polled

    def _read_clock(self) -> None:
        for data, _ in self._ticks.take():
            self._clock_ns = CdrReader(data).time_ns()

    def _ask(self, lister: Any) -> None:
        """One question at a time. One that has got no answer is given up."""
        if self._question is not None and not self._question.done():
            if time.monotonic() - self._asked < REPORT_TIMEOUT:
                return
            lister.remove_pending_request(self._question)
        self._asked, self._question = time.monotonic(), None
        if lister.service_is_ready():
            self._question = lister.call_async(lister.srv_type.Request())
            self._question.add_done_callback(self._on_list)

    def _on_list(self, answer: Any) -> None:
        self._is_told = True
        self._note({entry.name: entry.state for entry in answer.result().controller})

    def _on_activity(self, message: Any, _sent_ns: int) -> None:
        self._is_told = True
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
        if self._is_told:  # That may be the newer word.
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
