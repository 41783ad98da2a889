"""The mock_arm node: mass and gravity for ros2_control's mock hardware, which has neither."""

from __future__ import annotations

import numpy as np
from sensor_msgs.msg import JointState

from robot_tracking.assembly.plant import build_arm
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.wire import JointStateDecoder, JointStateEncoder
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import Listener
from robot_tracking.ros.runtime.node import TrackingNode, run_node

APPLIED = f"joint_state_broadcaster/{topics.JOINT_STATES}"
"""Where the broadcaster tells the efforts that have reached the mock hardware."""


class MockArm(TrackingNode):
    """Moves the simulated arm by the mock's efforts, and publishes the joint states in its place.

    Its brakes are on until the first effort that is not zero. It takes one step for each state
    and stamps by its steps, so a busy machine slows its clock and does not jolt it.
    """

    def __init__(self) -> None:
        super().__init__("mock_arm")
        self._arm, self._joints = build_arm(self.plan), self.plan.robot.joints
        self._decoder = JointStateDecoder()
        self._encoder: JointStateEncoder | None = None
        self._time_ns, self._released = 0, False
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
        state = self._decoder.decode(data)
        columns = [state.names.index(joint) for joint in self._joints]
        effort = np.nan_to_num(state.effort[columns])
        self._released = self._released or bool(effort.any())
        if self._released:
            self._arm.send(effort)
        self._arm.step()
        self._time_ns = (self._time_ns or state.stamp_ns) + self.plan.period_ns
        reading = self._arm.read()
        self._encoder = self._encoder or JointStateEncoder(state.names, reading.v is not None)
        state.position[columns] = reading.q
        if reading.v is not None:
            state.velocity[columns] = reading.v
        self._states.publish(
            self._encoder.encode(self._time_ns, state.position, state.velocity, state.effort)
        )


def main() -> None:
    """The node's process."""
    run_node(MockArm)


if __name__ == "__main__":
    main()
