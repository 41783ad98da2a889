"""A shape run as laps in time, between a smooth start and a smooth stop."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples
from robot_tracking.paths.shapes import Derivatives, Shape, is_at_rest, rest_to_rest
from robot_tracking.trajectory.timing_law import TimingLaw


@dataclass(frozen=True)
class TimedPath:
    """The desired pose at each second from the path's start, where it is at `phase`.

    It speeds up for `ramp` seconds, runs on for `settle`, makes the measured laps, and slows down
    for `ramp` again; a ramp of zero starts and ends in motion. A shape that is at rest at `phase`
    needs no ramps, and waits there instead.

    Within a lap the shape's parameter s follows `law`, stretched to `period`. With no law, s
    grows evenly.
    """

    shape: Shape
    period: float
    laps: int
    phase: float = 0.0
    ramp: float = 0.0
    settle: float = 0.0
    law: TimingLaw | None = None

    @cached_property
    def begins_at_rest(self) -> bool:
        """Whether the shape itself is at rest at `phase`."""
        return is_at_rest(self.shape, self.phase)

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
        phase, speed, change = self.progress(times)
        poses = self.shape.sample(phase % 1.0 if self.shape.closed else np.clip(phase, 0.0, 1.0))
        speed, change = speed[:, None], change[:, None]
        return PoseSamples(
            poses.position,
            poses.rotation,
            poses.twist * speed,
            poses.acceleration * speed**2 + poses.twist * change,
        )

    def progress(self, times: Array, /) -> Derivatives:
        """s, ṡ and s̈ at `times`. s is the shape's parameter, and grows by 1 in each lap."""
        laps, speed, change = (part / self.period for part in self.lap_clock(times))
        if self.law is None:
            return self.phase + laps, speed, change
        laps, seconds = laps + self._first_share, self.law.duration
        whole = np.floor(laps) if self.shape.closed else np.zeros_like(laps)
        s, rate, bend = self.law.at((laps - whole) * seconds)
        speed, change = speed * seconds, change * seconds
        return whole + s, rate * speed, bend * speed**2 + rate * change

    def times_at(self, s: Array) -> Array:
        """When the first measured lap passes each s from 0 to 1."""
        shares = s if self.law is None else self.law.time_at(s) / self.law.duration
        ahead = shares - self._first_share - self.lap_clock(self.lap_starts[:1])[0] / self.period
        return self.lap_starts[0] + self.period * (ahead % 1.0 if self.shape.closed else ahead)

    def passing(self, phases: Array, start: float, end: float) -> Array:
        """When, between two times, s has any of these rising values from 0 to 1, in any lap."""
        times = np.linspace(start, end, 257)
        s = self.progress(times)[0]
        found = []
        for lap in range(math.floor(s[0]), math.floor(s[-1]) + 1):
            first, last = np.searchsorted(phases, [s[0] - lap, s[-1] - lap])
            found.append(lap + phases[first:last])
        wanted = np.concatenate(found)
        after = np.clip(np.searchsorted(s, wanted), 1, len(s) - 1)
        low, span = times[after - 1], times[1] - times[0]
        while span > 2e-7 and len(wanted):  # A fifth of the least time between two waypoints.
            span /= 2
            low = low + span * (self.progress(low + span)[0] < wanted)
        return low

    def lap_clock(self, times: Array, /) -> Derivatives:
        """Seconds of full-speed motion covered at `times`, and the two derivatives of that.

        The motion repeats whenever this clock has gone on by `period`. Its rate rises from 0 to 1
        in the first ramp, and falls again in the last.
        """
        running = self.laps * self.period
        if self.begins_at_rest:
            covered = np.clip(times - self.ramp - self.settle, 0.0, running)
            return covered, np.ones_like(times), np.zeros_like(times)
        if self.ramp == 0:
            return times, np.ones_like(times), np.zeros_like(times)
        rise, fall = self._rise(times), self._rise(times - self.duration + self.ramp)
        return rise[0] - fall[0], rise[1] - fall[1], rise[2] - fall[2]

    @cached_property
    def _first_share(self) -> float:
        """The share of a lap's time that it takes from s = 0 to `phase`."""
        if self.law is None:
            return self.phase
        return float(self.law.time_at(np.array([self.phase]))[0]) / self.law.duration

    def _rise(self, times: Array) -> Derivatives:
        u = np.clip(times / self.ramp, 0.0, 1.0)
        speed, change, _ = rest_to_rest(u)
        covered = self.ramp * u**4 * (2.5 - 3 * u + u**2) + np.maximum(times - self.ramp, 0.0)
        return covered, speed, change / self.ramp
