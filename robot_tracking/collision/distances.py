"""Signed distances between an arm's links and a scene, and among the links, with gradients."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robot_tracking.collision.bounding_shapes import BoundingShapes
from robot_tracking.collision.self_collision import SelfCollision
from robot_tracking.collision.solids import LIBRARY, Solid, Transform
from robot_tracking.model.arrays import Array
from robot_tracking.model.stacked_kinematics import StackedKinematics

_MOST_AT_ONCE = 100_000
_CONVEX, _NEARLY_CONVEX = 1e-3, 0.2
"""The share of its hull that a mesh may leave empty."""
_DEEPEST_IN_MESH = 0.02


class Near(NamedTuple):
    """One entry for each pair that is near at some posture. `gradient` is ∂distance/∂q."""

    posture: Array
    pair: Array
    distance: Array
    gradient: Array


class Distances:
    """The distance [m] of each pair of solids, negative by the depth where they overlap.

    A pair is a moving link and an obstacle or, if `with_self`, two links that `links` tests.
    Only pairs nearer than `within` are measured; the others get a lower bound. Unless `exact`,
    a mesh that is nearly convex counts as its hull while that is clear, which is much quicker.
    `work` counts what has been measured, in units of about 10 µs.
    """

    def __init__(
        self,
        kinematics: StackedKinematics,
        links: SelfCollision,
        obstacles: Sequence[Solid],
        with_self: bool,
        exact: bool,
    ) -> None:
        self.kinematics, self.solids = kinematics, [*links.solids, *obstacles]
        outer = [
            (index, len(links.solids) + number)
            for number, obstacle in enumerate(obstacles)
            for index, link in enumerate(links.solids)
            if link.body and not links.allowed.with_obstacle(link.name, obstacle.name)
        ]
        inner = links.pairs.tolist() if with_self else []
        self.pairs = np.array([*outer, *inner], dtype=int).reshape(-1, 2)
        self.is_obstacle = np.arange(len(self.pairs)) < len(outer)
        self.body = np.array([solid.body for solid in self.solids], dtype=int)
        self.bounds = BoundingShapes(self.solids)
        self.work = 0.0
        self._in_body = np.array([solid.in_body for solid in self.solids]).reshape(-1, 4, 4)
        self._exact = exact
        if len(self.pairs):
            self._request, self._result = LIBRARY.DistanceRequest(), LIBRARY.DistanceResult()

    def names(self, pair: int) -> tuple[str, str]:
        """The link, and the obstacle or other link."""
        first, second = self.pairs[pair]
        return self.solids[first].name, self.solids[second].name

    def poses(self, bodies: Array) -> Array:
        """Each solid's pose, from `StackedKinematics.bodies`."""
        return bodies[:, self.body] @ self._in_body

    def table(self, bodies: Array, within: float | Array, mesh_within: float = np.inf) -> Array:
        """A row for each posture, and a column for each pair. `within` may have that shape too.

        Beyond `mesh_within`, a mesh counts as its hull.
        """
        return self._measure(bodies, within, None, mesh_within)

    def near(self, q: Array, within: float | Array) -> Near:
        """The pairs nearer than `within`, for postures in rows."""
        bodies, found = self.kinematics.bodies(q), list[tuple[float, ...]]()
        self._measure(bodies, within, found)
        entries = np.array(found).reshape(-1, 9)
        posture, pair = entries[:, :2].T.astype(int)
        distance, point, other = entries[:, 2], entries[:, 3:6], entries[:, 6:]
        normal = np.nan_to_num(other - point) / np.where(distance == 0, np.inf, distance)[:, None]
        twists = self.kinematics.twists(bodies[posture], np.nan_to_num(point))
        rates = np.einsum("nja,na->nj", twists[..., :3], normal)
        moves = self.body[self.pairs[pair], None] > np.arange(rates.shape[1])
        gradient = (rates * moves[:, 1] - rates * moves[:, 0]) @ self.kinematics.robot.coupling
        return Near(posture, pair, distance, gradient)

    def _measure(
        self,
        bodies: Array,
        within: float | Array,
        found: list[tuple[float, ...]] | None,
        mesh_within: float = np.inf,
    ) -> Array:
        table = np.empty((len(bodies), len(self.pairs)))
        if not table.size:
            return table
        reaches, pairs = np.broadcast_to(within, table.shape), self.pairs.tolist()
        self.work += table.size / 50
        chunk = 1 + _MOST_AT_ONCE // len(pairs)
        for first in range(0, len(bodies), chunk):
            poses, part = self.poses(bodies[first : first + chunk]), table[first : first + chunk]
            reach = reaches[first : first + chunk]
            part[:] = self.bounds.least_distances(poses, self.pairs, reach)
            rotations, positions = poses[..., :3, :3].copy(), poses[..., :3, 3].copy()
            last, placed = -1, dict[int, object]()
            for row, pair in np.argwhere(part < reach).tolist():
                if row != last:
                    last, placed = row, {}
                one, other = pairs[pair]
                for solid in (one, other):
                    if solid not in placed:
                        placed[solid] = Transform(rotations[row, solid], positions[row, solid])
                exactly = min(reach[row, pair], mesh_within)
                distance, has_points = self._between(one, other, placed, poses[row], exactly)
                part[row, pair] = distance
                if found is not None and distance < reach[row, pair]:
                    ends = (*self._result.getNearestPoint1(), *self._result.getNearestPoint2())
                    found.append((first + row, pair, distance, *(ends if has_points else [0] * 6)))
        return table

    def _between(
        self, one: int, other: int, placed: dict[int, object], poses: Array, within: float
    ) -> tuple[float, bool]:
        """The distance, and whether the library's result holds the nearest points."""
        first, second = self.solids[one], self.solids[other]

        def measure(shape: object, other_shape: object, work: float) -> float:
            self.work += work
            self._result.clear()
            return LIBRARY.distance(
                shape, placed[one], other_shape, placed[other], self._request, self._result
            )

        (hull, hollow), (other_hull, other_hollow) = first.hull, second.hull
        distance, hollowest = measure(hull, other_hull, 1), max(hollow, other_hollow)
        will_do = not self._exact and distance > 0 and hollowest < _NEARLY_CONVEX
        if distance >= within or hollowest < _CONVEX or will_do:
            return distance, True
        shape = hull if hollow < _CONVEX else first.shape
        true = measure(shape, other_hull if other_hollow < _CONVEX else second.shape, 20)
        if true > 0 and (distance > 0 or not _nested(first, poses[one], second, poses[other])):
            return true, True
        if hollowest < _NEARLY_CONVEX:
            return measure(hull, other_hull, 1), True
        # Triangles give no depth. The hulls' says which overlap is the slighter.
        return _DEEPEST_IN_MESH * float(np.tanh(min(distance, 0.0) / _DEEPEST_IN_MESH)), False


def _nested(first: Solid, first_pose: Array, second: Solid, second_pose: Array) -> bool:
    """Whether one of two solids whose surfaces don't meet is inside the other."""
    for outer, pose, inner, inner_pose in (
        (first, first_pose, second, second_pose),
        (second, second_pose, first, first_pose),
    ):
        point = inner_pose[:3, :3] @ inner.own_point + inner_pose[:3, 3]
        if outer.is_mesh and outer.encloses((point - pose[:3, 3]) @ pose[:3, :3]):
            return True
    return False
