"""A wrong `hardware.gravity` shows in the hold, as feedback that bears the arm's weight."""

from __future__ import annotations

from robot_tracking.control.interfaces.command_interface import WRONG_GRAVITY, CommandInterface
from robot_tracking.errors import Cause, Fault
from robot_tracking.model.arrays import Array


def wrong_gravity(interface: CommandInterface, held: Array, q: Array) -> Fault | None:
    """Why to stop, if an arm that is `held` at one pose is at q for that reason."""
    error = interface.gravity_error(held, q)
    if abs(error) <= WRONG_GRAVITY:
        return None
    if (error > 0) == interface.robot_adds_gravity:
        advice = f"Try hardware.gravity:={'controller' if error > 0 else 'robot'}"
    else:
        advice = "Check it, robot.gravity, and the masses in the URDF"
    finding = (
        f"the arm {'sagged' if error > 0 else 'rose'} while it was held, so hardware.gravity is "
        "likely wrong"
    )
    return Fault(finding, Cause.WRONG_GRAVITY, advice, value=error, limit=WRONG_GRAVITY)
