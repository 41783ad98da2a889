"""Why a search found nothing: whether the path is impossible, or was only not solved."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.planning.search.beam import Beam, roots_at
from robot_tracking.planning.search.samples import PathSamples
from robot_tracking.planning.search.space import PostureSpace

_GUESSES = 600
_SURE = 0.1
"""With self-motion, the best posture found must be this far past a limit to rule out all others."""


@dataclass(frozen=True)
class Verdict:
    """`finding` is the cause and the place, for a margin of this `kind`. `text` concludes."""

    kind: str
    finding: str
    text: str
    impossible: bool = False


def place_of(samples: PathSamples, index: int) -> str:
    """Where a sample is, in words."""
    point = ", ".join(f"{value:.3f}" for value in samples.position[index] + 0.0)
    return f"{samples.shares[index]:.0%} along the path, with the tool at [{point}]"


def impossibility(
    space: PostureSpace, samples: PathSamples, index: int, freedom: int, random: np.random.Generator
) -> Verdict | None:
    """That no posture at all serves at one sample, if that is so."""
    place = place_of(samples, index)
    roots, _, error = roots_at(space, samples, index, space.random(random, _GUESSES))
    if not len(roots):
        finding = f"it leaves the arm's reach {place}"
        text = f"It is impossible: no posture comes nearer than {error:.2g} rad or arm lengths"
        return Verdict("reach", finding, f"{text} to the pose {place}.", True)
    # A beam that stays at the sample moves each posture to where it has the most room.
    there = samples.taken(np.full(12 if freedom else 1, index))
    beam = Beam(space, freedom, 100, random, motion_cost=0.0)
    best = min(beam.sweep(there, roots, 100), key=lambda lineage: lineage.excess[-1])
    if best.excess[-1] <= (_SURE if freedom else 0.0):
        return None
    kind, cause = space.worst_of(space.wrapped(best.q[-1]))
    text = f"It is impossible: {place}, no posture is clear and inside the limits."
    return Verdict(kind, f"{cause} {place}", f"{text} In the best one, {cause}.", True)
