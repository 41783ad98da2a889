"""What the controller and the learner tell each other. Both travel as flat arrays."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robot_tracking.estimation.adaptation.fitted_model import FittedModel
from robot_tracking.model.arrays import Array

BATCH = 0.05
"""Seconds of samples in one batch."""


class LoopState(NamedTuple):
    """What the controller found out for itself in the first lap, and a correction relies on."""

    model: FittedModel
    lead: float
    """Seconds by which position commands run ahead of the reference."""


class LapSamples(NamedTuple):
    """Joint states as the arm reported them, at seconds of the path from its start."""

    times: Array
    saturated: Array
    q: Array
    applied: Array
    """The correction that was in force."""
    loop: LoopState
    slowed: Array
    """Whether the path was not at its planned speed."""

    def flat(self) -> Array:
        """As it is sent. A row's second entry is 1 if it was saturated, and 2 more if slowed."""
        rows = np.column_stack([self.times, self.saturated + 2 * self.slowed, self.q, self.applied])
        return np.concatenate([[self.loop.lead], self.loop.model.flat(), rows.ravel()])

    @classmethod
    def from_flat(cls, values: Array, size: int) -> LapSamples:
        """The inverse of `flat`, or a ValueError."""
        rows = _finite(values)[5 + 4 * size :].reshape(-1, 2 + 2 * size)
        model = FittedModel.from_flat(values[1 : 5 + 4 * size])
        columns = rows[:, 0], rows[:, 1] % 2 > 0, rows[:, 2 : 2 + size], rows[:, 2 + size :]
        return cls(*columns, LoopState(model, float(values[0])), rows[:, 1] >= 2)


class LearningUpdate(NamedTuple):
    """The learner's answer to a lap, counted from 1. With an empty table, nothing changes."""

    lap: int
    fade: float
    table: Array

    def flat(self) -> Array:
        """As it is sent."""
        return np.concatenate([[self.lap, self.fade], self.table.ravel()])

    @classmethod
    def from_flat(cls, values: Array, size: int) -> LearningUpdate:
        """The inverse of `flat`, or a ValueError."""
        lap, fade = _finite(values)[:2]
        return cls(int(lap), float(fade), values[2:].reshape(-1, size))


def _finite(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise ValueError("it is not finite")
    return values
