"""What every reader makes of its file."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array

MOST_WAYPOINTS = 100_000
SAME_POSE = 1e-9
"""Metres or radians within which a waypoint repeats the one before it."""
LARGEST = 1e6
"""Metres or seconds beyond which a number is taken for a mistake."""
LINE_TOLERANCE = 1e-4
"""How far [m] the tool may leave the lines of a format that means lines."""
CHORD_SHARE = 0.05
"""The share of the tolerance that goes to replacing arcs and curves by chords."""
POINTING_DOWN = np.diag([1.0, -1.0, -1.0])
"""The rotation of a tool whose z axis points down."""


class FileError(ValueError):
    """A finding and its way out, at a place in the file."""


class LineError(FileError):
    """A finding at a line."""

    def __init__(self, line: int, finding: str) -> None:
        super().__init__(f"line {line}: {finding}")


@dataclass(frozen=True)
class FileOptions:
    """What a file leaves unsaid: the `path` keys of the same names."""

    columns: tuple[str, ...] | None = None
    unit: str | None = None
    topic: str | None = None
    lift: float | None = None
    ignore: tuple[str, ...] | None = None
    tolerance: float | None = None

    @property
    def chord_error(self) -> float:
        """How far [m] a chord may be from its curve."""
        return CHORD_SHARE * (self.tolerance or LINE_TOLERANCE)


@dataclass(frozen=True, eq=False)
class Waypoints:
    """N poses of the tool, and how it is to move along the N − 1 legs between them.

    A file gives `times`, or else any of `speeds` and `dwells`. Where it gives either of these two,
    no waypoint repeats the one before it.
    """

    positions: Array
    """Shape (N, 3), in m."""
    rotations: Array | None = None
    """Shape (N, 3, 3)."""
    times: Array | None = None
    """Shape (N,), in s from the first waypoint, increasing."""
    speeds: Array | None = None
    """Shape (N − 1,), in m/s above 0. NaN where the file gives none, and inf for a rapid move."""
    dwells: Array | None = None
    """Shape (N,): the seconds to rest at each. 0 is a bare stop, and NaN passes without one."""
    speeds_refusal: str | None = None
    """Why the file's speeds can't be used. That matters only if no key gives the pace."""
    lines: bool = False
    """Whether the format means straight lines between the waypoints, as G-code does."""
    chord_error: float = 0.0
    """How far [m] those lines may be from the file's arcs and curves, for which they stand."""
    free_spin: bool = False
    """Whether only the z axis of `rotations` is given. The spin about it is then a smooth guess."""
    unset_rotations: bool = False
    """Whether `rotations` are all the identity, as a ROS message's are if nobody has set them."""
    frame: str | None = None
    """The frame that the file names."""
    notes: tuple[str, ...] = ()
    """Sentences for the user, on what was passed over or assumed."""
    line_numbers: Array | None = None
    """Shape (N,): the line of the file that gave each, where its format has one for each."""

    def moved(self, pose: pin.SE3) -> Waypoints:
        """These waypoints as seen from a frame in which their own has `pose`."""
        return replace(
            self,
            positions=self.positions @ pose.rotation.T + pose.translation,
            rotations=None if self.rotations is None else pose.rotation @ self.rotations,
        )

    def noting(self, *notes: str) -> Waypoints:
        """These waypoints, with more notes."""
        return replace(self, notes=(*self.notes, *notes))


def listed(names: list[str], most: int = 12) -> str:
    """Names for a note, which stays short however many there are."""
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
