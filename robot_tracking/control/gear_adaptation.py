"""Fits the controller's model to an arm's gears while it starts to move."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple

import numpy as np

from robot_tracking.control.gear_filter import GearFilter, Gears
from robot_tracking.control.joint_window import joint_window
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.model.robot import Robot
from robot_tracking.paths.joint_curve import JointSample

WINDOW, HOP = 0.04, 0.01
"""Seconds in one window, and between two."""
GROWTH = 1.3
"""The factor by which the inertia that scales the gains may grow in one hop."""
STUCK = 1e-3
"""A joint that hardly moves is stuck once it is this far [rad, m] behind."""
MOST_FRICTION = 0.25
"""The share of its motor's torque that a joint's Coulomb friction is never believed to exceed."""


class FittedGears(NamedTuple):
    """The likeliest gears, and the part of each rotor's inertia that may scale the feedback."""

    gears: Gears
    feedback_inertia: Array

    def as_rows(self) -> Array:
        """Four rows, with a column for each joint."""
        return np.array([*self.gears, self.feedback_inertia])

    @classmethod
    def from_rows(cls, rows: Array) -> FittedGears:
        """The inverse of `as_rows`."""
        return cls(Gears(*rows[:3]), rows[3])


class GearAdaptation:
    """Keeps `fitted` up to date, for the path's first `duration` seconds.

    The laws scale their gains by the model's inertia, so a wrist that is light in the URDF is
    soft until its rotor is known. A stuck joint shows neither its rotor nor its friction. So one
    that stays behind a moving reference is pushed harder and harder, until it breaks away.
    """

    def __init__(
        self,
        robot: Robot,
        model: DynamicParameters,
        period: float,
        delay: float,
        duration: float,
    ) -> None:
        self._robot, self._model = robot, model
        self.fitted = FittedGears(Gears.of(model), model.rotor_inertia)
        self._delay, self._left = delay, duration
        self._hop, self._period = max(round(HOP / period), 1), period
        length = max(round(WINDOW / period), 6) + round(delay / period) + 1
        self._samples: deque[tuple[float, Array, Array]] = deque(maxlen=length)
        self._filter: GearFilter | None = None
        self._push = np.zeros(robot.size)
        self._count = 0

    @property
    def finished(self) -> bool:
        """Whether the model now stays as it is, so that one lap is like the next."""
        return self._left <= 0

    def add(
        self, time: float, q: Array, torque: Array, reference: JointSample, on_path: bool
    ) -> bool:
        """Take a state and the whole torque that answered it. True if `fitted` has changed."""
        samples = self._samples
        if samples and time <= samples[-1][0]:
            return False
        if samples and on_path:
            self._left -= time - samples[-1][0]
        samples.append((time, q, torque))
        self._count += 1
        if len(samples) != samples.maxlen or (self._count % self._hop and not self.finished):
            return False
        self._filter = self._filter or GearFilter(self._robot, self._model, q)
        times, positions, torques = map(np.array, zip(*samples, strict=True))
        if np.diff(times).max() < max(WINDOW / 4, 3 * self._period):
            window = joint_window(times, positions, torques, self._delay)
            self._filter.update(window, self._push, self._hop * self._period)
        if not (self.finished or reference.v.any()):
            return False  # In a hold, a wrong gravity must show as what it is.
        recent = -self._hop - 1
        speed = (q - positions[recent]) / (time - times[recent])
        return self._apply(self._filter, speed, reference.q - q, reference.v)

    def _apply(self, found: GearFilter, speed: Array, error: Array, wanted: Array) -> bool:
        estimate, least = found.estimate()
        inertia = found.inertia + self.fitted.feedback_inertia
        behind = error * np.sign(wanted)
        stuck = (np.abs(speed) < 0.4 * np.abs(wanted)) & (behind > STUCK) & (not self.finished)
        harder = 1.15 * self._push + 0.005 * found.torque_scale
        fading = np.where(self._push > 1e-3 * found.torque_scale, 0.7 * self._push, 0.0)
        most = np.maximum(MOST_FRICTION * found.torque_scale, self.fitted.gears.coulomb)
        self._push = np.where(stuck, np.minimum(harder, most), fading * (not self.finished))
        coulomb = np.minimum(np.maximum(estimate.coulomb, self._push), most)
        least = np.minimum(least, GROWTH * inertia - found.inertia)
        last, fitted = self.fitted, FittedGears(estimate._replace(coulomb=coulomb), least)
        if np.array_equal(fitted.as_rows(), last.as_rows()) or not np.isfinite(least).all():
            return False
        self.fitted = fitted
        return True
