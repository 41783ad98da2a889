"""A wrong `hardware.gravity` shows in the hold, as feedback that bears the arm's weight."""

from __future__ import annotations

from robot_tracking.control.interfaces.command_interface import CommandInterface
from robot_tracking.control.interfaces.effort_interface import WRONG_GRAVITY, EffortInterface
from robot_tracking.control.interfaces.trajectory_interface import TrajectoryInterface
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import gravity_torque


def wrong_gravity(interface: CommandInterface, held: Array, q: Array) -> str | None:
    """Why to stop, if an arm that is `held` at one pose is at q for that reason.

    A trajectory controller would keep doubled gravity for ever, so it gets no more efforts.
    """
    if isinstance(interface, EffortInterface):
        error, robot_adds = interface.judge_gravity(), interface.robot_adds_gravity
    elif (
        isinstance(interface, TrajectoryInterface) and (model := interface.feedforward) is not None
    ):
        gravity = gravity_torque(model.dynamics, q)
        if model.stiffness is None or gravity @ gravity < 1e-6:
            return None
        error = float((model.stiffness * (held - q)) @ gravity / (gravity @ gravity))
        robot_adds = model.robots_model is not None
        if error < -WRONG_GRAVITY:
            interface.feedforward = None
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
