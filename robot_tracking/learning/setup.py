"""What the controller and the learner must agree on."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.learning.exchange import LoopState
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.timed_path import TimedPath

FEWEST_KNOTS, MOST_KNOTS = 16, 20_000


@dataclass(frozen=True)
class LearningSetup:
    """`table` is the correction to begin with, and `bound` the most that it may be on each joint.

    A torque acts `torque_lead` seconds after its state, on average. `known_loop` comes with a
    stored correction, and `first_loop` is how the controller begins without one.
    """

    path: TimedPath
    is_torque: bool
    torque_lead: float
    bound: Array
    table: Array
    first_loop: LoopState
    known_loop: LoopState | None = None

    def allows(self, table: Array) -> bool:
        """Whether a table is within the bounds. A B-spline is, if its coefficients are."""
        return FEWEST_KNOTS <= len(table) <= MOST_KNOTS and bool(
            np.all(np.abs(table) <= self.bound)
        )
