"""The learner node: from each lap's joint states to the correction for the next."""

from __future__ import annotations

from std_msgs.msg import Float64MultiArray, String

from robot_tracking.assembly.learning import Learning
from robot_tracking.errors import Fault, InputError
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED
from robot_tracking.io.messages.wire import decode_command, encode_command
from robot_tracking.learning.exchange import BATCH, LapSamples
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.learner_link import SAMPLES_QUEUE
from robot_tracking.ros.runtime.node import TrackingNode, run_node


class LearnerNode(TrackingNode):
    """Works outside the control loop. If it dies, a real arm goes on with the last correction."""

    poll_interval = BATCH

    def __init__(self) -> None:
        super().__init__("learner")
        if not self.settings.controller.learning:
            raise InputError("controller.learning: it is false. Set it, or don't start this node.")
        self._learning = Learning(self.plan)
        self._learner = self._learning.learner(self.lockstep)
        self._updates = self.create_publisher(Float64MultiArray, topics.CORRECTION, qos.latched(10))
        self._news = self.create_publisher(String, topics.LEARNING, qos.reliable(100))
        self._samples = self.inbox(
            Float64MultiArray, topics.LAP_SAMPLES, qos.latched(SAMPLES_QUEUE)
        )
        self.follow_status()  # Last: the controller takes this to mean "ready".

    def poll(self) -> None:
        """Learn from the laps that have ended."""
        for data, _ in self._samples.take():
            try:
                samples = LapSamples.from_flat(decode_command(data), self.plan.robot.size)
            except MALFORMED:
                continue  # It leaves a gap, and the lap is reported for that.
            for update, news in self._learner.add(samples):
                self._updates.publish(encode_command(update.flat()))
                self._say(news)
                self._store()

    def close(self) -> int:
        """Learn from the last lap."""
        self.drain()
        self.poll()
        return 0

    def _store(self) -> None:
        try:
            if self.folder is not None:
                self._learning.store(self.folder.learned)
        except Fault as fault:  # A full disk must not end the motion.
            self._say(f"The learner {fault}.")

    def _say(self, news: str | None) -> None:
        if news is not None:
            self.get_logger().warning(news)
            self._news.publish(String(data=news))


def main() -> None:
    """The node's process."""
    run_node(LearnerNode)


if __name__ == "__main__":
    main()
