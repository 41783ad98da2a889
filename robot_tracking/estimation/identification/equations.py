"""The equations of motion as a linear system,  Y(q, q̇, q̈) π = τ,  along a recording."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from robot_tracking.estimation.identification.smooth_motion import EffortSamples, Smoother
from robot_tracking.model.arrays import Array
from robot_tracking.model.regressor import regressor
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


def equations(
    robot: Robot, chunks: Iterable[EffortSamples], smoother: Smoother
) -> Iterator[Equations]:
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
