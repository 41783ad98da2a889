"""The mock_arm node: mass and gravity for ros2_control's mock hardware, which has neither."""

from __future__ import annotations

import numpy as np
from sensor_msgs.msg import JointState

from robot_tracking.assembly.plant import build_arm
from robot_tracking.messages import topics
from robot_tracking.messages.wire import JointStateDecoder, JointStateEncoder
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import Listener
from robot_tracking.ros.runtime.node import TrackingNode, run_node

APPLIED = f"joint_state_broadcaster/{topics.JOINT_STATES}"
"""Where the broadcaster tells the efforts that have reached the mock hardware."""
MOST_STEPS = 100
"""For one state. After a longer pause the rest of the time is skipped."""


class MockArm(TrackingNode):
    """Moves the simulated arm by the mock's efforts, and publishes the joint states in its place.

    Its brakes are on until the first effort that is not zero.
    """

    def __init__(self) -> None:
        super().__init__("mock_arm")
        self._arm, self._joints = build_arm(self.plan), self.plan.robot.joints
        self._decoder = JointStateDecoder()
        self._encoder: JointStateEncoder | None = None
        self._time_ns: int | None = None
        self._states = self.create_publisher(JointState, topics.JOINT_STATES, qos.reliable(10))
        self._listener = Listener(self)
        self._applied = self._listener.inbox(JointState, APPLIED, qos.best_effort(1))

    def spin(self) -> None:
        """Answer each of the broadcaster's states."""
        while not self.ending():
            self._listener.serve(self.poll_interval)
            for data, _ in self._applied.take():
                self._answer(data)

    def _answer(self, data: bytes) -> None:
        state, period_ns = self._decoder.decode(data), self.plan.period_ns
        columns = [state.names.index(joint) for joint in self._joints]
        effort = np.nan_to_num(state.effort[columns])
        if self._time_ns is None and effort.any():
            self._time_ns = state.stamp_ns
        if self._time_ns is not None:
            self._arm.send(effort)
            steps = round((state.stamp_ns - self._time_ns) / period_ns)
            self._time_ns += steps * period_ns
            for _ in range(min(steps, MOST_STEPS)):
                self._arm.step()
        reading = self._arm.read()
        self._encoder = self._encoder or JointStateEncoder(state.names, reading.v is not None)
        state.position[columns] = reading.q
        if reading.v is not None:
            state.velocity[columns] = reading.v
        # The arm moves in whole steps, and a stamp between two would look like an error.
        stamp_ns = self._time_ns or state.stamp_ns
        self._states.publish(
            self._encoder.encode(stamp_ns, state.position, state.velocity, state.effort)
        )


def main() -> None:
    """The node's process."""
    run_node(MockArm)


if __name__ == "__main__":
    main()
