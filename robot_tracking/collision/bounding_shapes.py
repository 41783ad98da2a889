"""Simple shapes around solids, whose distances bound the true ones from below."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robot_tracking.collision.solids import LIBRARY, Solid
from robot_tracking.model.arrays import Array

_BEADS = 4
_DEEP = 1e5


class BoundingShapes:
    """Each solid lies in a ball, in a row of smaller balls, and in a box, cylinder or sphere.

    All are in the solid's own frame. `centers` and `radii` are those of the one ball.
    """

    def __init__(self, solids: Sequence[Solid]) -> None:
        count = len(solids)
        self.centers, self._halves = np.zeros((count, 3)), np.zeros((count, 3))
        self.radii, self._bead_radii, self._rounding = np.zeros((3, count))
        self._beads, self._round = np.zeros((count, _BEADS, 3)), np.zeros(count, dtype=bool)
        for index, solid in enumerate(solids):
            self._add(index, solid)

    def _add(self, index: int, solid: Solid) -> None:
        shape = solid.shape
        if isinstance(shape, LIBRARY.Halfspace):
            self.centers[index, 2], self._halves[index] = -_DEEP, _DEEP
            return
        if isinstance(shape, LIBRARY.Sphere):
            self.radii[index] = self._bead_radii[index] = self._rounding[index] = shape.radius
            return
        low, high = np.array(shape.aabb_local.min_), np.array(shape.aabb_local.max_)
        center, half = (low + high) / 2, (high - low) / 2
        self._round[index] = isinstance(shape, LIBRARY.Cylinder | LIBRARY.Capsule)
        along = 2 if self._round[index] else int(half.argmax())
        corners = np.array(shape.vertices()) - center if solid.is_mesh else half[None].copy()
        if self._round[index]:
            corners[:, 1] = 0.0
        girth = np.linalg.norm(np.delete(corners, along, axis=1), axis=1).max()
        self.centers[index], self._halves[index] = center, half
        self.radii[index] = np.linalg.norm(corners, axis=1).max()
        self._beads[index, :, along] = half[along] * ((2 * np.arange(_BEADS) + 1) / _BEADS - 1)
        self._bead_radii[index] = np.hypot(girth, half[along] / _BEADS)

    def least_distances(self, poses: Array, pairs: Array, within: Array) -> Array:
        """A lower bound for each posture and pair, tighter where it is under the pair's `within`.

        `poses` has shape (N, solids, 4, 4). The first of a pair is never the floor.
        """
        first, second = pairs.T
        rotations = poses[..., :3, :3]
        centers = poses[..., :3, 3] + np.einsum("nsab,sb->nsa", rotations, self.centers)
        offsets = np.einsum(
            "npab,npa->npb", rotations[:, second], centers[:, first] - centers[:, second]
        )
        least = self._outside(offsets, second) - self.radii[first]
        rows, columns = np.nonzero(least < within)
        one, other = first[columns], second[columns]
        beads = self._beads[one] @ rotations[rows, one].swapaxes(1, 2) @ rotations[rows, other]
        beads += offsets[rows, columns, None]
        tighter = self._outside(beads, other[:, None]).min(axis=1) - self._bead_radii[one]
        least[rows, columns] = np.maximum(least[rows, columns], tighter)
        return least

    def _outside(self, points: Array, solids: Array) -> Array:
        """How far points, given from each solid's centre on its axes, are from its envelope."""
        x, y, z = np.moveaxis(np.abs(points), -1, 0)
        half_x, half_y, half_z = np.moveaxis(self._halves[solids], -1, 0)
        is_round = self._round[solids]
        x = np.maximum(np.where(is_round, np.sqrt(x * x + y * y), x) - half_x, 0.0)
        y, z = np.maximum(y - half_y, 0.0) * ~is_round, np.maximum(z - half_z, 0.0)
        return np.sqrt(x * x + y * y + z * z) - self._rounding[solids]
