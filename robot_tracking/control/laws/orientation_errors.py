"""Measures of the error between two orientations, with their exact derivatives."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import skew

SINGULAR = 0.1
"""A measure gives up where inverting it would multiply accelerations by 1/SINGULAR."""
_I = np.eye(3)


class OrientationError(NamedTuple):
    """e, with  ė = L_d ω_d − L ω  and  ë = L_d ω̇_d − L ω̇ + bias."""

    value: Array
    own: Array
    desired: Array
    bias: Array


OrientationMeasure = Callable[[Array, Array, Array, Array], OrientationError]
"""From R, ω, R_d and ω_d, all on the axes of one frame."""


def _with(value: Array, own: Array, own_rate: Array, w: Array, w_d: Array) -> OrientationError:
    """For the measures with L_d = Lᵀ: Gilbert and Ha's 4.6 and 4.8."""
    return OrientationError(value, own, own.T, own_rate.T @ w_d - own_rate @ w)


def _cross_value(turn: Array) -> Array:
    """½ (n × n_d + s × s_d + a × a_d), from R_d Rᵀ."""
    return (turn - turn.T)[(2, 0, 1), (1, 2, 0)] / 2


def cross(rotation: Array, w: Array, wanted: Array, w_d: Array) -> OrientationError:
    """E₄, with L and L̇ of 4.9 and 4.10. L is singular at an error of 90°."""
    turn = wanted @ rotation.T
    cosine = (np.trace(turn) - 1) / 2
    if cosine < SINGULAR:
        raise Fault(
            f"the orientation error is {math.degrees(math.acos(max(cosine, -1.0))):.0f}°, and "
            "'cross' is singular at 90°. Use controller.error:=log, which holds up to 180°"
        )
    turn_rate = skew(w_d) @ turn - turn @ skew(w)
    own, own_rate = ((np.trace(matrix) * _I - matrix.T) / 2 for matrix in (turn, turn_rate))
    return _with(_cross_value(turn), own, own_rate, w, w_d)


def cross_first_order(rotation: Array, w: Array, wanted: Array, w_d: Array) -> OrientationError:
    """E₄, with L and L̇ to first order: 4.13 and 4.14."""
    value = _cross_value(wanted @ rotation.T)
    return _with(value, _I + skew(value) / 2, skew(skew(w_d) @ value + w_d - w) / 2, w, w_d)


def cross_identity(rotation: Array, w: Array, wanted: Array, w_d: Array) -> OrientationError:
    """E₄, with L = I and L̇ = 0: the resolved acceleration of Luh, Walker and Paul."""
    return OrientationError(_cross_value(wanted @ rotation.T), _I, _I, np.zeros(3))


def log(rotation: Array, w: Array, wanted: Array, w_d: Array) -> OrientationError:
    """The rotation vector of R_d Rᵀ, with L = I + ½ E + c(θ) E². It jumps at 180°."""
    value = pin.log3(wanted @ rotation.T)
    angle = math.sqrt(value @ value)
    if angle > math.pi - SINGULAR / 2:
        raise Fault(
            f"the orientation error is {math.degrees(angle):.0f}°, and at 180° there is no "
            "shortest way back. Start nearer to the path, or use controller.error:=joint"
        )
    if angle < 0.03:
        c, c_slope = 1 / 12 + angle**2 / 720, 1 / 360 + angle**2 / 7560
    else:
        c = 1 / angle**2 - 1 / (2 * angle * math.tan(angle / 2))
        c_slope = (1 / (2 * math.sin(angle / 2)) ** 2 - 1 / angle**2 - c) / angle**2
    matrix = skew(value)
    own = _I + matrix / 2 + c * matrix @ matrix
    rate = own.T @ w_d - own @ w
    change = skew(rate)
    own_rate = change / 2 + c * (change @ matrix + matrix @ change)
    return _with(value, own, own_rate + c_slope * (value @ rate) * matrix @ matrix, w, w_d)


def euler(rotation: Array, w: Array, wanted: Array, w_d: Array) -> OrientationError:
    """E₃: the difference in roll, pitch and yaw. It is singular at a pitch of ±90°."""
    angles, own, own_bias = _roll_pitch_yaw(rotation, w)
    wanted_angles, desired, desired_bias = _roll_pitch_yaw(wanted, w_d)
    value = (wanted_angles - angles + np.pi) % (2 * np.pi) - np.pi
    return OrientationError(value, own, desired, desired_bias - own_bias)


def _roll_pitch_yaw(rotation: Array, w: Array) -> tuple[Array, Array, Array]:
    """The angles φ, B⁻¹ with ω = B φ̇, and φ̈ when ω̇ = 0."""
    angles = pin.rpy.matrixToRpy(rotation)
    if math.cos(angles[1]) < SINGULAR:
        raise Fault(
            f"the tool's pitch is {math.degrees(angles[1]):.0f}°, and 'euler' is singular at "
            "±90° (gimbal lock). Use controller.error:=log, which has no such pose"
        )
    roll_axis, pitch_axis = rotation[:, 0], np.array([-math.sin(angles[2]), math.cos(angles[2]), 0])
    inverse = np.linalg.inv(np.column_stack([roll_axis, pitch_axis, _I[2]]))
    roll_rate, pitch_rate, yaw_rate = inverse @ w
    turning = roll_rate * skew(w) @ roll_axis + pitch_rate * yaw_rate * skew(_I[2]) @ pitch_axis
    return angles, inverse, -inverse @ turning


ORIENTATION_MEASURES: dict[tuple[str, str], OrientationMeasure] = {
    ("euler", "exact"): euler,
    ("log", "exact"): log,
    ("cross", "exact"): cross,
    ("cross", "first_order"): cross_first_order,
    ("cross", "identity"): cross_identity,
}
"""By `controller.error` and `controller.approximation`."""
