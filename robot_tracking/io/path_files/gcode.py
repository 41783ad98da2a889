"""Follows a G-code program, as a three-axis machine would."""

import math
from collections import defaultdict

import numpy as np

from robot_tracking.io.path_files import gcode_words as codes
from robot_tracking.io.path_files.gcode_arcs import PLANE_AXES, arc_points, centre_by_radius
from robot_tracking.io.path_files.gcode_words import Block, read_block
from robot_tracking.io.path_files.strokes import RAPID, Strokes
from robot_tracking.io.path_files.units import LENGTHS
from robot_tracking.io.path_files.waypoints import (
    LARGEST,
    FileOptions,
    LineError,
    Waypoints,
    listed,
)

MOST_LINES = 300_000
MOST_LINE_LENGTH = 10_000

_AXES = "XYZ"
_UNITS = {"G20": LENGTHS["in"], "G21": LENGTHS["mm"]}
_WITH_MOVES = {f"M{number}" for number in (*range(10), 30, 48, 49, 62, 63, 64, 65)}
"""M codes that may share a line with a move. The others take X, Y and Z as their own settings."""


def read_gcode(text: str, options: FileOptions) -> Waypoints:
    """The moves of a program, or a LineError."""
    if text.count("\n") > MOST_LINES:
        raise LineError(
            MOST_LINES + 1, f"more lines than the limit of {MOST_LINES}. Split the file."
        )
    machine, number = _Machine(options), 1
    try:
        for number, line in enumerate(text.rstrip().split("\n"), start=1):
            if len(line) > MOST_LINE_LENGTH:
                raise ValueError(f"it is longer than the limit of {MOST_LINE_LENGTH} characters.")
            machine.run(line, number)
        return machine.waypoints()
    except ValueError as error:
        raise LineError(number, str(error)) from None


class _Machine:
    """The state of a program. Positions are in m, from the program's origin before any G92."""

    def __init__(self, options: FileOptions) -> None:
        self._options = options
        self._modes = {"plane": "G17", "distance": "G90", "centres": "G91.1", "feed": "G94"}
        self._position: list[float | None] = [None] * 3
        """None for an axis that the program has not yet placed."""
        self._placings: list[tuple[int, list[float | None]]] = []
        """The lines and positions so far, while some axis is still unplaced."""
        self._shift = [0.0] * 3
        self._feed = math.nan
        self._strokes = Strokes()
        self._working = self._ended = False
        self._passed_over: dict[str, dict[str, None]] = defaultdict(dict)
        self._notes: dict[str, str] = {}

    def run(self, line: str, number: int) -> None:
        """Carry out one line."""
        if self._ended:
            if line.strip(" \t%") and line.lstrip()[0] not in "(;":
                note = f"The program ends before line {number}, and the rest is not followed."
                self._notes.setdefault("end", note)
            return
        block, self._strokes.line = read_block(line), number
        words = dict(block.words)
        if not self._admit(block):
            words = {}
        self._set_modes(block)
        if "G4" in block.codes:
            self._dwell(words)
        if "F" in words:
            per_minute = 1.0 if self._modes["feed"] == "G93" else self._unit()
            self._feed = float(words.pop("F")) * per_minute / 60
        if "G92" in block.codes:
            self._rename_position(words)
        self._pass_over_words(block, words)
        if words:
            self._move(words)
            if "G9" in block.codes or self._modes.get("corners", "G64") != "G64":
                self._strokes.rest(0.0)
        if "M0" in block.codes or "M1" in block.codes:
            self._strokes.rest(0.0)
        self._ended = "M2" in block.codes or "M30" in block.codes

    def waypoints(self) -> Waypoints:
        """All that was followed, with notes on the rest."""
        if any(value is not None for value in self._position):
            self._begin()
        passed = [f"{what} ({listed(list(found))})" for what, found in self._passed_over.items()]
        notes = [f"Passed over in the G-code: {'; '.join(passed)}."] if passed else []
        found = self._strokes.waypoints(self._options.chord_error)
        return found.noting(*notes, *self._notes.values())

    def _admit(self, block: Block) -> bool:
        """Refuse or note each code. False if the line's words belong to one that is passed over."""
        ours = True
        for code in block.codes:
            # With no L or P, G10 is a printer's retraction. The first tool is the one in place.
            harmless = (code == "G10" and not block.words) or (code == "M6" and not self._working)
            if code in (self._options.ignore or ()):
                self._passed_over["the codes of path.ignore"][code] = None
                ours &= code == "M6"
            elif code in codes.REFUSED and not harmless:
                way_out = "Export the program with plain moves in its place"
                if code in codes.IGNORABLE:
                    both = ",".join([*(self._options.ignore or ()), code])
                    way_out = f"To run without it, give 'path.ignore:=[{both}]'"
                raise ValueError(f"{code} {codes.REFUSED[code]}, which is not followed. {way_out}.")
            elif code in codes.PASSED_OVER:
                if code != "G64" or "P" in block.words:
                    self._passed_over[codes.PASSED_OVER[code]][code] = None
            elif code not in codes.FOLLOWED and code not in codes.IDLE:
                if code[0] == "G":
                    raise ValueError(f"{code} is not known, and may move the tool. Remove it.")
                self._passed_over["other machine codes"][code] = None
            if code[0] == "M" and code not in _WITH_MOVES:
                ours &= any(other[0] == "G" for other in block.codes)
        return ours

    def _set_modes(self, block: Block) -> None:
        given: dict[str, str] = {}
        for code in block.codes:
            if group := codes.MODES.get(code):
                if given.get(group, code) not in (code, "G80") and code != "G80":
                    raise ValueError(f"{given[group]} and {code} exclude each other. Keep one.")
                if code != "G80" or group not in given:
                    given[group] = code
        offset = self._modes.get("offset", "G54")
        if given.get("offset", offset) != offset and self._working:
            raise ValueError(
                f"{given['offset']} changes to another work offset, which only the machine knows. "
                "Give each offset's moves a file and a path.frame of their own."
            )
        unit = self._options.unit
        if unit and "unit" in given and _UNITS[given["unit"]] != LENGTHS[unit]:
            raise ValueError(
                f"{given['unit']} sets a unit, which is not {unit}. Leave path.unit out."
            )
        if given.get("feed", self._modes["feed"]) != self._modes["feed"]:
            self._feed = math.nan
        self._modes |= given
        if "G92.1" in block.codes:
            self._shift = [0.0] * 3

    def _unit(self) -> float:
        if "unit" not in self._modes and self._options.unit is None:
            self._notes["unit"] = (
                "The G-code gives numbers before any G20 or G21, and they are read as mm. "
                "path.unit:=in says otherwise."
            )
        return _UNITS.get(self._modes.get("unit", ""), LENGTHS[self._options.unit or "mm"])

    def _dwell(self, words: dict[str, str]) -> None:
        letter = next((letter for letter in "PXUS" if letter in words), "")
        written = words.pop(letter, "0")
        seconds = float(written)
        # Machines differ. Those that count milliseconds take no decimal point.
        if letter == "P" and "." not in written and seconds:
            unit = "milliseconds" if seconds >= 100 else "seconds"
            self._notes.setdefault(
                unit,
                f"G4 P{written} is read as {unit}: a whole P is in milliseconds from 100 up, and "
                "any other in seconds.",
            )
            seconds /= 1000 if seconds >= 100 else 1
        if not 0 <= seconds <= LARGEST:
            raise ValueError(f"the dwell of {seconds:g} s is out of range. Correct it.")
        self._strokes.rest(seconds)

    def _rename_position(self, words: dict[str, str]) -> None:
        for axis, letter in enumerate(_AXES):
            if letter in words:
                value, here = float(words.pop(letter)) * self._unit(), self._position[axis]
                self._position[axis] = here = value if here is None else here
                self._shift[axis] = here - value

    def _pass_over_words(self, block: Block, words: dict[str, str]) -> None:
        """Take out of `words` all that is no part of a move."""
        for letter in list(words):
            if letter in "ABCUVW" and float(words[letter]):
                raise ValueError(
                    f"{letter} moves an axis other than X, Y and Z, which is not followed. Export "
                    "a table with the tool's axis as i, j, k."
                )
            if letter in codes.PASSED_OVER:
                self._passed_over[codes.PASSED_OVER[letter]][letter] = None
            of_a_code = letter in "PQL" and any(code not in codes.MOTIONS for code in block.codes)
            is_turns = letter == "P" and ("G2" in block.codes or "G3" in block.codes)
            if letter in "ABCUVW" or letter in codes.PASSED_OVER or (of_a_code and not is_turns):
                del words[letter]

    def _move(self, words: dict[str, str]) -> None:
        motion = self._modes.get("motion", "G0" if None in self._position else "G80")
        if motion not in codes.MOTIONS:
            raise ValueError(f"{next(iter(words))} has no move to belong to. Add G0 or G1.")
        is_arc = motion in ("G2", "G3")
        for letter in words.keys() - set("XYZIJKRP" if is_arc else _AXES):
            raise ValueError(f"{letter} has no meaning here in a {motion} move. Remove it.")
        if not self._strokes.points:
            if self._places_only(motion, words):
                self._position = self._target(words)
                self._placings.append((self._strokes.line, list(self._position)))
                if motion == "G1" and "X" in words:
                    self._notes["first"] = (
                        "The path begins at the end of the first G1 with X and Y, since the "
                        "G-code doesn't say where that move begins."
                    )
                return
            self._begin()
        start = self._strokes.points[-1]
        end = [value or 0.0 for value in self._target(words)]
        points = self._arc(start, end, words) if is_arc else [end]
        speed = RAPID if motion == "G0" else self._speed([start, *points])
        for point in points:
            self._strokes.move(point, speed)
        self._position = list(self._strokes.points[-1])
        self._working |= motion != "G0"

    def _places_only(self, motion: str, words: dict[str, str]) -> bool:
        """Whether a move comes from wherever the machine stood, which the program doesn't say."""
        if motion not in ("G0", "G1") or self._modes["distance"] == "G91":
            return False
        if None not in self._position:
            return False
        if motion == "G0":
            return True
        return self._position[:2] == [None, None] and ("X" in words) == ("Y" in words)

    def _begin(self) -> None:
        if self._strokes.points:
            return
        unplaced = [a for a, value in zip(_AXES, self._position, strict=True) if value is None]
        if unplaced:
            self._notes["start"] = (
                f"The G-code doesn't say where the tool begins along {', '.join(unplaced)}, so it "
                "begins at 0."
            )
        # Until the program first places an axis, the tool is taken to be there already.
        points = [[value or 0.0 for value in self._position]]
        for _, placing in reversed(self._placings):
            pairs = zip(placing, points[-1], strict=True)
            points.append([later if value is None else value for value, later in pairs])
        lines = [*(line for line, _ in self._placings), self._strokes.line]
        for line, point in zip(lines, reversed(points), strict=True):
            self._strokes.line = line
            self._strokes.move(point, RAPID)

    def _target(self, words: dict[str, str]) -> list[float | None]:
        target = list(self._position)
        for axis, letter in enumerate(_AXES):
            if letter in words:
                relative = self._modes["distance"] == "G91"
                origin = (target[axis] or 0.0) if relative else self._shift[axis]
                target[axis] = origin + float(words[letter]) * self._unit()
        return target

    def _arc(
        self, start: list[float], end: list[float], words: dict[str, str]
    ) -> list[list[float]]:
        plane, clockwise = self._modes["plane"], self._modes["motion"] == "G2"
        axes = PLANE_AXES[plane]
        letters = ["IJK"[axis] for axis in axes]
        numbers = {letter: float(number) for letter, number in words.items()}
        if max(map(abs, numbers.values())) * self._unit() > LARGEST:
            raise ValueError("a number is out of range. Correct it.")
        stray = any(numbers.get(letter) for letter in "IJK" if letter not in letters)
        if stray or ("R" in words) == any(letter in words for letter in letters):
            raise ValueError(
                f"an arc in the plane of {plane} needs either R, or {' and '.join(sorted(letters))}"
                ". Give one of the two, or choose its plane by G17, G18 or G19."
            )

        def flat(point: list[float]) -> complex:
            return complex(point[axes[0]], point[axes[1]])

        if "R" in words:
            centre = centre_by_radius(
                flat(start), flat(end), numbers["R"] * self._unit(), clockwise
            )
        else:
            origin = start if self._modes["centres"] == "G91.1" else self._shift
            centre = flat(origin) + self._unit() * flat([numbers.get(a, 0.0) for a in "IJK"])
        turns = numbers.get("P", 1.0)
        if turns < 1 or turns % 1:
            raise ValueError(f"P is {turns:g}. Give a whole number of turns, from 1.")
        signed = -int(turns) if clockwise else int(turns)
        return arc_points(start, end, centre, plane, signed, self._options.chord_error).tolist()

    def _speed(self, points: list[list[float]]) -> float:
        if math.isnan(self._feed):
            self._notes["feed"] = (
                "Some moves of the G-code have no feed. path.speed gives them one."
            )
        elif not 1e-9 <= self._feed <= LARGEST:
            raise ValueError("the feed is not above 0, or is out of range. Correct F.")
        if self._modes["feed"] == "G93":  # F is then the moves that would fit into a minute.
            return self._feed * float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())
        return self._feed
