"""The ik node: from tool references to joint references."""

from __future__ import annotations

import math
import time
from collections import deque
from dataclasses import replace
from functools import partial

from geometry_msgs.msg import PoseStamped, TwistStamped
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from robot_tracking.assembly.execution import HORIZON_INTERVAL
from robot_tracking.errors import Fault
from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.reference_horizon import read_horizon
from robot_tracking.io.messages.wire import encode_trajectory
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.diagnostics import OK, WARN, Diagnostics
from robot_tracking.ros.runtime.node import TrackingNode, run_node
from robot_tracking.ros.runtime.run_clock import RunClock
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve

LIVE_POLL_INTERVAL = 0.01


class Ik(TrackingNode):
    """Inverts the run's own path, which has passed the check; or follows anyone's, with care."""

    poll_interval = 0.025

    def __init__(self) -> None:
        super().__init__("ik")
        self._publisher = self.create_publisher(
            JointTrajectory, topics.JOINT_REFERENCE, qos.reliable(10)
        )
        self.run_clock = RunClock(self)
        checked = self.managed and self.plan.path is not None
        self._source = OwnPath(self) if checked else OutsideSource(self)
        self.follow_status()

    def poll(self) -> None:
        """Publish what is due."""
        self._source.poll()

    def publish(self, start_ns: int, curve: JointCurve) -> None:
        """One horizon, timed in seconds from `start_ns`."""
        self._publisher.publish(encode_trajectory(self.plan.robot.joints, start_ns, curve))


class OwnPath:
    """Answers each horizon with one of its own, so that silence upstream is silence downstream."""

    def __init__(self, node: Ik) -> None:
        self._node = node
        self._planner = JointPlanner(node.plan.inverter(), chosen(node.settings.ik.step))
        self._joints: JointCurve | None = None
        profile = qos.newest(node.lockstep)
        self._horizons = node.inbox(MultiDOFJointTrajectory, topics.REFERENCE, profile)

    def poll(self) -> None:
        """Invert what is new in the latest horizon."""
        node, times = self._node, self._node.run_clock.read()
        if times is None or not (waiting := self._horizons.take()):
            return
        try:
            stamp_ns, horizon = read_horizon(waiting[-1][0], node.plan.robot.root)
        except ValueError as error:
            raise Fault(f"a message on {topics.REFERENCE} is unusable: {error}") from None
        horizon = replace(horizon, times=horizon.times + (stamp_ns - times[0]) * 1e-9)
        if horizon.times[0] > self._planner.time + TIME_TOLERANCE:
            return  # Part of the path was missed. The controller stops when its reference runs out.
        fresh = self._planner.extend(horizon, horizon.times[-1])
        if fresh is not None:
            self._joints = fresh if self._joints is None else self._joints.then(fresh)
        if self._joints is not None:
            self._joints = self._joints.since(horizon.times[0])
            node.publish(times[0], self._joints)


class OutsideSource:
    """Follows whichever spoke last: /tracking/reference, /tracking/target or /tracking/twist."""

    def __init__(self, node: Ik) -> None:
        from robot_tracking.assembly.target_servo import (
            build_target_servo,  # Slow, and seldom needed.
        )
        from robot_tracking.servo.outside_targets import OutsideTargets

        self._node, self._diagnostics = node, Diagnostics(node)
        self._target_servo = build_target_servo(node.plan)
        # With a path in the scenario, the sender is our own trajectory node.
        self._targets = OutsideTargets(
            node.plan.robot, self._target_servo, in_path_time=node.plan.path is not None
        )
        self._waiting: deque[tuple[int, str, bytes]] = deque(maxlen=30)
        self._sent_at = self._sent = 0.0
        self._trouble: tuple[float, str] = (-math.inf, "")
        node.poll_interval = LIVE_POLL_INTERVAL
        for kind, topic in (
            (MultiDOFJointTrajectory, topics.REFERENCE),
            (PoseStamped, topics.TARGET),
            (TwistStamped, topics.TWIST),
        ):
            node.listen(kind, topic, partial(self._keep, topic), qos.best_effort(10), raw=True)

    def poll(self) -> None:
        """Take in what has come, and publish a horizon when one is due."""
        node, target_servo, times = self._node, self._target_servo, self._node.run_clock.read()
        clock, status = target_servo.clock, node.status
        if status is not None:
            clock.hear(node.status_heard, status.time_ns, status.path_ns, status.rate)
        elif times is not None:
            clock.hear(time.monotonic(), times[1], times[1], 1.0)
        if times is None:
            # A pose may wait for the start, but a velocity would be stale by then.
            for message in [it for it in self._waiting if it[1] == topics.TWIST]:
                self._waiting.remove(message)
            return
        epoch_ns, now = times[0], clock.read(time.monotonic(), times[0])
        for sent_ns, topic, data in self._waiting:
            self._targets.take(topic, data, sent_ns, epoch_ns, now)
        self._waiting.clear()
        # Once in each interval of the arm's time, and now and then if that stands still.
        waited = now + clock.behind - self._sent_at
        due = waited > HORIZON_INTERVAL - 0.015 or time.monotonic() - self._sent > 0.1
        if target_servo.advance(now) or due:
            self._sent_at, self._sent = now + clock.behind, time.monotonic()
            length = max(node.plan.horizon, status.horizon if status else 0.0)
            node.publish(epoch_ns, target_servo.horizon(now, length))
            self._report(status.time_ns if status else times[1])

    def _report(self, stamp_ns: int) -> None:
        """A trouble is shown for a moment at least, so that the edge of one is no flood."""
        if trouble := self._target_servo.trouble:
            doing = "Staying as near as it can" if self._target_servo.is_live else "Holding"
            self._trouble = (time.monotonic(), f"{doing}: {trouble}.")
        last_seen, text = self._trouble
        if time.monotonic() - last_seen < 0.2:
            self._diagnostics.report(stamp_ns, WARN, text, "".join(filter(str.isalpha, text)))
        else:
            self._diagnostics.report(stamp_ns, OK, "Following targets.")

    def _keep(self, topic: str, data: bytes, sent_ns: int) -> None:
        self._waiting.append((sent_ns, topic, data))


def main() -> None:
    """The node's process."""
    run_node(Ik)


if __name__ == "__main__":
    main()
