"""How fast the user wants the path to be run, were there no limits."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from robot_tracking.assembly.path import file_shape
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.waypoints import file_waypoints
from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Shape
from robot_tracking.planning.timing.allowance import points_of
from robot_tracking.planning.timing.solver import POINTS, RateBounds

RAPID = 0.25
"""The tool's speed [m/s] in a rapid move: the reduced speed of ISO 10218."""
TURNING_RADIUS = 0.02
"""The tool turns no faster than its set speed would take it round this radius [m]."""


class Goal(Protocol):
    """What bounds ṡ besides the joints."""

    def knots(self) -> Array:
        """The s at which the grid needs a knot."""

    def bounds(self, knots: Array) -> RateBounds:
        """Its bounds on that grid. The ceiling is the ṡ² that is wanted."""


@dataclass(frozen=True)
class EvenRate:
    """The shape's own pace, at `rate` laps a second; infinite for as fast as possible."""

    rate: float = np.inf

    def knots(self) -> Array:
        """None."""
        return np.empty(0)

    def bounds(self, knots: Array) -> RateBounds:
        """A ceiling alone."""
        count = len(points_of(knots))
        return RateBounds(
            np.full(count, self.rate**2), np.empty((3, 0, count)), np.empty((4, 0, count))
        )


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
        """Where the speed changes, and halfway through the ramp that a large change takes."""
        before, after, places = self.speeds[:-1], self.speeds[1:], self.phases[1:-1]
        jumps = np.abs(np.log(after / before))
        sharp, top = jumps > 0.02, np.maximum(before, after)
        lengths = np.maximum(self._distance_rates(places[sharp])[0], 1e-9)
        reach = (np.sign(after - before) * top)[sharp] * self.ramp / 8 / lengths
        return np.append(places[jumps > 0], np.clip(places[sharp] + reach, 0.0, 1.0))

    def bounds(self, knots: Array) -> RateBounds:
        """The speed as a ceiling, and a row for the tool's acceleration within the ramps."""
        speeds = np.repeat(self._at((knots[:-1] + knots[1:]) / 2), len(POINTS))
        slope, bend = self._distance_rates(points_of(knots))
        row = np.array([[bend], [slope / 2], [0 * slope]]) * self.ramp / speeds
        row *= self._from_a_ramp(knots, slope, speeds) < 0.75 * speeds * self.ramp
        ceiling = (speeds / np.maximum(slope, 1e-30)) ** 2
        return RateBounds(ceiling, row, np.zeros((4, 1, len(slope))))

    def _from_a_ramp(self, knots: Array, slope: Array, speeds: Array) -> Array:
        """Each point's distance from the nearest halt or change of speed."""
        steps = np.diff(points_of(knots))
        gone = np.append(0.0, np.cumsum(steps * (slope[:-1] + slope[1:]) / 2))
        changes = np.abs(np.diff(np.log(speeds), prepend=np.log(speeds[-self.shape.closed]))) > 0.02
        ramps = gone[changes | (slope < 1e-9 * gone[-1])]
        if self.shape.closed:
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


def file_speeds(plan: Plan) -> tuple[Array, Array] | None:
    """The phases between which a file's speeds hold, and those speeds. None if it has none."""
    keys = plan.settings.path
    given = file_waypoints(keys, plan.robot).speeds if keys.shape == "file" else None
    if given is None or not np.isfinite(given).any():
        return None
    phases = file_shape(keys, plan.robot).corner_phases
    speeds = np.append(given, np.nan)[: len(phases) - 1]  # The leg that closes a lap has none.
    slowest = given[np.isfinite(given)].min()
    return phases, np.nan_to_num(speeds, nan=slowest, posinf=RAPID)


def file_pauses(plan: Plan) -> Array:
    """A file's dwells, as rows of s and seconds."""
    keys = plan.settings.path
    dwells = file_waypoints(keys, plan.robot).dwells if keys.shape == "file" else None
    if dwells is None:
        return np.empty((0, 2))
    rows = np.flatnonzero(dwells > 0)
    return np.column_stack([file_shape(keys, plan.robot).corner_phases[rows], dwells[rows]])
