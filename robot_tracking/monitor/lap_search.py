"""Finds the laps of a motion that nobody has announced."""

from __future__ import annotations

from collections import deque

import numpy as np

from robot_tracking.analysis.laps.cutter import LapCutter, ReturnCutter
from robot_tracking.analysis.laps.cycle import find_period
from robot_tracking.analysis.laps.samples import JOINTS, TOOL
from robot_tracking.model.arrays import Array

MEMORY = 240.0
"""Seconds of motion in which to look for a cycle."""
STILL = 1e-3
"""Joints that stay within this [rad or m] are at rest."""
_SEARCHED_SAMPLES = 1500


class LapSearch:
    """Watches samples, with a `Sampler`'s columns, until it can say where laps begin."""

    def __init__(self, period: float | None) -> None:
        self._period = period
        self._chunks: deque[tuple[Array, Array]] = deque()
        self._rest: tuple[float, Array] | None = None
        self._moving_since: float | None = None
        self._next_search = -np.inf

    def history(self) -> tuple[Array, Array]:
        """The times and samples seen lately, for the cutter to begin with."""
        times, samples = zip(*self._chunks, strict=True)
        return np.concatenate(times), np.vstack(samples)

    def add(self, times: Array, samples: Array) -> LapCutter | None:
        """Takes the next samples. Gives a cutter once the laps are known."""
        self._rest = self._rest or (times[0], samples[0, JOINTS])
        self._chunks.append((times, samples))
        if self._moving_since is None:
            moved = np.abs(samples[:, JOINTS] - self._rest[1]).max(axis=1) > STILL
            self._moving_since = times[moved][0] if moved.any() else None
        memory = 1.0 if self._moving_since is None else MEMORY
        while self._chunks[0][0][-1] < times[-1] - memory:
            self._chunks.popleft()
        if self._moving_since is None:
            return None
        if self._period is not None:
            # An arm that was seen at rest spends its first lap speeding up.
            from_rest = self._moving_since - self._rest[0] > 0.25
            first = self._moving_since + self._period if from_rest else self._rest[0]
            return LapCutter(first, self._period)
        if times[-1] < self._next_search:
            return None
        self._next_search = times[-1] + max(1.0, (times[-1] - self._chunks[0][0][0]) / 16)
        return self._search(*self.history())

    def _search(self, times: Array, samples: Array) -> LapCutter | None:
        # The cycle may have begun only lately, after some other motion.
        for count in (len(times), len(times) // 2, len(times) // 4, len(times) // 8):
            rows = slice(len(times) - count, None, count // _SEARCHED_SAMPLES + 1)
            if count < 50 or np.ptp(samples[rows, JOINTS], axis=0).max() < STILL:
                return None
            if period := find_period(times[rows], samples[rows, JOINTS]):
                return _cutter(times, samples[:, TOOL], period)
        return None


def _cutter(times: Array, tool: Array, period: float) -> LapCutter | None:
    """Laps begin where the tool is fastest, since its passing is best timed there."""
    latest = np.flatnonzero(times >= times[-1] - period)
    latest = latest[(latest > 1) & (latest < len(times) - 1)]
    if not len(latest):
        return None
    extent = float(np.ptp(tool[latest], axis=0).max())
    if extent < 1e-4:  # The tool only turns, so its position can't mark the laps.
        return LapCutter(times[latest[0]], period)
    chords = tool[latest + 1] - tool[latest - 1]
    speeds = np.linalg.norm(chords, axis=1) / (times[latest + 1] - times[latest - 1])
    best = int(np.argmax(speeds > 0.9 * speeds.max()))
    direction = chords[best] / np.linalg.norm(chords[best])
    return ReturnCutter(times[latest[best]], period, tool[latest[best]], direction, extent / 5)
