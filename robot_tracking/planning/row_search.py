"""Looks for rows that keep a lap inside the limits, when the optimal ones don't."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import Plan, build_plan
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.planning.clearance import collision_margins
from robot_tracking.planning.coarse_lap import survey_lap
from robot_tracking.planning.margins import kinematic_margins

ENOUGH = 0.08
TRIALS = 400


def search_rows(plan: Plan) -> Plan:
    """The plan with the rows that leave the most room, from a seeded evolutionary search.

    It stops at the first that leave enough, so the rows stay near the optimal ones if they can.
    """
    assert plan.path is not None
    random, first = np.random.default_rng(0), plan.task.rows
    ranked = [(_room(plan, first), first)]
    seeds = _seeds(first, random)
    for trial in range(TRIALS):
        if ranked[0][0] >= ENOUGH:
            break
        rows = next(seeds, None)
        if rows is None:
            parent = ranked[random.integers(min(len(ranked), 1 if trial % 2 else 4))][1]
            rows = parent + 0.3 * 0.1 ** random.random() * random.normal(size=first.shape)
        rows = np.linalg.qr(rows.T)[0].T
        ranked = sorted([*ranked, (_room(plan, rows), rows)], key=lambda pair: -pair[0])[:4]
    if ranked[0][0] < 0:
        return plan
    return build_plan(plan.settings.updated({"ik.rows": ranked[0][1]}), plan.robot)


def _seeds(rows: Array, random: np.random.Generator) -> Iterator[Array]:
    """Rows that hold one joint more and more still, then rows from all over."""
    for weight in (0.3, 1.0, 1e3):
        for joint in range(rows.shape[1]):
            leaning = int(np.abs(rows[:, joint]).argmax())
            for sign in (1, -1)[: 2 if weight <= 1 else 1]:
                seed = rows.copy()
                seed[leaning, joint] += sign * weight
                yield seed
    for _ in range(TRIALS // 4):
        yield random.normal(size=rows.shape)


def _room(plan: Plan, rows: Array) -> float:
    assert plan.path is not None
    trial = replace(plan, task=plan.task.squared(rows, plan.root))
    try:
        lap = survey_lap(trial, 40)
    except PathLost as lost:
        return -1e3 + lost.time / plan.path.period
    room = min(margin.slack for margin in kinematic_margins(trial, lap))
    if room >= 0 and any(margin.slack < 0 for margin in collision_margins(trial, lap)):
        return -0.01
    return room
