"""Two ways to keep a bounded number of samples from a stream of unknown length."""

import numpy as np

from robot_tracking.model.arrays import Array


class Peaks:
    """For plots over time: the lowest and highest sample of each stretch, for each channel."""

    def __init__(self, channels: int, most: int = 3000) -> None:
        self._most, self._stretch = most, 2
        # Both are [row, time or value, channel], as each channel has its peaks at its own times.
        self._kept = self._waiting = np.zeros((0, 2, channels))

    def add(self, times: Array, values: Array) -> None:
        """The next samples, with a column for each channel. NaN is no sample."""
        rows = np.stack([np.broadcast_to(times[:, None], values.shape), values], axis=1)
        rows = np.concatenate([self._waiting, rows])
        whole = len(rows) - len(rows) % self._stretch
        self._kept = np.concatenate([self._kept, _extremes(rows[:whole], self._stretch)])
        self._waiting = rows[whole:]
        while len(self._kept) > self._most:
            whole = len(self._kept) - len(self._kept) % 4
            self._kept = np.concatenate([_extremes(self._kept[:whole], 4), self._kept[whole:]])
            self._stretch *= 2

    def curve(self, channel: int) -> tuple[Array, Array]:
        """One channel's times and values."""
        rest = self._waiting[:, :, channel, None]
        rest = _extremes(rest, len(rest)) if len(rest) > 2 else rest
        times, values = np.concatenate([self._kept[:, :, channel], rest[:, :, 0]]).T
        return times, values

    def range(self, channel: int) -> tuple[float, float] | None:
        """The lowest and highest value that the channel has had, if any."""
        values = self.curve(channel)[1]
        values = values[~np.isnan(values)]
        return (float(values.min()), float(values.max())) if len(values) else None


class Thinned:
    """For paths: every n-th row and the latest, with n the least power of two that fits."""

    def __init__(self, columns: int, most: int) -> None:
        self._most, self._stride, self._count = most, 1, 0
        self._kept = self._latest = np.zeros((0, columns))

    def add(self, rows: Array) -> None:
        """The next rows."""
        if not len(rows):
            return
        self._kept = np.concatenate([self._kept, rows[-self._count % self._stride :: self._stride]])
        self._count += len(rows)
        self._latest = rows[-1:].copy()
        while len(self._kept) > self._most:
            self._kept, self._stride = self._kept[::2], 2 * self._stride

    def rows(self) -> Array:
        """What is kept."""
        if (self._count - 1) % self._stride == 0:
            return self._kept
        return np.concatenate([self._kept, self._latest])


def _extremes(rows: Array, stretch: int) -> Array:
    """Two rows for each `stretch`, in order of time."""
    groups = rows.reshape(-1, stretch, *rows.shape[1:])
    values, absent = groups[:, :, 1], np.isnan(groups[:, :, 1])
    low = np.where(absent, np.inf, values).argmin(axis=1)
    high = np.where(absent, -np.inf, values).argmax(axis=1)
    picks = np.stack([np.minimum(low, high), np.maximum(low, high)], axis=1)
    return np.take_along_axis(groups, picks[:, :, None], axis=1).reshape(-1, *rows.shape[1:])
