"""Finds the cycle in a motion that nobody has described."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from robot_tracking.model.arrays import Array

_FEWEST_SAMPLES = 8
"""In one cycle."""
_LONGEST_LAG = 0.6
"""Of the motion's duration: two thirds of a cycle must be seen to repeat."""
_CANDIDATES = 12
_JITTER = 0.15
"""How much a lap's duration may differ from the period, as a share of it."""
_LIKENESS = 0.1
"""How far a cycle may be from the one before, as a share of the motion's size."""


class Cycle(NamedTuple):
    """`laps` whole laps of `period` seconds, at a steady pace from `start` on."""

    start: float
    period: float
    laps: int
    uneven_ends: tuple[float, ...] = ()
    """Where laps differ in duration: the seconds from `start` to the end of each."""


def find_period(times: Array, q: Array) -> float | None:
    """The shortest time after which the rows of q repeat, give or take a steady drift."""
    cycle = find_cycle(times, q)
    return None if cycle is None else cycle.period


def find_cycle(times: Array, q: Array) -> Cycle | None:
    """The laps in samples at increasing times, without the rests and ramps at either end."""
    if len(times) < 3 * _FEWEST_SAMPLES:
        return None
    grid = np.linspace(times[0], times[-1], len(times))
    steps = np.diff(times)
    if steps.min() > 0.2 * np.median(steps) and steps.max() < 5 * np.median(steps):
        values = CubicSpline(times, q)(grid)
    else:  # A spline would swing wildly.
        values = np.column_stack([np.interp(grid, times, column) for column in q.T])
    moving = _moving_part(values)
    grid, values = grid[moving], values[moving]
    if len(grid) < 3 * _FEWEST_SAMPLES:
        return None
    curve, step = CubicSpline(grid, values), grid[1] - grid[0]
    for lag in _likely_lags(values):
        period = _refined(curve, grid, lag * step, step)
        if cycle := _steady_laps(curve, grid, period):
            return _allowing_for_pace(curve, grid, cycle)
    return None


def _moving_part(values: Array) -> slice:
    still = 1e-3 * np.linalg.norm(np.ptp(values, axis=0))
    if still < 1e-9:
        return slice(0)
    first = np.argmax(np.linalg.norm(values - values[0], axis=1) > still)
    last = len(values) - np.argmax(np.linalg.norm(values[::-1] - values[-1], axis=1) > still)
    return slice(max(int(first) - 1, 0), int(last) + 1)


def _likely_lags(values: Array) -> list[int]:
    """The dips of the variance of x(t + lag) − x(t), as in de Cheveigné and Kawahara's YIN."""
    count, values = len(values), values - values.mean(axis=0)
    lags = np.arange(1, int(_LONGEST_LAG * count))
    power = sum(np.abs(np.fft.rfft(column, 2 * count)) ** 2 for column in values.T)
    squares = np.append(0.0, np.cumsum(np.sum(values**2, axis=1)))
    sums = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
    overlap = count - lags
    total = squares[overlap] + squares[-1] - squares[lags] - 2 * np.fft.irfft(power)[lags]
    drift = (sums[-1] - sums[lags] - sums[overlap]) / overlap[:, None]
    variance = np.maximum(total / overlap - np.sum(drift**2, axis=1), 0.0)
    usual = np.cumsum(variance) / lags
    low = (variance < 0.5 * usual) & (usual > 1e-9 * squares[-1] / count)
    edges = np.flatnonzero(np.diff(low, prepend=False, append=False)).reshape(-1, 2)
    dips = [int(start + np.argmin(variance[start:stop])) for start, stop in edges]
    return [dip + 1 for dip in dips if _FEWEST_SAMPLES <= dip + 1 < lags[-1]][:_CANDIDATES]


def _mismatch(curve: CubicSpline, times: Array, lag: float) -> Array:
    change = curve(times + lag) - curve(times)
    return change - np.median(change, axis=0)


def _refined(curve: CubicSpline, grid: Array, period: float, step: float) -> float:
    """Gauss-Newton on the lag, over the better half of the samples, so that ramps don't count."""
    for _ in range(8):
        times = grid[grid + period <= grid[-1]]
        times = times[:: len(times) // 4000 + 1]
        if len(times) < _FEWEST_SAMPLES:
            break
        # A slope taken over a hundredth of the cycle is one that noise can't swamp.
        reach = max(period / 100, step)
        slope = (curve(times + reach) - curve(np.maximum(times - reach, grid[0]))) / (2 * reach)
        mismatch = _mismatch(curve, times, period)
        sizes, speeds = np.linalg.norm(mismatch, axis=1), np.linalg.norm(slope, axis=1)
        good = sizes <= 2 * np.median(sizes[speeds >= np.mean(speeds) / 2])
        slope = slope[good] - slope[good].mean(axis=0)
        shift = np.sum(slope * mismatch[good]) / max(np.sum(slope**2), 1e-300)
        period -= float(np.clip(shift, -period / 20, period / 20))
    return period


def _steady_laps(curve: CubicSpline, grid: Array, period: float) -> Cycle | None:
    times, step = grid[grid + period <= grid[-1]], grid[1] - grid[0]
    width = max(int(period / step / 2), 1)
    if len(times) <= width:
        return None
    sizes = np.linalg.norm(_mismatch(curve, times, period), axis=1)
    swing = np.linalg.norm(_mismatch(curve, times, period / 2), axis=1)
    swing = np.maximum(swing, np.linalg.norm(_mismatch(curve, times, period / 3), axis=1))
    # The mean mismatch over each half cycle, since a rest within the cycle matches at any lag.
    means = np.convolve(sizes, np.ones(width) / width, "valid")
    scale = float(np.sqrt(np.mean(swing**2)))
    typical = float(np.quantile(means, 0.3))
    if typical > _LIKENESS * scale:
        return None
    steady = np.flatnonzero(means <= max(3 * typical, 1e-7 * scale))
    start, end = times[steady[0]], times[steady[-1] + width - 1] + period
    laps = int((end - start + 2 * step) / period)
    spare = max(end - start - laps * period, 0.0)
    # The ends of the steady part may hold the last of a ramp, unless they are the samples' ends.
    return Cycle(float(start + (spare / 2 if steady[0] else 0.0)), float(period), laps)


def _allowing_for_pace(curve: CubicSpline, grid: Array, cycle: Cycle) -> Cycle:
    """End each lap where the first began, if a fixed period would show its jitter as drift."""
    start, period, laps, _ = cycle
    origin, size = curve(start), np.linalg.norm(np.ptp(curve(grid), axis=0))
    missed = np.linalg.norm(curve(start + period * np.arange(1, laps + 1)) - origin, axis=1)
    if not laps or missed.max() < 1e-4 * size:
        return cycle
    ends, misses = [start], []
    while ends[-1] + (1 - _JITTER) * period < grid[-1] and len(ends) <= laps:
        best, reach = ends[-1] + period, _JITTER * period
        for _ in range(6):
            times = np.minimum(best + np.linspace(-reach, reach, 41), grid[-1])
            distances = np.linalg.norm(curve(times) - origin, axis=1)
            best, reach = float(times[np.argmin(distances)]), reach / 20
        ends.append(best)
        misses.append(distances.min())
    if misses and best >= grid[-1] and misses[-1] > missed.mean() / 10:  # The samples end first.
        del ends[-1], misses[-1]
    if not misses or np.mean(misses) > missed.mean() / 10:
        return cycle
    offsets = tuple(end - start for end in ends[1:])
    return Cycle(start, offsets[-1] / len(offsets), len(offsets), offsets)
