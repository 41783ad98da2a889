"""Turns a lineage of the beam into a smooth joint path that has room, by Gauss-Newton steps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from robot_tracking.model.arrays import Array
from robot_tracking.planning.search.beam import MOTION_COST
from robot_tracking.planning.search.samples import STEP, PathSamples
from robot_tracking.planning.search.space import PostureSpace

_BENDING_COST = 16 * MOTION_COST
_TOOL_ERROR = 1e-5
"""An error of the tool that costs 1. It matters only in a direction that is singular."""
_SCANT = 0.15
"""Room below this share of what is ample is fought with ever greater stiffness."""
_STIFFNESSES = (100.0, 3e3, 1e5)
_LONGEST_STEP = 0.25


class _Model(NamedTuple):
    """The cost about some postures: its value, and half its gradient and Gauss-Newton Hessian."""

    cost: float
    gradient: Array
    blocks: Array
    rooms: Array


class Smoother:
    """Minimises motion, bending and the postures' own costs, with the tool on the samples.

    On closed samples the curve is periodic. If `pinned`, its first posture stays as it is.
    """

    def __init__(
        self, space: PostureSpace, samples: PathSamples, freedom: int, pinned: bool
    ) -> None:
        self._space, self._freedom, self._closed = space, freedom, samples.closed
        count = self._count = len(samples) - samples.closed
        self._poses = samples.position[:count], samples.rotation[:count]
        self._first = int(pinned)
        ahead = sparse.eye(count, k=1) + sparse.eye(count, k=1 - count)
        change = (ahead - sparse.eye(count)).tocsr()
        first, second = change, change @ change
        if not samples.closed:
            first, second = first[:-1], second[:-2]
        density = samples.density
        along = MOTION_COST * density**2 * first.T @ first
        along += _BENDING_COST * density**4 * second.T @ second
        weights = sparse.diags((space.weights * space.units / STEP) ** 2)
        self._stiffness = sparse.kron(along, weights, format="csr")

    def smooth(self, q: Array) -> tuple[Array, Array]:
        """A posture at each sample, from nearby ones; and the least room of each."""
        q = self._on_path(q[: self._count], q[0])
        for stiffness in _STIFFNESSES:
            q, model = self._descend(q, stiffness)
            least = model.rooms[self._first :].min()
            if not self._freedom or not -0.5 < least < _SCANT / 2:
                break
        rows = np.arange(self._count + self._closed) % self._count
        return q[rows], model.rooms[rows]

    def _descend(self, q: Array, stiffness: float) -> tuple[Array, _Model]:
        model, damping = self._model(q, stiffness), 1.0
        for _ in range(40):
            step = self._step(model, damping)
            if np.abs(step).max() < 1e-7:
                break
            trial = self._on_path(q + step * self._space.units, q[0])
            there = self._model(trial, stiffness)
            gain = model.cost - there.cost
            if gain > 0:
                q, model, damping = trial, there, damping / 3
            else:
                damping = max(10 * damping, 30.0)
            if 0 <= gain < 2e-3 * model.cost or damping > 1e7:
                break
        return q, model

    def _on_path(self, q: Array, first: Array) -> Array:
        q = self._space.polish(q, *self._poses)
        q[: self._first] = first
        return q

    def _step(self, model: _Model, damping: float) -> Array:
        count, size = model.gradient.shape
        self._space.budget.spend(100 + 6 * count)
        blocks = (model.blocks + damping * np.eye(size), np.arange(count), np.arange(count + 1))
        moving = slice(self._first * size, None)
        hessian = (self._stiffness + sparse.bsr_matrix(blocks)).tocsc()[moving, moving]
        step = np.zeros(count * size)
        step[moving] = -spsolve(hessian, model.gradient.ravel()[moving], permc_spec="NATURAL")
        return step.reshape(count, size) * _LONGEST_STEP / max(np.abs(step).max(), _LONGEST_STEP)

    def _model(self, q: Array, stiffness: float) -> _Model:
        space, size = self._space, q.shape[1]
        error, jacobian = space.linearize(q, *self._poses)
        posture_costs, slopes = self._posture_costs(q, jacobian)
        residuals = np.hstack([error / _TOOL_ERROR, posture_costs])
        rows = np.concatenate([jacobian / _TOOL_ERROR, slopes], axis=1)
        scaled = ((q - q[0]) / space.units).ravel()
        pull = self._stiffness @ scaled
        cost = scaled @ pull + np.sum(residuals**2)
        gradient = pull.reshape(q.shape) + np.einsum("nr,nrj->nj", residuals, rows)
        blocks = rows.swapaxes(1, 2) @ rows

        near, joint_rooms = space.near(q), space.joint_rooms(q, q)
        posture, limit = np.nonzero(joint_rooms < 1)
        outwards = np.vstack([np.eye(size), -np.eye(size)]) / space.ample_room
        room = np.append(near.distance, joint_rooms[posture, limit])
        slope = np.vstack([near.gradient, outwards[limit]]) * space.units
        posture = np.append(near.posture, posture)
        scant = np.maximum(_SCANT - room, 0.0) * (posture >= self._first)
        cost += np.sum((1 - room) ** 2 + stiffness * scant**2)
        np.add.at(gradient, posture, -slope * (1 - room + stiffness * scant)[:, None])
        firmness = (1 + stiffness * (scant > 0))[:, None, None]
        np.add.at(blocks, posture, firmness * slope[:, :, None] * slope[:, None])
        rooms = np.ones(len(q))
        np.minimum.at(rooms, posture, room)
        return _Model(float(cost), gradient, blocks, rooms)

    def _posture_costs(self, q: Array, jacobian: Array) -> tuple[Array, Array]:
        """`PostureSpace.posture_costs`, and their slopes along the self-motions by differences."""
        space, kinematics, freedom = self._space, self._space.kinematics, self._freedom
        values = space.posture_costs(kinematics.bodies(q), jacobian, freedom) * bool(freedom)
        slopes = np.zeros((*values.shape, q.shape[1]))
        if len(rows := np.flatnonzero(values.any(axis=1))):
            position, rotation = (part[rows] for part in self._poses)
            for motion in np.linalg.svd(jacobian[rows])[2][:, -freedom:].swapaxes(0, 1):
                moved = q[rows] + 1e-5 * motion * space.units
                there = space.linearize(moved, position, rotation)[1]
                change = (
                    space.posture_costs(kinematics.bodies(moved), there, freedom) - values[rows]
                )
                slopes[rows] += change[:, :, None] / 1e-5 * motion[:, None]
        return values, slopes
