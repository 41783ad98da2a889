"""The trajectory node: the desired tool path, as horizons and as poses."""

from __future__ import annotations

import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from trajectory_msgs.msg import MultiDOFJointTrajectory

from robot_tracking.assembly.execution import HORIZON_INTERVAL
from robot_tracking.assembly.plan import POSE_INTERVAL_NS, desired_poses
from robot_tracking.errors import InputError
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.pose_wire import encode_poses, encode_reference
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.copier import Copier
from robot_tracking.ros.runtime.node import TrackingNode, run_node
from robot_tracking.ros.runtime.run_clock import RunClock


class Trajectory(TrackingNode):
    """Publishes the next half second of the path or more, again and again, on one grid of knots."""

    poll_interval = HORIZON_INTERVAL

    def __init__(self) -> None:
        super().__init__("trajectory")
        if self.plan.path is None:
            raise InputError("path.shape: 'external' is another node's path. Don't start this one.")
        self._path, self._step_ns = self.plan.path, round(self.plan.trajectory.step * 1e9)
        self._horizons = self.create_publisher(
            MultiDOFJointTrajectory, topics.REFERENCE, qos.reliable(10)
        )
        self._poses = self.create_publisher(PoseStamped, topics.DESIRED_POSE, qos.reliable(1000))
        self._run_clock, self._copier = RunClock(self), Copier(self)
        self._next_pose, self._clock_record = 0, ClockRecord()
        self.follow_status()

    def poll(self) -> None:
        """Publish what is due."""
        times = self._run_clock.read()
        if times is None:
            return
        (start_ns, reading_ns), status = times, self.status
        if status is not None:
            self._clock_record.add(status)
        horizon = max(self.plan.horizon, status.horizon if status else 0.0)
        self._publish_horizon(start_ns, max(reading_ns - start_ns, 0), horizon)
        self._publish_poses(start_ns, status.time_ns if status else reading_ns)
        self._copier.pass_on()

    def _publish_horizon(self, start_ns: int, elapsed_ns: int, horizon: float) -> None:
        robot, step = self.plan.robot, self._step_ns * 1e-9
        end = math.ceil(self._path.duration / step) + 2
        first = min(elapsed_ns // self._step_ns, end - 1)
        last = math.ceil((elapsed_ns * 1e-9 + horizon) / step)
        offsets_ns = self._step_ns * np.arange(first, min(last, end) + 1)
        poses = self._path.sample(offsets_ns * 1e-9)
        self._horizons.publish(
            encode_reference(robot.root, robot.tool, start_ns + offsets_ns, poses)
        )

    def _publish_poses(self, start_ns: int, now_ns: int) -> None:
        """On the arm's clock, like the joint states that they are to be compared with."""
        last = (now_ns - start_ns) // POSE_INTERVAL_NS
        if last < self._next_pose:
            return
        stamps_ns = start_ns + POSE_INTERVAL_NS * np.arange(
            max(self._next_pose, last - 500), last + 1
        )
        stamps_ns, poses = desired_poses(self._path, start_ns, stamps_ns, self._clock_record)
        self._next_pose = last + 1
        self._clock_record.forget_before(now_ns)
        for message in (
            encode_poses(self.plan.robot.root, stamps_ns, poses) if len(stamps_ns) else ()
        ):
            self._copier.publish(self._poses, topics.DESIRED_POSE, message)


def main() -> None:
    """The node's process."""
    run_node(Trajectory)


if __name__ == "__main__":
    main()
