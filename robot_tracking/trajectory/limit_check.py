"""How near a joint motion comes to each limit. Planning, the check and the servo all ask here."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import (
    COULOMB_SHARPNESS,
    Dynamics,
    friction,
    required_efforts,
    rigid_efforts,
)
from robot_tracking.model.limits import Limits
from robot_tracking.model.robot import Robot
from robot_tracking.trajectory.braking import Braking
from robot_tracking.trajectory.enclosure import (
    Range,
    enclosed,
    points_through,
    quintic_points,
    rate_points,
)
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.margin import POWERS, Finding, Kind, Margin, worst_of_each

USABLE = 0.995
"""The share of a limit that a path may take."""
PIECES = 16
"""A segment that may hold a peak is cut into so many, which bounds that within about 0.3 %."""

_STILL = 1e-5
"""A joint slower than this [rad/s] has no need of room to stop."""
_TOUCHING = 1e-8
"""A joint may be this far [rad] beyond a position limit, for rounding."""
_MOST_PERIODS = 120
"""A longer segment than so many control periods is smooth enough for its bound to do."""
_PER = dict(zip(POWERS, ("/s", "/s²", "/s³", "", "/s"), strict=True))


class Use(NamedTuple):
    """Bounds on the size of one quantity, and its limits: both [piece, segment, joint]."""

    sizes: Array
    limits: Array

    @property
    def shares(self) -> Array:
        """Each size over its limit. One that is not a number is beyond any."""
        return np.nan_to_num(self.sizes / np.maximum(self.limits, 1e-6), nan=np.inf)


@dataclass(frozen=True, eq=False)
class LimitCheck:
    """Holds a motion to the robot's limits, at its knots and at every instant between them.

    Position, speed, acceleration and jerk are polynomials between two knots, and are enclosed
    exactly. The rigid body's torque is taken for the quartic through five of its values in each
    segment, and friction is added over the range of the speed. There is no `dynamics` where the
    torques are not ours.
    """

    robot: Robot
    limits: Limits
    braking: Braking
    dynamics: Dynamics | None
    effort_rate: Array

    @cached_property
    def kinds(self) -> list[Kind]:
        """The rates that it judges."""
        jerk = [Kind.JERK] * bool(np.isfinite(self.limits.jerk).any())
        efforts = [Kind.EFFORT, Kind.EFFORT_RATE] * (self.dynamics is not None)
        return [Kind.SPEED, Kind.ACCELERATION, *jerk, *efforts]

    def margins(
        self,
        curve: JointCurve,
        control_period: float | None = None,
        only: Container[Kind] = tuple(Kind),
    ) -> list[Margin]:
        """The worst case of each kind, or `only` of some.

        With a `control_period`, a jerk and an effort rate are given as the arm is sent them: as
        the largest change in one period. `safety.effort_rate` is a limit on just that. A jerk must
        keep its limit at every instant besides.
        """
        segments, margins = _Segments(self, curve), []
        for kind in (kind for kind in self.kinds if kind in only):
            margin, shares = self._rate_margin(kind, segments)
            if control_period and POWERS[kind] == 3 and margin.time is not None:
                sent = self._worst_sent(kind, curve, shares, control_period)
                if kind is Kind.JERK and margin.failed:
                    sent = replace(sent, slack=margin.slack) if sent.failed else margin
                margin = sent
            margins.append(margin)
        return [*margins, self._position_margin(segments)] if Kind.POSITION in only else margins

    def shares(self, curve: JointCurve, control_period: float) -> dict[Kind, Array]:
        """The most of each limit that each segment may use. It is exact where that is much."""
        segments = _Segments(self, curve)
        shares = {kind: self._rate_margin(kind, segments)[1] for kind in self.kinds}
        if (rates := shares.get(Kind.EFFORT_RATE)) is not None:
            is_short = np.diff(curve.times) < _MOST_PERIODS * control_period
            for rows in _batches(np.flatnonzero((rates > 0.99 * USABLE) & is_short)):
                use, _ = self._sent(Kind.EFFORT_RATE, curve, rows, control_period)
                rates[rows] = use.shares.max(axis=(0, 2))
        return shares

    def at_states(
        self, times: Array, states: JointSample, heading: Array | None = None
    ) -> list[Margin]:
        """The margins of separate states: a quick look, and no proof of any motion.

        For states at rest, `heading` is the direction in which the joints are about to move.
        """
        q, v, a = (Range(part[None], part[None]) for part in states)
        limits, times = self.limits, times[None]
        uses = {
            Kind.SPEED: self.speed_use(q, v),
            Kind.ACCELERATION: Use(a.size, limits.acceleration),
        }
        if self.dynamics is not None:
            efforts = required_efforts(self.dynamics, *states)
            uses[Kind.EFFORT] = Use(np.abs(efforts)[None], limits.effort)
        margins = [self._worst(kind, use, times) for kind, use in uses.items()]
        ways = v if heading is None else Range(heading[None], heading[None])
        return [*margins, self._nearest(q, v, self._room(q, v, ways), times)]

    def stopping_room(self, q: Array, v: Array) -> Array:
        """How far short of its limits each joint would stop, indexed [side, state, joint]."""
        return self._room(Range(q, q), Range(v, v), Range(v, v))

    def speed_use(self, q: Range, v: Range) -> Use:
        """In whichever direction the joint is nearer to its limit."""
        limits = self.limits
        if limits.taper is None:
            return Use(v.size, limits.velocity)
        back = Use(-v.low - _STILL, -limits.velocity_range(q.low)[0])
        forth = Use(v.high - _STILL, limits.velocity_range(q.high)[1])
        return Use(*np.where(forth.shares >= back.shares, forth, back))

    def _rate_margin(self, kind: Kind, segments: _Segments) -> tuple[Margin, Array]:
        """With the share of each segment."""

        def shares(rows: Array | slice, pieces: int) -> Array:
            return segments.use(kind, rows, pieces).shares.max(axis=(0, 2))

        bounds = _tightened(shares, 0.9 * USABLE)
        rows = np.array([bounds.argmax()])
        return self._worst(kind, segments.use(kind, rows, PIECES), segments.times(rows)), bounds

    def _worst(self, kind: Kind, use: Use, times: Array) -> Margin:
        limits, shares = np.broadcast_to(use.limits, use.sizes.shape), use.shares
        if not np.isfinite(limits).any() and np.isfinite(use.sizes).all():
            return Margin(kind, 1.0, Finding.NO_LIMITS)
        at, robot = np.unravel_index(shares.argmax(), shares.shape), self.robot
        joint, is_effort = int(at[2]), kind in (Kind.EFFORT, Kind.EFFORT_RATE)
        tapered = kind is Kind.SPEED and limits[at] < self.limits.velocity[joint]
        return Margin(
            kind,
            float(USABLE - shares[at]),
            Finding.NEEDS_NEAR_END if tapered else Finding.NEEDS,
            robot.joints[joint],
            float(max(use.sizes[at], 0.0)),
            float(limits[at]),
            (robot.effort_units if is_effort else robot.units)[joint] + _PER[kind],
            float(times[at[:2]]),
        )

    def _worst_sent(self, kind: Kind, curve: JointCurve, bounds: Array, period: float) -> Margin:
        """No change in a period is above its bound, so only the highest segments need a look."""
        found: list[Margin] = []
        for rows in _batches(np.argsort(-bounds)):
            if found and bounds[rows[0]] <= 1.005 * (USABLE - found[0].slack):
                break
            found = worst_of_each(
                [*found, self._worst(kind, *self._sent(kind, curve, rows, period))]
            )
        return found[0]

    def _sent(self, kind: Kind, curve: JointCurve, rows: Array, period: float) -> tuple[Use, Array]:
        """The mean jerk or effort rate in each control period of some segments, and its start."""
        firsts = np.floor(curve.times[rows] / period + 1e-6)
        lasts = np.ceil(curve.times[rows + 1] / period - 1e-6)
        steps = np.minimum(firsts + np.arange((lasts - firsts).max() + 1)[:, None], lasts)
        times = np.clip(period * steps, curve.start, curve.end)
        q, v, values = curve.sample(times.ravel())
        if kind is Kind.EFFORT_RATE and self.dynamics is not None:
            values = required_efforts(self.dynamics, q, v, values)
        changes = np.abs(np.diff(values.reshape(*times.shape, -1), axis=0))
        spans = np.maximum(np.diff(times, axis=0), 1e-3 * period)[..., None]
        limits = self.limits.jerk if kind is Kind.JERK else self.effort_rate
        return Use(changes / spans, limits), times

    def _room(self, q: Range, v: Range, ways: Range) -> Array:
        """As the supervisor judges it: by where each joint would come to rest in a stop."""
        limits = self.limits
        gaps = np.stack([q.low - limits.lower, limits.upper - q.high])
        reach = np.stack([-v.low, v.high]) * self.braking.durations(v.size)[..., None] / 2
        # A joint may begin at its limit, as long as it moves away.
        nears = np.stack([-ways.low, ways.high]) > _STILL
        return np.where(nears, gaps - reach - 1.5 * self.braking.margin, gaps + _TOUCHING)

    @cached_property
    def _ample_room(self) -> Array:
        return np.minimum((self.limits.upper - self.limits.lower) / 4, 1.0)

    def _position_margin(self, segments: _Segments) -> Margin:
        def lack(rows: Array | slice, pieces: int) -> Array:
            q, v = segments.positions(rows, pieces), segments.range(1, rows, pieces)
            return np.max(-self._room(q, v, v) / self._ample_room, axis=(0, 1, 3))

        # A joint that is past a limit is named where it is furthest past.
        whole, limits = segments.positions(slice(None), 1), self.limits
        past = np.maximum(limits.lower - whole.low, whole.high - limits.upper) / self._ample_room
        rows = np.unique([_tightened(lack, 0.0).argmax(), past.max(axis=(0, 2)).argmax()])
        q, v = segments.positions(rows, PIECES), segments.range(1, rows, PIECES)
        return self._nearest(q, v, self._room(q, v, v), segments.times(rows))

    def _nearest(self, q: Range, v: Range, room: Array, times: Array) -> Margin:
        robot, limits, slack = self.robot, self.limits, room / self._ample_room
        if slack.min() == np.inf:
            return Margin(Kind.POSITION, 1.0, Finding.NO_LIMITS)
        gaps = np.stack([q.low - limits.lower, limits.upper - q.high])
        is_past = gaps.min() < -_TOUCHING
        judged = gaps / self._ample_room if is_past else slack
        side, piece, row, joint = at = np.unravel_index(judged.argmin(), judged.shape)
        margin = Margin(
            Kind.POSITION,
            float(slack.min()),
            Finding.NO_ROOM_TO_STOP if slack.min() < 0 else Finding.NEAR_LIMIT,
            robot.joints[joint],
            float(abs(gaps[at])),
            float((limits.lower, limits.upper)[side][joint]),
            robot.units[joint],
            float(times[piece, row]),
            extra=float(v.size[piece, row, joint]),
        )
        return replace(margin, found=Finding.PAST_LIMIT) if is_past else margin


class _Segments:
    """The Bernstein coefficients of one curve, and the ranges that they give."""

    def __init__(self, check: LimitCheck, curve: JointCurve) -> None:
        self._check, self._curve, self._spans = check, curve, np.diff(curve.times)
        ends = curve.knot(slice(-1)), curve.knot(slice(1, None))
        self._points = [quintic_points(self._spans, *ends)]
        for _ in range(3):
            self._points.append(rate_points(self._points[-1], self._spans))

    def times(self, rows: Array) -> Array:
        """The middle of each piece: [piece, segment]."""
        fractions = (np.arange(PIECES)[:, None] + 0.5) / PIECES
        return self._curve.times[rows] + fractions * self._spans[rows]

    def range(self, order: int, rows: Array | slice, pieces: int) -> Range:
        """Of a derivative."""
        return enclosed(self._points[order][:, rows], pieces)

    def positions(self, rows: Array | slice, pieces: int) -> Range:
        low, high = self.range(0, rows, pieces)
        return Range(low + self._curve.q[:-1][rows], high + self._curve.q[:-1][rows])

    def use(self, kind: Kind, rows: Array | slice, pieces: int) -> Use:
        check, limits = self._check, self._check.limits
        if kind is Kind.ACCELERATION:
            return Use(self.range(2, rows, pieces).size, limits.acceleration)
        if kind is Kind.JERK:
            return Use(self.range(3, rows, pieces).size, limits.jerk)
        dynamics, v = check.dynamics, self.range(1, rows, pieces)
        if kind is Kind.SPEED or dynamics is None:
            return check.speed_use(v if limits.taper is None else self.positions(rows, pieces), v)
        if kind is Kind.EFFORT:
            low, high = enclosed(self._rigid[:, rows], pieces)
            total = Range(low + friction(dynamics, v.low), high + friction(dynamics, v.high))
            return Use(total.size, limits.effort)
        low, high = enclosed(rate_points(self._rigid[:, rows], self._spans[rows]), pieces)
        a, (least, most) = self.range(2, rows, pieces), _friction_slopes(dynamics, v)
        low = low + np.minimum(a.low * least, a.low * most)
        high = high + np.maximum(a.high * least, a.high * most)
        return Use(Range(low, high).size, check.effort_rate)

    @cached_property
    def _rigid(self) -> Array:
        curve, dynamics = self._curve, self._check.dynamics
        assert dynamics is not None
        inner = curve.times[:-1] + np.outer([0.25, 0.5, 0.75], self._spans)
        knots = rigid_efforts(dynamics, curve.q, curve.v, curve.a)
        between = rigid_efforts(dynamics, *curve.sample(inner.ravel())).reshape(*inner.shape, -1)
        return points_through(np.array([knots[:-1], *between, knots[1:]]))


def _friction_slopes(dynamics: Dynamics, v: Range) -> Range:
    """The range of ∂friction/∂v over a range of velocities."""
    levels = dynamics.coulomb(v.low), dynamics.coulomb(v.high)
    if not np.any(levels):
        return Range(dynamics.damping, dynamics.damping)
    slowest = np.maximum(np.maximum(v.low, -v.high), 0.0)
    least, most = (1 - np.tanh(COULOMB_SHARPNESS * speed) ** 2 for speed in (v.size, slowest))
    return Range(
        dynamics.damping + COULOMB_SHARPNESS * least * np.minimum(*levels),
        dynamics.damping + COULOMB_SHARPNESS * most * np.maximum(*levels),
    )


def _tightened(bound: Callable[[Array | slice, int], Array], notable: float) -> Array:
    """An upper bound for each segment, from its pieces wherever it may be the top or `notable`."""
    bounds = bound(slice(None), 1)
    least_top = bound(np.array([bounds.argmax()]), PIECES)[0]
    for rows in _batches(np.flatnonzero(bounds > min(least_top, notable))):
        bounds[rows] = bound(rows, PIECES)
    return bounds


def _batches(rows: Array) -> Iterator[Array]:
    """Few enough at a time for the processor's cache."""
    return (rows[first : first + 128] for first in range(0, len(rows), 128))
