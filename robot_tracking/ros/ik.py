"""The ik node: from tool references to joint references."""

from __future__ import annotations

import time
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseStamped
from trajectory_msgs.msg import JointTrajectory, MultiDOFJointTrajectory

from robot_tracking.assembly.controller import HORIZON_INTERVAL
from robot_tracking.errors import Fault
from robot_tracking.inverse.follower import COMMITTED
from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.messages import topics
from robot_tracking.messages.cdr import MALFORMED, CdrReader
from robot_tracking.messages.pose_wire import decode_pose, decode_reference
from robot_tracking.messages.reference_horizon import read_horizon, valid_poses
from robot_tracking.messages.wire import encode_trajectory
from robot_tracking.paths.joint_curve import TIME_TOLERANCE, JointCurve
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.diagnostics import OK, WARN, Diagnostics
from robot_tracking.ros.runtime.node import TrackingNode, run_node
from robot_tracking.ros.runtime.run_clock import RunClock
from robot_tracking.settings.keys import chosen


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
    """Follows whichever spoke last: a horizon on /tracking/reference, or /tracking/target."""

    def __init__(self, node: Ik) -> None:
        from robot_tracking.planning.following import build_follower  # Slow, and seldom needed.

        self._node, self._root = node, node.plan.robot.root
        self._follower, self._diagnostics = build_follower(node.plan), Diagnostics(node)
        self._waiting: list[tuple[bool, bytes]] = []
        self._horizon_ns, self._horizon_sent = 0, 0.0
        for kind, topic in (
            (MultiDOFJointTrajectory, topics.REFERENCE),
            (PoseStamped, topics.TARGET),
        ):
            receive = self._on_target if kind is PoseStamped else self._on_horizon
            node.listen(kind, topic, receive, qos.best_effort(10), raw=True)

    def poll(self) -> None:
        """Take in what has come, and publish a horizon when one is due."""
        node, times = self._node, self._node.run_clock.read()
        if times is None or not self._is_due(times[1]):
            return
        epoch_ns = times[0]
        now = max((times[1] - epoch_ns) * 1e-9, 0.0)
        waiting, self._waiting = self._waiting, []
        for is_pose, data in waiting:
            try:
                self._aim(is_pose, data, epoch_ns, now)
            except MALFORMED as error:
                self._follower.refuse(f"the target is unusable: {error}")
        node.publish(epoch_ns, self._follower.horizon(now, node.plan.horizon))
        if trouble := self._follower.trouble:
            gist = "".join(filter(str.isalpha, trouble))
            self._diagnostics.report(times[1], WARN, f"Holding: {trouble}.", gist)
        else:
            self._diagnostics.report(times[1], OK, "Following targets.")

    def _is_due(self, now_ns: int) -> bool:
        """True once in each interval of the arm's time, and now and then if that stands still."""
        # Statuses come every 20 ms, so asking a little early keeps within the interval.
        due = (now_ns - self._horizon_ns) * 1e-9 > HORIZON_INTERVAL - 0.015
        if due := due or time.monotonic() - self._horizon_sent > 0.25:
            self._horizon_ns, self._horizon_sent = now_ns, time.monotonic()
        return due

    def _aim(self, is_pose: bool, data: bytes, epoch_ns: int, now: float) -> None:
        rows = (decode_pose if is_pose else decode_reference)(data)
        if len(rows.values) == 1:
            position, rotation = valid_poses(rows, self._root)
            return self._follower.aim_at(position[0], rotation.as_matrix()[0])
        stamp_ns, horizon = read_horizon(data, self._root)
        # As for ros2_control, a stamp of zero means "as soon as possible".
        stamped = CdrReader(data).time_ns() != 0
        first = (stamp_ns - epoch_ns) * 1e-9 if stamped else now + COMMITTED + stamp_ns * 1e-9
        if not (first + horizon.times[-1] > now and first < now + 600):
            raise ValueError(
                f"it begins {first - now:+.3g} s from now. Stamp it on the joint states' clock"
            )
        return self._follower.aim(replace(horizon, times=np.add(horizon.times, first)))

    def _on_target(self, data: bytes, _sent_ns: int) -> None:
        self._waiting = [(True, data)]

    def _on_horizon(self, data: bytes, _sent_ns: int) -> None:
        self._waiting = [*self._waiting[-9:], (False, data)]


def main() -> None:
    """The node's process."""
    run_node(Ik)


if __name__ == "__main__":
    main()
