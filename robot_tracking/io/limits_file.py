"""Reads a joint_limits.yaml, as MoveIt and ros2_control write it."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NoReturn

import numpy as np

from robot_tracking.errors import InputError, suggest
from robot_tracking.io.text_file import MEGABYTE, read_text
from robot_tracking.model.arrays import Array
from robot_tracking.model.limits import MAGNITUDES
from robot_tracking.model.robot import Robot
from robot_tracking.settings.value_types import shown
from robot_tracking.settings.yaml_text import parse_yaml

MOST_LIMITS_BYTES = MEGABYTE

_KEY = "robot.limits_file"
_SECTION = "joint_limits."
_ANGLE = re.compile(r"!(degrees|radians) +([-+]?[0-9]{1,9}(?:\.[0-9]*)?)(?=[\s,}]|$)")
"""xacro's tags, as in Universal Robots' files."""
_BOUNDS = {
    "min_position": ("has_position_limits", "lower"),
    "max_position": ("has_position_limits", "upper"),
    **{f"max_{kind}": (f"has_{kind}_limits", kind) for kind in MAGNITUDES},
    # We have one limit for speeding up and for slowing down, so the lower serves for both.
    "max_deceleration": ("has_deceleration_limits", "acceleration"),
    "soft_lower_limit": ("has_soft_limits", "lower"),
    "soft_upper_limit": ("has_soft_limits", "upper"),
}
"""Each field, the flag that turns it on, and the field of `Limits` that it bounds."""
_OTHER_FIELDS = ("angle_wraparound", "k_position", "k_velocity")
_FIELDS = (*_BOUNDS, *dict.fromkeys(flag for flag, _ in _BOUNDS.values()), *_OTHER_FIELDS)

_Fields = dict[str, tuple[object, int]]


def read_limits_file(file: Path, robot: Robot) -> dict[str, Array]:
    """The file's limits on the robot's joints q, under the names of the fields of `Limits`."""
    joints = _joints(file)
    ratios = {joint.name: robot.description.drive(joint.name) for joint in robot.moving}
    if not joints.keys() & {*ratios, *robot.joints}:
        named = f"the joints {', '.join(list(joints)[:8])}" if joints else "no joint"
        raise InputError(
            f"{_KEY}: {file} names {named} under joint_limits, and the arm has "
            f"{', '.join(robot.joints)}. Give this arm's file, with the same names."
        )
    limits = {name: np.full(robot.size, np.inf) for name in ("upper", *MAGNITUDES)}
    limits["lower"] = np.full(robot.size, -np.inf)
    for name, fields in joints.items():
        if name not in robot.description.joints:
            _refuse_misspelt(file, name, fields, [j for j in robot.joints if j not in joints])
        elif name in ratios or name in robot.joints:
            drive = robot.description.drive(name)
            column = robot.joints.index(drive.leader)
            for limit, value in _bounds(file, name, fields) if drive.multiplier else ():
                if limit in MAGNITUDES:
                    # A follower's effort says nothing of its leader's.
                    if limit != "effort" or name == drive.leader:
                        value /= abs(drive.multiplier)
                        limits[limit][column] = min(limits[limit][column], value)
                    continue
                value = (value - drive.offset) / drive.multiplier
                if (limit == "upper") == (drive.multiplier > 0):
                    limits["upper"][column] = min(limits["upper"][column], value)
                else:
                    limits["lower"][column] = max(limits["lower"][column], value)
    return limits


def _joints(file: Path) -> dict[str, _Fields]:
    """The fields under `joint_limits`, which a file of ROS parameters has further down."""
    text = _ANGLE.sub(_in_radians, read_text(file, _KEY, MOST_LIMITS_BYTES))
    try:
        entries = parse_yaml(text, str(file))
    except InputError as error:
        raise InputError(f"{_KEY}: {error}") from None
    joints: dict[str, _Fields] = defaultdict(dict)
    for name, entry in entries.items():
        joint, _, field = name.partition(_SECTION)[2].rpartition(".")
        if joint:
            if field in joints[joint] and joints[joint][field][0] != entry[0]:
                _refuse(file, entry[1], f"{joint} has a second, different {field}. Keep one.")
            joints[joint][field] = entry
    return joints


def _in_radians(angle: re.Match[str]) -> str:
    return repr(math.radians(float(angle[2]))) if angle[1] == "degrees" else angle[2]


def _bounds(file: Path, joint: str, fields: _Fields) -> list[tuple[str, float]]:
    bounds = []
    for field, (value, line) in fields.items():
        if field not in _FIELDS:
            _refuse(file, line, f"'{field}' is not a limit. {suggest(field, _FIELDS)}")
        if field.startswith("has_"):
            if not isinstance(value, bool) and value not in (0, 1):
                _refuse(file, line, f"{field} is {shown(value)}. Write true or false.")
            wanted = [name for name, (flag, _) in _BOUNDS.items() if flag == field]
            # Positions, speed and effort may be left to the URDF.
            needs_value = "celeration" in field or "jerk" in field
            if value and needs_value and wanted[0] not in fields:
                _refuse(file, line, f"{joint} has {field} and no {wanted[0]}. Add it.")
        # MoveIt takes a value with no flag beside it, too.
        if field not in _BOUNDS or not fields.get(_BOUNDS[field][0], (True,))[0]:
            continue
        limit = _BOUNDS[field][1]
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isnan(value):
            _refuse(file, line, f"{field} of {joint} is {shown(value)}. Write a plain number.")
        if field == "max_deceleration":
            value = abs(value)  # The Pilz planner writes it as negative.
        if limit in MAGNITUDES and value <= 0:
            _refuse(
                file,
                line,
                f"{field} of {joint} is {value:g}. Give one above 0, or set "
                f"{_BOUNDS[field][0]} to false.",
            )
        # As in a URDF, a huge number stands for no limit.
        bounds.append((limit, value if abs(value) < 1e9 else math.copysign(math.inf, value)))
    return bounds


def _refuse_misspelt(file: Path, name: str, fields: _Fields, unnamed: list[str]) -> None:
    """A joint that the URDF lacks may be a gripper's. But not while one of the arm's is missing."""
    if unnamed:
        line = min(line for _, line in fields.values())
        finding = f"'{name}' is not a joint of the URDF, and the file has no {unnamed[0]}."
        _refuse(file, line, f"{finding} Correct the name, or remove its entry.")


def _refuse(file: Path, line: int, finding: str) -> NoReturn:
    raise InputError(f"{_KEY}: {file}, line {line}: {finding}")
