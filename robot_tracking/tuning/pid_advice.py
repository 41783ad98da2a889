"""Gains for a trajectory controller that commands torque: chosen for the path, and printed."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.planning.coarse_lap import survey_lap
from robot_tracking.tuning.joint_pid import build_pid, suitable_pid

MOST_POSES = 200


def with_pid_gains(plan: Plan) -> Plan:
    """The plan with the gains that its scenario leaves open, if its controller has any."""
    keys = plan.settings.hardware
    if keys.sends_efforts and plan.dynamics is None:
        raise InputError(
            f"hardware.{'feedforward' if keys.feedforward else 'interface'}: efforts need masses, "
            "and the URDF has no inertials. Add them, or leave this key out."
        )
    if not keys.pid_loop or plan.dynamics is None:
        return plan
    gains = build_pid(plan, _poses(plan))._asdict()
    chosen = {f"hardware.pid_{name}": values for name, values in gains.items()}
    return replace(plan, settings=plan.settings.filled(chosen))


def pid_notes(plan: Plan) -> Iterator[str]:
    """The gains that suit the model, as a controller's configuration has them."""
    keys, robot = plan.settings.hardware, plan.robot
    if not keys.pid_loop:
        unused = {f"pid_{name}": getattr(keys, f"pid_{name}") for name in "pid"}
        if keys.command != "trajectory":
            unused |= {"interface": keys.interface, "feedforward": keys.feedforward}
        if names := [f"hardware.{name}" for name, value in unused.items() if value is not None]:
            yield (
                f"{', '.join(names)}: no effect, except with hardware.command:=trajectory "
                "hardware.interface:=effort."
            )
        return
    if plan.dynamics is None:
        return
    suitable, used = suitable_pid(plan, _poses(plan)), build_pid(plan)
    lines = [
        f"These gains of the trajectory controller suit the model on this path at "
        f"{plan.settings.controller.rate:g} Hz:",
        "gains:",
    ]
    for joint, name in enumerate(robot.joints):
        wanted, present = (
            ", ".join(f"{term}: {_decimal(it[joint])}" for term, it in gains._asdict().items())
            for gains in (suitable, used)
        )
        lines.append(f"  {name}: {{{wanted}}}" + f"  # It has {present}" * (present != wanted))
    yield "\n        ".join(lines)


def _decimal(gain: float) -> str:
    """With a point and no exponent, or a ROS parameter file would not give a float."""
    return f"{gain:.9f}".rstrip("0").replace(".", ".0" if gain % 1 == 0 else ".")


def _poses(plan: Plan) -> Array:
    try:
        q = plan.initial[None] if plan.path is None else survey_lap(plan).q
    except PathLost:  # The check will say so.
        return plan.initial[None]
    return q[:: len(q) // MOST_POSES + 1]
