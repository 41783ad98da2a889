"""How near a joint motion comes to the two kinds of singularity."""

from __future__ import annotations

import numpy as np

from robot_tracking.inverse.stacked_inverter import spaced
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.model.task import Task
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.margin import Finding, Kind, Margin

LEAST_DEXTERITY = 0.005
LEAST_ALGORITHMIC_MARGIN = 0.02
_AMPLE = {Kind.SINGULARITY: 0.1, Kind.ALGORITHMIC: 0.8}
_SPACINGS = (0.02, 0.001)
"""How far apart [rad] the postures of a first look are, and of a second near a singularity."""
_NEAR = 0.04
"""Either measure changes by less than this between the postures of the first look."""


def null_spaces(jacobians: Array) -> Array:
    """Orthonormal bases N of the null spaces of stacked Jacobians, as columns."""
    return np.linalg.svd(jacobians)[2][:, jacobians.shape[1] :].swapaxes(1, 2)


def algorithmic_margin(rows: Array, nulls: Array) -> Array:
    """The cosine of the largest angle between V and each null space: 0 where [J; V] is singular."""
    return np.linalg.svd(np.linalg.qr(rows.T)[0].T @ nulls, compute_uv=False)[:, -1]


def dexterities(task: Task, postures: Array) -> Array:
    """`dexterity` at each posture."""
    jacobians = StackedKinematics(task.robot).jacobians(task, postures)
    return dexterity(task, jacobians, arm_length(task.robot))


def singularities_at(task: Task, times: Array, states: JointSample) -> list[Margin]:
    """At separate states. A task with no rows has no algorithmic singularity."""
    jacobians = StackedKinematics(task.robot).jacobians(task, states.q)
    measures = {
        Kind.SINGULARITY: (dexterity(task, jacobians, arm_length(task.robot)), LEAST_DEXTERITY)
    }
    if len(task.rows):
        values = algorithmic_margin(task.rows, null_spaces(jacobians))
        measures[Kind.ALGORITHMIC] = values, LEAST_ALGORITHMIC_MARGIN
    margins = []
    for kind, (values, least) in measures.items():
        row = int(values.argmin())
        value, fastest = float(values[row]), task.robot.joints[np.abs(states.v[row]).argmax()]
        found = Finding.SINGULAR if value < least else Finding.REGULAR
        slack, time = (value - least) / _AMPLE[kind], float(times[row])
        margins.append(Margin(kind, slack, found, fastest, value, least, time=time))
    return margins


def singularities_along(task: Task, curve: JointCurve) -> list[Margin]:
    """At postures that are evenly spaced in the joints, however the curve is timed."""
    gone = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(curve.q, axis=0), axis=1)))
    for spacing in _SPACINGS:
        times = np.append(
            np.interp(np.arange(0.0, gone[-1], spacing / 2), gone, curve.times), curve.end
        )
        states = curve.sample(times)
        rows = spaced(states.q, spacing / 2)
        margins = singularities_at(task, times[rows], JointSample(*(part[rows] for part in states)))
        if all(margin.value > margin.limit + _NEAR for margin in margins):
            break
    return margins
