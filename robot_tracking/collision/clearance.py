"""The margins for self-collision and for the scene."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.collision.distances import Distances
from robot_tracking.collision.sweep import NOTHING, sweep
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.margin import Finding, Kind, Margin

AMPLE_CLEARANCE = 0.1
"""Room [m] beyond `scene.clearance` that counts as a slack of 1."""


@dataclass(frozen=True, eq=False)
class CollisionCheck:
    """Sweeps a motion against the arm's own links and, if it `has_scene`, against that."""

    distances: Distances
    has_scene: bool
    clearance: float

    def margins(self, curve: JointCurve, known: float | None = np.inf) -> list[Margin]:
        """One for each kind that applies.

        The scene's gives the least distance, and is left out if that is no less than a distance
        that is `known`. With None it is left out unless it fails, which is quickest.
        """
        return [*self._with_itself(curve), *self._with_the_scene(curve, known)]

    def _with_itself(self, curve: JointCurve) -> list[Margin]:
        pairs = ~self.distances.is_obstacle
        if not pairs.any():
            return []
        hit = sweep(self.distances, curve, pairs, 0.0)
        if hit is NOTHING:
            return [Margin(Kind.SELF_COLLISION, 1.0, Finding.NO_CONTACT)]
        link, other = self.distances.names(hit.pair)
        return [Margin(Kind.SELF_COLLISION, -1.0, Finding.HITS, link, time=hit.time, other=other)]

    def _with_the_scene(self, curve: JointCurve, known: float | None) -> list[Margin]:
        pairs, clearance = self.distances.is_obstacle, self.clearance
        if not pairs.any():
            return [Margin(Kind.CLEARANCE, 1.0, Finding.ALL_CONTACT_ALLOWED)] * self.has_scene
        nearest = sweep(self.distances, curve, pairs, clearance, known)
        if nearest is NOTHING:
            return []
        (link, obstacle), room = self.distances.names(nearest.pair), nearest.distance - clearance
        passes = Finding.PASSES_WITH_CLEARANCE if clearance else Finding.PASSES
        return [
            Margin(
                Kind.CLEARANCE,
                room / AMPLE_CLEARANCE if room > 0 else -1.0,
                passes if nearest.distance > 0 else Finding.HITS,
                link,
                nearest.distance,
                clearance,
                time=nearest.time,
                other=obstacle,
            )
        ]
