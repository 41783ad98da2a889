"""Plans the way from where the arm stands to the path's beginning."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import build_approach
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.model.arrays import Array
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.planning.search.budget import WORK, Budget, Exhausted
from robot_tracking.planning.search.space import PostureSpace
from robot_tracking.planning.search.trees import Trees
from robot_tracking.trajectory.margin import Margin, failures

_ROUNDS = ((0.5, 0.04, 150), (0.25, 0.02, 400), (0.05, 0.01, 1000))
"""The room to keep, the resolution, and the tries."""


def with_approach(
    cell: Workcell, joints: JointPath, standing: Array | None = None, budget: Budget | None = None
) -> JointPath:
    """The joint path with an approach that is clear, or as it was if none is found.

    That is from its own start, or else from `standing`. A `budget` that is given raises Exhausted.
    """
    if budget is None:
        with suppress(Exhausted):
            return with_approach(cell, joints, standing, Budget(WORK / 3))
        return joints

    def through(via: list[Array]) -> JointPath | None:
        changed = replace(joints, via=tuple(via))
        return None if approach_collisions(cell, changed, standing) else changed

    if not approach_collisions(cell, joints, standing):
        return joints
    if joints.via and (straight := through([])):
        return straight
    space = PostureSpace(cell, joints.axes, budget, exact=True)
    ends = np.array([joints.start if standing is None else standing, joints.initial])
    if space.clearances(space.kinematics.bodies(ends), 0.1).min() <= 0:
        return joints
    budget.activity = "Planning the approach move"
    for seed, (room, resolution, tries) in enumerate(_ROUNDS):
        via = Trees(space, ends, room, resolution, seed).connect(tries)
        if via is not None and (found := through(via)):
            return found
    return joints


def approach_collisions(
    cell: Workcell, joints: JointPath, standing: Array | None = None
) -> list[Margin]:
    """What the arm would hit on its way to the path."""
    approach = build_approach(cell, joints, standing)
    margins = [] if approach is None else failures(cell.collisions.margins(approach, None))
    return [replace(margin, on_approach=True) for margin in margins]
