"""Why a search found nothing: whether the path is impossible, or was only not solved."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum

import numpy as np

from robot_tracking.motion.tool_path import ToolPath
from robot_tracking.planning.search.beam import Beam, roots_at
from robot_tracking.planning.search.samples import PathSamples
from robot_tracking.planning.search.space import PostureSpace
from robot_tracking.trajectory.margin import Kind

_GUESSES = 600
_SURE = 0.1
"""With self-motion, the best posture found must be this far past a limit to rule out all others."""


class Certainty(Enum):
    """How sure a search is that there is no way. The value words a verdict, from its reason."""

    UNSOLVED = "It was not solved{}."
    IMPOSSIBLE = "It is impossible: {}."
    AS_WE_PLACED_IT = (
        "It can't be done as the path was placed and turned, from a start of our own choosing: {}. "
        "Give robot.start, path.center or path.orientation to place it otherwise."
    )


@dataclass(frozen=True)
class Verdict:
    """`finding` is the cause and the place, for a margin of this `kind`."""

    kind: Kind
    finding: str
    reason: str
    certainty: Certainty = Certainty.UNSOLVED
    overlap: tuple[str, str] | None = None
    """Two links that touch whatever the path is."""

    @property
    def text(self) -> str:
        """The conclusion, in words."""
        return self.certainty.value.format(self.reason)


def place_of(tool: ToolPath, samples: PathSamples, index: int) -> str:
    """Where a sample is, in words."""
    point = ", ".join(f"{value:.3f}" for value in samples.position[index] + 0.0)
    line = f" ({tool.place(samples.phases[index])})" * (tool.file is not None)
    return f"{samples.shares[index]:.0%} along the path{line}, with the tool at [{point}]"


def impossibility(
    tool: ToolPath,
    space: PostureSpace,
    samples: PathSamples,
    index: int,
    freedom: int,
    random: np.random.Generator,
) -> Verdict | None:
    """That no posture at all serves at one sample, if that is so."""
    place = place_of(tool, samples, index)
    roots, _, error = roots_at(space, samples, index, space.random(random, _GUESSES))
    if not len(roots):
        finding = f"it leaves the arm's reach {place}"
        reason = f"no posture comes nearer than {error:.2g} rad or arm lengths to the pose {place}"
        return Verdict(Kind.REACH, finding, reason, Certainty.IMPOSSIBLE)
    # A beam that stays at the sample moves each posture to where it has the most room.
    there = samples.taken(np.full(12 if freedom else 1, index))
    beam = Beam(space, freedom, 100, random, motion_cost=0.0)
    best = min(beam.sweep(there, roots, 100), key=lambda lineage: lineage.excess[-1])
    if best.excess[-1] <= (_SURE if freedom else 0.0):
        return None
    kind, cause = space.worst_of(space.wrapped(best.q[-1]))
    reason = f"{place}, no posture is clear and inside the limits. In the best one, {cause}"
    return Verdict(kind, f"{cause} {place}", reason, Certainty.IMPOSSIBLE)
