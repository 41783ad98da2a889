"""The joint path q(s) of a lap, free of any timing, and the grid on which it is timed."""

from __future__ import annotations

import numpy as np

from robot_tracking.assembly.path import file_shape
from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.paths.shapes import Shape
from robot_tracking.planning.coarse_lap import settled_root
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

_LONGEST_STEP = 1 / 64
_LONGEST_MOVE = 0.03  # m, of the tool
_MOST_DEFECT = 1e-3
_MOST_ERROR = 5e-3
_MOST_CHANGE = 0.3
_NEGLIGIBLE_MOVE = 5e-6  # rad


def joint_path(plan: Plan) -> JointCurve:
    """q and its derivatives by s, from s = 0 to 1, with knots where it needs them; or PathLost.

    PathLost then has the s at which that was for its time.
    """
    assert plan.path is not None
    knots = _first_knots(plan, plan.path.shape)
    curve = _followed(plan, knots)
    for _ in range(6):
        parts = np.ceil(np.minimum(_roughness(curve), 8))
        if parts.max() <= 1:
            break
        curve = _refined(plan, curve, np.where(parts > 1, 2 * parts, 1))
    return curve


def timing_grid(joints: JointCurve, closed: bool, extra: Array) -> Array:
    """The knots of `joints` and `extra`, with more wherever dq/ds changes, and evenly graded."""
    knots = _thinned(np.union1d(joints.times, extra))
    for _ in range(40):
        q, slope, bend = joints.sample(knots)
        steps, sizes, bends = np.diff(knots), _largest(slope), _largest(bend)
        change = (
            np.maximum(np.maximum(bends[:-1], bends[1:]), 6 * _largest(np.diff(bend, axis=0)))
            * steps
        )
        coarse = change > _MOST_CHANGE * np.maximum(sizes[:-1], sizes[1:])
        coarse &= _largest(np.diff(q, axis=0)) > _NEGLIGIBLE_MOVE
        around = np.pad(steps, 1, "wrap" if closed else "edge")
        coarse |= steps > 2.5 * np.minimum(around[:-2], around[2:])
        if not coarse.any():
            break
        knots = _split(knots, 1 + coarse)
    return knots


def _first_knots(plan: Plan, shape: Shape) -> Array:
    """Knots that resolve the tool's path, which costs far less to sample than to invert."""
    assert plan.path is not None
    keys = plan.settings.path
    knots = file_shape(keys, plan.robot).breaks if keys.shape == "file" else np.linspace(0, 1, 5)
    knots = _thinned(np.union1d(knots, [plan.path.phase]))
    knots = _split(knots, np.ceil(np.diff(knots) / _LONGEST_STEP))
    for _ in range(4):
        tool = JointCurve(knots, *_tool_points(shape, knots))
        needs = [1.5 * _roughness(tool), _largest(np.diff(tool.q, axis=0)) / _LONGEST_MOVE]
        for fraction in (0.3, 0.5):
            inner = knots[:-1] + fraction * np.diff(knots)
            true = _tool_points(shape, inner)
            # Where the path is straight, an error counts against a gentle bend.
            size = _largest(true.a) + _largest(true.v) ** 2 / 0.3 + 1e-6
            needs.append((_largest(tool.sample(inner).a - true.a) / (_MOST_ERROR * size)) ** 0.25)
        parts = np.ceil(np.clip(np.max(needs, axis=0), 1, 8))
        if parts.max() <= 1:
            break
        knots = _split(knots, parts)
    # The inverter extrapolates from its last step, which says little of a far longer one.
    steps = np.diff(knots)
    return np.union1d(knots, (knots[1:-1] + steps[:-1])[steps[1:] > 3 * steps[:-1]])


def _followed(plan: Plan, knots: Array) -> JointCurve:
    """Near a singularity the joints swing round within a short stretch, so it looks again there."""
    for _ in range(3):
        try:
            return _inverted(plan, knots)
        except PathLost as lost:
            if not lost.knots:
                raise
            after = np.searchsorted(knots, lost.time - 1e-15)
            knots = _split(knots, np.where(np.abs(np.arange(1, len(knots)) - after) <= 1, 32, 1))
    return _inverted(plan, knots)


def _refined(plan: Plan, curve: JointCurve, parts: Array) -> JointCurve:
    """With each interval in so many parts. Only those that are split are followed again."""
    assert plan.path is not None
    knots, old = _split(curve.times, parts), np.append(0, np.cumsum(parts)).astype(int)
    rows = np.empty((3, len(knots), curve.q.shape[1]))
    rows[:, old] = curve.knot(slice(None))
    for first, last in np.flatnonzero(np.diff(parts > 1, prepend=False, append=False)).reshape(
        -1, 2
    ):
        span = slice(old[first], old[last] + 1)
        try:
            again = plan.inverter(curve.q[first]).follow(plan.path.untimed(), knots[span])
        except PathLost:
            return _followed(plan, knots)
        if np.abs(again.q[-1] - curve.q[last]).max() > 1e-8:  # The long step had gone astray.
            return _followed(plan, knots)
        rows[:, span] = again.knot(slice(None))
    return JointCurve(knots, *rows)


def _inverted(plan: Plan, knots: Array) -> JointCurve:
    """From the path's beginning on to s = 1, and for a closed path round to it again."""
    assert plan.path is not None
    first = int(np.abs(knots - plan.path.phase % 1.0).argmin())
    order = np.append(knots[first:], 1 + knots[1 : first + 1])
    try:
        curve = plan.inverter(settled_root(plan)).follow(plan.path.untimed(), order)
    except PathLost as lost:
        raise PathLost(lost.time - (lost.time > 1), lost.knots) from None
    if not first:
        return curve
    wrap = len(knots) - 1 - first
    q, v, a = (np.vstack([part[wrap:-1], part[: wrap + 1]]) for part in curve.knot(slice(None)))
    if np.abs(curve.q[-1] - curve.q[0]).max() > 1e-6:
        # The lap doesn't close, so its two parts don't meet: take the next lap, which is whole.
        return plan.inverter(curve.q[wrap]).follow(plan.path.untimed(), knots)
    return JointCurve(knots, q, v, a)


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
    size = np.maximum(_largest(moves), _largest(h * at.v[1:]))
    return (_largest(defect) / (_MOST_DEFECT * size + 1e-8)) ** 0.25


def _split(knots: Array, parts: Array) -> Array:
    counts = np.maximum(parts, 1).astype(int)
    return np.interp(np.arange(counts.sum() + 1), np.append(0, np.cumsum(counts)), knots)


def _thinned(knots: Array) -> Array:
    """Without a knot that all but repeats its neighbour: rounding would rule between the two."""
    steps = np.pad(np.diff(knots), 1, constant_values=np.inf)
    tiny = np.flatnonzero(steps[1:-1] < np.maximum(0.02 * np.minimum(steps[:-2], steps[2:]), 1e-12))
    return np.delete(knots, np.minimum(tiny + 1, len(knots) - 2)) if len(knots) > 2 else knots


def _largest(rows: Array) -> Array:
    return np.abs(rows).max(axis=1)
