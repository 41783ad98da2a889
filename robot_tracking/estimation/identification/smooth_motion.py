"""Velocities and accelerations from recorded positions alone, a stretch at a time."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import splu

from robot_tracking.model.arrays import Array

_DEGREE = 5
_STIFFNESS = 1e-4  # Just enough to carry the spline over a few missing samples.
_STRETCH_SAMPLES = 5000


class EffortSamples(NamedTuple):
    """Recorded joint states at increasing times [s]."""

    times: Array
    q: Array
    effort: Array

    def cut(self, which: slice | Array) -> EffortSamples:
        """Some of them."""
        return EffortSamples(*(values[which] for values in self))


class Stretch(NamedTuple):
    """Motion without a gap, at even steps. `effort` is the mean over the step about each time."""

    times: Array
    q: Array
    v: Array
    a: Array
    effort: Array


@dataclass(frozen=True)
class Smoother:
    """Fits a quintic spline to positions by least squares, so that stamps needn't be even.

    `interval` [s] is the usual time between samples. With `held`, an effort is the one applied
    since the sample before, as a simulator reports it; otherwise it is that of its instant.
    """

    interval: float
    held: bool = False

    @property
    def knot(self) -> float:
        """The time between the spline's knots."""
        return max(0.02, 2 * self.interval)

    @property
    def step(self) -> float:
        """The time between the points of a stretch."""
        return self.knot / 4

    def stretches(self, chunks: Iterable[EffortSamples], overlap: float) -> Iterator[Stretch]:
        """The motion, in stretches that share `overlap` seconds unless a gap parts them."""
        pending: EffortSamples | None = None
        for chunk in chunks:
            if pending is not None:
                chunk = EffortSamples(*map(np.concatenate, zip(pending, chunk, strict=True)))
            gaps = np.flatnonzero(np.diff(chunk.times) > max(0.06, 5 * self.interval)) + 1
            for begin, end in zip([0, *gaps], gaps, strict=False):
                yield from self._smoothed(chunk.cut(slice(begin, end)))
            pending = chunk.cut(slice(gaps[-1] if len(gaps) else 0, None))
            if len(pending.times) > _STRETCH_SAMPLES:
                again = pending.times >= pending.times[-1] - overlap - 2 * self.knot
                if 2 * again.sum() < len(again):
                    yield from self._smoothed(pending)
                    pending = pending.cut(again)
        if pending is not None:
            yield from self._smoothed(pending)

    def _smoothed(self, samples: EffortSamples) -> Iterator[Stretch]:
        if len(samples.times) <= 2 * _DEGREE:
            return
        times = samples.times - samples.times[0]
        # A spline's derivatives are poor in its first and last piece.
        edges = np.arange(self.knot, times[-1] - self.knot, self.step)
        if len(edges) < 2:
            return
        grid = edges[:-1] + self.step / 2
        spline = self._spline(times, samples.q)
        effort = samples.effort[1:] if self.held else (samples.effort[1:] + samples.effort[:-1]) / 2
        impulse = np.cumsum(effort * np.diff(times)[:, None], axis=0)
        at_edges = np.column_stack([np.interp(edges, times, [0, *joint]) for joint in impulse.T])
        yield Stretch(
            grid + samples.times[0],
            spline(grid),
            spline(grid, 1),
            spline(grid, 2),
            np.diff(at_edges, axis=0) / self.step,
        )

    def _spline(self, times: Array, q: Array) -> BSpline:
        pieces = int(times[-1] / self.knot) + 2
        knots = self.knot * np.arange(-_DEGREE, pieces + _DEGREE + 1)
        design = BSpline.design_matrix(times, knots, _DEGREE)
        size = pieces + _DEGREE
        bends = sparse.diags([1.0, -4.0, 6.0, -4.0, 1.0], range(5), shape=(size - 4, size))
        normal = design.T @ design + _STIFFNESS * len(times) / pieces * (bends.T @ bends)
        coefficients = splu(sparse.csc_matrix(normal)).solve(design.T @ (q - q[0]))
        return BSpline(knots, coefficients + q[0], _DEGREE)
