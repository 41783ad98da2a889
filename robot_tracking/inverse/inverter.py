"""What every inverter offers, and how it fails."""

from typing import Protocol

import numpy as np

from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample, PoseSource
from robot_tracking.model.task import Task
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

MOST_HALVINGS = 6
"""How often a step that fails is split before the path counts as impossible."""


class Inverter(Protocol):
    """Turns a tool path into a joint path, carrying on from where it last stopped."""

    def follow(self, source: PoseSource, times: Array, /) -> JointCurve:
        """A knot at each of two or more times, the first being where it last stopped."""


class PathLost(Fault):
    """The path leaves the arm's reach, or meets a singularity. `knots` came before that."""

    def __init__(self, time: float, knots: list[JointSample]) -> None:
        super().__init__(f"the path is out of reach or singular {time:.2f} s after its start")
        self.time, self.knots = time, knots


def nearest_root(task: Task, guess: Array, target: PoseSample) -> tuple[Array, float]:
    """Joints near `guess` that bring F nearest to zero, and the |F| that remains.

    This is damped least squares, for use before the arm moves. It ignores the joint limits.
    """
    q, at, damping = guess, task.linearize(guess, target), 1e-4
    size = float(np.linalg.norm(at.residual))
    for _ in range(200):
        if size < 1e-13 or damping > 1e3:
            break
        normal = at.jacobian @ at.jacobian.T + damping * size * np.eye(len(at.residual))
        step = at.jacobian.T @ np.linalg.lstsq(normal, at.residual, rcond=None)[0]
        trial = q - step * min(1.0, 0.2 / max(np.abs(step).max(), 1e-300))
        there = task.linearize(trial, target)
        if np.linalg.norm(there.residual) < size:
            q, at, damping = trial, there, max(damping / 4, 1e-4)
            size = float(np.linalg.norm(at.residual))
        else:
            damping *= 8
    return q, size
