"""A collision-free way between two postures, by Kuffner and LaValle's RRT-Connect."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.planning.search.space import PostureSpace

_REACH = 0.8
_AT_ONCE = 16


class Trees:
    """Straight legs in joint space that keep some `room`, looked at every `resolution` radians.

    Near an end that has less room itself, less will do.
    """

    def __init__(
        self, space: PostureSpace, ends: Array, room: float, resolution: float, seed: int
    ) -> None:
        self._space, self._ends, self._room, self._resolution = space, ends, room, resolution
        self._random = np.random.default_rng(seed)
        at_ends = space.clearances(space.kinematics.bodies(ends), room)
        self._at_ends = np.minimum(at_ends * np.where(at_ends > 0, 0.5, 1.01), room)
        self._low = np.minimum(space.low, ends.min(axis=0))
        self._high = np.maximum(space.high, ends.max(axis=0))

    def connect(self, tries: int) -> list[Array] | None:
        """The postures between the two ends, or None if `tries` were not enough."""
        trees = [([end], [-1]) for end in self._ends]
        for attempt in range(tries):
            grown, other = trees[attempt % 2], trees[1 - attempt % 2]
            aim = self._random.uniform(self._low, self._high)
            if attempt % 4 > 1:  # Out of a tight place, it is often one or two joints that lead.
                held = self._random.random(len(aim)) < 0.6
                aim = np.where(held, grown[0][self._random.integers(len(grown[0]))], aim)
            if self._grow(grown, aim, _REACH) is None:
                continue
            if self._grow(other, grown[0][-1], np.inf):
                there, back = (_branch(*tree) for tree in trees)
                return self._shortened([*there[::-1], *back[1:]])[1:-1]
        return None

    def _grow(self, tree: tuple[list[Array], list[int]], aim: Array, reach: float) -> bool | None:
        """Add a leg towards `aim`: whether it arrived, or None if it could not set out."""
        nodes, parents = tree
        self._space.budget.spend(5 + len(nodes) / 20)
        lengths = np.linalg.norm((np.array(nodes) - aim) / self._space.units, axis=1)
        nearest = int(lengths.argmin())
        start = nodes[nearest]
        end = aim if lengths[nearest] <= reach else start + (aim - start) * reach / lengths[nearest]
        share = self._free_share(start, end)
        if share < 1 and share * min(lengths[nearest], reach) < 2 * self._resolution:
            return None
        nodes.append(end if share == 1 else start + 0.8 * share * (end - start))
        parents.append(nearest)
        return share == 1 and end is aim

    def _free_share(self, start: Array, end: Array) -> float:
        space = self._space
        count = 1 + math.ceil(np.linalg.norm((end - start) / space.units) / self._resolution)
        shares = np.arange(1, count + 1) / count
        for first in range(0, count, _AT_ONCE):
            q = start + shares[first : first + _AT_ONCE, None] * (end - start)
            away = np.linalg.norm((q[:, None] - self._ends) / space.units, axis=2)
            eased = self._at_ends + (self._room - self._at_ends) * away[..., None].clip(0, 1) ** 2
            rooms = space.clearances(space.kinematics.bodies(q), self._room)
            blocked = np.any(rooms < eased.min(axis=1), axis=1)
            if blocked.any():
                return (first + int(blocked.argmax())) / count
        return 1.0

    def _shortened(self, way: list[Array]) -> list[Array]:
        """Without the halts that can be skipped, and with the others drawn straighter."""
        for pull in (0.5, 0.5, 0.25, 0.25, 0.0):
            kept, index = way[:1], 0
            while index < len(way) - 1:
                further = range(len(way) - 1, index + 1, -1)
                index = next((i for i in further if self._is_free(kept[-1], way[i])), index + 1)
                kept.append(way[index])
            way = kept
            for index in range(1, len(way) - 1 if pull else 0):
                before, halt, after = way[index - 1 : index + 2]
                for joints in (1.0, *np.eye(len(halt))):
                    drawn = halt + pull * joints * ((before + after) / 2 - halt)
                    if self._is_free(before, drawn) and self._is_free(drawn, after):
                        way[index] = halt = drawn
        return way

    def _is_free(self, start: Array, end: Array) -> bool:
        return self._free_share(start, end) == 1


def _branch(nodes: list[Array], parents: list[int]) -> list[Array]:
    """From a tree's newest node back to its root."""
    branch, index = [], len(nodes) - 1
    while index >= 0:
        branch.append(nodes[index])
        index = parents[index]
    return branch
