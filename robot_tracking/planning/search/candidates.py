"""Joint paths along a whole path that are worth checking, the likeliest first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.planning.search.beam import Beam, Lineage, roots_at
from robot_tracking.planning.search.samples import PathSamples, Route
from robot_tracking.planning.search.space import PostureSpace

_CLOSABLE = 1.0
"""The largest gap [rad] at the end of a lap that smoothing is asked to close."""
_WORK_PER_POSTURE = 40


class Round(NamedTuple):
    """How hard to look."""

    width: int
    density: float
    guesses: int
    lineages: int
    backwards: bool = False


ROUNDS = (
    Round(40, 1.0, 150, 3),
    Round(120, 1.3, 500, 5, backwards=True),
    Round(300, 2.0, 1200, 8),
)


class Candidate(NamedTuple):
    """A posture at each of the samples, and how far each is past a limit."""

    samples: PathSamples
    q: Array
    excess: Array

    def postures_at(self, samples: PathSamples) -> Array:
        """Its postures, interpolated to other samples."""
        own = self.samples.shares
        return np.array([np.interp(samples.shares, own, joint) for joint in self.q.T]).T


class Explorer:
    """Sweeps a path with beams, and remembers what stood in their way.

    `lost_at` is the furthest share of the path at which a beam found no way on, and `open_only`
    says that a lap was clear but did not close.
    """

    def __init__(self, space: PostureSpace, route: Route, start: Array | None) -> None:
        self.space, self.route, self._start = space, route, start
        self.random = np.random.default_rng(0)
        samples = route.samples(1.0)
        anywhere = space.random(self.random, 30)
        jacobians = space.linearize(anywhere, samples.position[0], samples.rotation[0])[1]
        _, on_path, _ = roots_at(space, samples, len(samples) // 3, anywhere)
        self.freedom = space.freedom(on_path if len(on_path) else jacobians)
        self.lost_at: float | None = None
        self.open_only = False
        self.seeds = anywhere[:0]

    def candidates(self, effort: Round, pin: Array | None) -> Iterator[Candidate]:
        """Those of one round: from the posture `pin`, or from any."""
        space, samples = self.space, self.route.samples(effort.density)
        left = space.budget.total - space.budget.spent
        width = min(effort.width, max(10, int(left / 3 / len(samples) / _WORK_PER_POSTURE)))
        beam = Beam(
            space, self.freedom, width if self.freedom else 200, self.random, pin is not None
        )
        order = np.arange(len(samples))
        if pin is None and effort.backwards:
            order = order[::-1]
        if pin is None:
            guesses = space.random(self.random, effort.guesses)
            seeds = roots_at(space, samples, order[0], guesses)[0]
        else:
            seeds = pin[None]
        if order[0] == 0:
            self.seeds = seeds
        costs = 0.0
        if self._start is not None and (order[0] == 0 or samples.closed):
            costs = np.sum(space.apart(seeds, self._start) ** 2, axis=1)
        lineages = (
            beam.sweep(samples.taken(order), seeds, effort.lineages, costs) if len(seeds) else []
        )
        if not lineages or len(lineages[0].q) < len(samples):
            came = len(lineages[0].q) if lineages else 0
            if order[0] == 0:
                self.lost_at = max(self.lost_at or 0.0, float(samples.shares[came]))
            return
        for q, excess, cost in lineages:
            lineage = Lineage(q[order], excess[order], cost)
            if samples.closed:
                yield from self._closed(beam, samples, lineage)
            else:
                yield Candidate(samples, lineage.q, lineage.excess)

    def _closed(self, beam: Beam, samples: PathSamples, lineage: Lineage) -> Iterator[Candidate]:
        if self._closes(lineage):
            yield Candidate(samples, _without_gap(lineage.q), lineage.excess)
        else:
            self.open_only |= bool(lineage.excess.max() < 0.2)
        if not self.freedom or beam.pinned:
            return
        # The posture halfway has been chosen for both what is behind it and what is ahead.
        legs = len(samples) - 1
        half = legs // 2
        rolled = samples.taken((np.arange(legs + 1) + half) % legs)
        back = (np.arange(legs + 1) - half) % legs
        for again in beam.sweep(rolled, lineage.q[half][None], 2):
            if len(again.q) == len(samples) and self._closes(again):
                yield Candidate(samples, _without_gap(again.q)[back], again.excess[back])

    def _closes(self, lineage: Lineage) -> bool:
        gap = np.abs((lineage.q[-1] - lineage.q[0]) / self.space.units).max()
        return bool(gap < (_CLOSABLE if self.freedom else 0.1))


def _without_gap(q: Array) -> Array:
    closed = q - np.linspace(0.0, 1.0, len(q))[:, None] ** 8 * (q[-1] - q[0])
    closed[-1] = closed[0]  # Exactly, as a guide demands.
    return closed
