"""The three messages of the control loop, between arrays and their CDR bytes.

rosbags takes 27 µs to encode a state of seven joints and 0.8 ms to decode a horizon, which is most
of a cycle. This takes 5 µs and 0.1 ms.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from itertools import starmap
from typing import Any, NamedTuple

import numpy as np

from robot_tracking.io.messages.cdr import (
    LITTLE_ENDIAN,
    NANOSECONDS,
    STAMP,
    CdrReader,
    CdrWriter,
)
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.joint_curve import JointCurve

_FIELDS = ("q", "v", "a", "effort")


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
    effort: Array | None = None
    """Only if every point has one for each joint."""

    def curve(self, epoch_ns: int) -> JointCurve:
        """The points, timed in seconds since `epoch_ns`."""
        q, v, a = self.values
        return JointCurve(
            (self.offsets_ns + (self.stamp_ns - epoch_ns)) / NANOSECONDS, q, v, a, self.effort
        )

    def in_order(self, joints: tuple[str, ...]) -> JointTrajectoryData:
        """Only these joints, in this order. ValueError if one is missing."""
        if self.names == joints:
            return self
        order = [*map(self.names.index, joints)]
        effort = None if self.effort is None else self.effort[:, order]
        return self._replace(names=joints, values=self.values[..., order], effort=effort)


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
    """Decodes joint states. One that is laid out like the last needs no parsing."""

    def __init__(self) -> None:
        self._names: tuple[str, ...] = ()
        self._size = self._first = self._count = 0
        self._fixed: list[tuple[bytes, int]] = []
        """The bytes that make the layout, each with its offset."""
        self._fields = [slice(0)] * 3

    def decode(self, data: bytes) -> JointStateData:
        """The message. Bytes that are cut short raise ValueError or struct.error."""
        data = bytes(data)
        if not (data and len(data) == self._size and all(starmap(data.startswith, self._fixed))):
            return self._parse(data)
        seconds, nanoseconds = STAMP.unpack_from(data, 4)
        values = np.frombuffer(data, "<f8", self._count, self._first).astype(float)
        q, v, effort = self._fields
        stamp_ns = seconds * NANOSECONDS + nanoseconds
        return JointStateData(stamp_ns, self._names, values[q], values[v], values[effort])

    def _parse(self, data: bytes) -> JointStateData:
        reader, self._size = CdrReader(data), 0
        stamp_ns, names = reader.time_ns(), reader.names()
        fixed, arrays, ends = [(data[:4], 0), (data[12 : reader.offset], 12)], [], []
        for _ in range(3):
            place = reader.offset + -reader.offset % 4
            fixed.append((data[place : place + 4], place))
            arrays.append(reader.floats())
            ends.append(reader.offset)
        if reader.order == "<" and len(arrays[0]):
            self._names, self._size, self._fixed = names, len(data), fixed
            self._first = ends[0] - 8 * len(arrays[0])
            stops = [(end - self._first) // 8 for end in ends]
            self._fields = [
                slice(stop - len(it), stop) for stop, it in zip(stops, arrays, strict=True)
            ]
            self._count = stops[-1]
        return JointStateData(stamp_ns, names, *arrays)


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
    fields = [curve.q, curve.v, curve.a, *([] if curve.effort is None else [curve.effort])]
    for values in fields:
        writer.floats(values[0])
    writer.integers(*[0] * (curve.effort is None), *durations[0])
    points = np.zeros(len(times_ns) - 1, _later_point(len(names), "<", len(fields)))
    for field, values in zip(_FIELDS, fields, strict=False):
        points[f"count_{field}"], points[field] = len(names), values[1:]
    points["time"] = durations[1:]
    return bytes(writer.data) + points.tobytes()


def decode_trajectory(data: bytes) -> JointTrajectoryData:
    """A JointTrajectory. ValueError unless each point has q, v and a for every joint."""
    reader = CdrReader(data)
    stamp_ns, names, count = reader.time_ns(), reader.names(), reader.integer()
    if count * (24 * len(names) + 24) > len(data):
        raise ValueError("a point lacks a position, velocity or acceleration for some joint")
    values, offsets_ns = np.empty((4, count, len(names))), np.empty(count, np.int64)
    kept = 4 if count else 3
    for index in range(count):
        if index == 1:
            layout = _later_point(len(names), reader.order, kept)
            if 0 <= len(data) - reader.offset - (count - 1) * layout.itemsize < 4:
                points = np.frombuffer(data, layout, count - 1, reader.offset)
                if all(np.all(points[f"count_{field}"] == len(names)) for field in _FIELDS[:kept]):
                    values[:kept, 1:] = [points[field] for field in _FIELDS[:kept]]
                    offsets_ns[1:] = points["time"].astype(np.int64) @ [NANOSECONDS, 1]
                    break
        point = [reader.floats() for _ in _FIELDS]
        if any(len(field) != len(names) for field in point[:3]):
            raise ValueError("a point lacks a position, velocity or acceleration for some joint")
        kept = kept if len(point[3]) == len(names) else 3
        values[:kept, index], offsets_ns[index] = point[:kept], reader.time_ns()
    effort = values[3] if kept == 4 else None
    return JointTrajectoryData(stamp_ns, names, offsets_ns, values[:3], effort)


def _later_point(joints: int, order: str, fields: int) -> np.dtype:
    """The layout of each point after the first, which no longer varies, with 3 or 4 fields."""
    count, floats = order + "u4", (order + "f8", (joints,))
    layout: list[tuple[Any, ...]] = []
    for field in _FIELDS[:fields]:
        # Without efforts, the point before has left the first count beside an 8-byte boundary.
        padding = [(f"padding_{field}", count)] * (field != "q" or fields == 4)
        layout += [(f"count_{field}", count), *padding, (field, *floats)]
    layout += [("count_effort", count)] * (fields == 3)
    return np.dtype([*layout, ("time", order + "i4", (2,))])
