"""Joint states as they really come, made into whole, ordered states on an increasing clock."""

from __future__ import annotations

import math
from collections import deque
from statistics import median_low
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot

FASTEST = 50.0
"""The speed [rad/s] that no joint is believed to exceed, whatever its limit."""
JUMP = 0.02
"""How much further [rad] than its speed allows a joint may seem to move between two states."""
BACKLOG_NS = 1_000_000_000
"""How far the stamps may leap, since a backlog arrives all at once and with parts missing."""


class WholeState(NamedTuple):
    """Every joint at one instant. There is no `v` unless every joint reported one."""

    stamp_ns: int
    q: Array
    v: Array | None


class JointStateMerger:
    """Gives a state once each joint has been reported afresh, in any order and any messages.

    Copies and slightly late states are dropped. A simulator's stamps may stand still while its arm
    moves on: each such state is taken to be the usual step after the last. Continuous joints are
    unwrapped, beginning next to `near`. When the stream can no longer be trusted, `trouble` says
    why. States still follow then, on a clock that is mended to increase, for the arm to be braked.
    """

    def __init__(self, robot: Robot, near: Array | None, timeout: float) -> None:
        size = robot.size
        self.trouble: str | None = None
        self._robot, self._timeout_ns = robot, round(timeout * 1e9)
        self._places: dict[tuple[str, ...], list[tuple[int, int]]] = {}
        self._fastest = (2 * np.minimum(robot.limits.velocity, FASTEST)).tolist()
        self._wraps = robot.continuous.tolist()
        self._q = [math.nan] * size if near is None else near.tolist()
        self._v = [math.nan] * size
        self._stamps: list[int | None] = [None] * size
        self._awaited = set(range(size))
        self._given_ns = self._latest_ns = self._shift_ns = self._zero_stamps = 0
        self._stamped_ns = self._repeats = 0
        """The last whole state's own stamp, and how many have had it since the first."""
        self._steps_ns: deque[int] = deque(maxlen=9)
        self._heard, self._timeout = 0.0, timeout

    @property
    def unseen(self) -> list[str]:
        """The joints that have never had a position."""
        pairs = zip(self._robot.joints, self._stamps, strict=True)
        return [joint for joint, stamp in pairs if stamp is None]

    def add(
        self, stamp_ns: int, names: tuple[str, ...], position: Array, velocity: Array, now: float
    ) -> WholeState | None:
        """Take one message, heard at `now` seconds on any steady clock."""
        places = self._places.get(names)
        if places is None:
            places = self._learn(names)
        if not places or len(position) != len(names):
            return None
        stamp_ns = self._mended(stamp_ns, now)
        if not stamp_ns:
            return None
        positions = position.tolist()
        velocities = velocity.tolist() if len(velocity) == len(names) else [math.nan] * len(names)
        fresh, repeats = [], False
        for joint, source in places:
            value, last_ns = positions[source], self._stamps[joint]
            if not -1e9 < value < 1e9:
                continue
            if self._wraps[joint] and not math.isnan(self._q[joint]):
                value += math.tau * round((self._q[joint] - value) / math.tau)
            if last_ns is not None:
                # An arm that says it is running away must be believed, or it couldn't be braked.
                fastest = max(self._fastest[joint], 2 * abs(velocities[source]))
                # Messages that share a stamp may be far apart, if those between them were lost.
                seconds = abs(stamp_ns - last_ns) * 1e-9 or min(now - self._heard, self._timeout)
                reach = JUMP + fastest * seconds
                if not -reach <= value - self._q[joint] <= reach:
                    self._contradiction(joint, value)
                    return None  # Nor is anything else in this message to be believed.
                if stamp_ns < last_ns:
                    continue
                if stamp_ns == last_ns:
                    repeats = repeats or value != self._q[joint]
            fresh.append((joint, value, velocities[source], stamp_ns == last_ns))
        # The late part of a state that has been given must not be paired with the next one.
        is_new = stamp_ns != self._stamped_ns
        for joint, value, speed, is_repeat in fresh:
            self._q[joint], self._v[joint], self._stamps[joint] = value, speed, stamp_ns
            if repeats if is_repeat else is_new:
                self._awaited.discard(joint)
        return None if self._awaited else self._whole()

    def _learn(self, names: tuple[str, ...]) -> list[tuple[int, int]]:
        if len(self._places) > 1000:  # Names that are shuffled anew each time must not fill memory.
            self._places.clear()
        joints = enumerate(self._robot.joints)
        self._places[names] = [
            (joint, names.index(name)) for joint, name in joints if name in names
        ]
        return self._places[names]

    def _mended(self, stamp_ns: int, now: float) -> int:
        """The stamp on a clock that never jumps; 0 for a message to ignore."""
        elapsed_ns = max(round((now - self._heard) * 1e9), 1000)
        self._zero_stamps = 0 if stamp_ns else self._zero_stamps + 1
        if not stamp_ns:
            # A simulator's very first state may truly be at time zero.
            if self._zero_stamps > 10 or self._latest_ns:
                self._report(
                    "the joint states have zero stamps. Have their publisher set header.stamp"
                )
            if not self._latest_ns:
                return 0
            stamp_ns = self._latest_ns + elapsed_ns - self._shift_ns
        step_ns = stamp_ns + self._shift_ns - self._latest_ns
        longest_ns = 10 * elapsed_ns + self._timeout_ns + (0 if self.trouble else BACKLOG_NS)
        if self._latest_ns and not -self._timeout_ns <= step_ns <= longest_ns:
            self._report(
                f"time went {'backwards' if step_ns < 0 else 'forwards'} by "
                f"{abs(step_ns) * 1e-9:.3g} s in the joint states. Was the arm's clock reset, or "
                "do two publishers share the topic?"
            )
            self._shift_ns += elapsed_ns - step_ns
        stamp_ns += self._shift_ns
        if stamp_ns > self._latest_ns:
            self._latest_ns, self._heard = stamp_ns, now
        return stamp_ns

    def _whole(self) -> WholeState | None:
        stamps = self._stamps
        newest, oldest = max(stamps), min(stamps)  # type: ignore[type-var]
        assert newest is not None
        self._awaited, self._repeats = set(range(len(stamps))), self._repeats + 1
        if newest > self._stamped_ns:
            if self._stamped_ns:
                self._steps_ns.append((newest - self._stamped_ns) // self._repeats)
            self._stamped_ns, self._repeats, time_ns = newest, 0, newest
        else:
            time_ns = newest + self._repeats * (median_low(self._steps_ns or [0]))
        if time_ns <= self._given_ns:
            return None
        q, v = np.array(self._q), np.array(self._v) if math.isfinite(sum(self._v)) else None
        if v is not None and oldest != newest:
            q += v * 1e-9 * (newest - np.array(stamps))
        self._given_ns = time_ns
        return WholeState(time_ns, q, v)

    def _contradiction(self, joint: int, value: float) -> None:
        self._report(
            f"the joint states contradict each other: {self._robot.joints[joint]} is at both "
            f"{self._q[joint]:.3f} and {value:.3f}. Do two publishers share the topic?"
        )

    def _report(self, trouble: str) -> None:
        self.trouble = self.trouble or trouble
