"""Anyone's message on /tracking/reference, as a curve to compare the tool with."""

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.analysis.cdr import MALFORMED, NANOSECONDS
from robot_tracking.analysis.pose_wire import ACCELERATION, POSE, TWIST, decode_reference
from robot_tracking.model.poses import PoseSamples
from robot_tracking.paths.pose_curve import PoseCurve


def read_horizon(data: bytes, root: str) -> tuple[int, PoseCurve]:
    """The first point's stamp, and the poses timed from it. ValueError says what is amiss."""
    try:
        frame, stamps_ns, values = decode_reference(data)
    except MALFORMED:
        raise ValueError("it can't be decoded") from None
    if frame.lstrip("/") not in ("", root):
        raise ValueError(f"its frame is '{frame}', and the robot's root is '{root}'")
    if len(stamps_ns) < 2 or (np.diff(stamps_ns) <= 0).any():
        raise ValueError("it needs two or more points, at increasing times")
    position, quaternion = np.hsplit(values[:, POSE], [3])
    if not np.isfinite(values[:, POSE]).all() or np.linalg.norm(quaternion, axis=1).min() < 1e-6:
        raise ValueError("a point lacks a finite position or a valid quaternion")
    times, rotation = (stamps_ns - stamps_ns[0]) / NANOSECONDS, Rotation.from_quat(quaternion)
    twist, acceleration = values[:, TWIST], values[:, ACCELERATION]
    if not np.isfinite(twist).all():
        turned = np.cumsum((rotation[1:] * rotation[:-1].inv()).as_rotvec(), axis=0)
        travel = np.hstack([position, np.vstack([np.zeros(3), turned])])
        twist = np.gradient(travel, times, axis=0, edge_order=2 if len(times) > 2 else 1)
    if not np.isfinite(acceleration).all():
        acceleration = np.gradient(twist, times, axis=0)
    knots = PoseSamples(position, rotation.as_matrix(), twist, acceleration)
    return int(stamps_ns[0]), PoseCurve(times, knots)
