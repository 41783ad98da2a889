"""Finds the knots in s that resolve a lap's joint path, and the joints at each."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.motion.tool_path import ToolPath, split
from robot_tracking.paths.shapes import Shape
from robot_tracking.progress import activity
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

_LONGEST_STEP = 1 / 64
_LONGEST_MOVE = 0.03  # m, of the tool
_MOST_DEFECT = 1e-3
_MOST_ERROR = 5e-3
_BREAKS_AT_ONCE = 2000

Follow = Callable[[Array, Array], JointCurve]
"""From a posture at the first of some values of s, the knots at all of them; or PathLost."""


def lap_curve(tool: ToolPath, root: Array, follow: Follow) -> JointCurve:
    """From s = 0 to 1, for joints that are at `root` where the path begins; or PathLost."""
    breaks = np.linspace(0, 1, 5) if tool.file is None else tool.file.breaks
    breaks = thinned(np.union1d(breaks, [tool.phase]))
    breaks = split(breaks, np.ceil(np.diff(breaks) / _LONGEST_STEP))
    first = int(np.abs(breaks - tool.phase % 1.0).argmin())
    later = (
        _in_windows(tool.shape, breaks[first:], root, follow) if first < len(breaks) - 1 else None
    )
    if later is not None and not first:
        return later
    seam = root if later is None else later.q[-1]
    earlier = _in_windows(tool.shape, breaks[: first + 1], seam, follow)
    if later is not None and np.abs(earlier.q[-1] - root).max() > 1e-6:
        # The lap doesn't close, so its two parts don't meet: take the next lap, which is whole.
        later = _in_windows(tool.shape, breaks[first:], earlier.q[-1], follow)
    return earlier if later is None else JointCurve.joined([earlier, later])


def thinned(knots: Array) -> Array:
    """Without a knot that all but repeats its neighbour: rounding would rule between the two."""
    steps = np.pad(np.diff(knots), 1, constant_values=np.inf)
    tiny = np.flatnonzero(steps[1:-1] < np.maximum(0.02 * np.minimum(steps[:-2], steps[2:]), 1e-12))
    return np.delete(knots, np.minimum(tiny + 1, len(knots) - 2)) if len(knots) > 2 else knots


def largest(rows: Array) -> Array:
    """The greatest magnitude in each row."""
    return np.abs(rows.T, order="C").max(axis=0)  # Three times as quick as along short rows.


def _in_windows(shape: Shape, breaks: Array, q: Array, follow: Follow) -> JointCurve:
    windows: list[JointCurve] = []
    with activity("Following the path") as following:
        for first in range(0, len(breaks) - 1, _BREAKS_AT_ONCE):
            following.share = first / len(breaks)
            curve = _followed(
                q, _tool_knots(shape, breaks[first : first + _BREAKS_AT_ONCE + 1]), follow
            )
            for _ in range(6):
                parts = np.ceil(np.minimum(_roughness(curve), 8))
                if parts.max() <= 1:
                    break
                curve = _refined(curve, np.where(parts > 1, 2 * parts, 1), follow)
            windows.append(curve)
            q = curve.q[-1]
    return JointCurve.joined(windows)


def _tool_knots(shape: Shape, knots: Array) -> Array:
    """Knots that resolve the tool's path, which costs far less to sample than to invert."""
    for _ in range(4):
        tool = JointCurve(knots, *_tool_points(shape, knots))
        needs = [1.5 * _roughness(tool), largest(np.diff(tool.q, axis=0)) / _LONGEST_MOVE]
        for fraction in (0.3, 0.5):
            inner = knots[:-1] + fraction * np.diff(knots)
            true = _tool_points(shape, inner)
            # Where the path is straight, an error counts against a gentle bend.
            size = largest(true.a) + largest(true.v) ** 2 / 0.3 + 1e-6
            needs.append((largest(tool.sample(inner).a - true.a) / (_MOST_ERROR * size)) ** 0.25)
        parts = np.ceil(np.clip(np.max(needs, axis=0), 1, 8))
        if parts.max() <= 1:
            break
        knots = split(knots, parts)
    # The inverter extrapolates from its last step, which says little of a far longer one.
    steps = np.diff(knots)
    return np.union1d(knots, (knots[1:-1] + steps[:-1])[steps[1:] > 3 * steps[:-1]])


def _followed(q: Array, knots: Array, follow: Follow) -> JointCurve:
    """Near a singularity the joints swing round within a short stretch, so it looks again there."""
    for _ in range(3):
        try:
            return follow(q, knots)
        except PathLost as lost:
            if not lost.knots:
                raise
            after = np.searchsorted(knots, lost.time - 1e-15)
            knots = split(knots, np.where(np.abs(np.arange(1, len(knots)) - after) <= 1, 32, 1))
    return follow(q, knots)


def _refined(curve: JointCurve, parts: Array, follow: Follow) -> JointCurve:
    """With each interval in so many parts. If few are split, only those are followed again."""
    knots, old = split(curve.times, parts), np.append(0, np.cumsum(parts)).astype(int)
    runs = np.flatnonzero(np.diff(parts > 1, prepend=False, append=False)).reshape(-1, 2)
    if len(runs) > max(len(knots) / 50, 20):
        return _followed(curve.q[0], knots, follow)
    rows = np.empty((3, len(knots), curve.q.shape[1]))
    rows[:, old] = curve.knot(slice(None))
    for first, last in runs:
        span = slice(old[first], old[last] + 1)
        try:
            again = follow(curve.q[first], knots[span])
        except PathLost:
            return _followed(curve.q[0], knots, follow)
        if np.abs(again.q[-1] - curve.q[last]).max() > 1e-8:  # The long step had gone astray.
            return _followed(curve.q[0], knots, follow)
        rows[:, span] = again.knot(slice(None))
    return JointCurve(knots, *rows)


def _tool_points(shape: Shape, knots: Array) -> JointSample:
    """The tool's origin and the tips of its axes, 0.2 m long, with derivatives by s."""
    poses = shape.sample(knots)
    axes = 0.2 * poses.rotation.swapaxes(1, 2)
    turn, turn_change = poses.twist[:, None, 3:], poses.acceleration[:, None, 3:]
    rates = np.cross(turn, axes)
    changes = np.cross(turn_change, axes) + np.cross(turn, rates)
    linear = (poses.position, poses.twist[:, :3], poses.acceleration[:, :3])
    pairs = zip(linear, (axes, rates, changes), strict=True)
    return JointSample(*(np.hstack([own, tips.reshape(-1, 9)]) for own, tips in pairs))


def _roughness(at: JointCurve) -> Array:
    """Into how many parts to cut each interval, by how far it is from a polynomial of degree 4."""
    h, moves = np.diff(at.times)[:, None], np.diff(at.q, axis=0)
    defect = moves - h * (at.v[:-1] + at.v[1:]) / 2 + h**2 * np.diff(at.a, axis=0) / 12
    size = np.maximum(largest(moves), largest(h * at.v[1:]))
    return (largest(defect) / (_MOST_DEFECT * size + 1e-8)) ** 0.25
