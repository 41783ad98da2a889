"""Whether the arm follows at all: an inactive controller, a brake or a pause may keep it still."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.errors import Cause, Fault
from robot_tracking.model.arrays import Array

ADVICE = "Is the controller active in 'ros2 control list_controllers', and is the arm free to move?"
SMALLEST_MOTION = 1e-5
"""A reference that strays less than this [rad] from its mean is at rest."""
TALLY_INTERVAL = 0.02


class FollowingCheck:
    """Two tests that `safety.max_error` is too coarse for.

    The arm is `stalled` while its reference has moved a fifth of `max_step` since the arm last
    moved a tenth of it. That is a fault once it has lasted `longest_stall` seconds, and the
    reference has moved well on. A path may be too small for that. So a lap is a fault as well if
    the error varies by half as much as the reference does.
    """

    def __init__(self, max_step: float, longest_stall: float) -> None:
        self.stalled = False
        self._max_step, self._longest_stall = max_step, longest_stall
        self._moved: tuple[list[float], list[float]] | None = None
        """The arm and its reference, when the arm last moved."""
        self._slip = self._stalled_at = self._tally_due = 0.0
        self._count, self._origin = 0, np.zeros(0)
        self._sums = self._squares = self._tallied = np.zeros(0)

    def watch(self, time: float, q: Array, reference: Array) -> None:
        """Take a state. Or a Fault."""
        if time >= self._tally_due:
            self._tally(time, q, reference)
        found, wanted = q.tolist(), reference.tolist()
        if self._moved is None or math.dist(found, self._moved[0]) > 0.1 * self._max_step:
            self._moved, self.stalled = (found, wanted), False
            return
        self._slip = math.dist(wanted, self._moved[1])
        if not self.stalled:
            self._stalled_at = time
        self.stalled = self._slip > 0.2 * self._max_step
        if time - self._stalled_at > self._longest_stall:
            self.blame_stall()

    def blame_stall(self) -> None:
        """Fault if the reference has left the arm well behind."""
        if self.stalled and self._slip > 0.6 * self._max_step:
            raise Fault(
                "the arm doesn't follow: it stood still while its reference moved by "
                f"{self._slip:.2g} rad",
                Cause.STALLED,
                f"{ADVICE} If its servos have that much play, raise safety.max_step",
                value=self._slip,
                limit=0.6 * self._max_step,
            )

    def end_lap(self) -> None:
        """Fault if the arm hasn't followed since the last call."""
        count, self._count = self._count, 0
        if count < 3:
            return
        variances = self._squares / count - (self._sums / count) ** 2
        motion, error = np.sqrt(np.maximum(variances, 0.0)).max(axis=1)
        if motion > SMALLEST_MOTION and error > motion / 2:
            raise Fault(
                f"the arm doesn't follow: its joints missed {min(error / motion, 1):.0%} of a "
                "lap's motion",
                Cause.NOT_FOLLOWING,
                ADVICE,
                value=error / motion,
                limit=0.5,
            )

    def forget(self) -> None:
        """Begin afresh, with a reference that has been put where the arm is."""
        self._moved, self.stalled, self._count = None, False, 0

    def forget_motion(self) -> None:
        """The same, but the lap goes on."""
        self._moved, self.stalled = None, False

    def _tally(self, time: float, q: Array, reference: Array) -> None:
        self._tally_due, values = time + TALLY_INTERVAL, np.array([reference, q - reference])
        if np.array_equal(reference, self._tallied):  # A long pause must not outweigh its lap.
            return
        self._tallied = reference
        if not self._count:
            self._origin, self._sums, self._squares = values, 0 * values, 0 * values
        values = values - self._origin
        self._count += 1
        self._sums, self._squares = self._sums + values, self._squares + values**2
