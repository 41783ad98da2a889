"""Changes the path clock's rate as quickly as the joints' limits allow on the path ahead."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import friction, rigid_efforts
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.limit_check import LimitCheck
from robot_tracking.trajectory.path_clock import PathClock, Tick

STEP = 0.01
"""Seconds between a ramp's ticks. A trajectory controller's points fall on them."""
SPACING = 0.0025
"""Seconds of the path between the places at which the limits are looked at."""
LONGEST_EASING = 0.4
"""The furthest [s] that a ramp looks ahead for a place at which it must have eased off."""
_CHUNK = 48
"""Places that are worked out at a time: enough for the shortest stop."""
_OVERDUE = 6.0
"""A ramp that has taken this many times its duration, and a second, gives up on the limits."""
_BEYOND = 1.25
"""A path that needs this much of a limit, as another node's may, is only helped by slowing it."""
_PATIENCE = (1.0, 1.5, 2.5, 4.0, 8.0)
"""How many times as long as the stop of `Braking` each try at a ramp may be."""
_ROOM = 0.9
"""The share that a ramp takes of what the path leaves. The rest is for between the places."""


@dataclass(frozen=True, eq=False)
class RateRamps:
    """With the rate r = τ̇, and primes for derivatives along the path,

        q̈ = q″ r² + q′ ṙ,    q⃛ = q‴ r³ + 3 q″ r ṙ + q′ r̈

    and the torque and its rate are likewise linear in ṙ and r̈. So each limit bounds those two.
    Where the path leaves room, ṙ is the trapezoid of `Braking`. Where the path itself is at a
    limit, the ramp waits, or goes gently. A steady rate below 1 needs less of every limit.
    """

    check: LimitCheck
    spare: float = 0.0
    """The share of each limit that is left for others, where the path leaves twice as much."""

    def ramp(self, curve: JointCurve, start: Tick, target: float) -> tuple[PathClock, bool]:
        """The clock from `start` until its rate is `target`, and whether it keeps the limits."""
        duration, demand = self.stop_duration(curve, start.reading), _Demand(self, curve, start)
        for patience in _PATIENCE:
            clock, kept_limits = _ramp(demand, start, target, duration * patience)
            if kept_limits or clock.last.time > start.time + _OVERDUE * duration + 1:
                break
        return clock, kept_limits

    def stop_duration(self, curve: JointCurve, reading: float) -> float:
        """Of a stop at full rate, from the highest speeds on the stretch that it covers."""
        braking, top = self.check.braking, self.check.limits.velocity
        speeds = np.fmin(np.abs(curve.at(reading).v), top)
        ahead = reading + braking.duration(speeds.tolist()) * np.linspace(0.0, 0.75, 7)
        return float(braking.durations(np.fmin(np.abs(curve.sample(ahead).v).max(axis=0), top)))


def _ramp(demand: _Demand, start: Tick, target: float, duration: float) -> tuple[PathClock, bool]:
    """One try. It fails where a limit keeps it from easing off before the rate is 0 or 1."""
    (time, reading, rate, change, _), ticks, h = start, list[Tick](), STEP
    steepest, sharpest = 1.5 / duration, 4.5 / duration**2
    # A ramp that is under way must be able to end as it would have.
    left = max(rate if change < 0 else 1 - rate, 1e-6)
    easing, sharpest, kept_limits = sharpest, max(sharpest, 0.7 * change**2 / left), True
    overdue = round((_OVERDUE * duration + 1) / h)
    while len(ticks) < 2 * overdue:
        middle = rate + h * change / 2  # The rate, if ṙ died out in this step.
        gap = target - middle
        if abs(gap) < 1e-9 and abs(change) < 1e-7:
            break
        ahead = min(abs(change) / easing, LONGEST_EASING) + 2 * h
        if len(ticks) < overdue:
            changes, bends = demand.room(reading, rate, change, ahead, steepest, sharpest)
        else:
            changes, bends, kept_limits = (-steepest, steepest), (-sharpest, sharpest), False
        down, up = min(-bends[0], sharpest), min(bends[1], sharpest)
        easing = max(0.9 * (down if gap > 0 else up), 1e-3 * sharpest)
        wanted = math.copysign(min(steepest, _closing(abs(gap), easing)), gap)
        wanted = min(max(wanted, changes[0]), changes[1])
        wanted = min(max(wanted, change - h * down), change + h * up)
        # Whatever the limits say, the clock neither runs back nor gains on the plan.
        wanted = min(max(wanted, -middle / h), (1 - middle) / h)
        bend = (wanted - change) / h
        kept_limits &= bends[0] <= 0.95 * bend <= bends[1]
        ticks.append(Tick(time + len(ticks) * h, reading, rate, change, bend))
        reading += h * (rate + h * (change / 2 + h * bend / 6))
        rate, change = middle + h * wanted / 2, wanted
    return PathClock((*ticks, Tick(time + len(ticks) * h, reading, target))), kept_limits


def _closing(gap: float, easing: float) -> float:
    """The ṙ that uses up `gap` if it falls by `easing` · STEP in each step from then on."""
    fall = easing * STEP
    return math.sqrt(fall**2 / 4 + 2 * easing * gap) - fall / 2 if gap > fall * STEP else gap / STEP


class _Demand:
    """Each limited quantity over its limit, at places along the path from `origin` on.

    The table is [term, place, quantity], for the terms r³, r², r, 1, ṙ, r ṙ and r̈. Each quantity
    is there with both signs.
    """

    def __init__(self, ramps: RateRamps, curve: JointCurve, start: Tick) -> None:
        self._check, self._spare, self._curve = ramps.check, ramps.spare, curve
        self._origin, self._table = start.reading, np.zeros((7, 0, 0))
        self._largest = np.zeros((0, 7))

    def room(
        self, reading: float, rate: float, change: float, ahead: float, most: float, sharpest: float
    ) -> tuple[tuple[float, float], tuple[float, float]]:
        """The ranges of ṙ and of r̈ that keep every limit for the next `ahead` seconds.

        They are wanted only as far as `most` and `sharpest`.
        """
        top = min(rate + max(change, 0.0) * ahead + 0.01 * (change > 0), 1.0)
        first = int((reading - self._origin) / SPACING)
        last = first + math.ceil(top * ahead / SPACING) + 2
        while (known := self._table.shape[1]) < last:
            more = self._terms(known)
            self._table = np.concatenate([self._table, more], axis=1) if known else more
            self._largest = np.abs(self._table).max(axis=1).T
        most = max(most, abs(change))
        weights = np.array([1.0, 1.0, 1.0, 1.0, most / _ROOM, most / _ROOM, sharpest / _ROOM])
        if self._largest.dot(weights).max() < 1 - self._spare:  # The usual case, and much quicker.
            return (-most, most), (-sharpest, sharpest)
        terms = [
            [top**3, top**2, top, 1.0, 0.0, 0.0, 0.0],
            [0.0, 0.0, 0.0, 0.0, 1.0, top, 0.0],
            [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
        ]
        steady, by_change, by_bend = np.array(terms).dot(self._table[:, first:last].reshape(7, -1))
        left = np.where(steady < _BEYOND, 1 - steady, 0.5)
        left = np.maximum(left - self._spare, left / 2)
        # A quantity that r̈ acts on keeps half of its room for that.
        changes = _range(left, by_change * (1 + (by_bend != 0)))
        return changes, _range(left - by_change * change, by_bend)

    def _terms(self, first: int) -> Array:
        check, limits = self._check, self._check.limits
        places = self._origin + SPACING * np.arange(first, first + _CHUNK + 1)
        q, v, a = self._curve.sample(places)
        none = np.zeros_like(q)
        quantities = [([none, a, none, none, v, none, none], limits.acceleration)]
        if np.isfinite(limits.jerk).any():
            quantities.append(([_slope(a), none, none, none, none, 3 * a, v], limits.jerk))
        if (dynamics := check.dynamics) is not None:
            # Every eighth place is enough for the slow terms.
            still, pushed = (
                rigid_efforts(dynamics, q[::8], none[::8], it[::8]) for it in (none, v)
            )
            weight, inertia = (_refined(it, 8) for it in (still, pushed - still))
            moving, viscous = rigid_efforts(dynamics, q, v, a) - weight, dynamics.damping * v
            bearing = weight + friction(dynamics, v) - viscous
            quantities.append(
                ([none, moving, viscous, bearing, inertia, none, none], limits.effort)
            )
            rates = [_slope(it) for it in (moving, viscous, bearing)]
            by_ramp = [viscous, 2 * moving + _slope(inertia), inertia]
            quantities.append(([*rates, none, *by_ramp], check.effort_rate))
        table = [np.array(terms) / limit for terms, limit in quantities]
        both = np.concatenate([*table, *(-terms for terms in table)], axis=2)[:, :-1]
        return np.where(np.abs(both) < 1e9, both, 0.0)  # The supervisor refuses such a curve.


def _range(left: Array, slope: Array) -> tuple[float, float]:
    """Of the x for which each slope · x stays below what is `left`. No use is relied on to help."""
    needs = slope / np.minimum(np.maximum(left, 0.002), 1.0)
    return _ROOM / (float(needs.min()) - 1e-12), _ROOM / (float(needs.max()) + 1e-12)


def _slope(values: Array) -> Array:
    """Over the step that follows each place."""
    steps = np.diff(values, axis=0) / SPACING
    return np.concatenate([steps, steps[-1:]])


def _refined(values: Array, factor: int) -> Array:
    """With `factor` − 1 rows put linearly between each two."""
    shares = np.arange(factor)[:, None] / factor
    between = values[:-1, None] + shares * np.diff(values, axis=0)[:, None]
    return np.concatenate([between.reshape(-1, values.shape[1]), values[-1:]])
