"""The joint reference as far as it has come, in the time of the path clock."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.errors import Cause, Fault
from robot_tracking.servo.late_horizons import LateHorizons
from robot_tracking.trajectory.braking import Braking
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve

SAME_POSE = 1e-3
"""How far [rad] a horizon may begin from the one before."""
PAST = 0.1
"""Seconds of the path that are kept behind the clock, where a servo that lags may be found."""
LEAST_AHEAD = 0.2
"""With no more of the path than this [s] to stop on, the arm pauses. Any horizon has it."""


class Reference:
    """The approach and the horizons, from `start` to `end`, and after that a stop.

    `curve` holds the arm until then. The command interface reads `lookahead` seconds ahead. With
    `late_horizons`, for live targets, a horizon may differ from what has already been commanded.
    """

    def __init__(
        self, braking: Braking, lookahead: float, late_horizons: LateHorizons | None = None
    ) -> None:
        self.curve = JointCurve.at_rest(np.arange(2.0), np.zeros((2, len(braking.limits.jerk))))
        self.start: float | None = None
        self.end = math.inf
        self.stop_length = braking.shortest
        """Seconds of the path that are ample for a stop, at the highest speed in sight."""
        self._braking, self._lookahead, self._late_horizons = braking, lookahead, late_horizons
        self._reaches, self._replaces = -math.inf, False

    @property
    def is_complete(self) -> bool:
        """Whether it has come as far as the end."""
        return self._reaches >= self.end - TIME_TOLERANCE

    @property
    def lasts_until(self) -> float:
        """The reading from which too little of it lies ahead."""
        if self.start is None or self.is_complete:
            return math.inf
        needed = self._lookahead + min(0.75 * self.stop_length, LEAST_AHEAD)
        return max(self._reaches, self.start - 2 * TIME_TOLERANCE) - needed

    def begin(self, approach: JointCurve, duration: float, replaced: bool) -> None:
        """The path starts where `approach` ends. Or that is `replaced`, wherever the path is."""
        self.curve, self._replaces = approach, replaced
        self.start, self.end = approach.end, approach.end + duration

    def add(self, horizon: JointCurve, seen: float, now: float) -> bool:
        """Take a horizon, which replaces any earlier one from its first knot on. Or a Fault.

        `seen` is the clock's reading at the last joint state. Returns whether it was of use.
        """
        curve, late = self.curve, self._late_horizons
        assert self.start is not None
        if not np.isfinite([horizon.q, horizon.v, horizon.a]).all():
            raise Fault("the joint reference is not finite", Cause.BAD_REFERENCE)
        if horizon.end < self.start or not np.all(np.diff(horizon.times) > 0):
            return False
        if self.is_complete and (late is None or now + late.lead >= self.end):
            return False
        if self._replaces:
            curve, self._replaces = horizon, False
        elif late is not None:
            curve = late.join(curve, horizon, now)
        elif horizon.start > curve.end + TIME_TOLERANCE:
            return False  # Something before it is missing; the reference will run out.
        elif (jump := np.abs(curve.at(horizon.start).q - horizon.q[0]).max()) > SAME_POSE:
            finding = f"the joint reference jumps by {jump:.3g} rad"
            raise Fault(finding, Cause.BAD_REFERENCE, value=jump, limit=SAME_POSE)
        else:
            curve = curve.since(seen - PAST).then(horizon)
        self._reaches, self.stop_length = curve.end, float(self._braking.durations(curve.v).max())
        if self.is_complete:
            curve = curve.then(self._braking.stop(self.end, curve.at(self.end)))
        self.curve = curve
        return True
