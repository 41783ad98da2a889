"""The one motion that is checked, exported and run."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.inverse.inverter import Inverter
from robot_tracking.model.arrays import Array
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.progress import activity, advance
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.limit_check import LimitCheck
from robot_tracking.trajectory.margin import Margin, failures, worst_of_each
from robot_tracking.trajectory.stored_timing import StoredTiming
from robot_tracking.trajectory.timed_path import TimedPath

WINDOW = 2000
"""Segments that are in memory at a time."""
MOST_CHECKED = 20_000_000
"""Knots that a check goes through at most: some minutes' work, and 55 hours at 0.01 s."""
LOOK_ON = 300.0
"""Seconds of a failed motion that are still looked at, for a worse case or another cause."""
_MOST_KEPT = 50_000
"""Up to so many knots are kept for the next reader, rather than found again."""
_SAME_POSTURE = 1e-9
"""Joints that end a cycle of laps this near [rad] to where they began it differ by rounding."""
_TRANSIENT_STEP = 0.005


class Timing(NamedTuple):
    """`path.period`, `path.ramp`, `path.settle`, `ik.step` and `path.timing`, as settled."""

    period: float
    ramp: float | None
    settle: float | None
    step: float
    stored: StoredTiming | None = None


@dataclass(frozen=True, eq=False)
class Trajectory:
    """q(s(t)): the approach move, knots along the path with quintics between them, and a stop.

    The knots are at the multiples of `step` from the path's start, and each is the inverter's root
    there. They are found a window at a time, so that memory doesn't grow with the path, and the
    nodes find the same ones again as they go. Another node's path has no `path`, and no knots.
    """

    joints: JointPath
    timing: Timing
    path: TimedPath | None
    approach: JointCurve | None
    """With times of its own, from 0."""
    limits: LimitCheck
    control_period: float

    @property
    def step(self) -> float:
        """Seconds between knots. A transient's are closer, but only its settled motion is here."""
        step = self.timing.step
        return max(step, _TRANSIENT_STEP) if self.joints.method.transient else step

    @cached_property
    def segments(self) -> int:
        """How many steps reach to the path's end."""
        return max(math.ceil(chosen(self.path).duration / self.step - 1e-6), 1)

    @property
    def ends_in_motion(self) -> bool:
        """Whether the path ends at speed, and leaves it to a stop to bring the joints to rest."""
        path = chosen(self.path)
        return path.ramp == 0 and not path.begins_at_rest

    @property
    def end(self) -> float:
        """When the path's knots are left: at the last, which is at rest, or else for the stop."""
        whole = self.ends_in_motion or self.joints.method.transient
        return chosen(self.path).duration if whole else self.segments * self.step

    def inverter(self) -> Inverter:
        """The inverter of a run, which gives the knots as they fall due."""
        if self.joints.method.transient:
            return self.joints.unsettled_inverter()
        return self.joints.inverter(self.path, self.joints.initial, stacked=False)

    def windows(self) -> Iterator[JointCurve]:
        """Every knot. Each window begins with the last knot of the one before. Or PathLost."""
        return self._between(0, self.segments, self.joints.root)

    def distinct_windows(self) -> Iterator[JointCurve]:
        """The same, without those laps whose knots are the very knots of an earlier one."""
        first, cycle, repeats = self._cycles()
        self._require_few(self.segments - repeats * cycle)
        middle, q = first + cycle if repeats else self.segments, self.joints.root
        for until, begin in ((first, 0), (middle, first)) if repeats else ((middle, 0),):
            before = q
            for window in self._between(begin, until, q):
                q = window.q[-1]
                yield window
        if repeats and np.abs(q - before).max() * repeats <= max(_SAME_POSTURE * repeats, 1e-6):
            middle += repeats * cycle
        elif repeats:
            self._require_few(self.segments)
        yield from self._between(middle, self.segments, q)

    def stop(self, last: JointCurve) -> JointCurve | None:
        """What follows the last window, if the path ends in motion."""
        if not self.ends_in_motion or last.end < self.end - 1e-6 * self.step:
            return None
        return self.limits.braking.stop(self.end, last.at(self.end))

    def waypoint_times(self, window: JointCurve) -> Array:
        """When the path passes a file's waypoints within one window."""
        file = chosen(self.joints.tool).file
        if file is None:
            return np.empty(0)
        return chosen(self.path).passing(file.shape.corner_phases, window.start, window.end)

    def worst_margins(
        self, judge: Callable[[JointCurve], list[Margin]], failed_at: float = math.inf
    ) -> list[Margin]:
        """The worst of each kind that `judge` finds in any window, with its place; or PathLost.

        After a failure, or the time at which another judge `failed_at`, it looks on to the end of
        the first lap, and for `LOOK_ON` seconds at most.
        """
        worst: list[Margin] = []
        first_lap_end = chosen(self.path).lap_starts[1]
        for window in self.distinct_windows():
            worst = worst_of_each([*worst, *judge(window)])
            failed_at = min(failed_at, window.start if failures(worst) else math.inf)
            if window.end >= min(max(first_lap_end, failed_at), failed_at + LOOK_ON):
                break
        return [self.placed(margin) for margin in worst]

    @cached_property
    def limit_margins(self) -> list[Margin]:
        """How near the path's knots, and all between them, come to each limit; or PathLost."""
        with activity("Checking the limits"):
            return self.worst_margins(lambda it: self.limits.margins(it, self.control_period))

    def placed(self, margin: Margin) -> Margin:
        """The margin, with the place in the user's file that belongs to its time."""
        if margin.time is None or self.path is None or self.joints.tool is None:
            return margin
        s = float(self.path.progress(np.array([margin.time]))[0][0])
        return replace(margin, place=self.joints.tool.place(s))

    def _between(self, first: int, last: int, q: Array) -> Iterator[JointCurve]:
        path = chosen(self.path)
        # Joints that drift are judged lap by lap, so that the first lap to fail is the one named.
        size = min(WINDOW, math.ceil(path.period / self.step)) if self.joints.may_drift else WINDOW
        for begin in range(first, last, size):
            span = begin, min(begin + size, last)
            window = self._kept.get(span)
            if window is None:
                times = self.step * np.arange(span[0], span[1] + 1)
                window = self.joints.inverter(path, q).follow(path, times)
                if len(self._kept) * size < _MOST_KEPT:
                    self._kept[span] = window
            advance(begin / self.segments)
            yield window
            q = window.q[-1]

    @cached_property
    def _kept(self) -> dict[tuple[int, int], JointCurve]:
        return {}

    def _cycles(self) -> tuple[int, int, int]:
        """The first lap's first knot, the knots until they recur, and how often more they do."""
        path = chosen(self.path)
        per_lap = path.period / self.step
        ratio = Fraction(per_lap).limit_denominator(path.laps)
        if abs(ratio - per_lap) * path.laps > 1e-6 or not ratio:
            return 0, 0, 0
        first = math.ceil(path.lap_starts[0] / self.step - 1e-6)
        # The last knots are never skipped, since a stop may follow them.
        steady = min(math.floor(path.lap_starts[-1] / self.step + 1e-6), self.segments - 1) - first
        return first, ratio.numerator, max(steady // ratio.numerator - 1, 0)

    def _require_few(self, knots: int) -> None:
        if knots > MOST_CHECKED:
            raise InputError(
                f"laps: the run has {knots:.3g} knots that don't repeat, and the limit is "
                f"{MOST_CHECKED:.3g}. Give fewer laps or a longer ik.step. Laps repeat if the "
                f"joints don't drift, and path.period is a multiple of ik.step, {self.step:g} s."
            )
