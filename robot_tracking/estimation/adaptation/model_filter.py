"""A Kalman filter for what an arm's model lacks: friction, rotor inertia and a load."""

from __future__ import annotations

import numpy as np
import pinocchio as pin
from scipy.linalg import block_diag

from robot_tracking.estimation.adaptation.fitted_model import FittedModel
from robot_tracking.estimation.adaptation.joint_window import JointWindow
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, DynamicParameters, RigidBodyDynamics
from robot_tracking.model.regressor import as_vector, regressor
from robot_tracking.model.robot import Robot

SIGNIFICANT = 4.0
"""Standard deviations from which a value is not taken for noise."""
SLOW_COUNTS = 80.0
"""Encoder counts a second."""
COARSE_STEP = 4e-4
"""The size [rad] of a count, until one has been seen."""
_ACROSS_WINDOW = np.array([[-1.2], [0.0], [1.2]])


class ModelFilter:
    """Estimates δπ in  τ = Y(q, q̇, q̈) (π + δπ) + bias,  one window at a time.

    Only friction, rotor inertia and load are used. The links and a bias are estimated too, so
    that their errors are not taken for those.
    """

    def __init__(self, robot: Robot, model: DynamicParameters, q: Array) -> None:
        self._robot, self._model, self._known = (
            robot,
            as_vector(model),
            np.array(FittedModel.of(model)[:3]),
        )
        size, first = robot.size, 10 * len(robot.moving)
        self._joint_terms = np.arange(first, first + 3 * size).reshape(3, size)
        self._mass = RigidBodyDynamics(robot, model).mass(q)
        self.inertia = 1 / np.diag(np.linalg.inv(self._mass))
        """What each joint accelerates by the model, while the others are free."""
        weight = model.inertias[:, 0].sum()
        length = np.linalg.norm(np.diff(robot.skeleton(q)[1:], axis=0), axis=1).sum() + 0.01
        self._furthest_load, self._heaviest_load = 0.15 * length, weight / 2
        lever = np.where(robot.prismatic, 1.0, length / 2)
        self.torque_scale = np.minimum(robot.limits.effort, 9.81 * weight * lever)
        """About the most that each joint's motor gives."""
        friction = 0.1 * self.torque_scale
        widths = np.concatenate([friction, friction, 0.2 * weight * lever**2, 0.2 * friction])
        self._covariance = block_diag(
            _link_covariance(robot, model.inertias, length), np.diag(widths**2)
        )
        self._state = np.zeros(len(self._covariance))
        self._noise, self.step = np.zeros((2, size)), 0.0
        """The size of a count of the sensors, or of their noise."""
        self.differs = np.zeros(size, dtype=bool)
        """The joints whose friction or rotor inertia has been seen to differ from the model's."""

    def update(self, window: JointWindow, pushing: Array, dt: float) -> None:
        """Take a window, `dt` after the last. A stuck joint may hide `pushing` more friction."""
        state, covariance, joint_terms = self._state, self._covariance, self._joint_terms
        # A joint that hasn't moved by a count doesn't show its sensor, so all are taken alike.
        if window.step.any():
            self.step = max(0.99 * self.step, window.step.max())
        step = self.step or COARSE_STEP
        self._noise = np.outer(window.noise_gains, np.full(len(window.q), step))
        # Counts that pass as slowly as a window are not averaged out in it.
        slow = np.abs(window.v) < SLOW_COUNTS * step + window.width * np.abs(window.a)
        noise = self._noise * np.where(slow, 4.0, 1.0)
        rows, seen = self._rows(window, noise)
        misfit = window.torque - rows[:, : len(self._model)] @ self._model
        values = np.abs(self._known + state[joint_terms])
        damping, coulomb, rotor = values
        # Noise in a regressor must not pass for evidence that its parameter is zero.
        seconds = values**2 + covariance[joint_terms, joint_terms]
        v_noise, a_noise = noise
        sliding = np.abs(seen[1])
        variance = (
            self._mass**2 @ a_noise**2
            + seconds[2] * (a_noise**2 + (window.a - seen[2]) ** 2)
            + seconds[1] * (COULOMB_SHARPNESS * v_noise * (1 - sliding**2)) ** 2
            + ((1 - sliding) * (coulomb + pushing)) ** 2
            + (0.05 * (coulomb + damping * np.abs(window.v) + rotor * np.abs(window.a))) ** 2
            + (0.002 * window.torque) ** 2
            + (0.02 * self.inertia) ** 2
        )
        drifting = np.append(joint_terms, joint_terms[2] + len(misfit))
        drift = np.append(0.1 * values, 0.05 * coulomb + 0.1 * self.inertia)
        covariance[drifting, drifting] += drift**2 * dt
        spread = covariance @ rows.T
        expected, surprise = rows @ spread, misfit - rows @ state
        # A window far from what was expected, as in a bump, counts for less. It also leaves the
        # friction and the bias in more doubt, so that a wrong estimate can't last.
        excess = np.maximum(surprise**2 / 9 - np.diag(expected) - 2 * variance, 0.0)
        variance = 2 * variance + excess
        doubted = np.vstack([joint_terms[:2], joint_terms[2] + len(misfit)])
        covariance[doubted, doubted] += np.minimum(excess, (0.01 * self.torque_scale) ** 2)
        gain = np.linalg.solve(expected + np.diag(variance), spread.T)
        state += surprise @ gain
        covariance -= spread @ gain
        self._covariance = (covariance + covariance.T) / 2
        self._note_differences(seen)

    def joint_terms(self) -> tuple[Array, Array, Array, Array]:
        """Damping, Coulomb friction and rotors; and the least that the rotors can be.

        They are the model's own, but for the joints that are known to differ.
        """
        if not self.differs.any():
            damping, coulomb, rotor = self._known.copy()
            return damping, coulomb, rotor, rotor
        index = self._joint_terms.ravel()
        covariance = self._covariance[np.ix_(index, index)]
        values = mean = self._known.ravel() + self._state[index]
        held = np.zeros(len(index), dtype=bool)
        while (negative := (values < 0) & ~held).any():  # The likeliest values, given none is.
            held |= negative
            values = mean - covariance[:, held] @ np.linalg.solve(
                covariance[np.ix_(held, held)], mean[held]
            )
        likeliest = np.maximum(values, 0.0).reshape(3, -1)
        damping, coulomb, rotor = np.where(self.differs, likeliest, self._known)
        doubt = np.sqrt(np.abs(np.diag(covariance))).reshape(3, -1)[2]
        least = np.minimum(rotor, mean.reshape(3, -1)[2]) - 3 * doubt
        return damping, coulomb, rotor, np.maximum(least, np.minimum(self._known[2], rotor))

    def load(self) -> Array:
        """The point mass on the last link, and its place, that explain what the joints don't."""
        load = self._joint_terms[0, 0] - 10 + np.arange(4)
        rest = np.setdiff1d(np.arange(len(self._state)), np.append(load, self._joint_terms))
        scale = np.sqrt(np.diag(self._covariance)[rest]) + 1e-30
        others = self._covariance[np.ix_(rest, rest)] / np.outer(scale, scale)
        shared = self._covariance[np.ix_(load, rest)] / scale
        weights = np.linalg.solve(others + 1e-9 * np.eye(len(rest)), shared.T).T
        found = self._state[load] - weights @ (self._state[rest] / scale)
        if found[0] <= 0:
            return np.zeros(4)
        # It is taken to be at the tool unless it surely isn't: a light wrist feels a millimetre.
        tool = self._robot.model.frames[self._robot.tool_frame].placement.translation
        about_tool = np.column_stack([-tool, np.eye(3)])
        doubt = self._covariance[np.ix_(load, load)] - weights @ shared.T
        doubt = np.sqrt(np.abs(np.diag(about_tool @ doubt @ about_tool.T)))
        moment = about_tool @ found
        aside = np.where(np.abs(moment) > SIGNIFICANT * doubt, moment / found[0], 0.0)
        aside /= max(1.0, np.linalg.norm(aside) / self._furthest_load)
        return np.append(min(found[0], self._heaviest_load), tool + aside)

    def _rows(self, window: JointWindow, noise: Array) -> tuple[Array, Array]:
        """Y with a column for each bias, and the three factors of the joints' parameters."""
        q, v, a = window[:3]
        rows = np.hstack([regressor(self._robot, q[None], v[None], a[None])[0], np.eye(len(q))])
        v, a = np.where(np.abs((v, a)) > SIGNIFICANT * noise, (v, a), 0.0)
        sliding = np.tanh(COULOMB_SHARPNESS * (v + window.width * _ACROSS_WINDOW * a)).mean(axis=0)
        seen = np.array([v, sliding, a])
        rows[np.arange(len(q)), self._joint_terms] = seen
        return rows, seen

    def _note_differences(self, seen: Array) -> None:
        index, factors = self._joint_terms, seen
        extra = np.abs(np.sum(self._state[index] * factors, axis=0))
        pairs = self._covariance[index[:, None], index[None]]
        variance = np.einsum("in,ijn,jn->n", factors, pairs, factors)
        matters = 0.1 * np.abs(np.sum(self._known * factors, axis=0))
        matters += 0.2 * self.inertia + self._noise[1] * np.diag(self._mass)
        self.differs |= (extra**2 > SIGNIFICANT**2 * variance) & (extra > matters)
        # A false alarm is withdrawn once the model's own values are plausible again.
        found = self._state[index].T[..., None]
        distance = found.swapaxes(1, 2) @ np.linalg.solve(pairs.transpose(2, 0, 1), found)
        self.differs &= distance[:, 0, 0] > SIGNIFICANT**2


def _link_covariance(robot: Robot, inertias: Array, length: float) -> Array:
    """Links that are out by a tenth, and a load of a tenth of the arm's mass near the tool."""
    near = 0.05 * length
    shape = np.array([1.0, *[near] * 3, *[near**2] * 6])
    blocks = [np.diag((0.1 * body[0] * shape) ** 2) for body in inertias]
    load = 0.1 * inertias[:, 0].sum()
    tool = robot.model.frames[robot.tool_frame].placement.translation
    at_tool = pin.Inertia(load, tool, np.zeros((3, 3))).toDynamicParameters()
    blocks[-1] = blocks[-1] + np.outer(at_tool, at_tool) + np.diag((0.5 * load * shape) ** 2)
    return block_diag(*blocks)
