"""The controller node: one command for each joint state."""

from __future__ import annotations

import math
import time
from functools import cached_property

from std_msgs.msg import Float64, String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from robot_tracking.assembly.execution import longest_silence
from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import Cause, Fault, InputError
from robot_tracking.execution.machine import State
from robot_tracking.execution.schedule import HANDOVER, HOLD_GRACE
from robot_tracking.execution.status import Phase
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED
from robot_tracking.io.messages.wire import decode_trajectory
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.control_loop import STATUS_INTERVAL, STEADY, ControlLoop
from robot_tracking.ros.runtime.learner_link import linked_controller
from robot_tracking.ros.runtime.node import TrackingNode, run_node
from robot_tracking.ros.runtime.scheduling import apply_scheduling
from robot_tracking.ros.watchdog import ENGAGED, WATCHING

CHORE_INTERVAL = 0.016
LIVE_CHORE_INTERVAL = 0.004
"""Live targets lag by however long their horizons wait."""
START_UP = 30.0
"""The least time [s] that our own nodes get to appear, since a busy machine starts them slowly."""


class ControllerNode(TrackingNode):
    """Everything but the joint states is a chore, done a little at a time just after a command."""

    def __init__(self) -> None:
        super().__init__("controller")
        settings = self.settings = self.plan.settings
        self._controller = linked_controller(self)
        self._loop = ControlLoop(self, self._controller)
        self._timeout, self._stall = settings.hardware.timeout, longest_silence(self.plan)
        self._wants_start = self.simulated or settings.hardware.autostart
        self._stop_asked = False
        self._born = self._looked = self._watchdog_heard = time.monotonic()
        self._obstacle_since: float | None = None
        self._watchdog: str | None = None
        self._yielded_at: float | None = None
        profile = qos.newest(self.lockstep)
        self.listen(JointTrajectory, topics.JOINT_REFERENCE, self._on_reference, profile, raw=True)
        if not self.lockstep:
            self.listen(String, topics.WATCHDOG, self._on_watchdog, profile)
        # A reliable reader alone would not hear a best-effort publisher, and would not say so.
        for profile in (qos.reliable(1), qos.newest()):
            self.listen(Float64, topics.SPEED_OVERRIDE, self._on_override, profile)
        for name, answer in (
            (topics.START, self._on_start),
            (topics.STOP, self._on_stop),
            (topics.PAUSE, self._on_pause),
            (topics.RESUME, self._on_resume),
        ):
            self.create_service(Trigger, name, answer)
        if self.lockstep:
            self._controller.start()
        if settings.controller.continuous:
            rate = settings.controller.rate
            self.get_logger().info(
                f"controller.continuous needs one process. Sampling at {rate:g} Hz."
            )
        for trouble in apply_scheduling(settings.controller.priority, settings.controller.cpu):
            self.get_logger().warning(trouble)

    @cached_property
    def plan(self) -> Plan:
        """On its own, it looks at the hardware and checks the path itself, as a launcher would."""
        if self.managed:
            return super().plan
        from robot_tracking.ros.bringup.preflight import (
            look_and_check,  # Slow to import, and rarely needed.
        )

        namespace = self.get_namespace()
        return look_and_check(
            self.settings.updated({"namespace": None if namespace == "/" else namespace}),
            self.simulated,
        )

    def spin(self) -> None:
        """Run until the arm has been left safe."""
        loop, served = self._loop, 0.0
        interval = LIVE_CHORE_INTERVAL if self.plan.path is None else CHORE_INTERVAL
        while True:
            loop.serve()
            now = time.monotonic()
            if now > loop.speaks_until:
                self.serve(0.005)
                if self._stand_by(now):
                    return
            elif now - loop.reported >= STATUS_INTERVAL:
                self._supervise(now)
                loop.report(self._controller.status())
                if self._watchdog == WATCHING:
                    # Past this, the watchdog may have taken over. Better to find out than to fight.
                    holds = self._controller.phase is Phase.HOLDING and not self._about_to_start
                    loop.speaks_until = now + max(self._stall, (self._timeout + HOLD_GRACE) * holds)
                if loop.is_done():
                    return
            elif loop.pending is not None:
                self.serve(0.005)
                loop.answer(loop.pending, time.monotonic())
            elif now - served >= interval and not self.serve(0.0):
                served = now

    def close(self) -> int:
        """The run's exit status."""
        return self._loop.exit_status

    @property
    def _about_to_start(self) -> bool:
        return self._loop.is_ready and self._wants_start and not self._loop.obstacle

    def _supervise(self, now: float) -> None:
        controller, loop = self._controller, self._loop
        loop.look_at_arm()
        if self.ending():
            cause = Cause.ASKED if self.interrupts or self._stop_asked else Cause.NODE_DIED
            fault = Fault(self.end_reason or "", cause)
            controller.fail(fault)
            stands_still = now - loop.heard > 0.5 and (self.lockstep or loop.silence(now) < 0.1)
            if controller.state is State.WAITING or stands_still:
                controller.give_up(fault)
        if controller.state is State.WAITING:
            self._wait_for_states(now)
        elif self.lockstep and now - loop.heard > self.settings.hardware.wait:
            source = "ik or the trajectory" if loop.pending else "simulator"
            cause = Cause.NO_REFERENCE if loop.pending else Cause.NO_STATES
            finding = f"the {source} node has been silent for {now - loop.heard:.0f} s"
            controller.give_up(Fault(finding, cause))
        if self._watchdog == WATCHING:
            self._mind_watchdog(now)
        if controller.phase is Phase.HOLDING and not loop.is_ready and now - self._looked > 0.1:
            self._looked = now
            self._look_for_peers(now)
        if loop.obstacle and self._wants_start and controller.phase is Phase.HOLDING:
            self._obstacle_since = self._obstacle_since or now
            if now - self._obstacle_since > (wait := max(self.settings.hardware.wait, START_UP)):
                controller.fail(Fault(f"after {wait:g} s, {loop.obstacle}", Cause.NOT_READY))
        if self._about_to_start and Cause.NO_WATCHDOG not in controller.pace.holds:
            controller.start()

    def _mind_watchdog(self, now: float) -> None:
        controller, loop = self._controller, self._loop
        if now - self._watchdog_heard > self._timeout:
            self.drain(0.002)  # The stall may have been our own.
        silence = now - self._watchdog_heard
        # Until every peer has been seen, the start just waits for its next beat.
        if loop.is_ready and not loop.is_releasing:
            controller.silence(Cause.NO_WATCHDOG, silence, "the watchdog was silent")
        if silence > self._timeout + max(self.settings.hardware.max_pause, HOLD_GRACE):
            self._watchdog, loop.speaks_until = None, math.inf

    def _wait_for_states(self, now: float) -> None:
        merger, topic = self._loop.merger, self._loop.link.states_topic
        wait = max(self.settings.hardware.wait, START_UP * self.simulated)
        missing = f"no position of {', '.join(merger.unseen)} has come"
        missing = merger.trouble or (missing if merger.unseen else "the stamps don't advance")
        if now - self._born > wait:
            raise InputError(
                f"hardware.joint_states: after {wait:g} s on {topic}, {missing}. "
                "Is the arm running?"
            )
        if now - self._born > 2.0 and not (self.simulated and self.managed):
            self.get_logger().info(f"Waiting for {topic}: {missing}.", throttle_duration_sec=5.0)

    def _look_for_peers(self, now: float) -> None:
        absent = self.absent_peers() | self.unlinked_peers()
        if "watchdog" in self.peers and self._watchdog is None:
            absent.add("watchdog")
        if not self.count_publishers(self.resolve_topic_name(topics.JOINT_REFERENCE)):
            absent.add("ik")
        if not self._loop.link.is_heard:
            absent.add("arm's controller")
        if self._loop.driver is not None and self._loop.driver.is_awaited():
            absent.add("controller manager's report")
        if now - self._loop.flowing_since < STEADY:
            absent.add("steady joint states")
        if now - self._born > max(self.settings.hardware.wait, START_UP):
            absent -= {"monitor", "recorder"}
            if absent:
                finding = f"these never appeared: {', '.join(sorted(absent))}"
                self._controller.fail(Fault(finding, Cause.NOT_READY))
        self._loop.is_ready = not absent
        if not absent and not self._wants_start:
            self.get_logger().info(
                f"Holding. To start: ros2 service call {self.resolve_service_name(topics.START)} "
                "std_srvs/srv/Trigger"
            )

    def _stand_by(self, now: float) -> bool:
        """After a stall, keep silent while the watchdog acts. Returns whether to exit."""
        self._yielded_at = self._yielded_at or now
        last_sign = max(
            self._yielded_at, self._watchdog_heard if self._watchdog == ENGAGED else 0.0
        )
        if self._watchdog not in (WATCHING, ENGAGED):
            return True
        # What stalled us may have stalled the watchdog, which then counts the silence afresh.
        if now - last_sign > self._timeout + self._stall + HANDOVER:
            self._watchdog, self._yielded_at = None, None
            self._loop.speaks_until, self._loop.heard = math.inf, now
            finding = "the controller stalled, and the watchdog is silent"
            self._controller.fail(Fault(finding, Cause.CONTROLLER_SILENT))
        return False

    def _on_watchdog(self, message: String, _sent_ns: int) -> None:
        self._watchdog, self._watchdog_heard = message.data, time.monotonic()
        if message.data != WATCHING:
            self._loop.speaks_until = 0.0

    def _on_reference(self, data: bytes, _sent_ns: int) -> None:
        try:
            found = decode_trajectory(data).in_order(self.plan.robot.joints)
            if len(found.offsets_ns) < 2:
                raise ValueError("it needs two or more points")
        except MALFORMED as error:
            finding = f"a message on {topics.JOINT_REFERENCE} is unusable: {error}"
            return self._controller.fail(Fault(finding, Cause.BAD_REFERENCE))
        return self._controller.add_reference(found.curve(self._controller.epoch_ns))

    def _on_start(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        controller, loop = self._controller, self._loop
        if controller.phase not in (Phase.WAITING, Phase.HOLDING) or controller.faults:
            return self._refuse(response)
        self._wants_start = response.success = True
        response.message = "The path starts once the hold has settled."
        if loop.obstacle and loop.is_ready:
            response.message = f"The path starts once this is resolved: {loop.obstacle}"
        return response

    def _on_stop(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._stop_asked = True
        self.end_reason = self.end_reason or "stopped by a call to /tracking/stop"
        self._controller.stop(self.end_reason)
        response.success, response.message = True, "Braking."
        return response

    def _on_pause(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._is_ending:
            return self._refuse(response)
        self._controller.pause()
        resume = self.resolve_service_name(topics.RESUME)
        response.success, response.message = True, f"Pausing on the path, until {resume}."
        return response

    def _on_resume(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if self._is_ending:
            return self._refuse(response)
        self._controller.resume()
        pace = self._controller.pace
        waits = [*pace.holds.values(), *["the speed override is 0"] * (pace.override == 0)]
        response.success = True
        response.message = f"Resumed, but {' and '.join(waits)}." if waits else "Resuming."
        return response

    def _on_override(self, message: Float64, _sent_ns: int) -> None:
        try:
            self._controller.override(message.data)
        except ValueError as error:
            self.get_logger().error(
                f"{topics.SPEED_OVERRIDE}: {error}. It stays {self._controller.pace.override:g}.",
                throttle_duration_sec=1.0,
            )

    @property
    def _is_ending(self) -> bool:
        controller = self._controller
        return (
            bool(controller.faults) or controller.phase is Phase.BRAKING or controller.phase.final
        )

    def _refuse(self, response: Trigger.Response) -> Trigger.Response:
        phase, reason = self._controller.phase.value, self._controller.reason
        response.success = False
        response.message = f"The run is {phase}: {reason}" if reason else f"The run is {phase}"
        return response


def main() -> None:
    """The node's process."""
    run_node(ControllerNode)


if __name__ == "__main__":
    main()
