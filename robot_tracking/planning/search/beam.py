"""A beam search along the samples, over branches, whole turns and self-motion."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.planning.search.samples import STEP, PathSamples
from robot_tracking.planning.search.space import ON_PATH, PostureSpace, least_motion

MOTION_COST = 0.1
"""Of a leg in which the joints move by `STEP`."""
_NUDGE = 4 * STEP
_LONGEST_LEG = 1.0
_CELLS = (2.0, 1.0, 0.5, 0.25, 0.1)
_CLOSING_LEGS = 4


class Lineage(NamedTuple):
    """A posture at each sample, as far as it came, with each one's `Appraisal.excess`."""

    q: Array
    excess: Array
    cost: float


class _Layer(NamedTuple):
    """The postures kept at one sample. `low` and `high` bound each one's motion so far."""

    q: Array
    parent: Array
    cost: Array
    excess: Array
    origin: Array
    step: Array
    low: Array
    high: Array

    def taken(self, rows: Array) -> _Layer:
        return _Layer(*(part[rows] for part in self))


@dataclass(frozen=True)
class Beam:
    """Carries `width` postures from sample to sample.

    Each moves on by the least motion, and also by random self-motions if the arm has `freedom`.
    Passing a limit only costs, so a narrow passage that the samples miss can be mended later.
    Unless `pinned`, a joint with the range for it may begin at any whole turn.
    """

    space: PostureSpace
    freedom: int
    width: int
    random: np.random.Generator
    pinned: bool = False
    motion_cost: float = MOTION_COST

    def sweep(
        self, samples: PathSamples, seeds: Array, most: int, costs: Array | float = 0.0
    ) -> list[Lineage]:
        """Up to `most` distinct lineages, the best first. If all are lost, the furthest.

        `seeds` are postures at the first sample, and `costs` what it takes to begin at each.
        """
        none = np.zeros(len(seeds))
        first = _Layer(seeds, none.astype(int), none + costs, none, seeds, 0 * seeds, seeds, seeds)
        jacobians = self.space.linearize(seeds, samples.position[0], samples.rotation[0])[1]
        layers = [self._kept(self._appraised(first, jacobians, samples), samples, 0)]
        for index in range(1, len(samples)):
            layer = self._children(layers[-1], samples, index)
            if layer is None:
                break
            layers.append(self._kept(layer, samples, index))
        return self._lineages(layers, samples, most)

    def _children(self, last: _Layer, samples: PathSamples, index: int) -> _Layer | None:
        space, pose = self.space, (samples.position[index], samples.rotation[index])
        # With no self-motion, going on as before is what carries a posture through a singularity.
        q, errors, jacobians = space.project(last.q + last.step * (not self.freedom), *pose, 12)
        parent = np.flatnonzero(errors < ON_PATH)
        q, jacobians = q[parent], jacobians[parent]
        if self.freedom and len(parent):
            pairs = min(-(-self.width // len(parent)), 8)
            again = np.tile(np.arange(len(parent)), pairs)
            nudges = self._nudges(jacobians[again]) / samples.density
            nudged = np.vstack([q[again] + nudges, q[again] - nudges])
            nudged, errors, more = space.project(nudged, *pose, 3)
            arrived = errors < ON_PATH
            q, jacobians = np.vstack([q, nudged[arrived]]), np.vstack([jacobians, more[arrived]])
            parent = np.append(parent, parent[np.tile(again, 2)][arrived])
        step = q - last.q[parent]
        near = np.abs(step / space.units).max(axis=1, initial=0.0) < _LONGEST_LEG
        if not near.any():
            return None
        q, step, old = q[near], step[near], last.taken(parent[near])
        cost = old.cost + self._motion(step, samples)
        low, high = np.minimum(old.low, q), np.maximum(old.high, q)
        layer = _Layer(q, parent[near], cost, old.excess, old.origin, step, low, high)
        return self._appraised(layer, jacobians[near], samples)

    def _nudges(self, jacobians: Array) -> Array:
        nudges = self.random.normal(size=(len(jacobians), jacobians.shape[2]))
        nudges -= least_motion(jacobians, (jacobians @ nudges[..., None])[..., 0])
        sizes = _NUDGE * self.random.uniform(0.1, 1.0, (len(nudges), 1))
        return (
            nudges
            * sizes
            / (np.linalg.norm(nudges, axis=1, keepdims=True) + 1e-3)
            * self.space.units
        )

    def _motion(self, step: Array, samples: PathSamples) -> Array:
        squares = np.sum((step * self.space.weights / STEP) ** 2, axis=1)
        return self.motion_cost * samples.density * squares

    def _appraised(self, layer: _Layer, jacobians: Array, samples: PathSamples) -> _Layer:
        space, low, high = self.space, layer.q, layer.q
        if not self.pinned:
            turns = space.best_turns(layer.low, layer.high)
            low = np.where(space.winds, layer.low + turns, low)
            high = np.where(space.winds, layer.high + turns, high)
        cost, excess = space.appraise(
            layer.q, space.joint_rooms(low, high), jacobians, self.freedom
        )
        return layer._replace(cost=layer.cost + cost / samples.density, excess=excess)

    def _prospects(self, layer: _Layer, samples: PathSamples, index: int) -> Array:
        """The cost so far and, on a closed path, that of getting back to the first posture."""
        if not samples.closed:
            return layer.cost
        legs = len(samples) - 1 - index + _CLOSING_LEGS * samples.density
        return layer.cost + self._motion(layer.q - layer.origin, samples) / legs

    def _kept(self, layer: _Layer, samples: PathSamples, index: int) -> _Layer:
        """The best in each cell of ever finer grids, so that the beam is both wide and good."""
        self.space.budget.spend(60)
        order = self._prospects(layer, samples, index).argsort(kind="stable")
        places = self.space.wrapped(layer.q[order]) / self.space.units
        kept = np.zeros(len(order), dtype=bool)
        mixer = self.random.integers(1, 2**40, (len(self.space.units),))
        for level, size in enumerate(_CELLS, 1):
            cells = np.floor(places / size + self.random.random(len(mixer))).astype(np.int64)
            best = np.sort(np.unique(cells @ mixer, return_index=True)[1])
            room = self.width * level // len(_CELLS) - kept.sum()
            kept[best[~kept[best]][:room]] = True
        return layer.taken(order[kept])

    def _lineages(self, layers: list[_Layer], samples: PathSamples, most: int) -> list[Lineage]:
        costs = self._prospects(layers[-1], samples, len(layers) - 1)
        rows, history = np.arange(len(costs)), []
        for layer in reversed(layers):
            history.append((layer.q[rows], layer.excess[rows]))
            rows = layer.parent[rows]
        q, excess = (np.stack(part[::-1], axis=1) for part in zip(*history, strict=True))
        # Lineages that differ only near their ends would be smoothed into the same curve.
        body = slice(max(1, 3 * len(layers) // 4))
        found: list[Lineage] = []
        for row in costs.argsort(kind="stable"):
            apart = (self.space.apart(q[row, body], other.q[body]) for other in found)
            if len(found) < most and all(distance.max() > 0.5 for distance in apart):
                found.append(Lineage(q[row], excess[row], float(costs[row])))
        return found


def roots_at(
    space: PostureSpace, samples: PathSamples, index: int, guesses: Array
) -> tuple[Array, Array, float]:
    """Distinct postures at a sample, limits aside; their Jacobians; and the least error seen."""
    pose = samples.position[index], samples.rotation[index]
    q, errors, jacobians = space.project(guesses, *pose, 40)
    q, found = space.wrapped(q), np.flatnonzero(errors < ON_PATH)
    distinct = np.unique(np.round(q[found] / space.units / 0.03), axis=0, return_index=True)[1]
    rows = found[np.sort(distinct)]
    return q[rows], jacobians[rows], float(errors.min())
