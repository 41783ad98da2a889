"""Accuracy and repeatability in the style of ISO 9283, from the tool's positions lap by lap."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from robot_tracking.model.arrays import Array

PLANES = 100
CYCLES = 30
"""The standard's number of cycles for poses."""
_SHORTEST_PATH = 1e-7


@dataclass(frozen=True)
class IsoFigures:
    """In metres, over `laps` laps. AP and AT need a commanded path, and RP and RT two laps."""

    laps: int = 0
    ap: float | None = None
    """Pose accuracy: from the commanded point at a lap's start or end to the mean attained one."""
    rp: float | None = None
    """Pose repeatability: mean(l) + 3 s(l), with l each attained point's distance from the mean."""
    at: float | None = None
    """Path accuracy: AP within a plane normal to the path, at the worst plane."""
    rt: float | None = None
    """Path repeatability: RP within a plane normal to the path, at the worst plane."""


@dataclass(frozen=True)
class _Planes:
    phases: Array
    points: Array
    normals: Array


class Repeatability:
    """The figures over the latest `window` laps, each of which takes 2.4 kB.

    The pose of AP and RP is that at each lap's start, or else `at_end`.
    """

    def __init__(self, window: int = CYCLES, at_end: bool = False) -> None:
        self._row = -1 if at_end else 0
        self._start: Array | None = None
        self._commanded = False
        self._planes: _Planes | None = None
        self._deviations: deque[Array] = deque(maxlen=window)

    def add_lap(self, times: Array, attained: Array, commanded: Array | None = None) -> None:
        """Takes positions (N, 3) from a lap's very start to its very end.

        The planes are spread evenly along the first lap's commanded path. Where that is None or
        has a NaN, they lie along its attained path, and there is no accuracy to tell.
        """
        phases = (times - times[0]) / (times[-1] - times[0])
        if self._start is None:
            self._commanded = commanded is not None and bool(np.isfinite(commanded).all())
            path = commanded if commanded is not None and self._commanded else attained
            self._start, self._planes = path[self._row].copy(), _normal_planes(phases, path)
        deviations = [attained[[self._row]] - self._start]
        if self._planes is not None:
            deviations.append(_crossings(self._planes, phases, attained))
        self._deviations.append(np.vstack(deviations))

    def figures(self) -> IsoFigures:
        """The figures so far."""
        laps = len(self._deviations)
        if not laps:
            return IsoFigures()
        deviations = np.array(self._deviations)
        mean = deviations.mean(axis=0)
        ap, at = _pose_and_path(np.linalg.norm(mean, axis=1)) if self._commanded else (None, None)
        if laps < 2:
            return IsoFigures(laps, ap=ap, at=at)
        distances = np.linalg.norm(deviations - mean, axis=2)
        rp, rt = _pose_and_path(distances.mean(axis=0) + 3 * distances.std(axis=0, ddof=1))
        return IsoFigures(laps, ap, rp, at, rt)


def _pose_and_path(values: Array) -> tuple[float, float | None]:
    return float(values[0]), float(values[1:].max()) if len(values) > 1 else None


def _normal_planes(phases: Array, path: Array) -> _Planes | None:
    """Even in length rather than in time, so that none lies where the tool rests."""
    length = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1)))
    if length[-1] < _SHORTEST_PATH:
        return None
    at = np.interp((np.arange(PLANES) + 0.5) / PLANES * length[-1], length, phases)
    curve = CubicSpline(phases, path)
    # A chord about as long as the planes are apart gives a direction that noise can't turn.
    reach = np.gradient(at) / 4
    chords = curve(np.minimum(at + reach, 1.0)) - curve(np.maximum(at - reach, 0.0))
    normals = chords / np.maximum(np.linalg.norm(chords, axis=1, keepdims=True), 1e-300)
    return _Planes(at, curve(at), normals)


def _crossings(planes: _Planes, phases: Array, attained: Array) -> Array:
    """Where the tool passes through each plane, from the plane's own point. Lag doesn't count."""
    points, normals = planes.points, planes.normals
    ahead = normals @ attained.T - np.sum(normals * points, axis=1, keepdims=True)
    # A path may cross a plane many times. The crossing that counts is the nearest in phase.
    plane, step = np.nonzero((ahead[:, :-1] < 0) & (ahead[:, 1:] >= 0))
    order = np.lexsort((np.abs((phases[step] - planes.phases[plane] + 0.5) % 1 - 0.5), plane))
    crossed, nearest = np.unique(plane[order], return_index=True)
    step = step[order][nearest]

    curve = CubicSpline(phases, attained)
    low, high = phases[step], phases[step + 1]
    slope = (ahead[crossed, step + 1] - ahead[crossed, step]) / (high - low)
    at = low - ahead[crossed, step] / slope
    for _ in range(2):
        miss = np.sum((curve(at) - points[crossed]) * normals[crossed], axis=1)
        at = np.clip(at - miss / slope, low, high)

    # Where the tool never reached a plane, as at a cut corner, its place at that phase stands in.
    deviations, found = curve(planes.phases) - points, curve(at) - points[crossed]
    near = np.linalg.norm(found, axis=1) <= 2 * np.linalg.norm(deviations[crossed], axis=1)
    deviations[crossed[near]] = found[near]
    return deviations - normals * np.sum(deviations * normals, axis=1, keepdims=True)
