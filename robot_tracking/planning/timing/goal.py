"""How fast the user wants the path to be run, were there no limits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Shape
from robot_tracking.planning.timing.grid import POINTS, Grid
from robot_tracking.planning.timing.solver import RateBounds

TURNING_RADIUS = 0.02
"""The tool turns no faster than its set speed would take it round this radius [m]."""


class Goal(Protocol):
    """What bounds ṡ besides the joints."""

    @property
    def ramp(self) -> float:
        """The seconds that it takes to reach its speed from a halt."""

    def scaled(self, factor: float) -> Goal:
        """With every speed times `factor`."""

    def seconds(self, knots: Array) -> float:
        """Roughly how long a lap would take with no ramps, by a look at these values of s."""

    def knots(self) -> Array:
        """The s at which the grid needs a knot."""

    def bounds(self, grid: Grid) -> RateBounds:
        """Its bounds on that grid. The ceiling is the ṡ² that is wanted."""


@dataclass(frozen=True)
class EvenRate:
    """The shape's own pace, at `rate` laps a second; infinite for as fast as possible."""

    rate: float = np.inf
    ramp: float = 0.0

    def scaled(self, factor: float) -> EvenRate:
        """With the rate times `factor`."""
        return EvenRate(factor * self.rate)

    def seconds(self, knots: Array) -> float:
        """How long a lap would take."""
        return 1 / self.rate

    def knots(self) -> Array:
        """None."""
        return np.empty(0)

    def bounds(self, grid: Grid) -> RateBounds:
        """A ceiling alone."""
        count = len(grid.points)
        return RateBounds(np.full(count, self.rate**2), np.empty((7, 0, count)))


@dataclass(frozen=True)
class ToolSpeed:
    """One of `speeds` [m/s] from each of `phases` to the next, reached from rest in `ramp` s."""

    shape: Shape
    phases: Array
    speeds: Array
    ramp: float

    def scaled(self, factor: float) -> ToolSpeed:
        """With every speed times `factor`."""
        return replace(self, speeds=factor * self.speeds)

    def seconds(self, knots: Array) -> float:
        """Roughly how long a lap would take with no ramps."""
        middles = (knots[:-1] + knots[1:]) / 2
        return float(np.diff(knots) @ (self._distance_rates(middles)[0] / self._at(middles)))

    def knots(self) -> Array:
        """Where the speed changes, and through the ramp that a large change takes."""
        before, after, places = self.speeds[:-1], self.speeds[1:], self.phases[1:-1]
        jumps = np.abs(np.log(after / before))
        sharp = jumps > 0.02
        low, top = np.sort([before[sharp], after[sharp]], axis=0)
        lengths = np.maximum(self._distance_rates(places[sharp])[0], 1e-9)
        # ṡ² can't much more than double in an interval, so they double too, from the lower speed's.
        halvings = 0.5 ** np.arange(30)[:, None]
        reach = np.sign(after - before)[sharp] * top * self.ramp / 4 / lengths * halvings
        needed = halvings >= np.minimum((low / top) ** 2, 0.5)
        return np.append(places[jumps > 0], np.clip((places[sharp] + reach)[needed], 0.0, 1.0))

    def bounds(self, grid: Grid) -> RateBounds:
        """The speed as a ceiling, and a row for the tool's acceleration within the ramps."""
        speeds = np.repeat(self._at(grid.points[1 :: len(POINTS)]), len(POINTS))
        slope, bend = self._distance_rates(grid.points)
        terms = np.zeros((7, 1, len(slope)))
        in_ramp = self._from_a_ramp(grid, slope, speeds) < 0.75 * speeds * self.ramp
        terms[:2, 0] = np.array([bend, slope / 2]) * (in_ramp * self.ramp / speeds)
        return RateBounds((speeds / np.maximum(slope, 1e-30)) ** 2, terms)

    def _from_a_ramp(self, grid: Grid, slope: Array, speeds: Array) -> Array:
        """Each point's distance from the nearest halt or change of speed."""
        steps = np.outer(grid.steps, np.diff(POINTS, append=1.0)).ravel()[:-1]
        gone = np.append(0.0, np.cumsum(steps * (slope[:-1] + slope[1:]) / 2))
        changes = np.abs(np.diff(np.log(speeds), prepend=np.log(speeds[-grid.is_ring]))) > 0.02
        ramps = gone[changes | (slope < 1e-9 * gone[-1] / grid.steps.sum())]
        if grid.is_ring:
            ramps = np.concatenate([ramps - gone[-1], ramps, ramps + gone[-1]])
        ramps = np.concatenate([[-np.inf], ramps, [np.inf]])
        after = np.searchsorted(ramps, gone)
        return np.minimum(gone - ramps[after - 1], ramps[after] - gone)

    def _at(self, phases: Array) -> Array:
        return self.speeds[np.searchsorted(self.phases[1:-1], phases)]

    def _distance_rates(self, phases: Array) -> tuple[Array, Array]:
        """Two derivatives by s of the distance that the tool goes, or else turns."""
        poses, scales = self.shape.sample(phases), np.array([[1.0], [TURNING_RADIUS]])
        rates, changes = (
            part.reshape(-1, 2, 3) * scales for part in (poses.twist, poses.acceleration)
        )
        sizes = np.linalg.norm(rates, axis=2)
        larger = np.arange(len(phases)), sizes.argmax(axis=1)
        return sizes[larger], np.sum(rates * changes, axis=2)[larger] / (sizes[larger] + 1e-30)
