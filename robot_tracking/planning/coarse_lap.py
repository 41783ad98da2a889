"""A quick, coarse look at one lap, and at why a path is lost."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robot_tracking.assembly.path import file_shape
from robot_tracking.assembly.plan import Plan
from robot_tracking.inverse.design import algorithmic_margin, null_spaces
from robot_tracking.inverse.inverter import PathLost, nearest_root
from robot_tracking.model.arrays import Array
from robot_tracking.model.dexterity import arm_length, dexterity
from robot_tracking.model.poses import PoseSample, PoseSamples
from robot_tracking.model.task import Task
from robot_tracking.planning.check.margins import LEAST_DEXTERITY, Margin
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.pose_curve import PoseCurve
from robot_tracking.trajectory.timed_path import TimedPath

ON_PATH = 1e-7


def knots_per_lap(plan: Plan, least: int, most: int = 0) -> int:
    """Enough knots to show the path's detail: up to the larger of `most` and 6 × `least`."""
    settings = plan.settings
    if settings.path.shape == "file":
        detail = len(file_shape(settings.path, plan.robot).breaks) * (
            16 if settings.path.stop else 8
        )
        return max(least, min(detail, max(most, 6 * least)))
    return least * (3 if settings.path.shape == "excite" else 1)


def first_target(path: TimedPath) -> PoseSample:
    """The path's beginning, at rest."""
    first = path.sample(np.zeros(1))
    return PoseSamples.at_rest(first.position, first.rotation)[0]


def converged_estimate(plan: Plan) -> Array:
    """Where the inverter goes from its initial conditions, while the target waits for it."""
    assert plan.path is not None
    first = plan.path.sample(np.zeros(2))
    waiting = PoseCurve(np.arange(2.0), PoseSamples.at_rest(first.position, first.rotation))
    times = np.linspace(0.0, 25 / plan.settings.ik.gain, 11)
    try:
        return plan.inverter().follow(waiting, times).q[-1]
    except PathLost:
        raise PathLost(0.0, []) from None


def settled_root(plan: Plan) -> Array:
    """The joints at the path's beginning, once any transient is over; or PathLost."""
    assert plan.path is not None
    if plan.guide is not None:  # It finds its own root, which may be a singular one.
        return plan.initial
    guess = converged_estimate(plan) if plan.settings.ik.transient else plan.initial
    root, residual = nearest_root(plan.task, guess, first_target(plan.path))
    if residual > ON_PATH:
        raise PathLost(0.0, [])
    return root


def survey_lap(plan: Plan, least_knots: int = 64) -> JointCurve:
    """The joints over one lap at full speed, with no ramps; or PathLost."""
    assert plan.path is not None
    lap = replace(plan.path, laps=1, ramp=0.0, settle=0.0)
    times = np.linspace(0.0, lap.period, knots_per_lap(plan, least_knots) + 1)
    return plan.inverter(settled_root(plan)).follow(lap, times)


def lost_margin(plan: Plan, path: TimedPath, lost: PathLost) -> Margin:
    """Why the inverter lost the path: out of reach, or one of the two kinds of singularity."""
    robot, task = plan.robot, Task(plan.robot, plan.task.axes)
    last = q = lost.knots[-1].q if lost.knots else plan.initial
    on_path = np.linalg.norm(task.linearize(last, first_target(path)).residual) < ON_PATH
    if on_path and dexterity(task, task.jacobian(last), arm_length(robot)) < LEAST_DEXTERITY:
        return Margin("kinematic singularity", -1.0, "the arm is singular at robot.start")
    targets, shortfall = path.sample(lost.time + path.period * np.linspace(0.0, 0.5, 13)), 0.0
    for row in range(len(targets) if lost.knots else 1):
        q, residual = nearest_root(task, q, targets[row])
        if residual < ON_PATH and (shortfall > ON_PATH or row > 1):
            break
        shortfall = max(shortfall, residual)
    when, jacobian = f"at {lost.time:.2f} s", task.jacobian(last)[None]
    if lost.knots:
        joint = int(np.abs(lost.knots[-1].v).argmax())
        speed = f"{abs(lost.knots[-1].v[joint]):.3g} {robot.units[joint]}/s"
        when += f", with {robot.joints[joint]} at {speed} and rising"
    if shortfall > ON_PATH:
        return Margin(
            "reach",
            -1.0,
            f"the path leaves the arm's reach {when}, and goes {shortfall:.2g} m or rad beyond it",
        )
    if len(plan.task.rows):
        algorithmic = algorithmic_margin(plan.task.rows, null_spaces(jacobian))[0]
        if algorithmic < 8 * dexterity(task, jacobian, arm_length(robot))[0]:
            return Margin("algorithmic singularity", -1.0, f"ik.rows lose their hold {when}")
    if not lost.knots and plan.settings.ik.transient:
        finding = "the inverter does not converge from ik.initial and ik.initial_inverse"
        return Margin("kinematic singularity", -1.0, finding)
    return Margin("kinematic singularity", -1.0, f"the arm is singular {when}")
