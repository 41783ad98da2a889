"""How much of the arm's limits a timing may take, and what that means for ṡ² along a path."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, Dynamics, rigid_efforts
from robot_tracking.model.limits import Limits
from robot_tracking.planning.request import Request
from robot_tracking.planning.timing.grid import POINTS, Grid
from robot_tracking.planning.timing.solver import RateBounds
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.margin import Kind

ROW_KINDS = (Kind.ACCELERATION, Kind.JERK, Kind.EFFORT, Kind.EFFORT_RATE)
"""The joints' bounds have a row for each joint of each of these, the last two if they apply."""
ASSUMED_ACCELERATION = 10.0
"""The limit [rad/s²] that a timing keeps to for a joint that has none."""
ASSUMED_SPEED = 3.0
"""The same, in rad/s."""
PRISMATIC = 0.4
"""What stands for 1 rad in such figures, in m."""

_FASTEST_RATE = 1e3  # Laps a second, where the shape stands still and nothing else bounds ṡ.


@dataclass(frozen=True)
class Allowance:
    """The limits that a timing aims at. `effort` is a share of the limit, like `effort_rate`."""

    limits: Limits
    effort: float
    effort_rate: float
    stopping: float
    """A joint must have room to stop from its speed divided by this."""

    @classmethod
    def full(cls, request: Request) -> Allowance:
        """All of each limit, but for what the feedback needs."""
        limits = assumed_limits(request)
        sharpest = limits.acceleration / _least_rise(request)
        aims = replace(
            limits,
            velocity=0.98 * limits.velocity,
            acceleration=0.97 * limits.acceleration,
            jerk=np.minimum(0.85 * limits.jerk, sharpest),
        )
        return cls(aims, 0.9, 0.8, 0.95)

    @classmethod
    def gentle(cls, request: Request) -> Allowance:
        """Brisk, with half of each limit unused."""
        limits, scale = cls.full(request).limits, np.where(request.robot.prismatic, PRISMATIC, 1.0)
        acceleration = np.minimum(limits.acceleration / 2, 5.0 * scale)
        aims = replace(
            limits,
            velocity=np.minimum(limits.velocity / 2, 1.5 * scale),
            acceleration=acceleration,
            jerk=np.minimum(limits.jerk / 2, acceleration / 0.05),
        )
        return cls(aims, 0.5, 0.5, 0.7)


def assumed_limits(request: Request) -> Limits:
    """The arm's limits, with a speed and an acceleration for any joint that has none."""
    limits, scale = request.robot.limits, np.where(request.robot.prismatic, PRISMATIC, 1.0)
    velocity, acceleration = limits.velocity, limits.acceleration
    return replace(
        limits,
        velocity=np.where(np.isfinite(velocity), velocity, ASSUMED_SPEED * scale),
        acceleration=np.where(
            np.isfinite(acceleration), acceleration, ASSUMED_ACCELERATION * scale
        ),
    )


def _least_rise(request: Request) -> float:
    """The seconds in which an acceleration or an effort may go from zero to its limit.

    References are knots with quintics between them, which would overshoot a sharper change.
    """
    return 1.25 * min(request.step, 0.02)


def joint_bounds(
    request: Request, allowance: Allowance, joints: JointCurve, grid: Grid
) -> RateBounds:
    """The joints' bounds, from  q̇ = q′ √x,  q̈ = q″ x + q′ x′ / 2  and the rate of that."""
    at, limits = joints.sample(grid.points), allowance.limits
    rates, binding = _top_rates(request, allowance, at)
    dynamics, size = request.limits.dynamics, request.robot.size
    terms = np.zeros((7, size * (2 if dynamics is None else 4), len(rates)))
    rows = [part.swapaxes(1, 2) for part in np.split(terms, terms.shape[1] // size, axis=1)]
    rows[0][:2] = np.array([at.a, at.v / 2]) / limits.acceleration
    rows[1][3:6] = np.array([_slope(at.a, grid), 1.5 * at.a, at.v / 2]) / limits.jerk
    if dynamics is not None:
        # Friction changes fastest where a joint is slowest, so the guess at its speed is low.
        bends = np.abs(terms[0, :size]).max(axis=0)
        slow = np.abs(at.v) * np.sqrt(0.1 / np.maximum(1 / rates**2, bends))[:, None]
        _fill_efforts(rows[2], rows[3], request, allowance, at, grid, slow)
    return RateBounds(rates**2, terms, binding)


def _top_rates(request: Request, allowance: Allowance, at: JointSample) -> tuple[Array, Array]:
    """The most ṡ within the speed limits, with room left to stop before a position limit.

    With it comes the joint that sets it, plus the number of joints if that is for the room.
    """
    lowest, highest = request.robot.limits.velocity_range(at.q)
    own = np.where(at.v > 0, highest, -lowest)
    shares = allowance.limits.velocity / assumed_limits(request).velocity
    # Where no speed at all is allowed, the check will say so: slowing down doesn't help.
    speeds = np.minimum(np.where(own > 0, shares * own, np.inf), allowance.limits.velocity)
    slowness = np.abs(at.v) / speeds
    rates, binding = (
        1 / np.maximum(slowness.max(axis=1), 1 / _FASTEST_RATE),
        slowness.argmax(axis=1),
    )

    def room(rows: Array, rate: Array) -> Array:
        v = at.v[rows] * rate[:, None] / allowance.stopping
        return request.limits.stopping_room(at.q[rows], v).min(axis=0)

    def has_room(rows: Array, rate: Array) -> Array:
        return room(rows, rate).min(axis=1) >= 0

    rows = np.flatnonzero(~has_room(np.arange(len(rates)), rates))
    rows = rows[has_room(rows, 1e-3 * rates[rows])]
    low, high = 1e-3 * rates[rows], rates[rows]
    for _ in range(14 if len(rows) else 0):
        middle = np.sqrt(low * high)
        fits = has_room(rows, middle)
        low, high = np.where(fits, middle, low), np.where(fits, high, middle)
    rates[rows], binding[rows] = low, request.robot.size + room(rows, high).argmin(axis=1)
    return rates, binding


def _fill_efforts(
    effort: Array,
    rate: Array,
    request: Request,
    allowance: Allowance,
    at: JointSample,
    grid: Grid,
    slow: Array,
) -> None:
    """τ = m x′ / 2 + c x + g + friction, and its rate, as terms indexed [term, point, joint]."""
    dynamics = request.dynamics
    assert dynamics is not None
    g, m, c = _path_dynamics(dynamics, at)
    coulomb = dynamics.coulomb(at.v) * np.sign(at.v)
    limit, held = request.robot.limits.effort, np.abs(g) + np.abs(coulomb)
    aim = np.maximum(allowance.effort * limit, (held + limit) / 2)
    aim = np.where(held < limit, aim, np.inf)  # The check will say that it can't be held at all.
    effort[[0, 1, 2, 6]] = np.array([c, m / 2, g + coulomb, dynamics.damping * at.v]) / aim

    signs = np.sign(at.v).reshape(-1, len(POINTS), g.shape[1])
    least = slow.reshape(signs.shape).min(axis=1) * (np.ptp(signs, axis=1) == 0)
    steepness = 1 - np.tanh(COULOMB_SHARPNESS * np.repeat(least, len(POINTS), axis=0)) ** 2
    drag = dynamics.damping + dynamics.coulomb(at.v) * COULOMB_SHARPNESS * steepness
    dg, dm, dc = (_slope(part, grid) for part in (g, m, c))
    fastest = allowance.effort_rate * request.safety.effort_rate
    fastest = np.minimum(fastest, limit / _least_rise(request))
    rate[[0, 1, 3, 4, 5, 6]] = (
        np.array([drag * at.a, drag * at.v / 2, dc, dm / 2 + c, m / 2, dg]) / fastest
    )


def _path_dynamics(dynamics: Dynamics, at: JointSample) -> tuple[Array, Array, Array]:
    """g, m and c at each point. An interval's last point is the first of the next."""
    own = np.arange(len(at.q)) % len(POINTS) != len(POINTS) - 1
    own[-1] = True
    q, v, a = (part[own] for part in at)
    g, m, c = (
        rigid_efforts(dynamics, q, *rates)[np.cumsum(own) - own]
        for rates in ((0 * v, 0 * v), (0 * v, v), (v, a))
    )
    return g, m - g, c - g


def _slope(values: Array, grid: Grid) -> Array:
    """The derivative by s at the points, of the parabola through each interval's three."""
    parabola = np.array([[-3.0, 4.0, -1.0], [-1.0, 0.0, 1.0], [1.0, -4.0, 3.0]])
    slopes = parabola @ values.reshape(-1, len(POINTS), values.shape[1])
    return (slopes / grid.steps[:, None, None]).reshape(values.shape)
