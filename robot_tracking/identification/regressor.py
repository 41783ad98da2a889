"""The equations of motion as a linear system,  Y(q, q̇, q̈) π = τ,  along a recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from robot_tracking.identification.smooth_motion import Samples, Smoother
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, DynamicParameters
from robot_tracking.model.robot import Robot

WINDOW_STEPS = 32
HOP = WINDOW_STEPS // 4
_BATCH = 64 * HOP
_WINDOW = np.sin(np.pi * (np.arange(WINDOW_STEPS) + 0.5) / WINDOW_STEPS) ** 2 * 2 / WINDOW_STEPS


class Equations(NamedTuple):
    """N equations for each joint. `gravity` is the URDF's gravity torque."""

    times: Array
    q: Array
    v: Array
    regressor: Array
    gravity: Array
    effort: Array


def as_vector(parameters: DynamicParameters) -> Array:
    """π: ten numbers for each body, then every joint's damping, Coulomb level and rotor inertia."""
    return np.concatenate(
        [
            parameters.inertias.ravel(),
            parameters.damping,
            parameters.coulomb,
            parameters.rotor_inertia,
        ]
    )


def as_parameters(vector: Array, robot: Robot) -> DynamicParameters:
    """The inverse of `as_vector`."""
    bodies = 10 * len(robot.moving)
    return DynamicParameters(vector[:bodies].reshape(-1, 10), *vector[bodies:].reshape(3, -1))


def regressor(robot: Robot, q: Array, v: Array, a: Array) -> Array:
    """Y for each of N states: shape (N, joints, parameters)."""
    model, coupling = robot.model, robot.coupling
    data = model.createData()
    rigid = np.empty((len(q), model.nv, 10 * model.nv))
    states = zip(q @ coupling.T + robot.offset, v @ coupling.T, a @ coupling.T, strict=True)
    for row, state in enumerate(states):
        rigid[row] = pin.computeJointTorqueRegressor(model, data, *state)
    own = (v, np.tanh(COULOMB_SHARPNESS * v), a)
    return np.concatenate(
        [coupling.T @ rigid, *(values[:, :, None] * np.eye(robot.size) for values in own)], axis=2
    )


def equations(robot: Robot, chunks: Iterable[Samples], smoother: Smoother) -> Iterator[Equations]:
    """Both sides of Y π = τ, averaged over the same Hann windows.

    Averaging removes the noise that differentiation leaves in Y. Since τ is averaged alike, the
    equation still holds, however fast the motion.
    """
    data = robot.model.createData()
    overlap = WINDOW_STEPS - HOP
    for stretch in smoother.stretches(chunks, overlap * smoother.step):
        for begin in range(0, len(stretch.times) - WINDOW_STEPS + 1, _BATCH):
            times, q, v, a, effort = (part[begin : begin + _BATCH + overlap] for part in stretch)
            gravity = [
                pin.computeGeneralizedGravity(robot.model, data, robot.configuration(joints))
                @ robot.coupling
                for joints in q
            ]
            parts = (times, q, v, regressor(robot, q, v, a), np.array(gravity), effort)
            yield Equations(*map(_averaged, parts))


def _averaged(values: Array) -> Array:
    windows = np.lib.stride_tricks.sliding_window_view(values, WINDOW_STEPS, axis=0)
    return np.einsum("...k,k->...", windows[::HOP], _WINDOW)
