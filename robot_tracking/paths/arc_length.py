"""How much of a shape's length lies behind each of its points."""

from __future__ import annotations

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Shape

_WEIGHTS = np.repeat([1.0, 0.2**2], 3)
"""A radian counts as 0.2 m. Stored guides depend on this."""
_NODES, _SHARES = np.polynomial.legendre.leggauss(4)
_MOST_CELLS = 60_000


class ArcLengthTable:
    """u(s) = ∫ |x′| ds, as a share of the whole, counted from the phase `first`.

    u′ and u″ are zero wherever the shape halts, so whatever is a smooth function of u halts too.
    """

    def __init__(self, shape: Shape, first: float) -> None:
        self._shape = shape
        edges = np.linspace(0.0, 1.0, 257)
        starts, ends = edges[:-1], edges[1:]
        lengths = self._between(starts, ends)
        tolerance, cells = 1e-10 * lengths.sum(), []
        for _ in range(16):
            if not 0 < len(starts) < _MOST_CELLS / 2:
                break
            middles = (starts + ends) / 2
            halves = np.array([self._between(starts, middles), self._between(middles, ends)])
            rough = np.abs(halves.sum(axis=0) - lengths) > tolerance
            cells.append((starts[~rough], lengths[~rough]))
            starts = np.append(starts[rough], middles[rough])
            ends, lengths = np.append(middles[rough], ends[rough]), halves[:, rough].ravel()
        starts, lengths = map(np.concatenate, zip(*cells, (starts, lengths), strict=True))
        order = starts.argsort()
        self._edges = np.append(starts[order], 1.0)
        covered = np.append(0.0, lengths[order].cumsum())
        self.length = max(float(covered[-1]), 1e-300)
        self._covered, self._first = covered / self.length, 0.0
        self._first = float(self.shares(np.array([first]))[0][0])

    def shares(self, phase: Array) -> tuple[Array, Array, Array]:
        """u from 0 to 1, u′ and u″."""
        phase = phase % 1.0 if self._shape.closed else np.clip(phase, 0.0, 1.0)
        cell = np.searchsorted(self._edges, phase, side="right") - 1
        share = self._covered[cell] + self._between(self._edges[cell], phase) / self.length
        poses = self._shape.sample(phase)
        speed = np.sqrt(poses.twist**2 @ _WEIGHTS)
        change = (poses.twist * poses.acceleration) @ _WEIGHTS / np.maximum(speed, 1e-300)
        share = (share - self._first) % 1.0 if self._shape.closed else share
        return share, speed / self.length, change / self.length

    def phases(self, shares: Array) -> Array:
        """The phases from 0 to 1 at which u has these values."""
        wanted = (shares + self._first) % 1.0 if self._shape.closed else shares
        cell = np.clip(np.searchsorted(self._covered, wanted) - 1, 0, len(self._edges) - 2)
        start = low = self._edges[cell]
        high, phase = self._edges[cell + 1], np.interp(wanted, self._covered, self._edges)
        for _ in range(20):  # Newton's method, and bisection where the shape nearly halts.
            excess = (self._covered[cell] - wanted) * self.length + self._between(start, phase)
            is_open = np.abs(excess) > 1e-12 * self.length
            if not is_open.any():
                break
            low, high = np.where(excess < 0, phase, low), np.where(excess > 0, phase, high)
            speed = np.sqrt(self._shape.sample(phase).twist ** 2 @ _WEIGHTS)
            guess = phase - excess / np.maximum(speed, 1e-100)
            guess = np.where((low < guess) & (guess < high), guess, (low + high) / 2)
            phase = np.where(is_open, guess, phase)
        return phase

    def _between(self, starts: Array, ends: Array) -> Array:
        half = (ends - starts) / 2
        twists = self._shape.sample((starts[:, None] + half[:, None] * (_NODES + 1)).ravel()).twist
        return half * (np.sqrt(twists**2 @ _WEIGHTS).reshape(-1, len(_NODES)) @ _SHARES)
