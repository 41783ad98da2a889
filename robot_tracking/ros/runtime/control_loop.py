"""A controller on a live arm: what the controller node and the watchdog both do."""

from __future__ import annotations

import contextlib
import math
import os
import shlex
import time
from dataclasses import replace
from enum import Enum, auto
from functools import cache

from std_msgs.msg import String

from robot_tracking.assembly.execution import longest_pause
from robot_tracking.control.interfaces.command_interface import VelocityInterface
from robot_tracking.control.interfaces.held_joints import HeldJoints
from robot_tracking.control.interfaces.joint_states import JointStateMerger, WholeState
from robot_tracking.errors import EXIT_STOPPED
from robot_tracking.execution.controller import Controller
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED, encode_text
from robot_tracking.io.messages.wire import JointStateDecoder
from robot_tracking.io.urdf.bundled import share_directory
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.arm_link import ArmLink
from robot_tracking.ros.runtime.diagnostics import ERROR, OK, WARN, Diagnostics
from robot_tracking.ros.runtime.driver_watch import REPORT_TIMEOUT, DriverWatch
from robot_tracking.ros.runtime.node import TrackingNode
from robot_tracking.ros.runtime.position_batches import PositionBatches
from robot_tracking.trajectory.joint_curve import Command

STATUS_INTERVAL = 0.02
DRIVER_INTERVAL = 0.05
STEADY = 1.25
"""Seconds for which a topic must flow before a motion relies on it.

Discovery can stall a new process, and what it drops meanwhile is sent again a second later.
"""
HOLD_GRACE = 1.0
"""While the arm is held before the start, a silence may last this much longer.

Any process that joins, such as the one that calls /tracking/start, can stall the others.
"""
FINAL_REPEAT = 0.3
"""Seconds for which the last command and the last status are repeated before exit."""
SILENCES = ("no joint states came", "stalled", "froze", "due too long ago")
KEEP_HOLDING = (
    "The arm is held by our torque, and no command would be safe to leave behind. Hand it to a "
    "controller that holds it, as in 'ros2 control switch_controllers --deactivate {} --activate "
    "joint_trajectory_controller'. Or engage its brakes, and then press Ctrl-C."
)


class Stage(Enum):
    """How far the loop is from exiting, in order."""

    RUNNING = auto()
    ENDED = auto()
    """The run is over, but the manager has yet to confirm that our commands still count."""
    HOLDING = auto()
    """No command would be safe to leave, so it goes on until the arm is taken off its hands."""
    RELEASING = auto()
    """It repeats the command that is to persist."""


class ControlLoop:
    """Answers each joint state, brakes when they fail, reports, and leaves the arm safe.

    It sends nothing while the monotonic clock is past `speaks_until`, or when it is `mute`.
    """

    def __init__(self, node: TrackingNode, controller: Controller) -> None:
        self.controller, self.link = controller, ArmLink(node)
        self.driver = None if node.simulated else DriverWatch(node, node.get_name() != "watchdog")
        self.speaks_until, self.mute = float("inf"), False
        self.obstacle: str | None = None
        """What the driver says against a start."""
        self.pending: WholeState | None = None
        """In lockstep, the state that waits for its reference."""
        self.heard = self.reported = time.monotonic()
        self.flowing_since = math.inf
        """Since when the joint states have come without a pause."""
        self._node, self._timeout = node, node.settings.hardware.timeout
        self._pause = longest_pause(node.plan, node.lockstep)
        self._period = node.plan.period_ns * 1e-9
        self._decoder = JointStateDecoder()
        self.merger = JointStateMerger(node.plan.robot, node.plan.start, self._timeout)
        watches_held = node.plan.robot.held and not node.simulated
        self._held = HeldJoints(node.plan.robot) if watches_held else None
        self._statuses = node.create_publisher(String, topics.STATUS, qos.latched(10))
        self._diagnostics, self._positions = Diagnostics(node), PositionBatches(node)
        self._trouble: str | None = None
        self._blind_at: float | None = None
        self._stage, self._stage_since = Stage.RUNNING, 0.0
        self._interrupts_at_end, self._driver_polled = 0, 0.0
        self._busy: list[float] = []
        self._longest_interval = 0.0

    @property
    def exit_status(self) -> int:
        """0 unless the run has been stopped."""
        return 0 if self.controller.phase is Phase.COMPLETED else EXIT_STOPPED

    @property
    def grace(self) -> float:
        """By how much a silence may now exceed the timeout."""
        return max(HOLD_GRACE * (self.controller.phase is Phase.HOLDING), self._pause)

    def serve(self) -> None:
        """Wait briefly for a joint state, and act on it or on its absence."""
        messages = self.link.receive(
            self._period if self._blind_at else 0.0 if self.pending else 0.01
        )
        now = time.monotonic()
        state = self._newest(messages, now)
        if now > self.speaks_until:
            return
        if self._stage is Stage.RELEASING:
            # While states come, they pace these commands too, so that no cycle gets two.
            is_due = state is not None or now - self.heard > self._timeout
            if is_due and not self._node.lockstep:
                self._brake_blind(now)
            if state is not None:
                self.heard, self._blind_at = now, None
        elif state is not None or self.merger.trouble is not self._trouble:
            self._act_on(state, now)
        elif not self._node.lockstep and self.controller.phase is not Phase.WAITING:
            silence = now - self.heard
            if silence > self._timeout + self.grace:
                self._brake_blind(now)
            elif self._pause and silence > 2 * self._period:
                self.send(self.controller.extrapolate(silence))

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
        controller.deferred_update()

    def send(self, command: Command | None) -> None:
        """Publish a command, unless the arm is no longer ours."""
        if time.monotonic() <= self.speaks_until and not self.mute:
            self.link.send(command, self.controller.epoch_ns)

    def send_blind(self, now: float) -> None:
        """Send the command that needs no state, and from now on wake once a cycle."""
        dt, self._blind_at = now - (self._blind_at or self.heard), now
        self.send(self.controller.interface.blind(dt))

    def look_at_arm(self) -> None:
        """Act on what the driver has said, and on a locked joint that has moved."""
        controller, driver, now = self.controller, self.driver, time.monotonic()
        if driver is None or now - self._driver_polled < DRIVER_INTERVAL:
            return
        self._driver_polled = now
        if driver.poll():
            controller.set_inactive(driver.inactive)
        self.obstacle = driver.obstacle()
        if driver.slowed and controller.phase in (Phase.TRAVELLING, Phase.TRACKING):
            controller.stop(driver.slowed)
        # Twice the tolerance at the start, so that a joint which passed then doesn't flicker out.
        if self._held is not None and (misplaced := self._held.misplaced(tolerances=2.0)):
            controller.stop(f"a locked joint has moved: {misplaced[1]}")

    def report(self, status: RunStatus) -> None:
        """Publish the status, with the loop's timing since the last."""
        busy, self._busy = self._busy or [0.0], []
        status = replace(
            status,
            reason=self._with_advice(status.reason),
            released=self._stage is Stage.RELEASING,
            busy_mean=sum(busy) / len(busy),
            busy_max=max(busy),
            interval_max=self._longest_interval,
        )
        self.reported, self._longest_interval = time.monotonic(), 0.0
        if status.phase.final and self._stage is Stage.RUNNING:
            self._enter(Stage.ENDED)
            self._interrupts_at_end = self._node.interrupts
            if self._node.folder is not None:
                with contextlib.suppress(OSError):  # A full disk must not make us drop the arm.
                    self._node.folder.leave_status(status)
            self._move_on()
        self._positions.pass_on()
        self.link.copier.pass_on()
        self._statuses.publish(encode_text(status.to_json()))
        level, remark = (ERROR, status.reason) if status.reason else (OK, None)
        if self.obstacle and status.phase is Phase.HOLDING:
            level, remark = WARN, self.obstacle
        text = status.phase.value + (f": {remark}" if remark else "")
        self._diagnostics.report(status.time_ns, level, text)

    def is_done(self) -> bool:
        """Whether the run is over, and the arm has been left with a command that may persist."""
        if self._stage is not Stage.RELEASING:
            self._move_on()
            return False
        interface, paced = self.controller.interface, not (self._node.lockstep or self.mute)
        ramping = paced and isinstance(interface, VelocityInterface) and interface.is_moving
        return time.monotonic() - self._stage_since > FINAL_REPEAT and not ramping

    def _with_advice(self, reason: str | None) -> str | None:
        """A pause may strike any process, and so shows as any of the silences."""
        if not reason or self._node.lockstep or _pause_advice() in reason:
            return reason
        is_silence = any(sign in reason for sign in SILENCES)
        return f"{reason}. {_pause_advice()}" if is_silence else reason

    def _enter(self, stage: Stage) -> None:
        self._stage, self._stage_since = stage, time.monotonic()

    def _move_on(self) -> None:
        """After the run's end: release the arm if that is safe or asked for, or else hold it."""
        if self._stage is Stage.RUNNING:
            return
        node, driver, now = self._node, self.driver, time.monotonic()
        released = node.interrupts > self._interrupts_at_end
        gone = now - self.heard > node.settings.hardware.wait
        never_held = self.controller.epoch_ns == 0
        if driver is not None and driver.inactive:
            node.get_logger().warning(f"Exiting: {driver.inactive}, and we are not holding it.")
            self._enter(Stage.RELEASING)
        elif (
            released
            or gone
            or never_held
            or driver is None
            or self.controller.interface.can_be_left()
        ):
            self._enter(Stage.RELEASING)
        elif self._stage is Stage.ENDED and (
            not 0 < driver.reported < self._stage_since or now - self._stage_since > REPORT_TIMEOUT
        ):
            node.get_logger().warning(KEEP_HOLDING.format(driver.name))
            self._enter(Stage.HOLDING)

    def _brake_blind(self, now: float) -> None:
        controller, longest = self.controller, self._timeout + self._pause
        reason = f"no joint states came on {self.link.states_topic} for {longest:g} s"
        dt, self._blind_at = now - (self._blind_at or self.heard), now
        self.send(controller.on_state_timeout(reason, dt))
        # Only torque needs the states in order to stop the arm, so only torque waits for them.
        needs_states = self._node.plan.command == "effort"
        blind_for = self._node.settings.hardware.wait if needs_states else 1.0
        if now - self.heard > longest + blind_for and not controller.phase.final:
            controller.give_up()

    def _newest(self, messages: list[bytes], now: float) -> WholeState | None:
        """Answering a backlog would send a burst of commands, which the arm takes as one step."""
        state = None
        for data in messages:
            try:
                stamp_ns, names, position, velocity, _ = self._decoder.decode(data)
            except MALFORMED:
                continue
            if self._held is not None:
                self._held.add(names, position.tolist())
            state = self.merger.add(stamp_ns, names, position, velocity, now) or state
        return state

    def _act_on(self, state: WholeState | None, now: float) -> None:
        if self.merger.trouble is not self._trouble:
            self._trouble = self.merger.trouble
            self.controller.on_state_timeout(f"on {self.link.states_topic}, {self._trouble}", 0.0)
        if state is None:
            return
        interval, self.heard, self._blind_at = now - self.heard, now, None
        if self.controller.epoch_ns:
            self._longest_interval = max(self._longest_interval, interval)
        if interval > self._timeout or now < self.flowing_since:
            self.flowing_since = now
        self._positions.add(state)
        self.answer(state, now)


@cache
def _pause_advice() -> str:
    """The likeliest cause of a pause, and its remedy in one line."""
    older = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
    name = "FASTRTPS_DEFAULT_PROFILES_FILE" if older else "FASTDDS_DEFAULT_PROFILES_FILE"
    profile = shlex.quote(str(share_directory() / "config" / "fastdds_udp.xml"))
    return (
        "If no process died, a ROS tool that joined, such as 'ros2 control list_controllers', has "
        "likely caused this pause through Fast DDS's shared memory. To prevent that, run this "
        f"first in every terminal, the driver's too: export {name}={profile}"
    )
