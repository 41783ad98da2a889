"""Fits the controller's model to the real arm while it starts to move."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from robot_tracking.estimation.adaptation.fitted_model import FittedModel
from robot_tracking.estimation.adaptation.joint_window import joint_window
from robot_tracking.estimation.adaptation.model_filter import ModelFilter
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.model.robot import Robot
from robot_tracking.trajectory.joint_curve import JointSample

WINDOW, HOP = 0.04, 0.01
"""Seconds in one window, and between two."""
FEWEST_SAMPLES = 7
FEW_COUNTS = 4
"""An arm that keeps within this many counts of its reference needs no other friction."""
LOAD_TIME = 1.0
"""Seconds of motion after which the load stays as it is."""
DOUBTED = 1.0
"""Seconds before a stop in which a collision may have been mistaken for friction."""
GROWTH = 1.3
"""The factor by which the inertia that scales the gains may grow in one hop."""
STUCK = 1e-3
"""A joint is stuck once its reference has moved this far [rad, m] without it."""
MOST_FRICTION = 0.25
"""The share of its motor's torque that a joint's Coulomb friction is never believed to exceed."""
PUSH_STEP, PUSH_GROWTH = 0.5, 0.5
"""In one hop a push gains this share of the acceleration limit, and of what it has added so far."""
LASTING = 3.0
"""Stiction is alike in the ten or so windows that it lasts, so it counts √10 times as much."""


class Adaptation:
    """Keeps `fitted` up to date, for the path's first `duration` seconds.

    The laws scale their gains by the model's inertia, so a wrist that is light in the URDF is
    soft until its rotor is known. A stuck joint shows neither its rotor nor its friction, so it is
    pushed harder and harder until it breaks away. The first estimate of a load is rough. It is
    used only once a joint has been `alarming` [rad] from its reference.

    A joint that breaks away accelerates with all the torque that it had to spare. So one with an
    acceleration limit is pushed gently, and not at all while its feedback, of this `bandwidth`
    [rad/s], is about to free it.
    """

    def __init__(
        self,
        robot: Robot,
        model: DynamicParameters,
        period: float,
        delay: float,
        duration: float,
        alarming: float,
        bandwidth: float,
    ) -> None:
        self.fitted = FittedModel.of(model)
        self._robot, self._model, self._alarming = robot, model, alarming
        self._bandwidth = bandwidth
        self._period, self._delay, self._left = period, delay, duration
        self._hop, late = max(round(HOP / period), 1), round(delay / period)
        self._fewest = FEWEST_SAMPLES + late
        self._samples: deque[tuple[float, Array, Array]] = deque(
            maxlen=max(round(WINDOW / period) + 1 + late, self._fewest)
        )
        self._filter: ModelFilter | None = None
        self._push = np.zeros(robot.size)
        self._last_moved = np.full((2, robot.size), np.inf)
        """Each joint and its reference, when the joint last kept up."""
        self._count, self._moving_hops, self._largest_error = 0, 0, 0.0
        self._history = deque([self.fitted], maxlen=math.ceil(DOUBTED / (self._hop * period)))

    @property
    def finished(self) -> bool:
        """Whether the model now stays as it is, so that one lap is like the next."""
        return self._left <= 0

    def before_trouble(self) -> FittedModel:
        """The estimates of a while ago, since a collision looks like friction until noticed."""
        return self._history[0]._replace(load=self.fitted.load)

    def add(
        self, time: float, q: Array, torque: Array, reference: JointSample, on_path: float
    ) -> bool:
        """Take a state and the whole torque that answered it. True if `fitted` has changed.

        `on_path` is the rate of the path clock, and 0 off the path.
        """
        samples = self._samples
        if samples and time <= samples[-1][0]:
            return False
        if samples:
            self._left -= on_path * (time - samples[-1][0])
        samples.append((time, q, torque))
        self._count += 1
        if len(samples) < self._fewest or (self._count % self._hop and not self.finished):
            return False
        found = self._filter = self._filter or ModelFilter(self._robot, self._model, q)
        patience = self._patience(found)
        times, positions, torques = map(np.array, zip(*samples, strict=True))
        if np.diff(times).max() < max(WINDOW / 4, 3 * self._period):
            window = joint_window(times, positions, torques, self._delay)
            hidden = self._push + LASTING * self._model.coulomb * (patience > 0)
            found.update(window, hidden, self._hop * self._period)
        recent = max(len(times) - self._hop - 1, 0)
        v = (q - positions[recent]) / (time - times[recent])
        self._push_stuck(found, q, v, reference, patience)
        self._largest_error = max(self._largest_error, np.abs(reference.q - q).max())
        self._moving_hops += bool(reference.v.any())
        self._history.append(self.fitted)
        last, fitted = self.fitted, self._estimate(found, reference)
        if np.array_equal(fitted.flat(), last.flat()) or not np.isfinite(fitted.flat()).all():
            return False
        self.fitted = fitted
        return True

    def _estimate(self, found: ModelFilter, reference: JointSample) -> FittedModel:
        last = self.fitted
        # A load weighs from the start. A force that comes later may be a collision.
        early = self._moving_hops * self._hop * self._period < LOAD_TIME
        load = found.load() if early and self._largest_error > self._alarming else last.load
        # In a hold friction can't be seen, and a sag must not be taken for it.
        moves = self.finished or reference.v.any()
        if not (moves and self._largest_error > FEW_COUNTS * found.step):
            return last._replace(load=load)
        damping, coulomb, rotor, sure = found.joint_terms()
        most = np.maximum(MOST_FRICTION * found.torque_scale, self._model.coulomb)
        grown = GROWTH * (found.inertia + last.feedback_inertia) - found.inertia
        coulomb = np.minimum(np.maximum(coulomb, self._push), most)
        return FittedModel(damping, coulomb, rotor, np.minimum(sure, grown), load)

    def _patience(self, found: ModelFilter) -> Array:
        """The lag [rad] at which feedback doubles a joint's friction, which overcomes its stiction.

        Zero for a joint that has no acceleration limit, or that would by then be near a stop.
        """
        stiffness = (found.inertia + self.fitted.feedback_inertia) * self._bandwidth**2
        lag = self._model.coulomb / stiffness
        is_limited = np.isfinite(self._robot.limits.acceleration)
        return np.where(is_limited & (lag < 2 * self._alarming), lag, 0.0)

    def _push_stuck(
        self, found: ModelFilter, q: Array, v: Array, reference: JointSample, patience: Array
    ) -> None:
        now = np.array([q, reference.q])
        moved, asked = np.abs(now - self._last_moved)
        keeps_up = ~(moved < 0.3 * asked + STUCK / 10)
        self._last_moved = np.where(keeps_up, now, self._last_moved)
        behind = (reference.q - q) * np.sign(reference.v) > patience
        stuck = behind & ~keeps_up & (asked > STUCK) & (np.abs(v) < 0.4 * np.abs(reference.v))
        if not (stuck.any() or self._push.any()):
            return
        # It begins with what a free joint would bear, and never grows fast for the motor.
        push, scale = self._push, found.torque_scale
        harder = 1.15 * push + np.minimum(push + 10 * found.inertia, 0.005 * scale)
        known = found.joint_terms()[1]
        bearable = (found.inertia + self.fitted.feedback_inertia) * self._robot.limits.acceleration
        added = (1 + PUSH_GROWTH) * np.maximum(push - known, 0.0) + PUSH_STEP * bearable
        harder = np.minimum(harder, known + added)
        fading = np.where(push > 1e-3 * scale, 0.7 * push, 0.0)
        self._push = np.where(stuck, np.minimum(harder, MOST_FRICTION * scale), fading)
        self._push *= not self.finished
