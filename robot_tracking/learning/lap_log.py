"""Cuts the controller's samples into laps, on an even grid."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import next_fast_len

from robot_tracking.estimation.adaptation.fitted_model import FittedModel
from robot_tracking.learning.correction import lap_time
from robot_tracking.learning.exchange import BATCH, LapSamples, LoopState
from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import rest_to_rest
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.timed_path import TimedPath

RUN_UP = 0.2
"""Seconds before a lap in which filters settle."""
OVERLAP = 0.1
"""Seconds over which a lap's end is joined to its beginning."""
MOST_SAMPLES = 100_000
LONGEST_GAP = 0.025
_EDGE = 4


@dataclass(frozen=True)
class Lap:
    """Rows `step` seconds apart, from a little before the lap to its end."""

    number: int
    step: float
    inside: slice
    closed: bool
    reference: JointSample
    error: Array
    """The joints that the user's path asks for, less those that were reported."""
    applied: Array
    unsettled: Array
    """How far each joint's feedforward has lately been from that of the lap's last model."""
    loop: LoopState
    noise: Array
    """The standard deviation of each joint's readings."""
    flaw: str | None
    """Why it must teach nothing, as in 'it had a gap'."""
    adapted_at: float
    """When the controller's model first changed, in seconds from the lap's beginning."""
    is_lead_settled: bool
    """Whether the lead of position commands was the same in the run-up, too."""

    def rate(self, signal: Array) -> Array:
        """The derivative in time."""
        return np.gradient(signal, self.step, axis=0)

    def spectrum(self, signal: Array) -> Array:
        """The complex amplitudes of the harmonics of one cycle of a signal.

        A closed lap's end is blended into what came before its beginning, so that there is no jump.
        """
        rows = signal[self.inside].copy()
        if self.closed:
            before = signal[: self.inside.start][-min(math.ceil(OVERLAP / self.step), len(rows)) :]
            weight = rest_to_rest(np.linspace(0.0, 1.0, len(before)))[0][:, None]
            rows[-len(before) :] += weight * (before - rows[-len(before) :])
        else:
            rows = np.vstack([rows, signal[self.inside.stop], rows[:0:-1]])
        return np.fft.rfft(rows, axis=0, norm="forward")

    @property
    def frequencies(self) -> Array:
        """Those of `spectrum`, in rad/s, as a column."""
        count = (self.inside.stop - self.inside.start) * (1 if self.closed else 2)
        return 2 * np.pi * np.fft.rfftfreq(count, self.step)[:, None]


class LapLog:
    """Keeps no more than a lap. `joints` is one lap of the joint reference, timed from zero.

    While the controller's model still changes, what it fed forward beyond its last state is logged
    as part of the correction.
    """

    def __init__(
        self,
        path: TimedPath,
        joints: JointCurve,
        period: float,
        feedforward: Callable[[FittedModel, JointSample], Array] | None,
    ) -> None:
        self._feedforward = feedforward
        self._path, self._joints, self._period = path, joints, period
        self._count = next_fast_len(min(max(round(path.period / period), 16), MOST_SAMPLES))
        self._step = path.period / self._count
        self._longest_gap = max(LONGEST_GAP, 3.5 * max(period, self._step))
        self._first_model: Array | None = None
        self._adapted_at = math.inf
        self._batches: deque[LapSamples] = deque()
        self._first, self._number = float(path.lap_starts[0]), 1

    def add(self, samples: LapSamples) -> Iterator[Lap]:
        """The laps that are complete with these samples."""
        batches, path = self._batches, self._path
        if not len(samples.times) or (batches and samples.times[0] <= batches[-1].times[-1]):
            return
        batches.append(self._thinned(samples))
        if self._first_model is None:
            self._first_model = samples.loop.model.flat()
        if not np.array_equal(self._first_model, samples.loop.model.flat()):
            self._adapted_at = min(self._adapted_at, samples.times[0])
        while self._number <= path.laps:
            end = self._first + self._number * path.period
            needed = min(end + _EDGE * self._period, path.duration - self._longest_gap)
            if samples.times[-1] < needed:
                break
            yield self._cut(end - path.period, end)
            self._number += 1
            while len(batches) > 1 and batches[1].times[0] < end - RUN_UP:
                batches.popleft()

    def _thinned(self, samples: LapSamples) -> LapSamples:
        """A very long lap is not kept at the control rate."""
        stride = int(self._step / self._period)
        if stride < 2:
            return samples
        times, saturated, q, applied = (column[::-stride][::-1].copy() for column in samples[:4])
        saturated, slowed = (
            saturated | samples.saturated.any(),
            np.full(len(q), samples.slowed.any()),
        )
        return LapSamples(times, saturated, q, applied, samples.loop, slowed)

    def _cut(self, begin: float, end: float) -> Lap:
        batches, loop = self._batches, self._batches[-1].loop
        times, saturated, q = map(np.concatenate, list(zip(*batches, strict=True))[:3])
        applied = np.concatenate([self._applied(batch, loop.model) for batch in batches])
        before = math.ceil(RUN_UP / self._step) + _EDGE
        grid = begin + self._step * np.arange(-before, self._count + _EDGE)
        error = self._reference(times).q - q
        within = (times >= begin) & (times <= end)
        longest = np.diff(times[within], prepend=begin, append=end).max()
        flaw = "a command was saturated" if saturated[within].any() else None
        if longest > self._longest_gap + self._period * (end > times[-1]):
            flaw = f"it had a gap of {longest:.2g} s in the joint states"
        if any(abs(it.loop.lead - loop.lead) > 1e-3 for it in batches if it.times[0] > begin):
            flaw = "the servo's lag was still being found"
        slowed = np.concatenate([batch.slowed for batch in batches])
        if slowed[(times >= begin - RUN_UP) & (times <= end)].any():
            flaw = "it was not run at its full speed"
        jitter = np.diff(error, 3, axis=0) if len(error) > 3 else 0 * error
        # A batch tells only its last model, and the error of an older one takes time to fade.
        outdated = np.abs(applied - np.concatenate([batch.applied for batch in batches]))
        lags = np.arange(0.0, BATCH + RUN_UP + BATCH / 4, BATCH / 2)
        unsettled = np.max([_resampled(grid - lag, times, outdated) for lag in lags], axis=0)
        return Lap(
            self._number,
            self._step,
            slice(before, before + self._count),
            self._path.shape.closed,
            self._reference(grid),
            _resampled(grid, times, error),
            _resampled(grid, times, applied),
            unsettled,
            loop,
            jitter.std(axis=0) / math.sqrt(20),
            flaw,
            self._adapted_at - begin,
            all(it.loop.lead == loop.lead for it in batches),
        )

    def _applied(self, batch: LapSamples, last: FittedModel) -> Array:
        model, torque = batch.loop.model, self._feedforward
        if torque is None or np.array_equal(model.flat(), last.flat()):
            return batch.applied
        motion = self._reference(batch.times)
        return batch.applied + torque(model, motion) - torque(last, motion)

    def _reference(self, times: Array) -> JointSample:
        clock, rate, change = lap_time(self._path, times)
        q, v, a = self._joints.sample(
            clock % self._path.period if self._path.shape.closed else clock
        )
        rate, change = rate[:, None], change[:, None]
        return JointSample(q, v * rate, a * rate**2 + v * change)


def _resampled(grid: Array, times: Array, signal: Array) -> Array:
    return np.column_stack([np.interp(grid, times, column) for column in signal.T])
