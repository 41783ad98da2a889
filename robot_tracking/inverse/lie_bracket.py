"""Shamir and Yomdin's test of whether an inverse is repeatable."""

from dataclasses import dataclass

import numpy as np

from robot_tracking.inverse.generalized import GeneralizedInverse
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task

_STEP = 1e-5
_TOLERANCE = 1e-6


@dataclass(frozen=True)
class LieBracketTest:
    """`escape` is the largest part of a bracket outside G's columns, relative to its terms."""

    escape: float

    @property
    def repeatable(self) -> bool:
        """Whether every bracket lies in the column space, to rounding."""
        return self.escape < _TOLERANCE

    def __str__(self) -> str:
        return "repeatable" if self.repeatable else "not repeatable"


def lie_bracket_test(task: Task, inverse: GeneralizedInverse, postures: Array) -> LieBracketTest:
    """Tests [gᵢ, gⱼ] = (∂gⱼ/∂q) gᵢ − (∂gᵢ/∂q) gⱼ ∈ span G at each row of `postures`.

    By Frobenius's theorem, closed tool paths then give closed joint paths (Roberts and
    Maciejewski, equation 4). The derivatives are central differences.
    """

    def matrix(q: Array) -> Array:
        return inverse(q, task.jacobian(q)[: task.size])

    escape = 0.0
    for q in postures:
        columns = matrix(q)
        steps = _STEP / np.linalg.norm(columns, axis=0)
        along = np.array(
            [
                (matrix(q + step * column) - matrix(q - step * column)).T / (2 * step)
                for step, column in zip(steps, columns.T, strict=True)
            ]
        )
        outside = np.linalg.svd(columns)[0][:, task.size :]
        brackets = (along - along.swapaxes(0, 1)) @ outside
        escape = max(escape, np.abs(brackets).max(initial=0.0) / max(np.abs(along).max(), 1.0))
    return LieBracketTest(float(escape))
