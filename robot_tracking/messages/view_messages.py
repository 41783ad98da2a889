"""The monitor's three messages as CDR bytes, for its node and for a bag alike."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from robot_tracking.messages.message_types import type_store
from robot_tracking.messages.wire import NANOSECONDS
from robot_tracking.model.arrays import Array

DIAGNOSTICS_TYPE = "diagnostic_msgs/msg/DiagnosticArray"
PATH_TYPE = "nav_msgs/msg/Path"
MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"
SPHERE, LINE_STRIP, LINE_LIST, TEXT = 2, 4, 5, 9
OK, WARN, ERROR = 0, 1, 2
_ADD, _DELETE = 0, 2

Color = tuple[float, float, float, float]


@dataclass(frozen=True)
class Diagnostic:
    """One status of a DiagnosticArray, at the level `OK`, `WARN` or `ERROR`."""

    name: str
    level: int
    message: str
    values: dict[str, str]


@dataclass(frozen=True)
class Drawing:
    """One marker, which RViz lists under its `name`. With no points, the marker is removed."""

    name: str
    kind: int = LINE_STRIP
    size: float = 0.0
    """A line's width, a sphere's diameter or a letter's height [m]."""
    points: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """A line's points, or the one place of a sphere or a text."""
    color: Color = (1.0, 1.0, 1.0, 1.0)
    colors: Array | None = None
    """RGBA for each point of a line."""
    text: str = ""


def encode_diagnostics(stamp_ns: int, hardware: str, entries: Iterable[Diagnostic]) -> bytes:
    """A diagnostic_msgs/DiagnosticArray."""
    status, pair = _type("diagnostic_msgs/DiagnosticStatus"), _type("diagnostic_msgs/KeyValue")
    statuses = [
        status(
            entry.level,
            entry.name,
            entry.message,
            hardware,
            [pair(*item) for item in entry.values.items()],
        )
        for entry in entries
    ]
    return _encode(DIAGNOSTICS_TYPE, _header(stamp_ns, ""), statuses)


def encode_path(frame: str, points: Array) -> bytes:
    """A nav_msgs/Path. Its stamp is zero, which to RViz means that it holds at any time."""
    header, stamped = _header(0, frame), _type("geometry_msgs/PoseStamped")
    return _encode(PATH_TYPE, header, [stamped(header, _pose(point)) for point in points.tolist()])


def encode_markers(frame: str, drawings: Iterable[Drawing]) -> bytes:
    """A visualization_msgs/MarkerArray, stamped zero so that it shows on any clock."""
    return _encode(MARKERS_TYPE, [_marker(frame, drawing) for drawing in drawings])


def _marker(frame: str, drawing: Drawing) -> Any:
    point, color = _type("geometry_msgs/Point"), _type("std_msgs/ColorRGBA")
    points, line = drawing.points.tolist(), drawing.kind in (LINE_STRIP, LINE_LIST)
    colors = [] if drawing.colors is None else drawing.colors.tolist()
    # A text's x is the width of a space, which RViz otherwise makes about a metre.
    shares = {TEXT: (0.4, 0.0, 1.0), SPHERE: (1.0, 1.0, 1.0)}.get(drawing.kind, (1.0, 0.0, 0.0))
    nothing = np.zeros(0, np.uint8)
    return _type("visualization_msgs/Marker")(
        header=_header(0, frame),
        ns=drawing.name,
        id=0,
        type=drawing.kind,
        action=_ADD if len(points) > line else _DELETE,
        pose=_pose(points[0] if points and not line else [0.0, 0.0, 0.0]),
        scale=_type("geometry_msgs/Vector3")(*(drawing.size * share for share in shares)),
        color=color(*drawing.color),
        lifetime=_type("builtin_interfaces/Duration")(0, 0),
        frame_locked=False,
        points=[point(*row) for row in points] if line else [],
        colors=[color(*row) for row in colors],
        texture_resource="",
        texture=_type("sensor_msgs/CompressedImage")(_header(0, ""), "", nothing),
        uv_coordinates=[],
        text=drawing.text,
        mesh_resource="",
        mesh_file=_type("visualization_msgs/MeshFile")("", nothing),
        mesh_use_embedded_materials=False,
    )


def _pose(position: list[float]) -> Any:
    upright = _type("geometry_msgs/Quaternion")(0.0, 0.0, 0.0, 1.0)
    return _type("geometry_msgs/Pose")(_type("geometry_msgs/Point")(*position), upright)


def _header(stamp_ns: int, frame: str) -> Any:
    stamp = _type("builtin_interfaces/Time")(*divmod(stamp_ns, NANOSECONDS))
    return _type("std_msgs/Header")(stamp, frame)


def _encode(msgtype: str, *fields: Any) -> bytes:
    message = type_store().types[msgtype](*fields)
    return bytes(type_store().serialize_cdr(message, msgtype))


@cache
def _type(name: str) -> Any:
    return type_store().types[name.replace("/", "/msg/")]
