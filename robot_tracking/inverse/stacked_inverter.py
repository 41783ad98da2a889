"""The dynamic inverter's knots, found many at a time."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from robot_tracking.inverse.dynamic_inverter import SMALL_CORRECTION, DynamicInverter
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length
from robot_tracking.model.poses import PoseSamples, PoseSource
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.model.task import Task
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

NEAR = 0.03
"""Poses this far apart, in arm lengths, are a few steps of Newton's method from each other."""
LARGEST_STEP = 0.25
"""Two knots further apart than this [rad] may be on different branches."""
_FEWEST, _MOST = 48, 2048
"""Knots in a block: fewer are quicker one by one, and more would leave the processor's cache."""
_TURNING_LEVER = 0.25
"""The arm lengths that a radian of the tool counts for."""


class StackedInverter:
    """Gives the roots of F(q, t) = 0 that a settled `DynamicInverter` follows, in blocks.

    Once settled, that inverter's knots are the roots themselves, and depend on their past only
    for their branch. So a few of a block's roots are found in turn, and the rest together, by
    Newton's method from between those. Where two neighbours may not be on one branch, as near a
    singularity, the dynamic inverter itself takes over for a stretch.
    """

    def __init__(self, task: Task, gain: float, estimate: Array) -> None:
        self._task, self._gain, self._estimate = task, gain, estimate
        self._kinematics, self._length = StackedKinematics(task.robot), arm_length(task.robot)

    def follow(self, source: PoseSource, times: Array, /) -> JointCurve:
        """A knot at each time, the first being where the inverter last stopped."""
        knots = np.empty((3, len(times), len(self._estimate)))
        done, size = 0, _MOST
        while done < len(times) - 1:
            block = times[done : done + size]
            found = self._block(source.sample(block)) if len(block) >= _FEWEST else None
            if found is not None and len(found.q) > 1:
                size = min(2 * size, _MOST)
            else:
                size, found = 2 * _FEWEST, self._in_turn(source, block[:_FEWEST], knots[:, :done])
            knots[:, done : done + len(found.q)] = found
            done, self._estimate = done + len(found.q) - 1, found.q[-1]
        return JointCurve(times, *knots)

    def _in_turn(self, source: PoseSource, times: Array, before: Array) -> JointSample:
        inverter = DynamicInverter(self._task, self._gain, self._estimate, settled=True)
        try:
            return inverter.follow(source, times).knot(slice(None))
        except PathLost as lost:
            earlier = [JointSample(*knot) for knot in before.swapaxes(0, 1)]
            raise PathLost(lost.time, earlier + lost.knots) from None

    def _block(self, targets: PoseSamples) -> JointSample | None:
        """The leading knots that are surely on the estimate's branch."""
        places = pose_places(targets, self._length)
        anchors = spaced(places)
        try:
            roots = through_poses(self._task, self._estimate, targets.rows(anchors))
            if len(roots) < 2:
                return None
            anchors = anchors[: len(roots)]
            steps = np.linalg.norm(np.diff(places[: anchors[-1] + 1], axis=0), axis=1)
            gone = np.append(0.0, np.cumsum(steps))
            guesses = np.column_stack([np.interp(gone, gone[anchors], q) for q in roots.T])
            return self._polished(guesses, targets.rows(slice(len(guesses))))
        except np.linalg.LinAlgError:
            return None

    def _polished(self, q: Array, targets: PoseSamples) -> JointSample:
        task, kinematics = self._task, self._kinematics
        bodies = np.empty((len(kinematics.slides) + 1, len(q), 4, 4)).swapaxes(0, 1)
        jacobians = np.empty((*q.shape, q.shape[1]))
        jacobians[:, task.size :] = task.rows
        rows = np.arange(len(q))
        for _ in range(6):
            bodies[rows] = there = kinematics.bodies(q[rows])
            errors, jacobians[rows, : task.size] = kinematics.linearize(
                task, there, targets.position[rows], targets.rotation[rows]
            )
            residuals = np.hstack([errors, (q[rows] - task.anchor) @ task.rows.T])
            corrections = _solve(jacobians[rows], residuals)
            q[rows] -= np.clip(corrections, -1.0, 1.0)
            rows = rows[~(np.abs(corrections).max(axis=1) < SMALL_CORRECTION**1.5)]
            if not len(rows):
                break
        v, a = kinematics.rates(task, bodies, targets, lambda rates: _solve(jacobians, rates))
        sound = np.abs(np.diff(q, axis=0, prepend=self._estimate[None])).max(axis=1) < LARGEST_STEP
        signs = np.sign(np.linalg.det(jacobians))
        sound &= signs == signs[0]
        sound[rows] = False
        count = len(q) if sound.all() else int(sound.argmin())
        return JointSample(q[:count], v[:count], a[:count])


def pose_places(poses: PoseSamples, length: float) -> Array:
    """A point for each pose. Two are about as far apart as the poses are, in arm lengths."""
    axes = poses.rotation.reshape(-1, 9) * (_TURNING_LEVER / math.sqrt(2))
    return np.hstack([poses.position / length, axes])


def spaced(places: Array, distance: float = NEAR) -> Array:
    """The first row and the last, and each that is `distance` from the one taken before it."""
    gone = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(places, axis=0), axis=1)))
    # A place is no further off than the way to it is long, so few need a look.
    rows = np.flatnonzero(np.diff(gone // (distance / 4), prepend=-1.0))
    taken, last = [0], places[0].tolist()
    for row, place in zip(rows.tolist(), places[rows].tolist(), strict=True):
        if math.dist(place, last) >= distance:
            taken.append(row)
            last = place
    return np.union1d(taken, [len(places) - 1])


def through_poses(
    task: Task,
    q: Array,
    poses: PoseSamples,
    inverse: Callable[[Array, Array], Array] | None = None,
) -> Array:
    """Postures at some poses in turn, each by Newton's method from the last, until one fails.

    `inverse` gives G from q and the Jacobian, for a task that is not square. Each is within about
    1e-6 rad of its pose.
    """
    found = []
    for row in range(len(poses)):
        before, target = q, poses[row]
        for _ in range(8):
            at = task.linearize(q, target)
            if inverse is None:
                correction = np.linalg.solve(at.jacobian, at.residual)
            else:
                correction = inverse(q, at.jacobian).dot(at.residual)
            q, size = q - correction, correction.dot(correction)
            if not 1e-6 < size < 1.0:
                break
        if not (size <= 1e-6 and np.abs(q - before).max() < 4 * LARGEST_STEP):
            break
        found.append(q)
    return np.reshape(found, (-1, len(q)))


def _solve(matrices: Array, vectors: Array) -> Array:
    """For vectors that may lack their last entries, which are then zero."""
    padded = np.zeros((*matrices.shape[:2], 1))
    padded[:, : vectors.shape[1], 0] = vectors
    return np.linalg.solve(matrices, padded)[..., 0]
