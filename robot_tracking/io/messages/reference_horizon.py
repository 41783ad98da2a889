"""Anyone's message on /tracking/reference, as a curve to compare the tool with."""

from collections.abc import Callable

import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

from robot_tracking.io.messages.cdr import MALFORMED, NANOSECONDS
from robot_tracking.io.messages.pose_wire import (
    ACCELERATION,
    POSE,
    TWIST,
    PoseRows,
    decode_reference,
)
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.trajectory.pose_curve import PoseCurve


def valid_poses(rows: PoseRows, root: str) -> tuple[Array, Rotation]:
    """The positions and orientations of a message. ValueError says what is amiss."""
    if rows.frame.lstrip("/") not in ("", root):
        raise ValueError(f"its frame is '{rows.frame}', and the robot's root is '{root}'")
    if not np.all(np.abs(rows.values[:, POSE]) < 1e9):
        raise ValueError("a position or a quaternion is not finite")
    position, quaternion = np.hsplit(rows.values[:, POSE], [3])
    if np.linalg.norm(quaternion, axis=1).min() < 1e-6:
        raise ValueError("a quaternion is zero")
    return position, Rotation.from_quat(quaternion)


def placed(poses: PoseSamples, frame: pin.SE3) -> PoseSamples:
    """Poses that are given in a fixed frame, in the frame in which that has the pose `frame`."""
    turn = frame.rotation
    both = np.kron(np.eye(2), turn.T)
    position = poses.position @ turn.T + frame.translation
    return PoseSamples(
        position, turn @ poses.rotation, poses.twist @ both, poses.acceleration @ both
    )


def read_horizon(
    data: bytes, root: str, fixed_frame: Callable[[str], pin.SE3 | None] = lambda _: None
) -> tuple[int, PoseCurve]:
    """The first point's stamp, and the poses timed from it. ValueError says what is amiss.

    `fixed_frame` gives the pose of any other frame that the message may be in.
    """
    try:
        rows = decode_reference(data)
    except MALFORMED:
        raise ValueError("it can't be decoded") from None
    _, stamps_ns, values = rows
    if len(stamps_ns) < 2 or (np.diff(stamps_ns) <= 0).any():
        raise ValueError("it needs two or more points, at increasing times")
    frame = fixed_frame(rows.frame.lstrip("/"))
    position, rotation = valid_poses(rows if frame is None else rows._replace(frame=root), root)
    times = (stamps_ns - stamps_ns[0]) / NANOSECONDS
    twist, acceleration = values[:, TWIST], values[:, ACCELERATION]
    if not np.all(np.abs(twist) < 1e9):
        turned = np.cumsum((rotation[1:] * rotation[:-1].inv()).as_rotvec(), axis=0)
        travel = np.hstack([position, np.vstack([np.zeros(3), turned])])
        twist = np.gradient(travel, times, axis=0, edge_order=2 if len(times) > 2 else 1)
    if not np.all(np.abs(acceleration) < 1e9):
        acceleration = np.gradient(twist, times, axis=0)
    knots = PoseSamples(position, rotation.as_matrix(), twist, acceleration)
    return int(stamps_ns[0]), PoseCurve(times, knots if frame is None else placed(knots, frame))
