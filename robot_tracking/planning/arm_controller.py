"""What the arm's ros2_control controller says of itself, and what follows for a scenario."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from robot_tracking.assembly.arm import build_dynamics
from robot_tracking.assembly.plan import Plan
from robot_tracking.errors import InputError
from robot_tracking.model.robot import Robot
from robot_tracking.settings.scenario import Settings


@dataclass(frozen=True)
class ControllerFacts:
    """None, or empty, where the controller can't be asked."""

    name: str
    joints: tuple[str, ...] | None
    command: str | None
    """The kind of command that it takes."""
    interfaces: tuple[str, ...] = ()
    """What a trajectory controller commands."""
    takes_efforts: bool = False
    gains: dict[str, tuple[float, ...]] = field(default_factory=dict)
    """P, I and D for each joint."""
    command_timeout: float = 0.0
    scaling: str | None = None
    """What it would have for `hardware.scaling`."""


def with_controller(settings: Settings, robot: Robot, facts: ControllerFacts) -> Settings:
    """The settings with what the controller has said, or a refusal."""
    keys = settings.hardware
    if facts.command not in (None, keys.command):
        raise InputError(
            f"hardware.command: it is '{keys.command}', but {facts.name} takes {facts.command} "
            "commands. Change it, or name another hardware.controller."
        )
    order = _command_order(settings, robot, facts)
    found: dict[str, Any] = {"hardware.controller": facts.name, "hardware.joints": order}
    if keys.command == "trajectory" and facts.interfaces:
        kinds = [kind for kind in ("position", "velocity", "effort") if kind in facts.interfaces]
        objection = _against_efforts(settings, robot, facts, order)
        if objection and keys.feedforward:
            raise InputError(f"hardware.feedforward: {objection}. Otherwise leave this key out.")
        found["hardware.interface"] = next(iter(kinds), None)
        # Only positions are scaled.
        found["hardware.scaling"] = facts.scaling if "position" in kinds else "none"
        found["hardware.feedforward"] = not objection and keys.feedforward is not False
        if kinds == ["effort"] and all(joint in facts.gains for joint in robot.joints):
            columns = np.maximum([facts.gains[joint] for joint in robot.joints], 0.0).T
            found |= {f"hardware.pid_{term}": it for term, it in zip("pid", columns, strict=True)}
    settings = settings.updated(found)
    if settings.hardware.sends_efforts and keys.gravity is None:
        raise InputError(f"hardware.gravity: {_NO_GRAVITY}.")
    return settings


def controller_notes(plan: Plan, facts: ControllerFacts) -> Iterator[str]:
    """What the user should know of how this controller will be driven."""
    settings, keys = plan.settings, plan.settings.hardware
    if keys.sends_efforts:
        yield f"{facts.name} gets the inverse dynamics with each trajectory."
        if facts.command_timeout and keys.gravity == "controller":
            yield (
                f"{facts.name} has a cmd_timeout. When that passes, it drops the effort that bears "
                "the arm's weight, and the arm sags. Set it to 0."
            )
    elif "effort" in facts.interfaces:
        objection = _against_efforts(settings, plan.robot, facts, keys.joints or ())
        yield f"No efforts are sent: {objection or 'hardware.feedforward is false'}."
    is_franka = any(joint.startswith(("fr3", "fer", "fp3", "panda")) for joint in plan.robot.joints)
    if plan.command == "position" and (is_franka or np.isfinite(plan.robot.limits.jerk).any()):
        yield (
            "Warning: under position, one late command stops the joints dead, whatever their "
            "acceleration and jerk limits. A Franka aborts on that, since franka_ros2 leaves its "
            "rate limiters off. Use hardware.command:=trajectory."
        )


_NO_GRAVITY = (
    "efforts depend on who adds gravity torque. Say hardware.gravity:=robot (Franka, Universal "
    "Robots) or hardware.gravity:=controller (Gazebo, MuJoCo)"
)


def _against_efforts(
    settings: Settings, robot: Robot, facts: ControllerFacts, order: tuple[str, ...]
) -> str | None:
    """Why the horizons can't carry efforts."""
    if "effort" not in facts.interfaces:
        return (
            f"{facts.name} commands {' and '.join(facts.interfaces)}. Give it an effort interface"
        )
    if not facts.takes_efforts:
        return f"{facts.name} would reject them. That needs ros2_controllers 4.22 (Jazzy) or later"
    if build_dynamics(settings, robot) is None:
        return "the URDF has no inertials. Add them, or give robot.model"
    if len(order) > robot.size:
        return f"{facts.name} drives a locked joint too. Use a controller without it"
    return _NO_GRAVITY if settings.hardware.gravity is None else None


def _command_order(settings: Settings, robot: Robot, facts: ControllerFacts) -> tuple[str, ...]:
    """The order of a command's entries."""
    name, joints, given = facts.name, facts.joints, settings.hardware.joints
    if joints and given and joints != given:
        raise InputError(
            f"hardware.joints: it differs from the order that {name} gives: [{', '.join(joints)}]. "
            "Leave it out."
        )
    order = joints or given
    if order is None:
        raise InputError(
            f"hardware.joints: {name} doesn't answer for its 'joints' parameter, and the order is "
            f"never guessed. Copy it from the controller's configuration, as in "
            f"hardware.joints:=[{','.join(robot.joints)}]"
        )
    held = [joint for joint in robot.held if joint in order]
    if sorted(order) != sorted([*robot.joints, *held]):
        raise InputError(
            f"hardware.controller: {name} drives [{', '.join(order)}], but the joints that move "
            f"'{robot.tool}' are [{', '.join(robot.joints)}]. Use a controller for exactly those, "
            "or another robot.tool, or hold the others still with robot.locked."
        )
    if held and settings.hardware.command == "effort":
        raise InputError(
            f"robot.locked: {name} drives {', '.join(held)} too, and our torque can't hold a "
            "locked joint. Give that joint to another controller, or use "
            "hardware.command:=trajectory."
        )
    return order
