"""Reads the user's waypoints from a CSV file."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.model.text_file import MEGABYTE, read_text
from robot_tracking.paths.files.waypoint_columns import ANGLES, POSITION, QUATERNION
from robot_tracking.paths.files.waypoint_numbers import LineError
from robot_tracking.paths.files.waypoint_table import Table, read_table
from robot_tracking.paths.files.waypoints import SAME_POSE, Waypoints

MOST_WAYPOINT_BYTES = 30 * MEGABYTE

_LARGEST = 1e6
_SHORTEST_STEP = 1e-6
_FURTHEST_WITHOUT_UNIT = 50.0


def read_waypoints(path: Path) -> Waypoints:
    """The waypoints of a file, or an InputError with the line and the cause."""
    text = read_text(path, "path.file", MOST_WAYPOINT_BYTES)
    try:
        return _waypoints(read_table(text))
    except LineError as error:
        raise InputError(f"path.file: {path}, {error}") from None


def _waypoints(table: Table) -> Waypoints:
    positions = _in_si(table, POSITION)
    _require_unit(table, POSITION, positions, _FURTHEST_WITHOUT_UNIT, "mm", "m")
    rotations = _rotations(table)
    poses = positions if rotations is None else np.hstack([positions, rotations.reshape(-1, 9)])
    moves = np.abs(np.diff(poses, axis=0)).max(axis=1, initial=0.0) > SAME_POSE
    if np.ptp(poses, axis=0).max() <= 1e4 * SAME_POSE or not moves.any():
        raise LineError(table.lines[-1], "the path goes nowhere. Give two different waypoints.")
    if "t" not in table.columns:
        return Waypoints(positions, rotations)
    times = _in_si(table, ("t",))[:, 0]
    steps = np.diff(times)
    # A row that was written twice says nothing new.
    keep = np.append(True, moves | (steps != 0))
    for row in np.flatnonzero(keep[1:] & (steps < _SHORTEST_STEP)) + 1:
        before, now = table.numbers["t"][row - 1 : row + 1]
        raise LineError(
            table.lines[row],
            f"the time {now} does not come after {before}. Make the times rise by a microsecond "
            "or more, or remove their column.",
        )
    return Waypoints(positions[keep], None if rotations is None else rotations[keep], times[keep])


def _in_si(table: Table, names: tuple[str, ...]) -> Array:
    columns = []
    for name in names:
        written = table.numbers[name]
        # Time stamps have more digits than a float, so the first is taken off before rounding.
        exact = [number - written[0] for number in written] if name == "t" else written
        values = np.array(exact, dtype=float)
        factor = table.columns[name].factor or 1.0
        for row in np.flatnonzero(np.abs(values) > _LARGEST / factor):
            raise LineError(
                table.lines[row],
                f"{name} is {written[row]:.6g}, which is out of range. Check the value, and give "
                "its unit in the header, as in 't [ms]' or 'x [mm]'.",
            )
        columns.append(values * factor)
    return np.column_stack(columns)


def _require_unit(
    table: Table, names: tuple[str, ...], values: Array, most: float, likely: str, si: str
) -> None:
    for row, column in np.argwhere(np.abs(values) > most):
        name = names[column]
        if table.columns[name].factor is None:
            raise LineError(
                table.lines[row],
                f"{name} is {values[row, column]:g}, which looks like {likely} and not {si}. "
                f"Say which in a header: '{name} [{likely}]' or '{name} [{si}]'.",
            )


def _rotations(table: Table) -> Array | None:
    if "yaw" in table.columns:
        angles = _in_si(table, ANGLES)
        _require_unit(table, ANGLES, angles, 2 * np.pi + 0.02, "deg", "rad")
        return Rotation.from_euler("xyz", angles).as_matrix()
    if "qw" not in table.columns:
        return None
    quaternions = _in_si(table, QUATERNION)
    lengths = np.linalg.norm(quaternions, axis=1)
    for row in np.flatnonzero(np.abs(lengths - 1) > 0.05):
        raise LineError(
            table.lines[row],
            f"the quaternion has length {lengths[row]:.3g}. Give one of length 1, such as "
            "qx, qy, qz, qw = 0, 0, 0, 1.",
        )
    return Rotation.from_quat(quaternions).as_matrix()
