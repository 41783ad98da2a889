"""What robot_state_publisher would put on /tf and /tf_static, as CDR bytes.

A whole batch is encoded at once: 15 µs a message, where rosbags takes 31 to serialise alone.
"""

import numpy as np
import pinocchio as pin

from robot_tracking.io.messages.cdr import CdrWriter, copies, double_bytes, stamp_bytes
from robot_tracking.model.arrays import Array
from robot_tracking.model.description import Joint
from robot_tracking.model.robot import Robot


class TransformEncoder:
    """Encodes tf2_msgs/TFMessage for one robot."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        self._template = CdrWriter()
        self._template.integers(len(robot.moving))
        self._places = [_append(self._template, 0, joint, 0.0) for joint in robot.moving]

    def static(self, stamp_ns: int) -> bytes:
        """The fixed joints, and those off the chain at their locked positions."""
        robot, writer = self._robot, CdrWriter()
        moving = {joint.name for joint in robot.moving}
        joints = [joint for name, joint in robot.description.joints.items() if name not in moving]
        writer.integers(len(joints))
        for joint in joints:
            _append(writer, stamp_ns, joint, robot.locked.get(joint.name, 0.0))
        return bytes(writer.data)

    def moving(self, stamps_ns: Array, q: Array) -> list[bytes]:
        """One message with every moving joint for each row of q."""
        robot = self._robot
        messages, stamps = copies(self._template.data, len(q)), stamp_bytes(stamps_ns)
        positions = (q @ robot.coupling.T + robot.offset).T[:, :, None]
        for joint, (stamp, pose), position in zip(
            robot.moving, self._places, positions, strict=True
        ):
            rows = np.tile(pin.SE3ToXYZQUAT(joint.origin), (len(q), 1))
            if joint.kind == "prismatic":
                rows[:, :3] += position * (joint.origin.rotation @ joint.axis)
            else:
                origin = pin.Quaternion(rows[0, 3:].copy())
                turned = origin * pin.Quaternion(np.append(joint.axis, 0.0))
                half_turn = np.array(turned.coeffs())
                rows[:, 3:] = np.cos(position / 2) * rows[:, 3:] + np.sin(position / 2) * half_turn
            messages[:, stamp], messages[:, pose] = stamps, double_bytes(rows)
        return [row.tobytes() for row in messages]


def _append(writer: CdrWriter, stamp_ns: int, joint: Joint, position: float) -> tuple[slice, slice]:
    """A TransformStamped. Returns the places of its stamp and its transform."""
    stamp = writer.header(stamp_ns, joint.parent)
    writer.text(joint.child)
    return stamp, writer.doubles(pin.SE3ToXYZQUAT(joint.child_in_parent(position)))
