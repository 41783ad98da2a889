"""Where a law falls short of its goal, and which limit is the cause."""

from __future__ import annotations

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.planning.request import Request
from robot_tracking.planning.timing.allowance import ROW_KINDS, Allowance
from robot_tracking.planning.timing.grid import POINTS, Grid
from robot_tracking.planning.timing.solver import RateBounds
from robot_tracking.trajectory.margin import Kind
from robot_tracking.trajectory.stored_timing import SlowStretch

HELD = 0.98
"""The share of a set speed at which it counts as held."""


def slow_stretches(
    request: Request, grid: Grid, z: Array, own: RateBounds, goal: RateBounds, ramp: float
) -> list[SlowStretch]:
    """Where z is below its goal, but for a ramp at a halt or at a change of speed.

    `own` are the joints' bounds. A goal of no particular speed is never fallen short of.
    """
    if np.isinf(goal.ceiling).all():
        return []
    places = (grid.knots[:-1, None] + np.outer(grid.steps, POINTS)).ravel()
    shares = np.sqrt(z[0] / goal.ceiling)
    spans = np.repeat(grid.steps / len(POINTS), len(POINTS)) / np.sqrt(z[0])
    uses = np.vstack([np.abs(own.values(z)), np.sqrt(z[0] / own.ceiling)])
    tightness = 1 / (1.01 - np.minimum(uses, 1.0)) ** 2
    jumps = np.abs(np.diff(np.log(goal.ceiling), prepend=np.log(goal.ceiling[0])))
    jumps[np.arange(len(jumps)) % len(POINTS) != 0] = 0.0  # Within an interval, it is the shape's.
    ramps = (shares < 1e-6) | (jumps > 0.02)
    edges = np.flatnonzero(np.diff(shares < HELD, prepend=False, append=False)).reshape(-1, 2)
    causes, stretches = _causes(request, own.terms.shape[1]), []
    for first, last in edges.tolist():
        part, wider = slice(first, last), slice(max(first - 1, 0), last + 1)
        count, bound = np.count_nonzero(ramps[wider]), uses[:, part].max() > 0.9
        if spans[part].sum() > 1.5 * ramp * count + 0.005 and (bound or not count):
            row = int((tightness[:, part] @ spans[part]).argmax())
            if row == len(uses) - 1 and own.ceiling_rows is not None:
                row += int(own.ceiling_rows[first + tightness[row, part].argmax()])
            least = round(float(shares[part].min()), 3)
            cause = causes[row] if bound else "a sharp bend"
            stretches.append(SlowStretch(places[first], places[last - 1], least, cause))
    return stretches


def joined(stretches: list[SlowStretch]) -> tuple[SlowStretch, ...]:
    """Within one lap and in its order, with those that a window's seam has cut made one again."""
    whole: list[SlowStretch] = []
    pieces = (
        it._replace(start=max(it.start + lap, 0.0), end=min(it.end + lap, 1.0))
        for it in stretches
        for lap in (-1, 0, 1)
    )
    for piece in sorted(it for it in pieces if it.start < it.end):
        stretch = piece._replace(start=round(float(piece.start), 9), end=round(float(piece.end), 9))
        if whole and stretch.start <= whole[-1].end:
            slower = min(whole[-1], stretch, key=lambda it: it.least)
            stretch = slower._replace(start=whole.pop().start, end=stretch.end)
        whole.append(stretch)
    return tuple(whole)


def _causes(request: Request, rows: int) -> list[str]:
    """For each of the joints' rows, and then for each of `RateBounds.ceiling_rows`."""
    robot, causes = request.robot, []
    # Below the joint's own jerk limit, the bound is ours: how fast an acceleration may build up.
    is_ours = Allowance.full(request).limits.jerk < 0.84 * robot.limits.jerk
    for kind in ROW_KINDS[: rows // robot.size]:
        for joint, ours in zip(robot.joints, is_ours, strict=True):
            named = Kind.ACCELERATION if kind is Kind.JERK and ours else kind
            causes.append(f"{joint}'s {named.value} limit")
    return causes + [
        f"{j}'s {what}" for what in ("speed limit", "room to stop") for j in robot.joints
    ]
