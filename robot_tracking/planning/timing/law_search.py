"""Finds a lap's timing law, a window at a time, so that the knots along it keep the limits."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from robot_tracking.model.arrays import Array
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.paths.shapes import rest_to_rest
from robot_tracking.planning.request import Request
from robot_tracking.planning.timing.allowance import ROW_KINDS, Allowance, joint_bounds
from robot_tracking.planning.timing.goal import Goal
from robot_tracking.planning.timing.grid import POINTS, Grid, timing_grid
from robot_tracking.planning.timing.slow_stretches import joined, slow_stretches
from robot_tracking.planning.timing.solver import RateBounds, quickest, squared_rates
from robot_tracking.progress import activity
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.limit_check import USABLE
from robot_tracking.trajectory.margin import POWERS, Kind
from robot_tracking.trajectory.stored_timing import SlowStretch
from robot_tracking.trajectory.timing_law import TimingLaw

AIM = USABLE - 0.003
"""The share of a limit that a law's knots are brought within."""

_WINDOW, _OVERLAP, _FADE = 2400, 120, 40
"""In intervals: a window's own, those that it reaches into a neighbour, and those of a seam."""
_AGREEMENT = 0.1
"""Two windows are joined where their ṡ² differ by less than this share."""
_ALIGNMENTS = (0.0, 0.5, 0.25, 0.75)
"""Where a window's start may fall between two knots in time."""
_SAFE = 0.6
"""With less of a limit on jerk or effort rate, knots keep it wherever they fall."""
_SPARE = 1.015
"""An aim is lowered by this much more than the overshoot, which moves when the law does."""
_MOST_CAUTION = 2.0
"""No quintic overshoots an aim by more, so any more is needed only where it was found."""
_HOPELESS = 3.0
"""Knots that need to be so many times slower fail for another reason than an overshoot."""


class Found(NamedTuple):
    """A law, and where a limit holds it below its goal."""

    law: TimingLaw
    slow: tuple[SlowStretch, ...]


class _Window(NamedTuple):
    """The law on the lap's intervals from `first` to before `last`, with its ends left free."""

    first: int
    last: int
    coefficients: Array
    slow: list[SlowStretch]

    def own(self, first: int, last: int) -> Array:
        """The coefficients that belong to some of those intervals."""
        return self.coefficients[first - self.first + 1 : last - self.first + 1]


def find_law(request: Request, joints: JointPath, allowance: Allowance, goal: Goal) -> Found:
    """The quickest law within the allowance and the goal. Raises PathLost or Unsolved.

    What is quickest at one place depends only on what is within braking distance. So overlapping
    windows, each solved alone, agree away from their ends, and are joined there. Two that don't
    agree are solved again as one.
    """
    tool = chosen(joints.tool)
    grid = timing_grid(joints.curve, tool.shape.closed, goal.knots())
    solver, count = _Solver(request, joints, allowance, goal), len(grid.steps)
    if count < 1.5 * _WINDOW:
        coefficients, slow = solver.solve(grid)
    else:
        with activity("Timing the path") as timing:
            windows: list[_Window] = []
            cuts = np.linspace(0, count, round(count / _WINDOW) + 1).astype(int).tolist()
            for first, last in zip(cuts, cuts[1:], strict=False):
                first, last, timing.share = first - _OVERLAP, last + _OVERLAP, first / count
                if not grid.is_ring:
                    first, last = max(first, 0), min(last, count)
                windows.append(solver.window(grid, first, last))
                while len(windows) > 1 and _seam(*windows[-2:])[1] > _AGREEMENT:
                    windows[-2:] = [solver.window(grid, windows[-2].first, last)]
            coefficients, slow = _spliced(grid, windows)
    return Found(TimingLaw(grid.steps, coefficients, grid.is_ring, tool.pauses), joined(slow))


def slowing_needed(shares: dict[Kind, float]) -> float:
    """Roughly the factor on all times that would just bring these shares within the limits."""
    return max((max(share, 0.0) / AIM) ** (1 / POWERS[kind]) for kind, share in shares.items())


def _seam(earlier: _Window, later: _Window) -> tuple[int, float]:
    """The first of the intervals in which two windows agree best, and how far they differ there."""
    shared = later.first, earlier.last
    gaps = np.abs(np.log(earlier.own(*shared) / later.own(*shared)))
    worst = sliding_window_view(gaps, _FADE).max(axis=1)
    return later.first + int(worst.argmin()), float(worst.min())


def _spliced(grid: Grid, windows: list[_Window]) -> tuple[Array, list[SlowStretch]]:
    """The whole lap's coefficients, each window fading into the next, and its slow stretches."""
    count, fade = len(grid.steps), rest_to_rest((np.arange(_FADE) + 0.5) / _FADE)[0]
    again = windows[0]._replace(first=windows[0].first + count, last=windows[0].last + count)
    pairs = list(zip(windows, [*windows[1:], *[again] * grid.is_ring], strict=False))
    seams = [_seam(*pair)[0] for pair in pairs]
    edges = [seams[-1] - count, *seams] if grid.is_ring else [0, *seams, count]
    own, slow = np.empty(count), []
    for window, first, last in zip(windows, edges, edges[1:], strict=False):
        own[np.arange(first, last) % count] = window.own(first, last)
        start, end = grid.part(first, last).knots[[0, -1]]
        clipped = (
            it._replace(start=max(it.start, start), end=min(it.end, end)) for it in window.slow
        )
        slow += [stretch for stretch in clipped if stretch.start < stretch.end]
    for (earlier, later), seam in zip(pairs, seams, strict=True):
        one, other = earlier.own(seam, seam + _FADE), later.own(seam, seam + _FADE)
        own[np.arange(seam, seam + _FADE) % count] = one + fade * (other - one)
    if grid.is_ring:
        return np.roll(own, 1), slow
    return np.concatenate([windows[0].coefficients[:1], own, windows[-1].coefficients[-1:]]), slow


@dataclass(frozen=True)
class _Solver:
    """Solves one grid. Where the knots that the arm is sent overshoot a limit, it aims lower.

    A quintic overshoots a jerk that changes its sign by up to two thirds. On a long path that
    happens again and again, so all of it from there on is timed with that much `caution`.
    """

    request: Request
    joints: JointPath
    allowance: Allowance
    goal: Goal
    caution: dict[Kind, float] = field(default_factory=dict)

    def window(self, grid: Grid, first: int, last: int) -> _Window:
        return _Window(first, last, *self.solve(grid.part(first, last)))

    def solve(self, grid: Grid) -> tuple[Array, list[SlowStretch]]:
        wanted, is_long = self.goal.bounds(grid), len(grid.steps) > _WINDOW / 2
        own = joint_bounds(self.request, self.allowance, self.joints.curve, grid)
        ceiling = np.minimum(own.ceiling, wanted.ceiling)
        for kind, factor in self.caution.items():
            self._tighten(own, kind, factor)
        for tries_left in (3, 2, 1, 0):
            bounds = RateBounds(ceiling, np.concatenate([own.terms, wanted.terms], axis=1))
            coefficients = quickest(grid, bounds)
            z = squared_rates(grid, coefficients)
            excesses = self._excesses(grid, coefficients) if tries_left else {}
            slower = [excess.max() ** (1 / POWERS[kind]) for kind, excess in excesses.items()]
            if not 1.003 < max(slower, default=1.0) < _HOPELESS:
                break
            for kind, excess in excesses.items():
                more = np.where(excess > 1, _SPARE * excess, 1.0)
                if kind is not Kind.SPEED:
                    if is_long and POWERS[kind] == 3 and excess.max() > 1:
                        before = self.caution.get(kind, 1.0)
                        self.caution[kind] = min(before * _SPARE**2 * more.max(), _MOST_CAUTION)
                        more = np.maximum(more, self.caution[kind] / before)
                    self._tighten(own, kind, more)
                if kind is Kind.SPEED or tries_left == 1:  # Going slower there helps at any rate.
                    lower = np.minimum(ceiling, z[0] / more ** (2 / POWERS[kind]))
                    ceiling = np.where(excess > 1, lower, ceiling)
        return coefficients, slow_stretches(self.request, grid, z, own, wanted, self.goal.ramp)

    def _tighten(self, bounds: RateBounds, kind: Kind, factor: Array | float) -> None:
        """All but the part of a row that no pace changes."""
        first = ROW_KINDS.index(kind) * (size := self.request.robot.size)
        bounds.terms[:2, first : first + size] *= factor
        bounds.terms[3:, first : first + size] *= factor

    def _excesses(self, grid: Grid, coefficients: Array) -> dict[Kind, Array]:
        """For each point, the factor by which knots near it would exceed a limit, or 1.

        Where the knots will fall is not known yet. If it matters, several ways are tried.
        """
        step, span = self.request.step, grid.knots[-1] - grid.knots[0]
        law = TimingLaw(grid.steps, coefficients / span**2, grid.is_ring)
        passed = law.time_at((grid.knots - grid.knots[0]) / span)
        times = (passed[:-1, None] + np.outer(np.diff(passed), POINTS)).ravel()
        excesses = {kind: np.ones(len(times)) for kind in self.request.limits.kinds}
        highest, period = 0.0, self.request.period_ns * 1e-9
        for alignment in _ALIGNMENTS:
            # A slow stretch has many knots to an interval, and those at its points show it.
            near = np.unique(np.floor(times / step - alignment)[:, None] + np.arange(2))
            knots = step * (near + alignment)
            knots = knots[(knots >= 0) & (knots <= law.duration)]
            if len(knots) < 2:
                break
            curve = replace(self._along(grid, law, knots), times=knots - step * alignment)
            for kind, shares in self.request.limits.shares(curve, period).items():
                # A jerk overshoots where it changes sign, and that place moves with the law.
                wider = len(POINTS) * (3 if POWERS[kind] == 3 else 1)
                for row in np.flatnonzero(shares > AIM):
                    first, last = np.searchsorted(times, knots[row : row + 2] + [-step, step])
                    part = excesses[kind][max(first - wider, 0) : last + wider]
                    np.maximum(part, shares[row] / AIM, out=part)
                highest = max(highest, shares.max() if POWERS[kind] == 3 else 0.0)
            if highest < (AIM if self.caution else _SAFE):  # Caution has allowed for the others.
                break
        return excesses

    def _along(self, grid: Grid, law: TimingLaw, times: Array) -> JointCurve:
        """The knots at some of the law's times, from the lap's curve and not from an inverter."""
        lap, span = self.joints.curve, grid.knots[-1] - grid.knots[0]
        s, rate, change = (span * part[:, None] for part in law.at(times))
        s = grid.knots[0] + s
        laps = np.floor(s) * chosen(self.joints.tool).shape.closed
        q, slope, bend = lap.sample((s - laps)[:, 0])
        q = q + laps * (lap.q[-1] - lap.q[0])
        return JointCurve(times, q, slope * rate, bend * rate**2 + slope * change)
