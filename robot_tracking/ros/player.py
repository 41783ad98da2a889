"""The player node: a bag's motion again, for the monitor and RViz. It can't command an arm."""

from __future__ import annotations

import time
from collections.abc import Callable
from pathlib import Path

from rclpy.duration import Duration
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from trajectory_msgs.msg import MultiDOFJointTrajectory

from robot_tracking.analysis.playback import cues
from robot_tracking.assembly.arm import build_robot
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.wire import NANOSECONDS
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.node import TrackingNode, run_node

LONGEST_PAUSE = 1.0
"""Seconds. A longer gap in the bag is cut to this."""
AUDIENCE_WAIT = 30.0


class Player(TrackingNode):
    """Plays once, and ends."""

    def __init__(self) -> None:
        super().__init__("player")
        bag = self._declare("bag", "", "The bag to play, or a run's folder.")
        states = self._declare("states", "", "The bag's topic of joint states. Found when empty.")
        self._speed = self._declare("speed", 1.0, "How many times faster than it was recorded.")
        self._for_rviz = self._declare("wait_for_rviz", False, "Begin once RViz is listening.")
        robot = build_robot(self.settings.robot)
        self._cues = cues(Path(bag), robot, states or None, self.settings.path.shape == "external")
        self._outputs = {
            topic: self.create_publisher(kind, topic, profile)
            for topic, kind, profile in (
                (topics.ROBOT_DESCRIPTION, String, qos.latched()),
                (topics.CLOCK, Clock, qos.reliable(1)),
                (topics.JOINT_STATES, JointState, qos.reliable(200)),
                (topics.REFERENCE, MultiDOFJointTrajectory, qos.reliable(50)),
                (topics.STATUS, String, qos.latched(10)),
            )
        }
        self._outputs[topics.ROBOT_DESCRIPTION].publish(String(data=robot.description.source.text))

    def spin(self) -> None:
        """Publish each message at its time."""
        self._wait(self._has_audience, time.monotonic() + AUDIENCE_WAIT)
        due, latest_ns, clock = time.monotonic(), None, Clock()
        for time_ns, topic, data in self._cues:
            if topic == topics.JOINT_STATES:
                pause = (time_ns - (latest_ns or time_ns)) / NANOSECONDS
                due, latest_ns = due + min(pause, LONGEST_PAUSE) / self._speed, time_ns
                self._wait(lambda: False, due)
                clock.clock.sec, clock.clock.nanosec = divmod(time_ns, NANOSECONDS)
                self._outputs[topics.CLOCK].publish(clock)
            if self.ending():
                return
            self._outputs[topic].publish(data)
        self._outputs[topics.STATUS].wait_for_all_acked(Duration(seconds=1))

    def _has_audience(self) -> bool:
        """The monitor subscribes to the status last, so then it is ready."""
        heard = (topics.STATUS, topics.JOINT_STATES, topics.REFERENCE)
        if self._for_rviz and not self.count_subscribers(self.resolve_topic_name(topics.MARKERS)):
            return False
        return all(self._outputs[topic].get_subscription_count() for topic in heard)

    def _wait(self, done: Callable[[], bool], deadline: float) -> None:
        while not (done() or self.ending()) and (left := deadline - time.monotonic()) > 0:
            self.serve(min(left, self.poll_interval))


def main() -> None:
    """The node's process."""
    run_node(Player)


if __name__ == "__main__":
    main()
