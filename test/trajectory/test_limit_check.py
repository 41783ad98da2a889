"""The one check of the limits, against dense samples of scipy's own quintics."""

from dataclasses import replace

import numpy as np
import pytest
from cases import BENT
from scipy.interpolate import BPoly

from robot_tracking.assembly.arm import build_robot
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.model.dynamics import DynamicParameters, RigidBodyDynamics, friction
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.margin import Finding, Kind


def limit_check(**keys):
    limits = {"robot.acceleration_limits": 10, "robot.jerk_limits": 1000}
    settings = load_scenario(None, limits | {f"robot.{name}": it for name, it in keys.items()})
    robot = build_robot(settings.robot)
    parameters = replace(DynamicParameters.from_urdf(robot), coulomb=np.full(7, 2.0))
    return Workcell(settings, robot, RigidBodyDynamics(robot, parameters)).limits


def wild_curve(seed):
    random = np.random.default_rng(seed)
    times = np.cumsum(random.uniform(0.005, 0.05, 12))
    q, v, a = (size * random.normal(size=(12, 7)) for size in (0.003, 0.1, 3.0))
    return JointCurve(times, BENT + q, v, a)


@pytest.mark.parametrize("seed", range(6))
def test_no_instant_is_above_a_margin_and_some_instant_is_near_it(seed):
    check, curve = limit_check(), wild_curve(seed)
    true = BPoly.from_derivatives(curve.times, np.stack([curve.q, curve.v, curve.a], axis=1))
    times = np.linspace(curve.times[:-1] + 1e-9, curve.times[1:] - 1e-9, 600).T
    q, v, a, jerk = (true(times.ravel(), order) for order in range(4))
    efforts = np.array(list(map(check.dynamics.inverse, q, v, a))) + friction(check.dynamics, v)
    rates = np.diff(efforts.reshape(*times.shape, 7), axis=1) / np.diff(times)[..., None]
    margins, limits = {margin.kind: margin for margin in check.margins(curve)}, check.limits
    for kind, shares in {
        Kind.SPEED: v / limits.velocity,
        Kind.ACCELERATION: a / limits.acceleration,
        Kind.JERK: jerk / limits.jerk,
        Kind.EFFORT: efforts / limits.effort,
        Kind.EFFORT_RATE: rates / check.effort_rate,
    }.items():
        bound = margins[kind].value / margins[kind].limit
        # Friction reverses within a piece, where its slope and the rest don't peak together.
        loosest = 1.1 if kind is Kind.EFFORT_RATE else 1.01
        assert 0.998 < bound / np.abs(shares).max() < loosest, kind


def test_a_position_limit_that_is_passed_only_between_two_knots_is_found():
    check, q = limit_check(), np.tile(BENT, (2, 1))
    q[:, 3] = check.limits.upper[3] - 0.1
    v = np.outer([0.4, -0.4], np.eye(7)[3])
    (margin,) = check.margins(JointCurve(np.arange(2.0), q, v, 0 * v), only=[Kind.POSITION])
    assert margin.failed and margin.found is Finding.PAST_LIMIT and margin.subject == "joint4"
    assert margin.value == pytest.approx(0.4 * 5 / 16 - 0.1, abs=1e-3)
    assert margin.time == pytest.approx(0.5, abs=0.04)


def test_a_knot_that_is_not_a_number_fails():
    curve = wild_curve(0)
    curve.a[5, 2] = np.nan
    assert all(margin.failed for margin in limit_check().margins(curve))
