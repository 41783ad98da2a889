"""A controller on a live arm: what the controller node and the watchdog both do."""

from __future__ import annotations

import contextlib
import math
import time
from dataclasses import replace

from std_msgs.msg import String

from robot_tracking.control.controller import Controller
from robot_tracking.control.joint_states import JointStateMerger, WholeState
from robot_tracking.control.status import Phase, RunStatus
from robot_tracking.errors import EXIT_STOPPED
from robot_tracking.messages import topics
from robot_tracking.messages.cdr import MALFORMED, encode_text
from robot_tracking.messages.wire import JointStateDecoder
from robot_tracking.paths.joint_curve import Command
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.arm_link import ArmLink
from robot_tracking.ros.runtime.diagnostics import ERROR, OK, Diagnostics
from robot_tracking.ros.runtime.node import TrackingNode

STATUS_INTERVAL = 0.02
STEADY = 1.25
"""Seconds for which a topic must flow before a motion relies on it.

Discovery can stall a new process, and what it drops meanwhile is sent again a second later.
"""
LENIENCE = 1.0
"""While the arm is held before the start, a silence may last this much longer.

Any process that joins, such as the one that calls /tracking/start, can stall the others.
"""
PARTING = 0.3
"""Seconds for which the last command and the last status are repeated before exit."""
KEEP_HOLDING = (
    "The arm is held by our torque, and no command would be safe to leave behind. Hand it to a "
    "controller that holds it, as in 'ros2 control switch_controllers --deactivate {} --activate "
    "joint_trajectory_controller', or engage its brakes. Then press Ctrl-C."
)


class ControlLoop:
    """Answers each joint state, brakes when they fail, reports, and leaves the arm safe.

    It sends nothing while the monotonic clock is past `speaks_until`, or when it is `mute`.
    """

    def __init__(self, node: TrackingNode, controller: Controller) -> None:
        self.controller, self.link = controller, ArmLink(node)
        self.speaks_until, self.mute = float("inf"), False
        self.pending: WholeState | None = None
        """In lockstep, the state that waits for its reference."""
        self.heard = self.reported = time.monotonic()
        self.flowing_since = math.inf
        """Since when the joint states have come without a pause."""
        self._node, self._timeout = node, node.settings.hardware.timeout
        self._period = node.plan.period_ns * 1e-9
        self._decoder = JointStateDecoder()
        self.merger = JointStateMerger(node.plan.robot, node.plan.start, self._timeout)
        self._statuses = node.create_publisher(String, topics.STATUS, qos.latched(10))
        self._diagnostics = Diagnostics(node)
        self._trouble: str | None = None
        self._blind_at: float | None = None
        self._parting_since: float | None = None
        self._interrupts_at_end: int | None = None
        self._busy: list[float] = []
        self._longest_interval = 0.0

    @property
    def exit_status(self) -> int:
        """0 unless the run has been stopped."""
        return 0 if self.controller.phase is Phase.COMPLETED else EXIT_STOPPED

    @property
    def lenience(self) -> float:
        """By how much a silence may now exceed the timeout."""
        return LENIENCE if self.controller.phase is Phase.HOLDING else 0.0

    def serve(self) -> None:
        """Wait briefly for a joint state, and act on it or on its absence."""
        messages = self.link.receive(
            self._period if self._blind_at else 0.0 if self.pending else 0.01
        )
        now = time.monotonic()
        state = self._newest(messages, now)
        if now > self.speaks_until:
            return
        if self._parting_since is None:
            self._act_on(state, now)
        if self._node.lockstep:
            return
        controller, silence = self.controller, now - self.heard
        if self._parting_since is not None or (
            silence > self._timeout + self.lenience and controller.phase is not Phase.WAITING
        ):
            reason = f"no joint states came on {self.link.states_topic} for {self._timeout:g} s"
            dt, self._blind_at = now - (self._blind_at or self.heard), now
            self.send(controller.lose_sight(reason, dt))
            # Only torque needs the states in order to stop the arm, so only torque waits for them.
            blind_for = self._node.settings.hardware.wait if self._needs_states else 1.0
            if silence > self._timeout + blind_for and not controller.phase.final:
                controller.give_up()

    def answer(self, state: WholeState, began: float) -> None:
        """Send the command for a state that arrived at `began`."""
        controller = self.controller
        if self._node.lockstep:
            if controller.phase is Phase.WAITING:
                controller.begin(*state)
            self.pending = state if controller.lacks_reference(state.stamp_ns) else None
            if self.pending is not None or controller.phase.final:
                return
        self.send(controller.update(*state))
        self._busy.append(time.monotonic() - began)

    def send(self, command: Command | None) -> None:
        """Publish a command, unless the arm is no longer ours."""
        if time.monotonic() <= self.speaks_until and not self.mute:
            self.link.send(command, self.controller.epoch_ns)

    def report(self, status: RunStatus) -> None:
        """Publish the status, with the loop's timing since the last."""
        busy, self._busy = self._busy or [0.0], []
        status = replace(
            status,
            released=self._parting_since is not None,
            busy_mean=sum(busy) / len(busy),
            busy_max=max(busy),
            interval_max=self._longest_interval,
        )
        self.reported, self._longest_interval = time.monotonic(), 0.0
        if status.phase.final and self._interrupts_at_end is None:
            self._interrupts_at_end = self._node.interrupts
            if self._node.folder is not None:
                with contextlib.suppress(OSError):  # A full disk must not make us drop the arm.
                    self._node.folder.leave_status(status)
            if not self._may_leave():
                name = self._node.settings.hardware.controller
                self._node.get_logger().warning(KEEP_HOLDING.format(name))
        self._statuses.publish(encode_text(status.to_json()))
        text = status.phase.value + (f": {status.reason}" if status.reason else "")
        self._diagnostics.report(status.time_ns, ERROR if status.reason else OK, text)

    def is_done(self) -> bool:
        """Whether the run is over, and the arm has been left with a command that may persist."""
        if self._interrupts_at_end is None:
            return False
        now = time.monotonic()
        if self._parting_since is None:
            released = self._node.interrupts > self._interrupts_at_end
            gone = now - self.heard > self._node.settings.hardware.wait
            if released or gone or self._may_leave():
                self._parting_since = now
        return self._parting_since is not None and now - self._parting_since > PARTING

    @property
    def _needs_states(self) -> bool:
        return self._node.plan.command == "effort"

    def _may_leave(self) -> bool:
        controller = self.controller
        never_held = controller.epoch_ns == 0
        return self._node.simulated or never_held or controller.drive.can_be_left()

    def _newest(self, messages: list[bytes], now: float) -> WholeState | None:
        """Answering a backlog would send a burst of commands, which the arm takes as one step."""
        state = None
        for data in messages:
            try:
                stamp_ns, names, position, velocity, _ = self._decoder.decode(data)
            except MALFORMED:
                continue
            state = self.merger.add(stamp_ns, names, position, velocity, now) or state
        return state

    def _act_on(self, state: WholeState | None, now: float) -> None:
        if self.merger.trouble is not self._trouble:
            self._trouble = self.merger.trouble
            self.controller.lose_sight(f"on {self.link.states_topic}, {self._trouble}", 0.0)
        if state is None:
            return
        interval, self.heard, self._blind_at = now - self.heard, now, None
        if self.controller.epoch_ns:
            self._longest_interval = max(self._longest_interval, interval)
        if interval > self._timeout or now < self.flowing_since:
            self.flowing_since = now
        self.answer(state, now)
