"""How long each leg between waypoints takes, when the file gives no times."""

import numpy as np

from robot_tracking.model.arrays import Array

# At unit speed, this allows a bend whose radius is a tenth of the path's size.
_ACCELERATION_BY_SIZE = 10.0
_GENTLE_TURN = 0.4  # rad


def leg_times(points: Array, closed: bool, stop: bool) -> Array:
    """The time of each leg at unit speed, slowing for sharp bends with bounded acceleration."""
    legs = np.diff(points, axis=0)
    lengths = np.linalg.norm(legs, axis=1)
    most = _ACCELERATION_BY_SIZE / np.linalg.norm(np.ptp(points, axis=0))
    squares = np.zeros(len(points)) if stop else _squared_speeds(legs, lengths, most, closed)
    start, end = np.sqrt(squares[:-1]), np.sqrt(squares[1:])
    peak = np.sqrt(np.minimum(1.0, (squares[:-1] + squares[1:]) / 2 + most * lengths))
    return (lengths + ((peak - start) ** 2 + (peak - end) ** 2) / (2 * most)) / peak


def _squared_speeds(legs: Array, lengths: Array, most: float, closed: bool) -> Array:
    directions = legs / lengths[:, None]
    turn = np.linalg.norm(directions - np.roll(directions, 1, axis=0), axis=1) + 1e-12
    shorter, longer = np.sort([lengths, np.roll(lengths, 1)], axis=0)
    for_the_bend = most * (shorter + longer) / (2 * turn)
    # A long leg that is entered at speed and askew swings out, so a lopsided corner is slow too.
    for_the_swing = shorter / (longer * np.maximum(turn - _GENTLE_TURN, 1e-12) ** 2)
    allowed = np.minimum(1.0, np.minimum(for_the_bend, for_the_swing))
    if not closed:
        allowed[0] = 1.0
    # A closed path is laid out three times, so that the middle lap feels its neighbours.
    laps = 3 if closed else 1
    allowed = np.append(np.tile(allowed, laps), allowed[0])
    gain = 2 * most * np.append(0.0, np.cumsum(np.tile(lengths, laps)))
    forwards = np.minimum.accumulate(allowed - gain) + gain
    backwards = np.minimum.accumulate((allowed + gain)[::-1])[::-1] - gain
    first = len(legs) if closed else 0
    return np.maximum(np.minimum(forwards, backwards), 0.0)[first : first + len(legs) + 1]
