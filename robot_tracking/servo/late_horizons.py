"""Takes up the horizons of a live target, which may come after the arm has left their course."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from robot_tracking.errors import Cause, Fault
from robot_tracking.model.limits import Limits
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample

SPARE = 0.2
"""The share of each limit that the servo of live targets leaves for catching up."""
_DURATIONS = 0.15 * 1.4 ** np.arange(12)
_SHARES = np.linspace(0.0, 1.0, 17)


@dataclass(frozen=True)
class LateHorizons:
    """Each horizon ends in a stop, which the arm begins if the next one is late.

    The next one is then joined smoothly: the difference dies out along a quintic.
    """

    limits: Limits
    lead: float
    """How far ahead [s] of the present the arm has already been told what to do."""
    acceleration: float
    largest_jump: float

    def join(self, motion: JointCurve, horizon: JointCurve, now: float) -> JointCurve:
        """`motion` for as long as it is binding, and then `horizon`. A Fault if they are apart."""
        begin = max(now + self.lead, horizon.start)
        if begin >= horizon.end - TIME_TOLERANCE:
            return motion
        offset = JointSample(*np.subtract(motion.at(begin), horizon.at(begin)))
        if (jump := np.abs(offset.q).max()) > self.largest_jump:
            finding = f"the joint reference jumps by {jump:.3g} rad"
            raise Fault(finding, Cause.BAD_REFERENCE, value=jump, limit=self.largest_jump)
        # A segment of a few microseconds would turn rounding errors into jerk.
        later = horizon.times[horizon.times > begin + 1e-4]
        times = np.append(begin, later if len(later) else begin + 0.01)
        knots = np.array(horizon.sample(times))
        if np.abs(offset).max() > 1e-9:
            knots += self._blend(begin, offset).sample(times)
        return motion.since(now - 0.02).then(JointCurve(times, *knots))

    def _blend(self, begin: float, offset: JointSample) -> JointCurve:
        limits, ends = self.limits, [offset, JointSample.at_rest(0 * offset.q)]
        speed = np.maximum(SPARE * limits.velocity, 1.2 * np.abs(offset.v))
        hardest = SPARE * np.minimum(limits.acceleration, self.acceleration)
        hardest = np.maximum(hardest, 1.01 * np.abs(offset.a))
        for duration in _DURATIONS:
            blend = JointCurve.through([begin, begin + duration], ends)
            _, v, a = blend.sample(begin + duration * _SHARES)
            jerk = np.abs(np.diff(a, axis=0)) / (duration * _SHARES[1])
            smooth = np.all(np.abs(a) <= hardest) and np.all(jerk <= SPARE * limits.jerk)
            if smooth and np.all(np.abs(v) <= speed):
                break
        return blend
