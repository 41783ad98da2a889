"""The gains of a trajectory controller that commands torque."""

from __future__ import annotations

import numpy as np

from robot_tracking.assembly.arm import per_joint
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.errors import InputError
from robot_tracking.model.arrays import Array
from robot_tracking.simulation.plant.trajectory_controller import JointPid

CORNER = 30.0
"""The ratio of P to D [rad/s], at most. It gives a joint of 42 rad/s a damping ratio of 0.7."""
FULL_EFFORT_AT = 0.1
"""The error [rad, m] at which a joint should give all its effort, however light it is."""
MOST_LAG = 0.6
"""The phase [rad] that the loop's delay may take at the crossover of its fastest mode."""


def suitable_pid(cell: Workcell, poses: Array) -> JointPid:
    """Gains that are as stiff as the controller's rate allows at each of `poses`.

    Each joint has a loop of its own, but the arm couples them. With the others free, joint j has
    the small inertia 1 / (M⁻¹)ⱼⱼ, and the D gains must keep the fastest mode, the largest
    eigenvalue of M⁻¹ D, clear of the delay of one and a half cycles. With the others still, it has
    the large inertia Mⱼⱼ, and needs no more than D = 2 · CORNER · Mⱼⱼ, unless it is so light that
    friction matters more. P is a fixed multiple of D, far below the crossover, so that every mode
    is damped.

    I is zero: before our first efforts arrive, an integral would take up the arm's weight, which
    would then be borne twice.
    """
    if cell.dynamics is None:
        raise InputError(
            "hardware.interface: 'effort' needs masses, and the URDF has no inertials. Add them, "
            "or use hardware.interface:=position."
        )
    masses = np.array([cell.dynamics.mass(q) for q in poses])
    mobilities = np.linalg.inv(masses)
    large = np.diagonal(masses, axis1=1, axis2=2).max(axis=0)
    small = 1 / np.diagonal(mobilities, axis1=1, axis2=2).max(axis=0)
    fastest = np.linalg.eigvalsh(mobilities * np.sqrt(np.outer(small, small))).max()
    crossover = MOST_LAG / (1.5 * cell.period_ns * 1e-9)
    corner = min(CORNER, crossover / 8)
    enough = np.maximum(2 * CORNER * large, cell.robot.limits.effort / (FULL_EFFORT_AT * corner))
    d = np.minimum(small * crossover / fastest, enough)
    p = d * corner
    return JointPid(*(np.array([float(f"{gain:.3g}") for gain in it]) for it in (p, 0 * p, d)))


def build_pid(cell: Workcell, poses: Array) -> JointPid:
    """The gains of the `hardware` keys. Those that are absent suit `poses`."""
    keys, robot = cell.settings.hardware, cell.robot
    given = (keys.pid_p, keys.pid_i, keys.pid_d)
    if any(gains is None for gains in given):
        usual = suitable_pid(cell, poses)
    return JointPid(
        *(
            getattr(usual, name) if it is None else per_joint(it, f"hardware.pid_{name}", robot)
            for name, it in zip(JointPid._fields, given, strict=True)
        )
    )
