"""Gains for a trajectory controller that commands torque: chosen for the path, and printed."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from robot_tracking.assembly.workcell import Workcell
from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.tuning.joint_pid import build_pid, suitable_pid


def pid_gains(cell: Workcell, postures: Callable[[], Array]) -> dict[str, Array]:
    """The keys of the controller's gains, if it has any. Those not given suit the `postures`."""
    keys = cell.settings.hardware
    if keys.sends_efforts and cell.dynamics is None:
        raise InputError(
            f"hardware.{'feedforward' if keys.feedforward else 'interface'}: efforts need masses, "
            "and the URDF has no inertials. Add them, or leave this key out."
        )
    if not keys.pid_loop or cell.dynamics is None:
        return {}
    gains = build_pid(cell, postures())._asdict()
    return {f"hardware.pid_{name}": values for name, values in gains.items()}


def pid_notes(cell: Workcell, postures: Callable[[], Array]) -> Iterator[str]:
    """The gains that suit the model, as a controller's configuration has them."""
    keys, robot = cell.settings.hardware, cell.robot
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
    if cell.dynamics is None:
        return
    suitable, used = suitable_pid(cell, postures()), build_pid(cell, postures())
    lines = [
        f"These gains of the trajectory controller suit the model on this path at "
        f"{cell.settings.controller.rate:g} Hz:",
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
