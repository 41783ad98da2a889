"""The monitor's three messages as CDR bytes, for its node and for a bag alike."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pinocchio as pin

from robot_tracking.io.messages.cdr import CdrWriter
from robot_tracking.io.messages.message_types import type_store
from robot_tracking.io.messages.wire import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.model.view.visuals import Color, Visual

DIAGNOSTICS_TYPE = "diagnostic_msgs/msg/DiagnosticArray"
PATH_TYPE = "nav_msgs/msg/Path"
MARKERS_TYPE = "visualization_msgs/msg/MarkerArray"
SPHERE, LINE_STRIP, LINE_LIST, TEXT = 2, 4, 5, 9
OK, WARN, ERROR = 0, 1, 2
_ADD, _DELETE = 0, 2
_SOLIDS = {"box": 1, "sphere": SPHERE, "cylinder": 3, "mesh": 10}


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
    size: float | tuple[float, ...] = 0.0
    """A line's width, a letter's height, or a solid's extent [m]: one for all axes, or three."""
    points: Array = field(default_factory=lambda: np.zeros((0, 3)))
    """A line's points, or the one place of a solid or a text."""
    color: Color = (1.0, 1.0, 1.0, 1.0)
    colors: Array | None = None
    """RGBA for each point of a line."""
    text: str = ""
    number: int = 0
    """Tells apart the markers of one name."""
    orientation: tuple[float, ...] = (0.0, 0.0, 0.0, 1.0)
    link: str | None = None
    """Its frame, where that is not the message's."""
    mesh: str = ""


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


def encode_markers(frame: str, drawings: Sequence[Drawing]) -> bytes:
    """A visualization_msgs/MarkerArray, stamped zero so that it shows on any clock.

    It is packed directly, since every message holds the whole scene, twenty times a second.
    """
    writer = CdrWriter()
    writer.integers(len(drawings))
    for drawing in drawings:
        _append_marker(writer, frame, drawing)
    return bytes(writer.data)


def solid_drawing(name: str, number: int, visual: Visual) -> Drawing:
    """A solid that stays on its link."""
    size, place = visual.size, pin.SE3ToXYZQUAT(visual.pose)
    if visual.kind in ("sphere", "cylinder"):
        size = (2 * size[0], 2 * size[0], size[1] if visual.kind == "cylinder" else 2 * size[0])
    return Drawing(
        name,
        _SOLIDS[visual.kind],
        size,
        place[None, :3],
        visual.color,
        number=number,
        orientation=tuple(place[3:]),
        link=visual.link,
        mesh=f"file://{visual.file}" if visual.file else "",
    )


def _append_marker(writer: CdrWriter, frame: str, drawing: Drawing) -> None:
    points, line = drawing.points, drawing.kind in (LINE_STRIP, LINE_LIST)
    colors = np.zeros((0, 4)) if drawing.colors is None else drawing.colors
    # A text's x is the width of a space, which RViz otherwise makes about a metre.
    shares = (0.4, 0.0, 1.0) if drawing.kind == TEXT else (1.0, float(not line), float(not line))
    position = points[0] if len(points) and not line else np.zeros(3)
    writer.header(0, drawing.link or frame)
    writer.text(drawing.name)
    writer.integers(drawing.number, drawing.kind, _ADD if len(points) > line else _DELETE)
    writer.doubles(np.array([*position, *drawing.orientation, *np.multiply(drawing.size, shares)]))
    writer.data += np.array(drawing.color, "<f4").tobytes()
    writer.integers(0, 0)  # No lifetime.
    writer.data.append(drawing.link not in (None, frame))  # Locked to its frame, if that moves.
    writer.integers(len(points) * line)
    writer.doubles(points.ravel() if line else np.zeros(0))
    writer.integers(len(colors))
    writer.data += colors.astype("<f4").tobytes()
    writer.text("")  # No texture's address, image or coordinates.
    writer.header(0)
    writer.text("")
    writer.integers(0, 0)
    writer.text(drawing.text)
    writer.text(drawing.mesh)
    writer.text("")  # No mesh within the message, and none of the mesh's own materials.
    writer.integers(0)
    writer.data.append(False)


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
