"""What the controller and the servo of live targets agree on."""

from __future__ import annotations

from robot_tracking.assembly.plan import Plan
from robot_tracking.control.interfaces.trajectory_interface import GRID, INTERVAL
from robot_tracking.servo.late_horizons import LateHorizons


def command_lead(plan: Plan) -> float:
    """How far ahead [s] of a joint state the controller has bound the arm to its reference."""
    period = plan.period_ns * 1e-9
    held = max(INTERVAL, period) + 2 * GRID if plan.command == "trajectory" else 2 * period
    return held + plan.settings.plant.delay


def build_late_horizons(plan: Plan) -> LateHorizons | None:
    """None for a path that is known beforehand, whose horizons never differ."""
    if plan.path is not None:
        return None
    safety = plan.settings.safety
    return LateHorizons(
        plan.robot.limits, command_lead(plan), 2 * safety.deceleration, 2 * safety.max_error
    )
