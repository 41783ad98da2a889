"""Bounds on a joint curve between its knots.

A polynomial on an interval lies between the least and the greatest of its Bernstein coefficients.
Cut into m pieces, those bounds are m² times nearer to its true range. So they prove of every
instant what samples could show only of a few.
"""

from __future__ import annotations

from functools import cache
from math import comb
from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.joint_curve import JointSample


class Range(NamedTuple):
    """The least and the greatest of some quantity."""

    low: Array
    high: Array

    @property
    def size(self) -> Array:
        """The greatest magnitude."""
        return np.maximum(-self.low, self.high)


def quintic_points(spans: Array, first: JointSample, last: JointSample) -> Array:
    """The coefficients of q − `first.q` between two knots: [coefficient, segment, joint]."""
    h, move = spans[:, None] / 5, last.q - first.q
    rise, fall = h * first.v, h * last.v
    return np.array(
        [
            0 * move,
            rise,
            2 * rise + 1.25 * h**2 * first.a,
            move - 2 * fall + 1.25 * h**2 * last.a,
            move - fall,
            move,
        ]
    )


def rate_points(points: Array, spans: Array) -> Array:
    """The coefficients of the derivative in time."""
    return np.diff(points, axis=0) * ((len(points) - 1) / spans[:, None])


def points_through(values: Array) -> Array:
    """The coefficients of the polynomial with these values at even fractions from 0 to 1."""
    nodes = np.linspace(0.0, 1.0, len(values))
    return np.tensordot(np.linalg.inv(_basis(len(values) - 1, nodes)), values, 1)


def enclosed(points: Array, pieces: int) -> Range:
    """The range on each of so many equal pieces of each segment: [piece, segment, joint]."""
    if pieces == 1:
        return Range(points.min(axis=0)[None], points.max(axis=0)[None])
    cut = np.tensordot(_cutting(len(points) - 1, pieces), points, 1)
    return Range(cut.min(axis=0), cut.max(axis=0))


def _basis(degree: int, u: Array) -> Array:
    terms = [comb(degree, k) * u**k * (1 - u) ** (degree - k) for k in range(degree + 1)]
    return np.stack(terms, axis=-1)


@cache
def _cutting(degree: int, pieces: int) -> Array:
    """From a segment's coefficients to its pieces': [their coefficient, piece, its coefficient]."""
    nodes = np.linspace(0.0, 1.0, degree + 1)
    return points_through(_basis(degree, (nodes[:, None] + np.arange(pieces)) / pieces))
