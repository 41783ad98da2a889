"""The three messages of the control loop, between arrays and their CDR bytes.

Building these as Python objects costs several times as much as the control law, and a horizon
would stall the loop for a whole cycle.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robot_tracking.messages.cdr import (
    LITTLE_ENDIAN,
    NANOSECONDS,
    STAMP,
    CdrReader,
    CdrWriter,
)
from robot_tracking.model.arrays import Array
from robot_tracking.paths.joint_curve import JointCurve


class JointStateData(NamedTuple):
    """A sensor_msgs/JointState. Any of the arrays may be empty."""

    stamp_ns: int
    names: tuple[str, ...]
    position: Array
    velocity: Array
    effort: Array


class JointTrajectoryData(NamedTuple):
    """A trajectory_msgs/JointTrajectory; `values` is [q, v or a; point; joint]."""

    stamp_ns: int
    names: tuple[str, ...]
    offsets_ns: Array
    values: Array

    def curve(self, epoch_ns: int) -> JointCurve:
        """The points, timed in seconds since `epoch_ns`."""
        return JointCurve(
            (self.offsets_ns + (self.stamp_ns - epoch_ns)) / NANOSECONDS, *self.values
        )


class JointStateEncoder:
    """Encodes the joint states of one arm."""

    def __init__(self, names: Sequence[str], velocity: bool = True, effort: bool = True) -> None:
        writer = CdrWriter()
        writer.header_and_names(0, names)
        self._fields = [writer.floats(np.zeros(len(names) * on)) for on in (True, velocity, effort)]
        self._data = writer.data

    def encode(self, stamp_ns: int, position: Array, velocity: Array, effort: Array) -> bytes:
        """The message. An array that the encoder was made without is ignored."""
        STAMP.pack_into(self._data, 4, *divmod(stamp_ns, NANOSECONDS))
        for field, values in zip(self._fields, (position, velocity, effort), strict=True):
            if field.start < field.stop:
                self._data[field] = values.tobytes()
        return bytes(self._data)


class JointStateDecoder:
    """Decodes joint states, and parses the names again only when they change."""

    def __init__(self) -> None:
        self._names: tuple[str, ...] = ()
        self._names_bytes = b"\xff"

    def decode(self, data: bytes) -> JointStateData:
        """The message. Bytes that are cut short raise ValueError or struct.error."""
        reader = CdrReader(data)
        stamp_ns = reader.time_ns()
        end = 12 + len(self._names_bytes)
        if data[12:end] == self._names_bytes:
            reader.offset = end
        else:
            self._names = reader.names()
            self._names_bytes = bytes(data[12 : reader.offset])
        return JointStateData(
            stamp_ns, self._names, reader.floats(), reader.floats(), reader.floats()
        )


def encode_command(values: Array) -> bytes:
    """A std_msgs/Float64MultiArray with an empty layout."""
    return LITTLE_ENDIAN + struct.pack("<4I", 0, 0, len(values), 0) + values.tobytes()


def decode_command(data: bytes) -> Array:
    """The data of a std_msgs/Float64MultiArray."""
    reader = CdrReader(data)
    for _ in range(reader.integer()):
        reader.text()
        reader.integer()
        reader.integer()
    reader.integer()
    return reader.floats()


def encode_trajectory(names: Sequence[str], epoch_ns: int, curve: JointCurve) -> bytes:
    """A JointTrajectory stamped at its first point. The curve's times count from `epoch_ns`."""
    times_ns = np.rint(curve.times * NANOSECONDS).astype(np.int64)
    durations = np.column_stack(np.divmod(times_ns - times_ns[0], NANOSECONDS))
    writer = CdrWriter()
    writer.header_and_names(epoch_ns + int(times_ns[0]), names)
    writer.integers(len(times_ns))
    for values in curve.knot(0):
        writer.floats(values)
    writer.integers(0, *durations[0])
    points = np.zeros(len(times_ns) - 1, _later_point(len(names), "<"))
    points["count_q"] = points["count_v"] = points["count_a"] = len(names)
    points["q"], points["v"], points["a"] = curve.knot(slice(1, None))
    points["time"] = durations[1:]
    return bytes(writer.data) + points.tobytes()


def decode_trajectory(data: bytes) -> JointTrajectoryData:
    """A JointTrajectory. ValueError unless each point has q, v and a for every joint."""
    reader = CdrReader(data)
    stamp_ns, names, count = reader.time_ns(), reader.names(), reader.integer()
    if count * (24 * len(names) + 24) > len(data):
        raise ValueError("a point lacks a position, velocity or acceleration for some joint")
    values, offsets_ns = np.empty((3, count, len(names))), np.empty(count, np.int64)
    layout = _later_point(len(names), reader.order)
    for index in range(count):
        if index == 1 and 0 <= len(data) - reader.offset - (count - 1) * layout.itemsize < 4:
            points = np.frombuffer(data, layout, count - 1, reader.offset)
            if all(np.all(points[f"count_{field}"] == len(names)) for field in "qva"):
                values[:, 1:] = points["q"], points["v"], points["a"]
                offsets_ns[1:] = points["time"].astype(np.int64) @ [NANOSECONDS, 1]
                break
        *point, _ = (reader.floats() for _ in range(4))
        if any(len(field) != len(names) for field in point):
            raise ValueError("a point lacks a position, velocity or acceleration for some joint")
        values[:, index], offsets_ns[index] = point, reader.time_ns()
    return JointTrajectoryData(stamp_ns, names, offsets_ns, values)


def _later_point(joints: int, order: str) -> np.dtype:
    """The layout of each point after the first, when none has efforts: it no longer varies."""
    count, floats = order + "u4", (order + "f8", (joints,))
    return np.dtype(
        [
            *[("count_q", count), ("q", *floats)],
            *[("count_v", count), ("padding_v", count), ("v", *floats)],
            *[("count_a", count), ("padding_a", count), ("a", *floats)],
            *[("count_effort", count), ("time", order + "i4", (2,))],
        ]
    )
