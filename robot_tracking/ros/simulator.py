"""The simulator node: an arm behind a ros2_control controller and a joint state broadcaster."""

from __future__ import annotations

import time

import numpy as np
from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, Float64MultiArray, String
from trajectory_msgs.msg import JointTrajectory

from robot_tracking.assembly.plant import build_arm
from robot_tracking.errors import Fault
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED, encode_clock
from robot_tracking.io.messages.wire import (
    JointStateEncoder,
    decode_command,
    decode_trajectory,
)
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.copier import Copier
from robot_tracking.ros.runtime.lean_node import Listener
from robot_tracking.ros.runtime.node import TrackingNode, run_node
from robot_tracking.simulation.plant.controlled_arm import FIRST_STAMP_NS

CLOCK_INTERVAL_NS = 10_000_000
LONGEST_CATCH_UP = 0.02
"""Seconds of lost time that the simulator makes up for, by stepping without a pause."""
LIVE_CATCH_UP = 0.2
"""The same for live targets, which may move on by the wall clock."""
PACE_INTERVAL, SLOWEST_PACE = 3.0, 0.9
"""Over so many seconds, a smaller share of real time makes such targets noticeably faster."""
CHORE_INTERVAL = 0.04
"""Seconds between two looks at the status and the parameter services."""
REPEAT = 2.0
"""Seconds after which an unanswered first state is published again."""
FOR_MONITOR = qos.reliable(4000)
"""It reads the true positions singly. Past 4000 unacknowledged ones, a publish takes 1 ms."""
_NOTHING = np.zeros(0)


class Simulator(TrackingNode):
    """In lockstep it publishes a state, waits for the command, and steps; otherwise it runs free.

    It is never faster than real time. Its command topic carries its own name, whatever
    `hardware.controller` is, so that a simulation can't move a real arm.
    """

    def __init__(self) -> None:
        super().__init__(topics.SIMULATOR)
        plan, self.lockstep = self.plan, self.settings.plant.lockstep
        self._arm, self._joints = build_arm(plan), plan.robot.joints
        self._period_ns = plan.period_ns
        self._answered = False
        self._paced: tuple[float, int] | None = None
        first = self._arm.read()
        self._encoder = JointStateEncoder(
            self._joints, first.v is not None, first.effort is not None
        )
        self._exact_encoder = JointStateEncoder(self._joints, velocity=False, effort=False)
        self._states = self.create_publisher(JointState, topics.JOINT_STATES, qos.reliable(100))
        self._exact = None
        if self._arm.has_encoders:
            self._exact = self.create_publisher(JointState, topics.TRUE_POSITIONS, FOR_MONITOR)
        self._copier = Copier(self)
        self._ticks = self.create_publisher(Clock, topics.CLOCK, qos.reliable(10))
        description = self.create_publisher(String, topics.ROBOT_DESCRIPTION, qos.latched())
        description.publish(String(data=plan.robot.description.source.text))
        self._listen(plan.command)
        if self.managed:
            self.follow_status()

    def spin(self) -> None:
        """Publish, wait and step, until the run is over."""
        period = self._period_ns * 1e-9
        while self.managed and not self.finished() and not self._all_listen():
            self.serve(self.poll_interval)
        time.sleep(0.2 * self.managed)  # A subscriber learns of a match later than its publisher.
        is_live = self.plan.path is None
        # Running free, a burst of steps would be a delay that no real arm imposes.
        catch_up = period if not self.lockstep else LIVE_CATCH_UP if is_live else LONGEST_CATCH_UP
        due = served = time.monotonic()
        while not self.finished():
            self._answered, published = False, time.monotonic()
            self._publish()
            due = max(due + period, published - catch_up)
            self._copier.pass_on()
            if published - served > CHORE_INTERVAL:
                served = published
                self.serve(0.0)
                if is_live:
                    self._watch_pace(published)
            while self.lockstep and not self._answered and not self.finished():
                if not self._receive(self.poll_interval / 5):
                    self.serve(0.0)
                    self._copier.pass_on()
                if not self._arm.steps and time.monotonic() - published > REPEAT:
                    published = time.monotonic()
                    self._publish()
            if (early := due - time.monotonic()) > 0:
                time.sleep(early)
            # Like ros2_control, it takes the latest command once a cycle.
            if not self.lockstep:
                self._receive(0.0)
            self._arm.step()

    def close(self) -> int:
        """What a slow monitor has not acknowledged would be lost with this process."""
        if self._exact is not None:
            self._exact.wait_for_all_acked(Duration(seconds=2.0))
        return 0

    def _watch_pace(self, now: float) -> None:
        if not self._arm.steps:
            return
        then, steps = self._paced = self._paced or (now, self._arm.steps)
        if now - then < PACE_INTERVAL:
            return
        self._paced, rate = None, (self._arm.steps - steps) / (now - then)
        if (pace := rate * self._period_ns * 1e-9) < SLOWEST_PACE:
            self.get_logger().warning(
                f"The simulation runs at {pace:.0%} of real time, so live targets that go by the "
                f"wall clock are that much faster for the arm. This machine manages {rate:.0f} Hz: "
                "give a controller.rate below that, or pace the targets by /clock.",
                throttle_duration_sec=30.0,
            )

    def _receive(self, timeout: float) -> bool:
        received = self._listener.serve(timeout)
        if received and len(self._inboxes) > 1:
            self._listener.drain()  # A trajectory was sent before the answer that follows it.
        for inbox, handle in self._inboxes:
            for data, _ in inbox.take():
                handle(data)
        return received

    def _listen(self, command: str) -> None:
        """Offer the parameters and the topic of the ros2_control controller for this command."""
        topic = topics.command_topic(topics.SIMULATOR, command)
        self._declare("joints", list(self._joints), "The order of a command's entries.")
        self._listener = Listener(self)
        subscribe = self._listener.inbox
        if command == "trajectory":
            interfaces = [self.settings.hardware.interface or "position"]
            self._declare("command_interfaces", interfaces, "As a trajectory controller has.")
            self._inboxes = [
                (subscribe(JointTrajectory, topic, qos.reliable(10)), self._on_trajectory),
                (subscribe(Empty, topics.SIMULATOR_STEP, qos.reliable(1)), self._on_step),
            ]
        else:
            self._declare("interface_name", command, "What a command's entries are.")
            self._inboxes = [
                (subscribe(Float64MultiArray, topic, qos.reliable(1)), self._on_command)
            ]

    def _all_listen(self) -> bool:
        readers = len({"controller", "watchdog"} & self.peers)
        matched = self._states.get_subscription_count()
        if self._exact is not None:
            readers += "monitor" in self.peers
            matched += self._exact.get_subscription_count()
        return not self.absent_peers() and matched >= readers

    def _publish(self) -> None:
        elapsed_ns = self._arm.steps * self._period_ns
        stamp_ns, (q, v, effort) = FIRST_STAMP_NS + elapsed_ns, self._arm.read()
        if not np.isfinite(q).all():
            raise Fault("the simulated arm's state is no longer finite")
        filled = (_NOTHING if values is None else values for values in (v, effort))
        publish = self._copier.publish
        publish(self._states, topics.JOINT_STATES, self._encoder.encode(stamp_ns, q, *filled))
        if self._exact is not None:
            true_q = self._arm.actuation.reading.q
            exact = self._exact_encoder.encode(stamp_ns, true_q, _NOTHING, _NOTHING)
            publish(self._exact, topics.TRUE_POSITIONS, exact)
        if elapsed_ns % CLOCK_INTERVAL_NS < self._period_ns:
            publish(self._ticks, topics.CLOCK, encode_clock(stamp_ns))

    def _on_step(self, data: bytes) -> None:
        self._answered = True

    def _on_command(self, data: bytes) -> None:
        self._answered, command = True, decode_command(data)
        if len(command) == len(self._joints) and np.isfinite(command).all():
            self._arm.send(command)
        else:
            self._reject(f"it needs {len(self._joints)} finite entries")

    def _on_trajectory(self, data: bytes) -> None:
        try:
            found = decode_trajectory(data)
        except MALFORMED as error:
            return self._reject(str(error))
        if sorted(found.names) != sorted(self._joints):
            return self._reject("it must name each joint once")
        now_ns = FIRST_STAMP_NS + self._arm.steps * self._period_ns
        found = found.in_order(self._joints)._replace(stamp_ns=found.stamp_ns or now_ns)
        curve = found.curve(FIRST_STAMP_NS)
        if (
            len(curve.times) < 2
            or np.any(np.diff(curve.times) <= 0)
            or not np.isfinite(found.values).all()
        ):
            return self._reject("it needs two or more finite points, at increasing times")
        if np.abs(curve.v[-1]).max() > 1.2e-7 or curve.end < (now_ns - FIRST_STAMP_NS) * 1e-9:
            return self._reject("it must end at rest, and in the future")
        return self._arm.send(curve)

    def _reject(self, why: str) -> None:
        self.get_logger().warning(f"A command is ignored: {why}.", throttle_duration_sec=1.0)


def main() -> None:
    """The node's process."""
    run_node(Simulator)


if __name__ == "__main__":
    main()
