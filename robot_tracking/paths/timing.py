"""A shape run as laps in time, between a smooth start and a smooth stop."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.paths.shapes import Shape, rest_to_rest


@dataclass(frozen=True)
class TimedPath:
    """The desired pose at each second from the path's start, where it is at `phase`.

    It speeds up for `ramp` seconds, runs on for `settle`, makes the measured laps, and slows down
    for `ramp` again; a ramp of zero starts and ends in motion. A shape that is at rest at `phase`
    needs no ramps, and waits there instead.
    """

    shape: Shape
    period: float
    laps: int
    phase: float = 0.0
    ramp: float = 0.0
    settle: float = 0.0

    @cached_property
    def _begins_at_rest(self) -> bool:
        first = self.shape.sample(np.array([self.phase]))
        return max(np.abs(first.twist).max(), np.abs(first.acceleration).max()) < 1e-7

    @property
    def lap_starts(self) -> Array:
        """When each measured lap begins, and when the last one ends."""
        return self.ramp + self.settle + self.period * np.arange(self.laps + 1)

    @property
    def duration(self) -> float:
        """Seconds from the start until the tool has stopped."""
        return 2 * self.ramp + self.settle + self.period * self.laps

    def sample(self, times: Array, /) -> PoseSamples:
        """The poses at `times`."""
        progress, speed, change = (part / self.period for part in self._warp(times))
        phase = self.phase + progress
        poses = self.shape.sample(phase % 1.0 if self.shape.closed else np.clip(phase, 0.0, 1.0))
        speed, change = speed[:, None], change[:, None]
        return PoseSamples(
            poses.position,
            poses.rotation,
            poses.twist * speed,
            poses.acceleration * speed**2 + poses.twist * change,
        )

    def _warp(self, times: Array) -> tuple[Array, Array, Array]:
        """Seconds of the shape covered at each time, and the two derivatives of that."""
        running = self.laps * self.period
        if self._begins_at_rest:
            covered = np.clip(times - self.ramp - self.settle, 0.0, running)
            return covered, np.ones_like(times), np.zeros_like(times)
        if self.ramp == 0:
            return times, np.ones_like(times), np.zeros_like(times)
        rise, fall = self._rise(times), self._rise(times - self.duration + self.ramp)
        return rise[0] - fall[0], rise[1] - fall[1], rise[2] - fall[2]

    def _rise(self, times: Array) -> tuple[Array, Array, Array]:
        u = np.clip(times / self.ramp, 0.0, 1.0)
        speed, change, _ = rest_to_rest(u)
        covered = self.ramp * u**4 * (2.5 - 3 * u + u**2) + np.maximum(times - self.ramp, 0.0)
        return covered, speed, change / self.ramp
