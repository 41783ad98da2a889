"""Live joint states as they really come, turned into rows of positions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from robot_tracking.messages.cdr import MALFORMED
from robot_tracking.messages.wire import NANOSECONDS, JointStateDecoder
from robot_tracking.model.arrays import Array

_PATIENCE_NS = NANOSECONDS // 2
"""How long a row waits for a joint that another publisher reports."""
_RESET_NS = NANOSECONDS
_LARGEST = 1e9
_MOST_ROWS = 10_000


class ClockReset(Exception):
    """The stamps have jumped back, as when a simulator restarts or a bag plays again."""


class JointStream:
    """Gives a row for each stamp of the first joint, with the others interpolated to it.

    Names may come in any order, among other joints and split over messages. Continuous joints are
    unwrapped. What is repeated, late, not finite or malformed is dropped.
    """

    def __init__(self, joints: Sequence[str], continuous: Array) -> None:
        self._joints, self._continuous = tuple(joints), continuous
        self._decoder = JointStateDecoder()
        self._names: tuple[str, ...] = ()
        self._columns = self._sources = np.zeros(0, int)
        self._series = [(np.zeros(0, np.int64), np.zeros(0)) for _ in joints]
        self._given_ns = -1
        self._zero_before = False
        self.unstamped = False
        """Whether the states come with stamps of zero, so that their arrival has to do."""

    @property
    def missing(self) -> list[str]:
        """The joints that no message has had a position for."""
        pairs = zip(self._joints, self._series, strict=True)
        return [joint for joint, (stamps, _) in pairs if not len(stamps)]

    def add(self, messages: Iterable[tuple[bytes, int]]) -> tuple[Array, Array]:
        """Takes JointState bytes, each with its time of arrival in ns. Gives stamps and rows."""
        stamps, rows = self._decode(messages)
        for joint, (known, values) in enumerate(self._series):
            fresh = np.abs(rows[:, joint]) < _LARGEST
            known, values = np.append(known, stamps[fresh]), np.append(values, rows[fresh, joint])
            latest = np.maximum.accumulate(known)
            if joint == 0 and (known < latest - _RESET_NS).any():
                raise ClockReset
            rising = np.diff(latest, prepend=-1) > 0
            known, values = known[rising][-_MOST_ROWS:], values[rising][-_MOST_ROWS:]
            self._series[joint] = known, np.unwrap(values) if self._continuous[joint] else values
        return self._rows()

    def _decode(self, messages: Iterable[tuple[bytes, int]]) -> tuple[Array, Array]:
        messages = list(messages)
        stamps = np.zeros(len(messages), np.int64)
        rows = np.full((len(messages), len(self._joints)), np.nan)
        for index, (data, arrived_ns) in enumerate(messages):
            try:
                state = self._decoder.decode(data)
            except MALFORMED:
                continue
            if state.names != self._names:
                self._names = state.names
                shared = [joint for joint in self._joints if joint in state.names]
                self._columns = np.array([self._joints.index(joint) for joint in shared], int)
                self._sources = np.array([state.names.index(joint) for joint in shared], int)
            if len(self._columns) and len(state.position) == len(state.names):
                # A simulator's very first state may be stamped zero, and truly so.
                self.unstamped = state.stamp_ns == 0 and self._zero_before
                self._zero_before = state.stamp_ns == 0
                stamps[index] = arrived_ns if self.unstamped else state.stamp_ns
                rows[index, self._columns] = state.position[self._sources]
        rows[stamps == 0] = np.nan
        return stamps, rows

    def _rows(self) -> tuple[Array, Array]:
        if self.missing:
            return np.zeros(0, np.int64), np.zeros((0, len(self._joints)))
        stamps = self._series[0][0]
        begun = max(self._given_ns + 1, *(known[0] for known, _ in self._series))
        reported = min(known[-1] for known, _ in self._series)
        stamps = stamps[(stamps >= begun) & (stamps <= max(reported, stamps[-1] - _PATIENCE_NS))]
        rows = np.empty((len(stamps), len(self._joints)))
        if len(stamps):
            self._given_ns = int(stamps[-1])
            for joint, (known, values) in enumerate(self._series):
                rows[:, joint] = np.interp(stamps - stamps[0], known - stamps[0], values)
                needed = np.searchsorted(known, self._given_ns, side="right") - 1
                self._series[joint] = known[needed:], values[needed:]
        return stamps, rows
