"""The limits that every joint state and every command is held to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.trajectory.approach import approach_move
from robot_tracking.trajectory.braking import SHORTEST_STOP, Braking, along
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

AT_REST = 0.02
"""A joint slower than this [rad/s, m/s] counts as still."""
OVERSPEED = 1.1
"""A measured speed may exceed its limit by this factor, for noise."""


@dataclass(frozen=True)
class SafetyLimits:
    """The `safety` keys, with an entry for each joint where they are arrays."""

    max_error: float
    max_step: float
    effort_rate: Array
    travel_speed: Array
    braking: Braking


class Supervisor:
    """Raises Fault on a state that is unsafe, and lets no command out that is.

    `advice` says what to try when a joint strays from its reference.
    """

    def __init__(self, robot: Robot, safety: SafetyLimits, period: float, advice: str = "") -> None:
        self.robot, self.safety, self._advice = robot, safety, advice
        self._limits, self.period = robot.limits, period
        limits = robot.limits
        self._lowest_effort, self._speeds = -limits.effort, (-limits.velocity, limits.velocity)
        self._effort_step = safety.effort_rate * period
        # Plain floats: for a handful of joints a Python loop is quicker than a dozen array calls.
        self._bounds = list(
            zip(
                range(robot.size),
                (limits.lower + safety.braking.margin).tolist(),
                (limits.upper - safety.braking.margin).tolist(),
                (limits.velocity * OVERSPEED).tolist(),
                strict=True,
            )
        )

    def watch(self, q: Array, v: Array, reference: JointSample) -> None:
        """Fault if a joint is far from its reference, too fast, or about to meet a limit."""
        positions, speeds, setpoints = q.tolist(), v.tolist(), reference.q.tolist()
        half_stop = self.safety.braking.duration(speeds) / 2
        max_error = self.safety.max_error
        for joint, low, high, fastest in self._bounds:
            position, speed, wanted = positions[joint], speeds[joint], setpoints[joint]
            if not -max_error <= position - wanted <= max_error:
                fault = self._fault(
                    joint,
                    f"is {abs(position - wanted):.3g} {{}} from its reference, and "
                    f"safety.max_error is {max_error:g}",
                )
                raise Fault(f"{fault}. {self._advice}") if self._advice else fault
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
        if self._limits.taper is not None:
            self._watch_taper(q, v)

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
        lowest, highest = self._velocity_range(q)
        forwards = np.minimum(np.maximum(limits.upper - q, 0.0) / time_left, highest)
        backwards = np.maximum(np.minimum(limits.lower - q, 0.0) / time_left, lowest)
        return np.minimum(np.maximum(wanted, backwards), forwards)

    def position(self, wanted: Array, last: Array, dt: float) -> Array:
        """`wanted`, within the position limits and within the speed limits of the `last` one."""
        self._require_sound(wanted)
        (lowest, highest), dt = self._velocity_range(last), min(max(dt, 1e-9), self.period)
        wanted = self._limits.inside(wanted, last)
        return np.minimum(np.maximum(wanted, last + dt * lowest), last + dt * highest)

    def is_a_step(self, setpoint: Array, q: Array) -> bool:
        """Whether an arm at q, which may not be obeying, must not be sent this setpoint."""
        # A tenth is kept for the noise of q.
        return bool(np.abs(setpoint - q).max() > 0.9 * self.safety.max_step)

    def horizon(self, curve: JointCurve, tail: JointCurve | None = None) -> JointCurve:
        """`curve` and then `tail`, or a Fault if they go beyond the position or speed limits."""
        whole = curve if tail is None else curve.then(tail)
        for values in (whole.q, whole.v, whole.a):
            self._require_sound(values.sum(axis=0))
        # A stop's segments are long, and may overshoot between their ends.
        inner = along(curve.since(curve.end) if tail is None else tail)
        q, v = np.concatenate([whole.q, inner.q]), np.concatenate([whole.v, inner.v])
        beyond = np.abs(self._limits.inside(q, q[0]) - q).max(axis=0) > 1e-9
        if beyond.any():
            raise self._fault(int(beyond.argmax()), "is nearing its position limit")
        too_fast = (np.abs(v).max(axis=0) > self._limits.velocity) | self._limits.too_fast(
            curve.q, curve.v
        )
        if too_fast.any():
            raise self._fault(int(too_fast.argmax()), "would exceed its speed limit")
        return whole

    def braking(
        self, time: float, start: JointSample, grid: float = 0.0, planned: float = math.inf
    ) -> JointCurve:
        """A stop from `start`: `Braking.stop`."""
        return self.safety.braking.stop(time, start, grid, planned)

    def approach(
        self, time: float, start: Array, end: Array, via: Sequence[Array] = ()
    ) -> JointCurve:
        """Slow, straight moves in joint space, which come to rest at each of `via` and at `end`."""
        return approach_move(time, [start, *via, end], self.safety.travel_speed, self._limits)

    def _velocity_range(self, q: Array) -> tuple[Array, Array]:
        limits = self._limits
        return self._speeds if limits.taper is None else limits.velocity_range(q)

    def _watch_taper(self, q: Array, v: Array) -> None:
        lowest, highest = self._limits.velocity_range(q)
        limit = np.where(v > 0, highest, -lowest)
        excess = np.abs(v) - OVERSPEED * limit
        if excess[joint := int(excess.argmax())] > AT_REST:
            raise self._fault(
                joint,
                f"moves at {abs(v[joint]):.3g} {{}}/s; its limit so near the end of its range is "
                f"{limit[joint]:.3g}",
            )

    def _require_sound(self, command: Array) -> None:
        if command.shape != (self.robot.size,):
            raise Fault(f"a command had {command.size} entries, for {self.robot.size} joints")
        if not math.isfinite(sum(command.tolist())):
            raise Fault("a command was not finite")

    def _fault(self, joint: int, finding: str) -> Fault:
        return Fault(f"{self.robot.joints[joint]} {finding.format(self.robot.units[joint])}")
