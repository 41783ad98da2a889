"""A wrong `hardware.gravity` shows in the hold, as feedback that bears the arm's weight."""

from __future__ import annotations

from robot_tracking.control.drives import Drive
from robot_tracking.control.effort_drive import WRONG_GRAVITY, EffortDrive
from robot_tracking.control.trajectory_drive import TrajectoryDrive
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import gravity_torque


def wrong_gravity(drive: Drive, held: Array, q: Array) -> str | None:
    """Why to stop, if an arm that is `held` at one pose is at q for that reason.

    A trajectory controller would keep doubled gravity for ever, so it gets no more efforts.
    """
    if isinstance(drive, EffortDrive):
        error, robot_adds = drive.judge_gravity(), drive.robot_adds_gravity
    elif isinstance(drive, TrajectoryDrive) and (model := drive.feedforward) is not None:
        gravity = gravity_torque(model.dynamics, q)
        if model.stiffness is None or gravity @ gravity < 1e-6:
            return None
        error = float((model.stiffness * (held - q)) @ gravity / (gravity @ gravity))
        robot_adds = model.robots_model is not None
        if error < -WRONG_GRAVITY:
            drive.feedforward = None
    else:
        return None
    if abs(error) <= WRONG_GRAVITY:
        return None
    if (error > 0) == robot_adds:
        advice = f"Try hardware.gravity:={'controller' if error > 0 else 'robot'}"
    else:
        advice = "Check it, robot.gravity, and the masses in the URDF"
    return (
        f"the arm {'sagged' if error > 0 else 'rose'} while it was held, so hardware.gravity is "
        f"likely wrong. {advice}"
    )
