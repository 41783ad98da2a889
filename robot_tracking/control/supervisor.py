"""The limits that every joint state and every command is held to."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.paths.joint_curve import JointCurve, JointSample

SHORTEST_STOP = 0.15
AT_REST = 0.02
"""A joint slower than this [rad/s, m/s] counts as still."""
OVERSPEED = 1.1
"""A measured speed may exceed its limit by this factor, for noise."""
_ALONG_TAIL = np.linspace(0.0, 1.0, 33)


@dataclass(frozen=True)
class SafetyLimits:
    """The `safety` keys, with an entry for each joint where they are arrays."""

    max_error: float
    effort_rate: Array
    deceleration: float
    margin: Array
    travel_speed: Array

    def stop_time(self, speed: float) -> float:
        """How long a stop takes from this speed of the fastest joint; each covers v · time / 2."""
        return max(SHORTEST_STOP, 1.5 * speed / self.deceleration)


class Supervisor:
    """Raises Fault on a state that is unsafe, and lets no command out that is."""

    def __init__(self, robot: Robot, safety: SafetyLimits, period: float) -> None:
        self.robot, self.safety = robot, safety
        self._limits, self.period = robot.limits, period
        limits = robot.limits
        self._lowest_effort = -limits.effort
        self._effort_step = safety.effort_rate * period
        # Plain floats: for a handful of joints a Python loop is quicker than a dozen array calls.
        self._bounds = list(
            zip(
                range(robot.size),
                (limits.lower + safety.margin).tolist(),
                (limits.upper - safety.margin).tolist(),
                (limits.velocity * OVERSPEED).tolist(),
                strict=True,
            )
        )

    def watch(self, q: Array, v: Array, reference: JointSample) -> None:
        """Fault if a joint is far from its reference, too fast, or about to meet a limit."""
        positions, speeds, setpoints = q.tolist(), v.tolist(), reference.q.tolist()
        half_stop = self.safety.stop_time(max(max(speeds), -min(speeds))) / 2
        max_error = self.safety.max_error
        for joint, low, high, fastest in self._bounds:
            position, speed, wanted = positions[joint], speeds[joint], setpoints[joint]
            if not -max_error <= position - wanted <= max_error:
                raise self._fault(
                    joint,
                    f"is {abs(position - wanted):.3g} {{}} from its reference, and "
                    f"safety.max_error is {max_error:g}",
                )
            if not -fastest <= speed <= fastest:
                limit = fastest / OVERSPEED
                raise self._fault(
                    joint, f"moves at {abs(speed):.3g} {{}}/s; its limit is {limit:g}"
                )
            rest = position + speed * half_stop
            if not low <= rest <= high:
                heading = speed if abs(speed) > AT_REST else reference.v[joint]
                if (heading > 0 and rest > high) or (heading < 0 and rest < low):
                    limit = (self._limits.upper if heading > 0 else self._limits.lower)[joint]
                    raise self._fault(
                        joint, f"is at {position:.3f} {{}} and nearing its limit of {limit:.3f}"
                    )

    def effort(self, wanted: Array, last: Array | None, dt: float) -> Array:
        """`wanted`, within the effort limits and within the effort rate of the `last` one sent."""
        self._require_sound(wanted)
        wanted = self.within_effort(wanted)
        if last is None:
            return wanted
        step = self._effort_step if dt >= self.period else self.safety.effort_rate * dt
        change = wanted - last
        excess = np.abs(change) > step
        if not np.count_nonzero(excess):
            return wanted
        # All joints slow down together, or a heavy one's lag would fling the light ones.
        return self.within_effort(last + change * np.min(step[excess] / np.abs(change[excess])))

    def within_effort(self, wanted: Array) -> Array:
        """`wanted`, within the effort limits."""
        return np.minimum(np.maximum(wanted, self._lowest_effort), self._limits.effort)

    def velocity(self, wanted: Array, q: Array) -> Array:
        """`wanted`, within the speed limits, and slow enough to stop short of a position limit."""
        self._require_sound(wanted)
        limits, time_left = self._limits, max(SHORTEST_STOP / 4, 2 * self.period)
        forwards = np.minimum(np.maximum(limits.upper - q, 0.0) / time_left, limits.velocity)
        backwards = np.minimum(np.maximum(q - limits.lower, 0.0) / time_left, limits.velocity)
        return np.minimum(np.maximum(wanted, -backwards), forwards)

    def position(self, wanted: Array, last: Array, dt: float) -> Array:
        """`wanted`, within the position limits and within the speed limits of the `last` one."""
        self._require_sound(wanted)
        step = self._limits.velocity * min(max(dt, 1e-9), self.period)
        return np.minimum(np.maximum(self._inside(wanted, last), last - step), last + step)

    def horizon(self, curve: JointCurve) -> JointCurve:
        """`curve`, or a Fault if it goes beyond the position or speed limits."""
        for values in (curve.q, curve.v, curve.a):
            self._require_sound(values.sum(axis=0))
        # The last segment is the long one that brakes, and may overshoot between its ends.
        tail = curve.since(curve.end)
        inner = tail.sample(tail.start + (tail.end - tail.start) * _ALONG_TAIL)
        q, v = np.concatenate([curve.q, inner.q]), np.concatenate([curve.v, inner.v])
        beyond = np.abs(self._inside(q, q[0]) - q).max(axis=0) > 1e-9
        if beyond.any():
            raise self._fault(int(beyond.argmax()), "is nearing its position limit")
        too_fast = np.abs(v).max(axis=0) > self._limits.velocity
        if too_fast.any():
            raise self._fault(int(too_fast.argmax()), "would exceed its speed limit")
        return curve

    def braking(
        self, time: float, start: JointSample, grid: float = 0.0, planned: float = math.inf
    ) -> JointCurve:
        """A smooth stop from `start`, ending inside the limits, in a multiple of `grid` seconds.

        It takes no longer than one from the `planned` speed, however a fault has flung the joints.
        """
        duration = self.safety.stop_time(min(float(np.abs(start.v).max()), planned))
        if grid:
            duration = math.ceil(duration / grid - 1e-6) * grid
        # Where the joints come to rest if their velocity falls as a cubic.
        rest = start.q + start.v * (duration / 2) + start.a * (duration**2 / 12)
        end = JointSample.at_rest(self._inside(rest, start.q))
        return JointCurve.through([time, time + duration], [start, end])

    def travel(self, time: float, start: Array, end: Array) -> JointCurve:
        """A slow, straight move in joint space, from rest to rest."""
        speed = np.minimum(self.safety.travel_speed, self._limits.velocity / 2)
        duration = max(0.5, 1.875 * float(np.max(np.abs(end - start) / speed)))
        ends = [JointSample.at_rest(start), JointSample.at_rest(end)]
        return JointCurve.through([time, time + math.ceil(duration * 10) / 10], ends)

    def _inside(self, q: Array, present: Array) -> Array:
        """q within the limits. A joint that is already beyond one may stay, but go no further."""
        lower, upper = self._limits.lower, self._limits.upper
        return np.minimum(np.maximum(q, np.minimum(lower, present)), np.maximum(upper, present))

    def _require_sound(self, command: Array) -> None:
        if command.shape != (self.robot.size,):
            raise Fault(f"a command had {command.size} entries, for {self.robot.size} joints")
        if not math.isfinite(sum(command.tolist())):
            raise Fault("a command was not finite")

    def _fault(self, joint: int, finding: str) -> Fault:
        return Fault(f"{self.robot.joints[joint]} {finding.format(self.robot.units[joint])}")
