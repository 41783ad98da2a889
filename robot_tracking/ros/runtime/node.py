"""What every node shares: its parameters, its signals, and when it ends."""

from __future__ import annotations

import gc
import inspect
import json
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import Empty, String

from robot_tracking.assembly.plan import Plan
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import EXIT_REFUSED, EXIT_STOPPED, Fault, InputError
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import LeanNode
from robot_tracking.ros.runtime.roles import END_RUN, ONLOOKERS, node_names
from robot_tracking.ros.runtime.scheduling import apply_scheduling, give_way
from robot_tracking.settings.scenario import KEYS, Settings, load_scenario, parse_key

LINGER = 1.0
"""Seconds of the controller's silence after which an interrupted node stops waiting for it."""
PRIORITY_OFFSETS = {"watchdog": 1, "ik": -1, "trajectory": -1}
"""From `controller.priority`, for the other nodes whose lateness would stop the arm."""


class TrackingNode(LeanNode):
    """A node whose ROS parameters are the scenario's keys.

    In a run's graph it is `managed`: it reads the resolved scenario from the run's `folder`, and
    ends with the run. On its own it reads `scenario` and the keys, and ends on Ctrl-C.
    """

    poll_interval = 0.05

    def __init__(self, name: str) -> None:
        super().__init__(name)
        folder = self._declare("run_folder", "", "The folder of the run that started this node.")
        self.folder = RunFolder(Path(folder)) if folder else None
        self.managed = self.folder is not None
        self.settings = self._read_scenario()
        self.simulated: bool = self._declare(
            "simulated",
            self.settings.hardware.controller is None,
            "Whether the arm is the simulator node, rather than hardware.",
        )
        self.lockstep: bool = self.simulated and self.settings.plant.lockstep
        self.states_topic: str = (
            topics.JOINT_STATES if self.simulated else self.settings.hardware.joint_states
        )
        self.status: RunStatus | None = None
        self.status_heard = time.monotonic()
        self.interrupts = 0
        self.end_reason: str | None = None
        self.at_exit = ExitStack()
        """What the node's parts have left to do after `close`."""
        self._parent = os.getppid()

    @cached_property
    def plan(self) -> Plan:
        """The scenario's objects. Outside a run's graph, this chooses any missing defaults."""
        if self.folder is not None:
            return self.folder.read_plan(self.settings)
        from robot_tracking.planning.checked_plan import resolve  # Slow, and rarely needed.

        return resolve(self.settings)

    def follow_status(self, callback: Callable[[RunStatus, int], None] | None = None) -> None:
        """Keep `status` up to date, and call back with each one and its time of sending."""

        def receive(message: String, sent_ns: int) -> None:
            try:
                self.status, self.status_heard = RunStatus.from_json(message.data), time.monotonic()
            except (ValueError, KeyError, TypeError):
                return  # Somebody else's text is no sign of life, and must not end this node.
            if callback:
                callback(self.status, sent_ns)

        self.listen(String, topics.STATUS, receive, qos.latched(2000) if callback else qos.newest())

    @cached_property
    def peers(self) -> set[str]:
        """The names of the run's other nodes."""
        return set(node_names(self.settings, self.simulated) if self.managed else ()) - {
            self.get_name()
        }

    def absent_peers(self) -> set[str]:
        """The peers that aren't ready. A node subscribes to the status when it is."""
        topic = self.resolve_topic_name(topics.STATUS)
        ends = self.get_subscriptions_info_by_topic(topic) + self.get_publishers_info_by_topic(
            topic
        )
        return self.peers - {end.node_name for end in ends}

    def unlinked_peers(self) -> set[str]:
        """Those of the peers that `spin` as usual which have yet to discover the others."""
        linked = self._ends(self.get_publishers_info_by_topic, topics.LINKED)
        return self.peers - {"controller", "watchdog", "simulator"} - linked

    def ending(self) -> bool:
        """Whether a signal, or the death of the launcher, has asked the run to end."""
        if self.managed and self.end_reason is None and os.getppid() != self._parent:
            self.end_reason = "the process that started the nodes has died"
        return self.end_reason is not None

    def finished(self) -> bool:
        """Whether to exit. In a run, not before the arm has stopped or the controller is gone."""
        if not self.managed:
            return self.ending()
        if self.status is not None and self.status.phase.final:
            return True
        return self.ending() and time.monotonic() - self.status_heard > LINGER

    def poll(self) -> None:
        """Called every `poll_interval` seconds, once the waiting messages have been served."""

    def close(self) -> int:
        """Called last, even after an error. Returns the exit status."""
        return 0

    def spin(self) -> None:
        """Serve callbacks until `finished`."""
        linked, looked, polled = self.lockstep or not self.managed, 0.0, 0.0
        while not self.finished():
            if not linked and time.monotonic() - looked > 0.1:  # Asking the graph is slow.
                linked, looked = self._is_linked(), time.monotonic()
                if linked:
                    self.create_publisher(Empty, topics.LINKED, qos.reliable(1))
            time.sleep(max(polled + self.poll_interval - time.monotonic(), 0.001))
            polled = time.monotonic()
            self.drain()
            self.poll()

    def share_priority(self) -> None:
        """Give way to the controller, or keep up with it. It says so if that is denied."""
        # Nobody sends a real arm's joint states again, so their recorder must not fall behind.
        must_keep_up = self.get_name() == "recorder" and not self.simulated
        if self.get_name() in ONLOOKERS and self.managed and not (self.lockstep or must_keep_up):
            give_way()
        priority, offset = (
            self.settings.controller.priority,
            PRIORITY_OFFSETS.get(self.get_name()),
        )
        if priority and offset and not self.lockstep:
            apply_scheduling(min(max(priority + offset, 1), 99), None)

    def on_signal(self, number: int, _frame: object) -> None:
        """Note the request to end; the main loop acts on it."""
        self.interrupts += number != END_RUN
        reason = "a node has died" if number == END_RUN else "interrupted by the user"
        self.end_reason = self.end_reason or reason

    def _is_linked(self) -> bool:
        """That the controller sees us doesn't mean that we see it, or each other, yet."""
        if self.status is None or not self.count_publishers(
            self.resolve_topic_name(self.states_topic)
        ):
            return False
        links = [
            ("trajectory", topics.REFERENCE, "ik"),
            ("ik", topics.JOINT_REFERENCE, "controller"),
        ]
        return not any(
            {source} & self.peers - self._ends(self.get_publishers_info_by_topic, topic)
            or {sink} & self.peers - self._ends(self.get_subscriptions_info_by_topic, topic)
            for source, topic, sink in links
        )

    def _ends(self, look_up: Callable[[str], list[Any]], topic: str) -> set[str]:
        return {end.node_name for end in look_up(self.resolve_topic_name(topic))}

    def _declare(self, name: str, default: Any, description: str) -> Any:
        descriptor = ParameterDescriptor(
            description=description, read_only=True, dynamic_typing=True
        )
        return self.declare_parameter(name, default, descriptor).value

    def _read_scenario(self) -> Settings:
        source = self._declare("scenario", "", "A scenario file or a bundled name.")
        stored = load_scenario(self.folder.scenario if self.folder else source or None)
        defaults, overrides = stored.embeddable().by_name(), {}
        for name, key in KEYS.items():
            unit = f" [{key.unit}]" if key.unit else ""
            default = _as_parameter(defaults[name])
            value = self._declare(name, default, f"{key.meaning}{unit}")
            if value != default:
                overrides[name] = parse_key(name, value) if isinstance(value, str) else value
        return stored.overridden(overrides)


def _as_parameter(value: Any) -> Any:
    """ROS parameters hold no mapping or nested list, so those travel as YAML text."""
    if isinstance(value, tuple) and {type(entry) for entry in value} in ({float}, {str}):
        return list(value)
    return json.dumps(value, ensure_ascii=False) if isinstance(value, tuple | dict) else value


def run_node(make: Callable[[], TrackingNode]) -> None:
    """The whole life of a node's process."""
    # rclpy's own handler would shut the context down before the arm had been stopped.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Nothing moves yet, so end with no traceback.
    try:
        node = make()
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, END_RUN):
            signal.signal(number, node.on_signal)
        # rclpy's first log line would look through every module's file, for up to 0.3 s.
        inspect.stack()
        node.share_priority()
        gc.freeze()  # A full collection of everything imported would stall the node.
        try:
            node.spin()
        finally:
            with node.at_exit:
                status = node.close()
            node.destroy_node()
    except (InputError, Fault) as error:
        print(error, file=sys.stderr)
        status = EXIT_REFUSED if isinstance(error, InputError) else EXIT_STOPPED
    finally:
        rclpy.try_shutdown()
    sys.exit(status)
