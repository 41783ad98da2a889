"""The equations of motion as a linear system:  Y(q, q̇, q̈) π = τ."""

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, DynamicParameters
from robot_tracking.model.robot import Robot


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
