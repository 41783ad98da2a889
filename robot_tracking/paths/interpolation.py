"""Piecewise polynomials through points, at rest where asked and without wild overshoot."""

from math import perm

import numpy as np
from scipy.interpolate import PPoly
from scipy.sparse import coo_matrix
from scipy.sparse.linalg import spsolve

from robot_tracking.model.arrays import Array


def stopping_curve(knots: Array, points: Array) -> PPoly:
    """Straight minimum-jerk moves from each point to the next."""
    return hermite_curve(knots, points, [np.zeros_like(points)] * 2)


def smooth_curve(knots: Array, points: Array, at_rest: Array, periodic: bool) -> PPoly:
    """A curve through the points, continuous in jerk, that halts at the points `at_rest`.

    It is the cubic spline, with each jump of its jerk smoothed out by pieces of degree seven. A
    spline of higher degree would do that too, but swings far out where the spacing is uneven.
    A periodic curve's last point repeats its first.
    """
    steps = np.diff(knots)[:, None]
    slopes = np.diff(points, axis=0) / steps
    pieces = np.arange(len(steps))
    # The pieces on either side of each knot. At an open end, both are the one piece there.
    before = np.append(pieces[-1] if periodic else 0, pieces)
    after = np.append(pieces, 0 if periodic else pieces[-1])

    velocity = _spline_velocities(steps[:, 0], slopes, at_rest, periodic)
    jerks = 6 * (velocity[:-1] + velocity[1:] - 2 * slopes) / steps**2
    opening = (6 * slopes - 4 * velocity[:-1] - 2 * velocity[1:]) / steps
    acceleration = np.vstack([opening, opening[0] if periodic else (opening + jerks * steps)[-1]])
    # The longer piece has the say, since a change would bend it most.
    share = steps[before] ** 2 / (steps[before] ** 2 + steps[after] ** 2)
    jerk = share * jerks[before] + (1 - share) * jerks[after]

    # A quick move beside a slow one would throw the slow one far off. These bounds keep each piece
    # near its chord, and leave samples of a smooth motion alone, even where it turns back.
    chords = np.linalg.norm(slopes * steps, axis=1, keepdims=True)
    derivatives = []
    for order, (derivative, room) in enumerate(((velocity, 1), (acceleration, 4), (jerk, 24)), 1):
        bound = room * np.minimum(
            (3 * chords[before] + 0.75 * chords[after]) / steps[before] ** order,
            (3 * chords[after] + 0.75 * chords[before]) / steps[after] ** order,
        )
        size = np.linalg.norm(derivative, axis=1, keepdims=True)
        scale = np.divide(bound, size, out=np.ones_like(size), where=size > bound)
        derivatives.append(derivative * scale * ~at_rest[:, None])
    return hermite_curve(knots, points, derivatives)


def _spline_velocities(steps: Array, slopes: Array, at_rest: Array, periodic: bool) -> Array:
    """Solves for equal accelerations at each knot. scipy's splines can't halt at an inner knot."""
    count = len(steps) + (not periodic)
    row = np.arange(count)
    before, after = (row - 1) % len(steps), row % len(steps)
    share = steps[after] / (steps[before] + steps[after])
    lower, diagonal, upper = share.copy(), np.full(count, 2.0), 1 - share
    known = 3 * (share[:, None] * slopes[before] + (1 - share[:, None]) * slopes[after])
    if not periodic:
        # An end piece is a parabola, or a line if it is the only one.
        ends = 1.0 if count > 2 else 2.0
        lower[[0, -1]], diagonal[[0, -1]], upper[[0, -1]] = (0, 1), ends, (1, 0)
        known[[0, -1]] = (1 + ends) * slopes[[0, -1]]
    moving = ~at_rest[:count]
    entries = np.concatenate([lower * moving, diagonal, upper * moving])
    columns = np.concatenate([row - 1, row, row + 1]) % count
    matrix = coo_matrix((entries, (np.tile(row, 3), columns)), shape=(count, count))
    velocity = spsolve(matrix.tocsc(), known * moving[:, None]).reshape(count, -1)
    return np.vstack([velocity, velocity[0]]) if periodic else velocity


def hermite_curve(knots: Array, points: Array, derivatives: list[Array]) -> PPoly:
    """The pieces of least degree that have these derivatives at both of their ends.

    scipy's BPoly.from_derivatives does the same, at 300 µs a knot against 1.5 here.
    """
    steps = np.diff(knots)[:, None]
    orders, powers = range(len(derivatives) + 1), range(2 * len(derivatives) + 2)
    conditions = [
        [perm(power, order) * end ** max(power - order, 0) for power in powers]
        for end in (0, 1)
        for order in orders
    ]
    # Solved on a unit interval and from the piece's own start, which keeps short pieces accurate.
    moves = np.diff(points, axis=0)
    starts = [0 * moves, *(d[:-1] * steps**order for order, d in enumerate(derivatives, 1))]
    ends = [moves, *(d[1:] * steps**order for order, d in enumerate(derivatives, 1))]
    coefficients = np.einsum("pc,cnd->pnd", np.linalg.inv(conditions), np.array(starts + ends))
    coefficients /= steps ** np.array(powers)[:, None, None]
    coefficients[0] = points[:-1]
    return PPoly(coefficients[::-1], knots)
