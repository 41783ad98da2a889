"""What a recording can and can't tell: refusals, and notes for the user of an identified model."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import compress

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.consistent_fit import pseudo_inertia
from robot_tracking.estimation.identification.effort_fit import Evidence, Fit
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import DynamicParameters, RigidBodyDynamics
from robot_tracking.model.regressor import regressor
from robot_tracking.model.robot import Robot

LEAST_SECONDS = 1.0
LEAST_TRAVEL = {"rad": 0.1, "m": 0.02}
RECORD = "Record a run of the scenario `excite`."


class UnfitRecording(InputError):
    """A recording that can't give a model. The text calls it "it", for the caller to name."""


def check_evidence(robot: Robot, evidence: Evidence, spacing: float) -> None:
    """Refuse too little motion, and joints without effort. Equations are `spacing` [s] apart."""
    if not evidence.recorded:
        raise UnfitRecording(
            f"it has too little motion: it is too short, or too broken by gaps. {RECORD}"
        )
    moved = _moved(robot, evidence)
    if not moved.any():
        most = int(evidence.travel.argmax())
        unit = robot.units[most]
        raise UnfitRecording(
            f"it has too little motion: in its first 70 %, no joint moves more than "
            f"'{robot.joints[most]}', by {evidence.travel[most]:.2g} {unit}, and a fit needs "
            f"{LEAST_TRAVEL[unit]:g} {unit}. {RECORD}"
        )
    if evidence.count * spacing < LEAST_SECONDS:
        raise UnfitRecording(
            f"it has too little motion: {evidence.count * spacing:.2g} s in its first 70 %, and a "
            f"fit needs {LEAST_SECONDS:g} s. {RECORD}"
        )
    # A driver that measures nothing fills in a constant, usually zero.
    constant = moved & (evidence.effort_range <= 1e-9 * evidence.effort)
    silent = constant & (evidence.effort == 0) if (moved & ~constant).any() else constant
    if silent.any():
        raise UnfitRecording(
            f"it has no efforts for {_listed(robot.joints, silent)}: they never change while the "
            "arm moves. Record joint states from a driver that reports torques."
        )


def read_efforts(
    robot: Robot, evidence: Evidence, robot_adds_gravity: bool
) -> tuple[bool, list[str]]:
    """Whether the efforts leave gravity out, and notes. Refuses what aren't this arm's torques."""
    if RigidBodyDynamics(robot).joints_without_inertia():
        return False, [
            "Without the URDF's masses there is nothing to check the efforts against. The model "
            "holds only if they are torques, gravity included."
        ]
    gravity, inertial = evidence.shares(robot)
    found = (
        f"hold {gravity:.0%} of the URDF's gravity torque and {inertial:.0%} of its inertial torque"
    )
    if abs(gravity) < 0.35 and inertial > 0.5:
        if not robot_adds_gravity:
            raise UnfitRecording(
                f"its efforts {found}. If they are commands to a robot that adds gravity itself, "
                "give hardware.gravity:=robot. If the arm is on a wall, give robot.gravity."
            )
        return True, [
            "The efforts leave out gravity, which the robot adds. The URDF's gravity torque was "
            "added to them, so the masses are right only if the robot's own model agrees with it."
        ]
    if gravity < 0.2:
        raise UnfitRecording(
            f"its efforts {found}. If they are motor currents or have the opposite sign, convert "
            "them to joint torques. Otherwise check robot.gravity and the URDF's masses."
        )
    if 0.5 < gravity < 2:
        return False, []
    return False, [
        f"The efforts {found}. Unless a load or the URDF's masses explain that, check their unit."
    ]


def notes_on_urdf(robot: Robot, evidence: Evidence, fit: Fit) -> list[str]:
    """Notes on absent or impossible inertials. Refuses if the data can't stand in for them."""
    bodies = DynamicParameters.from_urdf(robot).inertias
    links = [joint.child for joint in robot.moving]
    moments = np.linalg.eigvalsh(np.array([pseudo_inertia(body) for body in bodies]))
    impossible = moments[:, 0] < -1e-9 * moments[:, -1]
    notes = []
    if impossible.any():
        notes.append(
            f"No real body has the inertia that the URDF gives {_listed(links, impossible)}. The "
            "model has the nearest possible one that fits the efforts."
        )
    if RigidBodyDynamics(robot).joints_without_inertia():
        _check_inertias_are_measured(robot, evidence, fit)
        notes.append(
            "The URDF lacks inertials. Efforts show only combinations of the links' masses, so "
            "the model is the lightest that explains them: it predicts efforts for motion like "
            "the recorded one, and its masses are not those of the links."
        )
    elif not bodies[:, 0].all():
        notes.append(
            f"The URDF gives {_listed(links, bodies[:, 0] == 0)} no mass. Any mass there in the "
            "model is a share of what the efforts show, and may belong to a neighbour."
        )
    return notes


def notes_on_motion(robot: Robot, evidence: Evidence) -> list[str]:
    """A note on the joints that the recording hardly moves."""
    still = ~_moved(robot, evidence)
    if not still.any():
        return []
    return [
        f"The recording hardly moves {_listed(robot.joints, still)}, so the model is to be trusted "
        f"only near the recorded motion. For more, {RECORD[0].lower()}{RECORD[1:]}"
    ]


def _check_inertias_are_measured(robot: Robot, evidence: Evidence, fit: Fit) -> None:
    poses, rest = np.tile(evidence.pose, (robot.size, 1)), np.zeros((robot.size, robot.size))
    pushed = regressor(robot, poses, rest, np.eye(robot.size)) - regressor(robot, poses, rest, rest)
    diagonal = np.einsum("jjp->jp", pushed)  # M's diagonal is this times π.
    doubt = np.sqrt(np.einsum("jp,pq,jq->j", diagonal, fit.covariance, diagonal))
    unknown = (diagonal @ fit.parameters < 2 * doubt) | ~_moved(robot, evidence)
    if unknown.any():
        raise UnfitRecording(
            f"it has too little motion to show the inertia behind {_listed(robot.joints, unknown)}"
            ", and the URDF lacks inertials to fall back on. Record faster motion of every joint, "
            "or add inertials to the URDF."
        )


def _moved(robot: Robot, evidence: Evidence) -> Array:
    return evidence.travel >= np.array([LEAST_TRAVEL[unit] for unit in robot.units])


def _listed(names: Iterable[str], chosen: Array) -> str:
    return ", ".join(f"'{name}'" for name in compress(names, chosen))
