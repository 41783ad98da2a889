"""The limits that every joint state and every command is held to."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robot_tracking.errors import Cause, Fault
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.trajectory.approach import approach_move
from robot_tracking.trajectory.braking import SHORTEST_STOP, Braking
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

AT_REST = 0.02
"""A joint slower than this [rad/s, m/s] counts as still."""
OVERSPEED = 1.1
"""A measured speed may exceed its limit by this factor, for noise."""
COUNTS = 2e-3
"""And beyond that until the joint has gained this much [rad, m]: a count of a 12-bit encoder."""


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
        self._overrun: Array | None = None
        """How far each joint has gained on its speed limit, while any has."""
        fastest = np.minimum(limits.velocity * OVERSPEED, 1e6)
        self._longest_half_stop = float(safety.braking.durations(fastest)) / 2
        # Plain floats: for a handful of joints a Python loop is quicker than a dozen array calls.
        self._effort_bounds = list(
            zip(limits.effort.tolist(), self._effort_step.tolist(), strict=True)
        )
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
        max_error, was_too_fast = self.safety.max_error, self._overrun is not None
        half_stop = self._longest_half_stop
        near: tuple[int, ...] = ()
        for joint, low, high, fastest in self._bounds:
            position, speed, wanted = positions[joint], speeds[joint], setpoints[joint]
            if not -max_error <= position - wanted <= max_error:
                finding = (
                    "is {value:.3g} {unit} from its reference, and safety.max_error is {limit:g}"
                )
                error = abs(position - wanted)
                raise self._fault(Cause.TRACKING_ERROR, joint, finding, error, max_error)
            if not -fastest <= speed <= fastest:
                was_too_fast = True
            if was_too_fast or not low <= position + speed * half_stop <= high:
                near += (joint,)
        if was_too_fast or self._limits.taper is not None:
            self._watch_speeds(q, v)
        for joint in near:
            self._watch_limit(joint, positions[joint], speeds, reference)

    def effort(self, wanted: Array, last: Array | None, dt: float) -> Array:
        """`wanted`, within the effort limits and within the effort rate of the `last` one sent."""
        if last is not None and dt >= self.period and wanted.shape == last.shape:
            for torque, before, (most, step) in zip(
                wanted.tolist(), last.tolist(), self._effort_bounds, strict=False
            ):
                if not (-most < torque < most and -step < torque - before < step):
                    break
            else:
                return wanted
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

    def horizon(self, curve: JointCurve) -> JointCurve:
        """`curve`, or a Fault if its knots go beyond the position or speed limits."""
        for values in (curve.q, curve.v, curve.a):
            self._require_sound(values.sum(axis=0))
        beyond = np.abs(self._limits.inside(curve.q, curve.q[0]) - curve.q).max(axis=0) > 1e-9
        too_fast = self._limits.too_fast(curve.q, curve.v)
        for wrong, finding in (
            (beyond, "is nearing its position limit"),
            (too_fast, "would exceed its speed limit"),
        ):
            if wrong.any():
                raise self._fault(Cause.BAD_COMMAND, int(wrong.argmax()), finding)
        return curve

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

    def _watch_limit(
        self, joint: int, position: float, speeds: list[float], reference: JointSample
    ) -> None:
        (_, low, high, _), speed = self._bounds[joint], speeds[joint]
        rest = position + speed * self.safety.braking.duration(speeds) / 2
        heading = speed if abs(speed) > AT_REST else reference.v[joint]
        if (heading > 0 and rest > high) or (heading < 0 and rest < low):
            limit = (self._limits.upper if heading > 0 else self._limits.lower)[joint]
            finding = "is at {value:.3f} {unit} and nearing its limit of {limit:.3f}"
            finding += f", at {abs(speed):.3g} {{unit}}/s"
            raise self._fault(Cause.NEAR_LIMIT, joint, finding, position, limit)

    def _watch_speeds(self, q: Array, v: Array) -> None:
        """A speed counts once it has taken a joint further than an encoder's count."""
        lowest, highest = self._velocity_range(q)
        limit = np.where(v > 0, highest, -lowest)
        excess = np.abs(v) - np.maximum(OVERSPEED * limit, limit + AT_REST)
        overrun = np.maximum(
            (0.0 if self._overrun is None else self._overrun) + excess * self.period, 0.0
        )
        self._overrun = np.minimum(overrun, COUNTS) if overrun.any() else None
        if not overrun[joint := int(overrun.argmax())] <= COUNTS:
            near = " so near the end of its range" * bool(
                limit[joint] < self._limits.velocity[joint]
            )
            finding = f"moves at {{value:.3g}} {{unit}}/s; its limit{near} is {{limit:.3g}}"
            raise self._fault(Cause.OVERSPEED, joint, finding, abs(v[joint]), limit[joint])

    def _require_sound(self, command: Array) -> None:
        if command.shape != (self.robot.size,):
            finding = f"a command had {command.size} entries, for {self.robot.size} joints"
            raise Fault(finding, Cause.BAD_COMMAND)
        if not math.isfinite(sum(command.tolist())):
            raise Fault("a command was not finite", Cause.BAD_COMMAND)

    def _fault(
        self,
        cause: Cause,
        joint: int,
        finding: str,
        value: float | None = None,
        limit: float | None = None,
    ) -> Fault:
        name, advice = self.robot.joints[joint], self._advice * (cause is Cause.TRACKING_ERROR)
        finding = finding.format(value=value, limit=limit, unit=self.robot.units[joint])
        return Fault(f"{name} {finding}", cause, advice, joint=name, value=value, limit=limit)
