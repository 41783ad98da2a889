"""Plans the way from where the arm stands to the path's beginning."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.model.arrays import Array
from robot_tracking.planning.check.check import approach_margins
from robot_tracking.planning.check.margins import Margin
from robot_tracking.planning.search.budget import WORK, Budget, Exhausted
from robot_tracking.planning.search.space import PostureSpace
from robot_tracking.planning.search.trees import Trees

COLLISIONS = ("clearance", "self-collision")
_ROUNDS = ((0.5, 0.04, 150), (0.25, 0.02, 400), (0.05, 0.01, 1000))
"""The room to keep, the resolution, and the tries."""


def with_approach(plan: Plan, start: Array | None = None, budget: Budget | None = None) -> Plan:
    """The plan with an `ik.travel` that is clear from `start`, or as it was if none is found.

    `start` is the plan's own when absent. A `budget` that is given raises Exhausted.
    """
    if budget is None:
        with suppress(Exhausted):
            return with_approach(plan, start, Budget(WORK / 3))
        return plan
    start = plan.start if start is None else start

    def through(via: list[Array] | None) -> Plan | None:
        changed = replace(plan, settings=plan.settings.updated({"ik.travel": via or None}))
        return None if approach_collisions(replace(changed, start=start)) else changed

    if not approach_collisions(replace(plan, start=start)):
        return plan
    if plan.via and (straight := through(None)):
        return straight
    space = PostureSpace(plan.settings, plan.task, budget, exact=True)
    ends = np.array([start, plan.initial])
    if space.clearances(space.kinematics.bodies(ends), 0.1).min() <= 0:
        return plan
    budget.activity = "Planning the travel to the path"
    for seed, (room, resolution, tries) in enumerate(_ROUNDS):
        via = Trees(space, ends, room, resolution, seed).connect(tries)
        if via is not None and (found := through(via)):
            return found
    return plan


def approach_collisions(plan: Plan) -> list[Margin]:
    """What the arm would hit on its way to the path."""
    return [margin for margin in approach_margins(plan) if margin.kind in COLLISIONS]
