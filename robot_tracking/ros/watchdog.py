"""The watchdog node: stops the arm when the controller dies or freezes."""

from __future__ import annotations

import time
from dataclasses import replace

from std_msgs.msg import String

from robot_tracking.assembly.execution import build_controller, longest_silence
from robot_tracking.errors import EXIT_STOPPED, Cause, Fault
from robot_tracking.execution.machine import State
from robot_tracking.execution.schedule import HANDOVER, HOLD_GRACE
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.control_loop import (
    FINAL_REPEAT,
    STATUS_INTERVAL,
    STEADY,
    ControlLoop,
)
from robot_tracking.ros.runtime.node import LINGER, TrackingNode, run_node

WATCHING, ENGAGED, DONE = "watching", "engaged", "done"
"""What it says on /tracking/watchdog. After `WATCHING`, the arm is the watchdog's for good."""


class Watchdog(TrackingNode):
    """A forward controller keeps its last command for ever, so somebody must send a better one.

    The watchdog has a controller of its own ready, which brakes from the measured state. Under
    `position` and `trajectory`, the last command stops the arm, and it only sees the run out.
    """

    def __init__(self) -> None:
        super().__init__("watchdog")
        self.lockstep = False
        self._timeout, self._stall = self.settings.hardware.timeout, longest_silence(self.plan)
        self._loop = ControlLoop(self, build_controller(self.plan, False, self.simulated))
        self._loop.speaks_until = 0.0
        self._loop.mute = self.plan.command in ("position", "trajectory")
        if not self._loop.mute:
            self._loop.link.overhear()
        self._beats = self.create_publisher(String, topics.WATCHDOG, qos.reliable(10))
        self._beaten = 0.0
        self._engaged = False
        self.follow_status()

    def spin(self) -> None:
        """Watch, and take over if need be."""
        last = self._watch()
        if last is not None:
            self._take_over(last)

    def close(self) -> int:
        """3 if it had to stop the arm."""
        return EXIT_STOPPED if self._engaged else 0

    def _watch(self) -> RunStatus | None:
        """Returns the controller's last word once it falls silent; None if it needed no help."""
        awake = attentive_since = flowing_since = time.monotonic()
        on_duty = False
        while True:
            # While the statuses flow, only they wake it.
            quiet = time.monotonic() - self.status_heard > STATUS_INTERVAL
            self.serve(0.01 if quiet else min(2 * STATUS_INTERVAL, self._timeout / 4))
            self._loop.look_at_arm()  # Or a takeover would begin with old reports.
            now, status = time.monotonic(), self.status
            if now - awake > self._timeout / 2:  # We were stalled ourselves, so heard nothing.
                attentive_since = flowing_since = now
            awake = now
            holds = status is not None and status.phase is not Phase.WAITING
            if not on_duty and not (holds and self.count_publishers(self._loop.link.states_topic)):
                flowing_since = now
            if now - self.status_heard > self._timeout:
                flowing_since = now
            # The controller starts no motion before our first beat.
            on_duty = on_duty or now - flowing_since > STEADY
            if on_duty:
                self._beat(WATCHING)
            silence = now - max(self.status_heard, attentive_since)
            before_start = not on_duty or (status is not None and status.phase is Phase.HOLDING)
            if status is None or status.phase is Phase.WAITING:
                if self.ending() and silence > LINGER:
                    return None
            elif status.released:
                return None
            elif silence > HANDOVER + max(before_start * (self._timeout + HOLD_GRACE), self._stall):
                return status

    def _take_over(self, last: RunStatus) -> None:
        loop, controller = self._loop, self._loop.controller
        self._engaged = True
        self._beat(ENGAGED, at_once=True)
        reason = last.reason or "the controller died or froze, and the watchdog stopped the arm"
        if last.phase is Phase.COMPLETED:
            reason = (
                "the controller died or froze while it held the arm, and the watchdog took over"
            )
        controller.fail(Fault(reason, Cause.CONTROLLER_SILENT))
        if (command := loop.link.stop_overhearing()) is not None:
            controller.interface.take_over(command)
        loop.link.receive(0.0)  # What is waiting may be from long ago.
        loop.speaks_until, loop.heard = float("inf"), time.monotonic()
        while not loop.is_done():
            loop.serve()
            now = time.monotonic()
            if controller.phase is Phase.WAITING and now - loop.heard > self._timeout:
                loop.send_unseen(now, now - loop.heard)
            if now - loop.reported >= STATUS_INTERVAL:
                self._beat(ENGAGED)
                loop.look_at_arm()
                own = controller.status()
                phase = Phase.STOPPED if own.phase.final else Phase.BRAKING
                loop.report(
                    replace(
                        last,
                        phase=phase,
                        time_ns=own.time_ns or last.time_ns,
                        reason=own.reason,
                        braked_ns=last.braked_ns or last.time_ns,
                        state=(State.STOPPED if own.phase.final else State.BRAKING).value,
                        fault=last.fault or own.fault,
                    )
                )
        for _ in range(3):
            self._beat(DONE, at_once=True)
            time.sleep(FINAL_REPEAT / 10)

    def _beat(self, state: str, at_once: bool = False) -> None:
        if at_once or time.monotonic() - self._beaten >= self._timeout / 4:
            self._beaten = time.monotonic()
            self._beats.publish(String(data=state))


def main() -> None:
    """The node's process."""
    run_node(Watchdog)


if __name__ == "__main__":
    main()
