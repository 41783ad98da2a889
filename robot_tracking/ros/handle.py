"""The handle node: an interactive marker in RViz that drags /tracking/target."""

from __future__ import annotations

import math
import time

import numpy as np
from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import (
    InteractiveMarker,
    InteractiveMarkerControl,
    InteractiveMarkerFeedback,
    Marker,
)

from robot_tracking.errors import InputError
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED
from robot_tracking.io.messages.wire import decode_trajectory
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.node import TrackingNode, run_node

NAME = "target"
AT_REST = 0.02


class Handle(TrackingNode):
    """Sends a target only while it is dragged. Otherwise it goes to where the tool has stopped."""

    poll_interval = 0.02

    def __init__(self) -> None:
        super().__init__("handle")
        try:
            from interactive_markers import InteractiveMarkerServer
        except ImportError:
            raise InputError(
                "The handle needs the ROS package interactive_markers. Install it, and source it."
            ) from None
        self._targets = self.create_publisher(PoseStamped, topics.TARGET, qos.reliable(10))
        self._horizons = self.inbox(JointTrajectory, topics.JOINT_REFERENCE, qos.newest())
        self._markers = InteractiveMarkerServer(self, topics.HANDLE)
        self._shown_at: Array | None = None
        self._held, self._next_look = False, 0.0
        self.follow_status()

    def poll(self) -> None:
        """Put the handle on the tool, once that is at rest."""
        waiting, now = self._horizons.take(), time.monotonic()
        if not waiting or self._held or now < self._next_look:
            return
        self._next_look = now + 0.3
        try:
            horizon = decode_trajectory(waiting[-1][0]).in_order(self.plan.robot.joints).curve(0)
        except MALFORMED:
            return
        q, shown = horizon.q[-1], self._shown_at
        if np.abs(horizon.v).max() < AT_REST and (shown is None or np.abs(q - shown).max() > 1e-3):
            self._shown_at = q
            self._markers.insert(self._marker(q), feedback_callback=self._on_feedback)
            self._markers.applyChanges()

    def _on_feedback(self, feedback: InteractiveMarkerFeedback) -> None:
        if feedback.event_type in (feedback.MOUSE_DOWN, feedback.MOUSE_UP):
            self._held = feedback.event_type == feedback.MOUSE_DOWN
        if feedback.event_type == feedback.POSE_UPDATE:
            self._targets.publish(PoseStamped(header=feedback.header, pose=feedback.pose))
            self._shown_at = None
        self._next_look = time.monotonic() + 1.0

    def _marker(self, q: Array) -> InteractiveMarker:
        """A ball to drag, and an arrow or a ring for each of the task's axes."""
        robot, task = self.plan.robot, self.plan.task
        position, rotation = robot.tool_pose(q)
        marker = InteractiveMarker(name=NAME, scale=0.18 * arm_length(robot))
        marker.header.frame_id = robot.root
        marker.pose = Pose(
            position=Point(**dict(zip("xyz", position.tolist(), strict=True))),
            orientation=_quaternion(Rotation.from_matrix(rotation)),
        )
        ball, kinds = Marker(type=Marker.SPHERE), InteractiveMarkerControl
        ball.scale.x = ball.scale.y = ball.scale.z = 0.35 * marker.scale
        ball.color.r, ball.color.g, ball.color.a = 1.0, 0.5, 0.6
        controls = [
            kinds(name="drag", interaction_mode=kinds.MOVE_3D, always_visible=True, markers=[ball])
        ]
        # A control acts along its own x axis.
        turns = Rotation.from_rotvec(math.pi / 2 * np.array([[0, 0, 0], [0, 0, 1], [0, -1, 0]]))
        for axis, index in zip(task.axes, task.indices, strict=True):
            control = kinds(name=axis, orientation=_quaternion(turns[index % 3]))
            control.interaction_mode = kinds.MOVE_AXIS if index < 3 else kinds.ROTATE_AXIS
            control.orientation_mode = kinds.FIXED if index < 3 else kinds.INHERIT
            controls.append(control)
        marker.controls = controls
        return marker


def _quaternion(rotation: Rotation) -> Quaternion:
    return Quaternion(**dict(zip("xyzw", rotation.as_quat().tolist(), strict=True)))


def main() -> None:
    """The node's process."""
    run_node(Handle)


if __name__ == "__main__":
    main()
