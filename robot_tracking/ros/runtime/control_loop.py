"""A controller on a live arm: what the controller node and the watchdog both do."""

from __future__ import annotations

import contextlib
import math
import time
from dataclasses import replace
from enum import Enum, auto

from std_msgs.msg import String

from robot_tracking.control.interfaces.held_joints import HeldJoints
from robot_tracking.control.interfaces.joint_states import JointStateMerger, WholeState
from robot_tracking.errors import EXIT_STOPPED, Cause, Fault
from robot_tracking.execution.controller import Controller
from robot_tracking.execution.machine import State
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED, encode_text
from robot_tracking.io.messages.wire import JointStateDecoder
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.arm_link import ArmLink
from robot_tracking.ros.runtime.diagnostics import ERROR, OK, WARN, Diagnostics
from robot_tracking.ros.runtime.driver_watch import REPORT_TIMEOUT, DriverWatch
from robot_tracking.ros.runtime.node import TrackingNode
from robot_tracking.ros.runtime.position_batches import PositionBatches
from robot_tracking.ros.runtime.scaling_watch import ScalingWatch
from robot_tracking.ros.runtime.transport import shared_memory_advice
from robot_tracking.trajectory.joint_curve import Command

STATUS_INTERVAL = 0.02
DRIVER_INTERVAL, SCALING_INTERVAL = 0.05, 0.008
"""Seconds between two looks at the driver; and where its controller may scale its own clock."""
FASTEST_SCALING = 1.01
STEADY = 1.25
"""Seconds for which a topic must flow before a motion relies on it.

Discovery can stall a new process, and what it drops meanwhile is sent again a second later.
"""
FINAL_REPEAT = 0.3
"""Seconds for which the last command and the last status are repeated before exit."""
SILENCES = (Cause.NO_STATES, Cause.NO_REFERENCE, Cause.NO_WATCHDOG, Cause.CONTROLLER_SILENT)
KEEP_HOLDING = (
    "The arm is held by our torque, and no command would be safe to leave behind. Hand it to a "
    "joint_trajectory_controller on effort interfaces, set up as in "
    "config/controllers/trajectory_effort.yaml: 'ros2 control switch_controllers --deactivate {} "
    "--activate joint_trajectory_controller'. One on position interfaces drops it in Gazebo. Or "
    "engage its brakes, and then press Ctrl-C."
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
        self.is_ready = node.lockstep  # In lockstep, the simulator has waited for everybody.
        """Whether every node is up, so that the arm can be held."""
        self.pending: WholeState | None = None
        """In lockstep, the state that waits for its reference."""
        self.heard = self.reported = time.monotonic()
        self.flowing_since = math.inf
        """Since when the joint states have come without a pause."""
        self._node, self._timeout = node, node.settings.hardware.timeout
        self._period = node.plan.period_ns * 1e-9
        self._overdue = max(2.5 * self._period, 0.01)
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
    def is_releasing(self) -> bool:
        """Whether it only repeats the command that is to persist."""
        return self._stage is Stage.RELEASING

    def silence(self, now: float) -> float:
        """Seconds since the last joint state, on a simulator's clock if the arm has one."""
        seconds, controller = now - self.heard, self.controller
        if self.driver is None or seconds <= self._overdue:
            return seconds
        simulated = self.driver.simulated_since(
            controller.epoch_ns + round(controller.arm.time * 1e9)
        )
        return seconds if simulated is None else simulated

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
                self.send(self.controller.interface.release(self._blind_step(now)))
            if state is not None:
                self.heard, self._blind_at = now, None
        elif state is not None or self.merger.trouble is not self._trouble:
            self._act_on(state, now)
        elif self._node.lockstep or self.controller.state is State.WAITING:
            return
        elif (silence := self.silence(now)) > self._overdue:
            self.send_unseen(now, silence)

    def answer(self, state: WholeState, began: float) -> None:
        """Send the command for a state that arrived at `began`."""
        controller = self.controller
        if self._node.lockstep:
            if controller.state is State.WAITING:
                controller.begin(*state)
            self.pending = state if controller.lacks_reference(state.stamp_ns) else None
            if self.pending is not None or controller.phase.final:
                return
        self.send(controller.update(*state))
        self._busy.append(time.monotonic() - began)
        controller.after_command()

    def send(self, command: Command | None) -> None:
        """Publish a command, unless the arm is no longer ours."""
        if time.monotonic() <= self.speaks_until and not self.mute:
            self.link.send(command, self.controller.epoch_ns)

    def send_unseen(self, now: float, silence: float) -> None:
        """Send the command that needs no state, and from now on wake once a cycle."""
        controller, keys = self.controller, self._node.settings.hardware
        self.send(controller.unseen(silence, self._blind_step(now)))
        # Only torque needs the states in order to stop the arm, so only torque waits for them.
        longest = self._timeout + keys.max_pause + (keys.wait if keys.command == "effort" else 1.0)
        if silence > longest and not controller.phase.final:
            controller.give_up(Fault(controller.schedule.no_states, Cause.NO_STATES))

    def look_at_arm(self, interval: float = DRIVER_INTERVAL) -> None:
        """Act on what the driver has said, and on a locked joint that has moved."""
        controller, driver, now = self.controller, self.driver, time.monotonic()
        if driver is None or now - self._driver_polled < interval:
            return
        before, self._driver_polled = self._driver_polled, now
        if driver.poll() or (driver.inactive and controller.state is State.HOLDING):
            controller.set_inactive(driver.inactive)
        self.obstacle = driver.obstacle()
        if (scaling := driver.scaling) is not None and controller.state is not State.WAITING:
            self._obey(scaling, now, min(now - before, DRIVER_INTERVAL))
        # Twice the tolerance at the start, so that a joint which passed then doesn't flicker out.
        if self._held is not None and (misplaced := self._held.misplaced(tolerances=2.0)):
            controller.fail(Fault(f"a locked joint has moved: {misplaced[1]}", Cause.LOCKED_MOVED))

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
        self._diagnostics.report(status.time_ns, *self._diagnosis(status))

    def is_done(self) -> bool:
        """Whether the run is over, and the arm has been left with a command that may persist."""
        if self._stage is not Stage.RELEASING:
            self._move_on()
            return False
        ramping = self.controller.interface.is_moving and not (self._node.lockstep or self.mute)
        return time.monotonic() - self._stage_since > FINAL_REPEAT and not ramping

    def _obey(self, scaling: ScalingWatch, now: float, interval: float) -> None:
        """A new factor came into force at some time in the `interval` since the last look."""
        controller, applied = self.controller, scaling.applied
        told = controller.arm.time + now - self.heard
        if scaling.reported_ns:
            told = (scaling.reported_ns - controller.epoch_ns) * 1e-9
        if (scaling.asked, applied) != (controller.pace.scaling, controller.interface.scaling):
            controller.scale(scaling.asked, applied, told - interval / 2)
        if applied > FASTEST_SCALING:
            finding = f"the controller's speed scaling is {applied:.0%}, beyond what was checked"
            controller.fail(Fault(finding, Cause.BAD_COMMAND, value=applied, limit=1.0))

    def _diagnosis(self, status: RunStatus) -> tuple[bytes, str, str | None]:
        """The level, the text, and its gist."""
        controller, phase = self.controller, status.phase.value
        faults = [
            *filter(None, [status.reason]),
            *(f"after the end, {it}" for it in controller.later_faults),
        ]
        if faults:
            return ERROR, f"{phase}: {'; '.join(faults)}", None
        if status.phase is Phase.HOLDING and self.obstacle and self.is_ready:
            return WARN, f"{phase}: {self.obstacle}", None
        if controller.state is State.PAUSED:
            return WARN, f"paused: {'; '.join(controller.pace.holds.values())}", None
        scaling = controller.pace.scaling * controller.interface.scaling
        shares = {"speed override": status.override, "robot's speed scaling": scaling}
        slowed = [f"the {name} is {100 * it:.0f} %" for name, it in shares.items() if it < 0.995]
        if slowed and not status.phase.final:
            gist = f"{phase} {[round(10 * it) for it in shares.values()]}"
            return OK, f"{phase}: {', and '.join(slowed)}", gist
        return OK, phase, None

    def _with_advice(self, reason: str | None) -> str | None:
        """A stall may strike any process, and so shows as any of the silences."""
        is_silence = any(fault.cause in SILENCES for fault in self.controller.faults[:1])
        advice = None if self._node.simulated or not is_silence else shared_memory_advice()
        return f"{reason}. {advice}" if reason and advice and advice not in reason else reason

    def _enter(self, stage: Stage) -> None:
        self._stage, self._stage_since = stage, time.monotonic()

    def _move_on(self) -> None:
        """After the run's end: release the arm if that is safe or asked for, or else hold it."""
        if self._stage is Stage.RUNNING:
            return
        node, driver, now = self._node, self.driver, time.monotonic()
        released = node.interrupts > self._interrupts_at_end
        gone = self.silence(now) > node.settings.hardware.wait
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

    def _blind_step(self, now: float) -> float:
        dt, self._blind_at = now - (self._blind_at or self.heard), now
        return dt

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
            finding = f"on {self.link.states_topic}, {self._trouble}"
            self.controller.distrust_stamps(Fault(finding, Cause.BAD_STATES))
        if state is None:
            return
        interval, self.heard, self._blind_at = now - self.heard, now, None
        if self.controller.epoch_ns:
            self._longest_interval = max(self._longest_interval, interval)
        if interval > self._timeout or now < self.flowing_since:
            self.flowing_since = now
        self._positions.add(state)
        self.answer(state, now)
        if self.driver and self.driver.scaling and self.driver.scaling.may_be_applied:
            self.look_at_arm(SCALING_INTERVAL)
