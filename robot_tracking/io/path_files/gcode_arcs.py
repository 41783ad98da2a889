"""The arcs of G2 and G3, as chords."""

import cmath
import math

import numpy as np

from robot_tracking.io.path_files.strokes import chord_count
from robot_tracking.model.arrays import Array

PLANE_AXES = {"G17": (0, 1), "G18": (2, 0), "G19": (1, 2)}
"""A turn from the first axis to the second is counter-clockwise."""

_ROUNDING = 1e-4
"""How far [m] rounded numbers may put an arc's end off its circle."""
_SAME_POINT = 1e-9


def centre_by_radius(start: complex, end: complex, radius: float, clockwise: bool) -> complex:
    """The centre of the shorter arc, or with a negative radius of the longer."""
    half = abs(end - start) / 2
    if half < _SAME_POINT:
        raise ValueError(
            "R can't place an arc that ends where it begins. Give its centre by I, J, K."
        )
    if half > abs(radius) + _ROUNDING:
        raise ValueError(
            f"the arc's ends are {2e3 * half:.4g} mm apart, too far for a radius of "
            f"{1e3 * abs(radius):.4g} mm. Correct R."
        )
    rise = math.sqrt(max(radius * radius - half * half, 0.0))
    left = 1j * (end - start) / (2 * half)
    return (start + end) / 2 + (-rise if clockwise == (radius > 0) else rise) * left


def arc_points(
    start: list[float],
    end: list[float],
    centre: complex,
    plane: str,
    turns: int,
    chord_error: float,
) -> Array:
    """The points after `start` of an arc or helix. `turns` is ±1 for up to a whole circle."""
    first, second = PLANE_AXES[plane]
    begin, finish = (complex(point[first], point[second]) - centre for point in (start, end))
    radius = max(abs(begin), abs(finish))
    if abs(abs(begin) - abs(finish)) > _ROUNDING + 1e-3 * radius or not begin * finish:
        raise ValueError(
            f"the arc begins {1e3 * abs(begin):.4g} mm from its centre, and ends "
            f"{1e3 * abs(finish):.4g} mm from it. Check the plane, and whether I, J, K count from "
            "the arc's beginning (G91.1) or from the origin (G90.1)."
        )
    sense = math.copysign(1.0, turns)
    angle = (sense * cmath.phase(finish / begin)) % math.tau
    if min(angle, math.tau - angle) * radius < _SAME_POINT:
        angle = math.tau
    angle += math.tau * (abs(turns) - 1)
    widening = abs(finish) - abs(begin)
    count = chord_count(radius * angle**2 + 2 * abs(widening) * angle, chord_error)
    share = np.arange(1, count + 1) / count
    flat = centre + begin * (1 + share * widening / abs(begin)) * np.exp(1j * sense * angle * share)
    points = np.add(start, np.outer(share, np.subtract(end, start)))
    points[:-1, first], points[:-1, second] = flat.real[:-1], flat.imag[:-1]
    points[-1] = end
    return points
