"""Live joint states as they really come, turned into rows of positions."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from robot_tracking.analysis.joint_rows import RowMerger, decode_states
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.arrays import Array

_TIMEOUT_NS = NANOSECONDS // 2
"""How long a row waits for a joint that another publisher reports."""
_RESET_NS = NANOSECONDS


class ClockReset(Exception):
    """The stamps have jumped back, as when a simulator restarts or a bag plays again."""


class JointStream:
    """Gives each row of a `RowMerger` as soon as every joint has been reported up to its stamp."""

    def __init__(self, joints: Sequence[str], continuous: Array) -> None:
        self._joints, self._merger = tuple(joints), RowMerger(continuous, fields=1)
        self._reports = self._merger.latest_reports()
        self._zero_before = False
        self.unstamped = False
        """Whether the states come with stamps of zero, so that their arrival has to do."""
        self.defects: set[str] = set()
        """Why messages could not be used, if any could not."""

    @property
    def missing(self) -> list[str]:
        """The joints that no message has had a position for."""
        pairs = zip(self._joints, self._reports, strict=True)
        return [joint for joint, stamp in pairs if stamp is None]

    def add(self, messages: Sequence[tuple[bytes, int]]) -> tuple[Array, Array]:
        """Takes JointState bytes, each with its time of arrival in ns. Gives stamps and rows."""
        nothing = np.zeros(0, np.int64), np.zeros((0, len(self._joints)))
        states = decode_states([data for data, _ in messages], self._joints)
        self.defects.update(states.unusable)
        if not len(states.places):
            return nothing
        arrivals = np.array([arrived_ns for _, arrived_ns in messages], np.int64)[states.places]
        stamps = self._stamped(states.stamps_ns, arrivals)
        stamps, values = stamps[stamps != 0], states.values[stamps != 0]
        leading = np.append(self._reports[0] or 0, stamps[~np.isnan(values[:, 0, 0])])
        if (leading < np.maximum.accumulate(leading) - _RESET_NS).any():
            raise ClockReset
        self._merger.add(stamps, values)
        self._reports = self._merger.latest_reports()
        reported = [stamp or 0 for stamp in self._reports]
        stamps, (q,) = self._merger.take(max(min(reported), reported[0] - _TIMEOUT_NS))
        return nothing if q is None else (stamps, q)

    def _stamped(self, stamps: Array, arrivals: Array) -> Array:
        """A simulator's very first state may be stamped zero, and truly so. A second is not."""
        zero = stamps == 0
        unstamped = zero & np.append(self._zero_before, zero[:-1])
        self._zero_before, self.unstamped = bool(zero[-1]), bool(unstamped[-1])
        return np.where(unstamped, arrivals, stamps)
