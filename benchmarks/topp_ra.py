"""The least time along a plan's joint path by TOPP-RA, which shares no code with our timing."""

from itertools import pairwise

import numpy as np

from robot_tracking.assembly.plan import Plan
from robot_tracking.model.arrays import Array
from robot_tracking.model.limits import Limits
from robot_tracking.trajectory.timed_path import TimedPath


def topp_ra_seconds(plan: Plan, samples: int = 2400) -> float:
    """A lap within the speed and acceleration limits. One that never halts is a flying lap."""
    assert plan.path is not None and plan.path.phase == 0
    untimed = TimedPath(plan.path.shape, 1.0, 1)
    lap = plan.inverter(plan.initial).follow(untimed, np.linspace(0, 1, samples + 1))
    halts = np.flatnonzero(np.abs(np.hstack([lap.v, lap.a])).max(axis=1) < 1e-6)
    limits = plan.robot.limits
    if len(halts):
        return sum(_rest_to_rest(lap.q[a : b + 1], limits) for a, b in pairwise(halts))
    return _rest_to_rest(np.vstack([lap.q[:-1], lap.q]), limits) - _rest_to_rest(lap.q, limits)


def _rest_to_rest(postures: Array, limits: Limits) -> float:
    import toppra

    def distances(rows: Array) -> Array:
        return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(rows, axis=0), axis=1)))

    # By the joints' distance, since it needs a path that never stands still.
    postures = postures[np.unique(np.round(distances(postures), 4), return_index=True)[1]]
    along = distances(postures)
    constraints = [
        toppra.constraint.JointVelocityConstraint(limits.velocity),
        toppra.constraint.JointAccelerationConstraint(limits.acceleration),
    ]
    path = toppra.SplineInterpolator(along, postures)
    problem = toppra.algorithm.TOPPRA(constraints, path, gridpoints=along)
    speeds = problem.compute_parameterization(0.0, 0.0)[1]
    return float(np.sum(2 * np.diff(along) / (speeds[:-1] + speeds[1:])))
