"""The repeatable inverses that Roberts and Maciejewski's PDE method gives for the PPR arm."""

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task


@dataclass(frozen=True)
class PprInverse:
    """G = J⁺ + n̂ wᵀ with w from equations 22 and 23, for k = tan(angle):

        w = sin(θ₃ + angle) (cos angle, −sin angle) / √2

    Written in the angle, the family includes k = ±∞.
    """

    angle: float

    def __call__(self, q: Array, jacobian: Array, /) -> Array:
        """G at q."""
        null = np.array([math.sin(q[2]), -math.cos(q[2]), 1.0]) / math.sqrt(2)
        w = np.array([math.cos(self.angle), -math.sin(self.angle)]) / math.sqrt(2)
        pseudoinverse = np.linalg.solve(jacobian @ jacobian.T, jacobian).T
        return pseudoinverse + math.sin(q[2] + self.angle) * np.outer(null, w)


def best_k(lowest: float, highest: float) -> float:
    """k* of equation 28: the member nearest to the pseudoinverse for θ₃ in this range."""
    # The cost has period π in θ₃, so the paper's two cases alternate for wider ranges.
    quarter_turns = 0 if math.sin(highest - lowest) >= 0 else 1
    return math.tan(quarter_turns * math.pi / 2 - (lowest + highest) / 2)


def is_ppr(task: Task) -> bool:
    """Whether the task has the Jacobian of equation 18, for which the family was derived."""
    if task.robot.size != 3 or task.size != 2:
        return False
    return all(
        np.allclose(
            task.jacobian(np.array([angle, -angle, angle]))[:2],
            [[1, 0, -math.sin(angle)], [0, 1, math.cos(angle)]],
            atol=1e-9,
        )
        for angle in (0.3, 1.4, -2.2)
    )
