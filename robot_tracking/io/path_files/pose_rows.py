"""What tables and ROS messages share: rows of poses, which may repeat, with times or without."""

from collections.abc import Callable
from typing import SupportsIndex

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.io.path_files.waypoints import POINTING_DOWN, SAME_POSE, FileError, Waypoints
from robot_tracking.io.text_file import excerpt
from robot_tracking.model.arrays import Array

SHORTEST_STEP = 1e-6
_MOST_CLASHES = 0.01

Refusal = Callable[[SupportsIndex, str], FileError]
"""Makes the error for a finding in a row, counted from 0."""


def from_quaternions(quaternions: Array, refusal: Refusal) -> Array:
    """The rotations of rows of x, y, z, w."""
    lengths = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(np.abs(lengths - 1) > 0.05):
        raise refusal(
            row,
            f"the quaternion has length {lengths[row]:.3g}. Give one of length 1, such as "
            "qx, qy, qz, qw = 0, 0, 0, 1.",
        )
    return Rotation.from_quat(quaternions).as_matrix()


def from_axes(axes: Array, refusal: Refusal) -> Array:
    """Rotations with these unit z axes, each reached from the one before with no spin."""
    chain = np.vstack([POINTING_DOWN[:, 2], axes])
    # The quaternion of the shortest turn from a to b is along (a × b, 1 + a · b).
    turns = np.column_stack([np.cross(chain[:-1], axes), 1 + np.sum(chain[:-1] * axes, axis=1)])
    if turns[0, 3] < 1e-12:
        turns[0] = 1.0, 0.0, 0.0, 0.0
    for row in np.flatnonzero(turns[1:, 3] < 1e-6) + 1:
        raise refusal(
            row, "the tool's axis reverses, which it may do either way. Add a row between."
        )
    rotations = Rotation.from_quat(turns).as_matrix()
    rotations[0] = rotations[0] @ POINTING_DOWN
    for index in range(1, len(rotations)):
        rotations[index] = rotations[index] @ rotations[index - 1]
    swept = np.cumsum(np.append(0.0, np.linalg.norm(np.diff(axes, axis=0), axis=1)))
    if swept[-1] and np.abs(axes[-1] - axes[0]).max() <= 1e-6:
        # An axis that comes back has gathered some spin on the way, which would leave the lap open.
        spin = Rotation.from_matrix(rotations[-1].T @ rotations[0]).as_rotvec()[2]
        undone = Rotation.from_rotvec(np.outer(swept / swept[-1], [0.0, 0.0, spin]))
        rotations = rotations @ undone.as_matrix()
    return rotations


def moves_of(positions: Array, rotations: Array | None, refusal: Refusal) -> Array:
    """For each row but the first, whether it differs from the one before."""
    poses = positions if rotations is None else np.hstack([positions, rotations.reshape(-1, 9)])
    moves = np.abs(np.diff(poses, axis=0)).max(axis=1, initial=0.0) > SAME_POSE
    if np.ptp(poses, axis=0).max() <= 1e4 * SAME_POSE or not moves.any():
        raise refusal(len(poses) - 1, "the path goes nowhere. Give two different waypoints.")
    return moves


def timed(
    positions: Array,
    rotations: Array | None,
    times: Array,
    refusal: Refusal,
    way_out: str,
    lines: Array | None = None,
) -> Waypoints:
    """Waypoints at `times` [s], which must rise. `lines` are the rows' own in their file."""
    steps = np.diff(times)
    # A row that was written twice says nothing new.
    keep = np.append(True, moves_of(positions, rotations, refusal) | (steps != 0))
    # A long log now and then stamps two samples alike.
    clashes = np.flatnonzero(keep[1:] & (steps >= 0) & (steps < SHORTEST_STEP)) + 1
    notes = []
    if 0 < len(clashes) <= _MOST_CLASHES * len(times):
        keep[clashes] = False
        notes = [f"Poses with the same time as the one before are left out ({len(clashes)})."]
    for row in np.flatnonzero(keep[1:] & (steps < SHORTEST_STEP)) + 1:
        raise refusal(
            row,
            f"the time {times[row]:.10g} does not come after {times[row - 1]:.10g}. Make the "
            f"times rise by a microsecond or more{way_out}.",
        )
    rotations = None if rotations is None else rotations[keep]
    lines = None if lines is None else lines[keep]
    found = Waypoints(positions[keep], rotations, times[keep] - times[0], line_numbers=lines)
    return found.noting(*notes)


def one_frame(frames: list[str], refusal: Refusal) -> str | None:
    """The frame that the rows name. An empty name, and tf's old leading slash, say nothing."""
    frame = None
    for row, name in enumerate(name.lstrip("/") for name in frames):
        if name and frame not in (None, name):
            raise refusal(
                row,
                f"the frame changes from {excerpt(str(frame))} to {excerpt(name)}. "
                "Give every pose in one frame.",
            )
        frame = name or frame
    return frame
