"""Hands anyone's pose, velocity or trajectory to the servo, or says why it is no target."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pinocchio as pin

from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED, CdrReader
from robot_tracking.io.messages.pose_wire import PoseRows, decode_pose, decode_reference
from robot_tracking.io.messages.reference_horizon import read_horizon, valid_poses
from robot_tracking.model.dexterity import arm_length
from robot_tracking.model.robot import Robot
from robot_tracking.servo.target_servo import COMMITTED, TargetServo

FASTEST_TWIST = 20.0
"""[m/s, rad/s]. More is a mistake of units."""


class OutsideTargets:
    """Times are seconds since `epoch_ns`, on the path clock.

    Trajectories are stamped on the arm's clock, unless they come `in_path_time`.
    """

    def __init__(self, robot: Robot, target_servo: TargetServo, in_path_time: bool = False) -> None:
        self._robot, self._target_servo, self._in_path_time = robot, target_servo, in_path_time
        strokes = (robot.limits.upper - robot.limits.lower)[robot.prismatic].sum()
        self._base = robot.skeleton(np.zeros(robot.size))[1]
        self._furthest = 10 * (arm_length(robot) + strokes)

    def take(self, topic: str, data: bytes, sent_ns: int, epoch_ns: int, now: float) -> None:
        """One message as CDR. A bad one makes the arm brake and hold."""
        try:
            if topic == topics.TWIST:
                return self._take_twist(data, now)
            rows = (decode_pose if topic == topics.TARGET else decode_reference)(data)
            if len(rows.values) == 1:
                return self._take_pose(rows, sent_ns, now)
            return self._take_trajectory(data, epoch_ns, now)
        except MALFORMED as error:
            return self._target_servo.refuse(f"the target is unusable: {error}")

    def _frame(self, name: str) -> pin.SE3:
        frame = self._robot.fixed_frame(name.lstrip("/") or self._robot.root)
        if frame is None:
            raise ValueError(
                f"its frame is '{name}', which is no link that is fixed to '{self._robot.root}'"
            )
        return frame

    def _take_pose(self, rows: PoseRows, sent_ns: int, now: float) -> None:
        frame = self._frame(rows.frame)
        positions, rotations = valid_poses(rows._replace(frame=""), self._robot.root)
        position = frame.act(positions[0].copy())
        if (distance := np.linalg.norm(position - self._base)) > self._furthest:
            raise ValueError(f"it is out of reach, {distance:.3g} m away. Give it in metres")
        stamps = (sent_ns * 1e-9, int(rows.stamps_ns[0]) * 1e-9)
        self._target_servo.aim_at(position, frame.rotation @ rotations.as_matrix()[0], now, stamps)

    def _take_twist(self, data: bytes, now: float) -> None:
        reader = CdrReader(data)
        _, name, rates = reader.time_ns(), reader.text(), np.reshape(reader.doubles(6), (2, 3))
        if not np.all(np.abs(rates) <= FASTEST_TWIST):
            raise ValueError(f"a velocity is not finite, or is over {FASTEST_TWIST:g} m/s or rad/s")
        on_tool = name.lstrip("/") == self._robot.tool
        axes = self._robot.tcp.rotation.T if on_tool else self._frame(name).rotation
        self._target_servo.move_at((rates @ axes.T).ravel(), on_tool, now)

    def _take_trajectory(self, data: bytes, epoch_ns: int, now: float) -> None:
        stamp_ns, horizon = read_horizon(data, self._robot.root, self._robot.fixed_frame)
        # As for ros2_control, a stamp of zero means "as soon as possible".
        stamped = CdrReader(data).time_ns() != 0
        behind = 0.0 if self._in_path_time else self._target_servo.clock.behind
        now += behind
        first = (stamp_ns - epoch_ns) * 1e-9 if stamped else now + COMMITTED + stamp_ns * 1e-9
        if not (first + horizon.times[-1] > now and first < now + 600):
            raise ValueError(
                f"it begins {first - now:+.3g} s from now. Stamp it on the joint states' clock"
            )
        self._target_servo.aim(replace(horizon, times=np.add(horizon.times, first)), -behind)
