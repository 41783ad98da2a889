"""model.json: an arm's identified masses and friction, for `robot.model`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio as pin

from robot_tracking.errors import InputError
from robot_tracking.io.text_file import MEGABYTE, excerpt, read_text
from robot_tracking.model.arrays import Array
from robot_tracking.model.description import LARGEST_NUMBER
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.model.robot import Robot

FORMAT = 1
GEOMETRY_TOLERANCE = 0.01
"""In m and rad: more than a calibration changes, and less than two types of arm differ by."""

_JOINT_FIELDS = ("damping", "coulomb", "rotor_inertia")
_AGAIN = "Write it again with `robot-tracking identify`."


def write_model(path: Path, robot: Robot, parameters: DynamicParameters) -> None:
    """Store the parameters, with enough of the robot's geometry to recognise it by."""
    bodies = []
    for index, values in enumerate(parameters.inertias):
        body = pin.Inertia.FromDynamicParameters(values) if values[0] > 0 else pin.Inertia.Zero()
        bodies.append(
            {
                "name": robot.moving[index].name,
                "mass": body.mass,
                "center_of_mass": body.lever.tolist(),
                "inertia": body.inertia.tolist(),
                "geometry": _geometry(robot, index).round(6).tolist(),
            }
        )
    joints = [
        {"name": name} | {key: float(getattr(parameters, key)[index]) for key in _JOINT_FIELDS}
        for index, name in enumerate(robot.joints)
    ]
    content = {"format": FORMAT, "bodies": bodies, "joints": joints}
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def read_model(path: Path, robot: Robot, key: str = "robot.model") -> DynamicParameters:
    """The parameters in a file, if they are physically possible and belong to this robot."""
    text = read_text(path, key, MEGABYTE)
    try:
        content = _content(text)
        bodies = _entries(content, "bodies", [joint.name for joint in robot.moving])
        joints = _entries(content, "joints", list(robot.joints))
        for index, body in enumerate(bodies):
            _check_geometry(body, _geometry(robot, index))
        return DynamicParameters(
            np.array([_inertia(body) for body in bodies]),
            *(np.array([_amount(joint, name) for joint in joints]) for name in _JOINT_FIELDS),
        )
    except ValueError as error:
        raise InputError(f"{key}: {path} {error}") from None


def _geometry(robot: Robot, index: int) -> Array:
    """Rows: a joint's axis, then its frame's axes and origin in the body before it."""
    # Where the arm is mounted has no bearing on its masses.
    placement = robot.model.jointPlacements[index + 1] if index else pin.SE3.Identity()
    return np.vstack([robot.moving[index].axis, placement.rotation.T, placement.translation])


def _content(text: str) -> dict[str, Any]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"is not valid JSON: {error}. {_AGAIN}") from None
    version = content.get("format") if isinstance(content, dict) else None
    if type(version) is not int or version < 1:
        raise ValueError(f"has no format number, so it is not a model. {_AGAIN}")
    if version > FORMAT:
        raise ValueError(
            f"has format {version}, and this version reads up to {FORMAT}. Upgrade robot_tracking."
        )
    return content


def _entries(content: dict[str, Any], key: str, names: list[str]) -> list[dict[str, Any]]:
    entries = content.get(key)
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and isinstance(entry.get("name"), str) for entry in entries
    ):
        raise ValueError(
            f"has no list of named '{key}'. Give the model.json that `robot-tracking identify` "
            "wrote."
        )
    found = [entry["name"] for entry in entries]
    if found != names:
        raise ValueError(
            f"is for another robot or tool: its joints are {excerpt(', '.join(found), 300)}, and "
            f"this arm's are {excerpt(', '.join(names), 300)}. Identify this arm, or give the "
            "robot.urdf and robot.tool that the model was made with."
        )
    return entries


def _check_geometry(body: dict[str, Any], geometry: Array) -> None:
    if np.abs(_numbers(body, "geometry", geometry.shape) - geometry).max() > GEOMETRY_TOLERANCE:
        raise ValueError(
            f"is for another robot: joint '{body['name']}' has another place or axis there. "
            "Identify this arm, or give the robot.urdf that the model was made with."
        )


def _numbers(entry: dict[str, Any], key: str, shape: tuple[int, ...]) -> Array:
    try:
        values = np.array(entry.get(key))
    except ValueError:  # Rows of unequal length.
        values = np.array(None)
    if values.dtype.kind in "if" and values.shape == shape:
        values = values.astype(float)
        if np.all(np.abs(values) <= LARGEST_NUMBER):
            return values
    wanted = f"{' × '.join(map(str, shape))} finite numbers" if shape else "a finite number"
    raise ValueError(f"needs {wanted} as the '{key}' of '{entry['name']}'. {_AGAIN}")


def _amount(entry: dict[str, Any], key: str) -> float:
    value = float(_numbers(entry, key, ()))
    if value < 0:
        raise ValueError(
            f"is not physically consistent: the '{key}' of '{entry['name']}' is {value:g}. "
            "Make it zero or more."
        )
    return value


def _inertia(body: dict[str, Any]) -> Array:
    mass, tensor = _amount(body, "mass"), _numbers(body, "inertia", (3, 3))
    least, middle, most = np.linalg.eigvalsh(tensor)
    rounding = 1e-9 * abs(most) + 1e-12
    lopsided = np.abs(tensor - tensor.T).max() > rounding
    if lopsided or least + middle < most - rounding or (mass == 0 and most > rounding):
        raise ValueError(
            f"is not physically consistent: no body of {mass:g} kg has the 'inertia' of "
            f"'{body['name']}'. It must be symmetric, with no principal moment above the sum of "
            f"the other two. {_AGAIN}"
        )
    center = _numbers(body, "center_of_mass", (3,))
    return pin.Inertia(mass, center, (tensor + tensor.T) / 2).toDynamicParameters()
