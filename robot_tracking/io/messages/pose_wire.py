"""The messages that hold tool poses, between arrays and their CDR bytes."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.io.messages.cdr import (
    NANOSECONDS,
    CdrReader,
    CdrWriter,
    copies,
    double_bytes,
    stamp_bytes,
)
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples

POSE, TWIST, ACCELERATION = slice(0, 7), slice(7, 13), slice(13, 19)
_FIELDS = {"pose": POSE, "twist": TWIST, "acceleration": ACCELERATION}


class PoseRows(NamedTuple):
    """Rows of x y z, quaternion x y z w, twist and acceleration; NaN where a message has none."""

    frame: str
    stamps_ns: Array
    values: Array


def encode_reference(root: str, tool: str, stamps_ns: Array, poses: PoseSamples) -> bytes:
    """A MultiDOFJointTrajectory stamped at its first point."""
    values = np.hstack([_pose_rows(poses), poses.twist, poses.acceleration])
    writer = CdrWriter()
    writer.header_and_names(int(stamps_ns[0]), [tool], root)
    writer.integers(len(stamps_ns))
    for columns in _FIELDS.values():
        writer.integers(1)
        writer.doubles(values[0, columns])
    writer.integers(0, 0)
    points = np.zeros(len(stamps_ns) - 1, _later_point("<"))
    for name, columns in _FIELDS.items():
        points[f"count_{name}"], points[name] = 1, values[1:, columns]
    points["time"] = np.column_stack(np.divmod(stamps_ns[1:] - stamps_ns[0], NANOSECONDS))
    return bytes(writer.data) + points.tobytes()


def decode_reference(data: bytes) -> PoseRows:
    """The first joint of a MultiDOFJointTrajectory."""
    reader = CdrReader(data)
    stamp_ns, frame = reader.time_ns(), reader.text()
    for _ in range(reader.integer()):
        reader.text()
    count, layout = reader.integer(), _later_point(reader.order)
    if count * 20 > len(data):
        raise ValueError("the message is cut short")
    values, offsets_ns = np.full((count, 19), np.nan), np.empty(count, np.int64)
    for index in range(count):
        if index == 1 and 0 <= len(data) - reader.offset - (count - 1) * layout.itemsize < 4:
            points = np.frombuffer(data, layout, count - 1, reader.offset)
            if all((points[f"count_{name}"] == 1).all() for name in _FIELDS):
                values[1:] = np.hstack([points[name] for name in _FIELDS])
                offsets_ns[1:] = points["time"].astype(np.int64) @ [NANOSECONDS, 1]
                break
        for columns in _FIELDS.values():
            width = columns.stop - columns.start
            if len(entries := reader.doubles(width * reader.integer())):
                values[index, columns] = entries[:width]
        offsets_ns[index] = reader.time_ns()
    return PoseRows(frame, stamp_ns + offsets_ns, values)


def encode_poses(root: str, stamps_ns: Array, poses: PoseSamples) -> list[bytes]:
    """A PoseStamped for each pose."""
    writer = CdrWriter()
    stamp, pose = writer.header(0, root), writer.doubles(np.zeros(7))
    messages = copies(writer.data, len(stamps_ns))
    messages[:, stamp], messages[:, pose] = stamp_bytes(stamps_ns), double_bytes(_pose_rows(poses))
    return [row.tobytes() for row in messages]


def decode_pose(data: bytes) -> PoseRows:
    """A PoseStamped, as one row."""
    reader = CdrReader(data)
    stamp_ns, frame = reader.time_ns(), reader.text()
    values = np.full((1, 19), np.nan)
    values[0, POSE] = reader.doubles(7)
    return PoseRows(frame, np.array([stamp_ns]), values)


def _pose_rows(poses: PoseSamples) -> Array:
    return np.hstack([poses.position, Rotation.from_matrix(poses.rotation).as_quat()])


def _later_point(order: str) -> np.dtype:
    """The layout of each point after the first, when it has one of each field."""
    fields: list[tuple] = []
    for name, columns in _FIELDS.items():
        fields += [(f"count_{name}", order + "u4"), (f"padding_{name}", "u4")]
        fields.append((name, order + "f8", (columns.stop - columns.start,)))
    return np.dtype([*fields, ("time", order + "i4", (2,))])
