"""Waypoints from a table: its numbers in SI units, and what they say of orientation and pace."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import SupportsIndex

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.io.path_files import pose_rows
from robot_tracking.io.path_files.headings import (
    ANGLES,
    AXIS,
    POSITION,
    QUATERNION,
    ROTATION_VECTOR,
)
from robot_tracking.io.path_files.units import LENGTHS
from robot_tracking.io.path_files.waypoint_columns import SKIP, given_columns
from robot_tracking.io.path_files.waypoint_table import Table, read_table
from robot_tracking.io.path_files.waypoints import (
    LARGEST,
    FileError,
    FileOptions,
    LineError,
    Waypoints,
    listed,
)
from robot_tracking.io.text_file import excerpt
from robot_tracking.model.arrays import Array

_FURTHEST_WITHOUT_UNIT = 50.0
_FASTEST_WITHOUT_UNIT = 5.0
_CLOCK_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_UNIT_IN_TITLE = re.compile(
    r"(?:\bin |\bunits?\W+|[\[(])(mm|cm|millimet\w+|centimet\w+|inch\w*|deg\w*)\b", re.IGNORECASE
)
_FRAME_IN_TITLE = re.compile(
    r"""(?:\bframe[ _]?id|^\W*(?:(?:reference|coordinate|base) )?frame)\s*[:=]\s*["']?"""
    r"(/?[A-Za-z][\w/]*)",
    re.IGNORECASE,
)


def read_table_file(text: str, options: FileOptions) -> Waypoints:
    """The waypoints in a table's text, or a FileError."""
    return _Reading(read_table(text, options.columns), options).waypoints()


def read_rows(rows: Sequence[Sequence[float]], options: FileOptions) -> Waypoints:
    """The waypoints of `path.points`, or a FileError. Rows are counted from 1."""
    width = len(rows[0])
    names = options.columns or {3: POSITION, 7: (*POSITION, *QUATERNION)}.get(width)
    if names is None or len(names) > width or (len(names) < width and names[-1] != SKIP):
        given = f", and path.columns names {len(names)}" if names else ""
        raise FileError(
            f"it has {width} columns{given}. Give rows of x y z or of x y z qx qy qz qw, or name "
            "every column, as in 'path.columns:=[t,x,y,z]'."
        )
    columns = given_columns(names, [])
    if columns.pop("frame", None):
        raise FileError("rows of numbers can't name a frame. Give path.frame.")
    numbers = {name: [Decimal(row[it.index]) for row in rows] for name, it in columns.items()}
    table = Table(list(range(1, len(rows) + 1)), columns, numbers, [], [], [])
    return _Reading(table, options, "row").waypoints()


class _Reading:
    """One table on its way to waypoints, and the notes that this gathers."""

    def __init__(self, table: Table, options: FileOptions, row: str = "line") -> None:
        self._table, self._options, self._row = table, options, row
        self._lines = np.array(table.lines)
        self._factors = {name: column.factor for name, column in table.columns.items()}
        self._notes: list[str] = []
        if table.left_out:
            self._notes.append(
                f"These columns of the file are left out: "
                f"{listed([excerpt(heading) for heading in table.left_out])}. To use one, name it "
                "in path.columns."
            )

    def waypoints(self) -> Waypoints:
        self._settle_units()
        positions = self._in_si(POSITION)
        self._require_unit(POSITION, positions, _FURTHEST_WITHOUT_UNIT)
        rotations = self._rotations()
        if "t" in self._factors:
            way_out = ", or skip their column with path.columns"
            times = self._times()
            found = pose_rows.timed(
                positions, rotations, times, self._refusal, way_out, self._lines
            )
        else:
            found = self._paced(positions, rotations)
        frame = pose_rows.one_frame(self._table.frames, self._refusal) or self._titled_frame()
        return replace(found, free_spin="k" in self._factors, frame=frame).noting(*self._notes)

    def _refusal(self, row: SupportsIndex, finding: str) -> FileError:
        return FileError(f"{self._row} {self._table.lines[row]}: {finding}")

    def _settle_units(self) -> None:
        factors, unit = self._factors, self._options.unit
        if unit is not None:
            for name in (name for name in POSITION if name in factors):
                if factors[name] not in (None, LENGTHS[unit]):
                    finding = f"{name} has a unit of its own, which is not {unit}."
                    raise self._refusal(0, f"{finding} Leave path.unit out.")
                factors[name] = LENGTHS[unit]
        angle = "rx" if "rx" in factors else "yaw"
        for line, title in self._table.titles:
            for said in _UNIT_IN_TITLE.findall(title):
                name = angle if said.lower().startswith("deg") else "x"
                if name in factors and factors[name] is None:
                    raise LineError(
                        line,
                        f"it speaks of {said}, and the columns have no unit. {_say_unit(name)}",
                    )

    def _in_si(self, names: tuple[str, ...], numbers: list[Decimal] | None = None) -> Array:
        columns = np.zeros((len(self._table.lines), len(names)))
        for index, name in enumerate(names):
            if name in self._factors:  # Only z may be absent.
                written = numbers or self._table.numbers[name]
                values, factor = np.array(written, dtype=float), self._factors[name] or 1.0
                for row in np.flatnonzero(np.abs(values) > LARGEST / factor):
                    raise self._refusal(
                        row,
                        f"{name} is {self._table.numbers[name][row]:.6g}, which is out of range. "
                        "Check the value, and give its unit: as in 't [ms]' in the header, or t_ms "
                        "in path.columns.",
                    )
                columns[:, index] = values * factor
        return columns

    def _require_unit(self, names: tuple[str, ...], values: Array, most: float) -> None:
        for row, column in np.argwhere(np.abs(values) > most):
            name = names[column]
            if self._factors[name] is None:
                likely = "mm and not m" if name in POSITION else "deg and not rad"
                finding = f"{name} is {values[row, column]:g}, which looks like {likely}."
                raise self._refusal(row, f"{finding} {_say_unit(name)}")

    def _rotations(self) -> Array | None:
        if "qw" in self._factors:
            return pose_rows.from_quaternions(self._in_si(QUATERNION), self._refusal)
        if "k" in self._factors:
            axes = self._in_si(AXIS)
            lengths = np.linalg.norm(axes, axis=1)
            # In a header, i, j and k may as well be counters.
            named = self._options.columns is not None
            for row in np.flatnonzero(lengths < 1e-9 if named else np.abs(lengths - 1) > 0.05):
                raise self._refusal(
                    row,
                    f"the tool's axis i, j, k has length {lengths[row]:.3g}. Give one of length 1, "
                    "or say what each column is with path.columns.",
                )
            return pose_rows.from_axes(axes / lengths[:, None], self._refusal)
        names = ROTATION_VECTOR if "rx" in self._factors else ANGLES
        if names[0] not in self._factors:
            return None
        angles = self._in_si(names)
        self._require_unit(names, angles, 2 * np.pi + 0.02)
        turns = (
            Rotation.from_euler("xyz", angles) if names is ANGLES else Rotation.from_rotvec(angles)
        )
        return turns.as_matrix()

    def _times(self) -> Array:
        written = self._table.numbers["t"]
        if "nanosec" in self._factors:
            parts = zip(written, self._table.numbers["nanosec"], strict=True)
            written = [seconds + nanoseconds.scaleb(-9) for seconds, nanoseconds in parts]
            self._factors["t"] = 1.0
        for unit, factor in _CLOCK_UNITS.items():
            # As seconds, these stamps would lie tens of thousands of years ahead.
            if self._factors["t"] is None and 1e9 <= float(written[0]) * factor < 4e9:
                self._factors["t"] = factor
                self._notes.append(f"The file's times have no unit, and are read as {unit}.")
        # Time stamps have more digits than a float, so a large first is taken off before rounding.
        start = written[0] if abs(written[0]) > 100 else 0
        return self._in_si(("t",), [number - start for number in written])[:, 0]

    def _paced(self, positions: Array, rotations: Array | None) -> Waypoints:
        moves = pose_rows.moves_of(positions, rotations, self._refusal)
        if "speed" not in self._factors and "dwell" not in self._factors:
            return Waypoints(positions, rotations, line_numbers=self._lines)
        rows = np.flatnonzero(np.append(True, moves))
        speeds = refusal = None
        try:
            speeds = self._speeds(rows[1:]) if "speed" in self._factors else None
        except FileError as error:
            refusal = str(error)
            self._notes.append("The file's speeds can't be used, and are left out.")
        return Waypoints(
            positions[rows],
            None if rotations is None else rotations[rows],
            speeds=speeds,
            speeds_refusal=refusal,
            dwells=self._dwells(rows) if "dwell" in self._factors else None,
            line_numbers=self._lines[rows],
        )

    def _speeds(self, arrivals: Array) -> Array:
        """The speeds of the legs that end at these rows."""
        unstated = self._factors["speed"] is None
        if unstated:
            length = self._factors["speed"] = self._factors["x"] or 1.0
            unit = next(name for name, factor in LENGTHS.items() if factor == length)
            self._notes.append(f"The file's speeds have no unit, and are read as {unit}/s.")
        speeds = self._in_si(("speed",))[:, 0]
        for row in np.flatnonzero(speeds > _FASTEST_WITHOUT_UNIT) if unstated else ():
            raise self._refusal(
                row,
                f"a speed of {speeds[row]:g} m/s is unlikely. Give its unit: as in 'speed [mm/s]' "
                "in the header, or speed_mm/s in path.columns.",
            )
        # An empty cell keeps the speed above it.
        speeds = speeds[np.maximum.accumulate(np.arange(len(speeds)) * ~np.isnan(speeds))]
        # A profile that ends at rest has 0 in its last row.
        legs = np.where(speeds[arrivals] == 0, speeds[arrivals - 1], speeds[arrivals])
        for row in arrivals[legs < 1e-7]:
            raise self._refusal(
                row,
                "the speed to here is not above 0. Give one, or skip the column with path.columns.",
            )
        if len(np.unique(speeds[~np.isnan(speeds)])) > 1:
            self._notes.append("Each speed in the file is taken for that of the move to its row.")
        return legs

    def _dwells(self, rows: Array) -> Array:
        seconds = np.nan_to_num(self._in_si(("dwell",))[:, 0])
        for row in np.flatnonzero(seconds < 0):
            raise self._refusal(row, "the dwell is negative. Give 0 or more.")
        total = np.add.reduceat(seconds, rows)
        return np.where(total > 0, total, np.nan)

    def _titled_frame(self) -> str | None:
        found = (_FRAME_IN_TITLE.search(title) for _, title in self._table.titles)
        return next((match[1].lstrip("/") for match in found if match), None)


def _say_unit(name: str) -> str:
    if name in POSITION:
        return f"Say which unit it is: as in path.unit:=mm, or '{name} [mm]' in a header."
    return f"Say which unit it is: as in {name}_deg in path.columns, or '{name} [deg]' in a header."
