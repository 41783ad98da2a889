"""The inverter on a guide, and the runs that follow one."""

import numpy as np
import plain_kinematics
import pytest
from cases import dotted, trace

from robot_tracking import InputError
from robot_tracking.assembly.plan import build_plan
from robot_tracking.paths.arc_length import ArcLengthTable
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.trajectory.pose_curve import PoseCurve

BENT = np.array([0.2, 0.4, -0.3, 1.7, 0.4, 0.9, -0.2])
SMALL = dotted(robot__start=BENT, path__size=0.15, path__period=2, laps=2)


def swaying_guide(knots=9):
    """It sways about the start, and is nowhere near the path's postures."""
    shares = np.linspace(0, 1, knots)
    sway = np.sin(2 * np.pi * (shares % 1))[:, None] * [0.15, 0, -0.3, 0, 0.15, 0, 0.1]
    return np.column_stack([shares, BENT + sway])


def guided(shape="circle", **keys):
    settings = resolve(load_scenario(shape, SMALL | dotted(**keys)), thorough=False)
    changes = {"ik.rows": None, "ik.guide": swaying_guide()}
    return build_plan(settings.settings.updated(changes), settings.robot)


@pytest.mark.parametrize(
    ("shape", "axes"), [("circle", None), ("square", "x y z rx ry"), ("figure_eight", "x y z")]
)
def test_a_rough_guide_is_followed_exactly_and_with_true_derivatives(shape, axes):
    plan = guided(shape, task__axes=axes)
    times = np.linspace(0, plan.path.lap_starts[-1], 941)
    curve, robot = plan.inverter().follow(plan.path, times), plan.robot
    text = robot.description.source.text
    tool = plain_kinematics.tool_poses(text, robot.tool, robot.joints, curve.q)[0]
    assert np.abs(tool - plan.path.sample(times).position).max() < 1e-10
    h, moves = times[1], np.diff(curve.q, axis=0)
    # The corrected trapezoid rule holds to h⁵ only if v and a are the derivatives of q.
    rule = h * (curve.v[1:] + curve.v[:-1]) / 2 - h**2 * np.diff(curve.a, axis=0) / 12
    assert np.abs(moves - rule).max() < 1e-7
    assert np.ptp(curve.sample(plan.path.lap_starts).q, axis=0).max() < 1e-9
    assert np.ptp(curve.q[:, 2]) > 0.3 and not curve.v[0].any()


def test_the_joints_halt_where_the_tool_does():
    plan = guided("square")
    corners = (
        plan.inverter()
        .follow(plan.trajectory.joints.tool.untimed, np.linspace(0, 1, 41))
        .knot(slice(None, None, 10))
    )
    assert np.abs([corners.v, corners.a]).max() < 1e-9


def test_a_horizon_from_another_node_gives_the_same_joints():
    plan, times = guided(), np.linspace(0, 1.5, 151)
    horizon = PoseCurve(times, plan.path.sample(times))
    own, other = (plan.inverter().follow(source, times) for source in (plan.path, horizon))
    np.testing.assert_allclose([other.q, other.v], [own.q, own.v], atol=1e-7)


def test_the_odometer_measures_a_square():
    shape = guided("square").path.shape
    arc_length = ArcLengthTable(shape, 0.25)
    assert arc_length.length == pytest.approx(0.6, rel=1e-9)
    shares = np.array([0.01, 0.2, 0.6])
    along = (
        shape.sample(arc_length.phases(shares)).position - shape.sample(np.array([0.25])).position
    )
    np.testing.assert_allclose(along[:, :2], [[0, 0.006], [0, 0.12], [-0.15, 0.09]], atol=1e-9)


@pytest.mark.parametrize(
    "law",
    [
        {},
        {"controller.law": "velocity_free"},
        pytest.param({"controller.error": "log"}, marks=pytest.mark.exhaustive),
    ],
    ids=str,
)
def test_the_tools_error_is_as_small_with_a_guide_as_without(law):
    keys = SMALL | law | dotted(laps=1, controller__rate=500, path__period=3)
    plain = trace("circle", keys)
    run = trace("circle", keys | {"ik.guide": swaying_guide()})
    assert np.ptp(run.q[:, 2]) > 2 * np.ptp(plain.q[:, 2])
    assert run.worst_error < 2 * plain.worst_error


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"ik.guide": swaying_guide(4)}, "6 or more rows"),
        ({"ik.guide": swaying_guide()[:, :-1]}, "7 joint positions"),
        ({"ik.guide": swaying_guide()[::-1]}, "rises from 0 to 1"),
        ({"ik.guide": swaying_guide() + np.outer(np.arange(9), np.eye(8)[1])}, "doesn't end where"),
        ({"ik.guide": swaying_guide(), "ik.inverse": "pseudoinverse"}, "repeatable inverse"),
        ({"ik.travel": [[9.0] * 7]}, "inside the limits"),
        ({"ik.travel": [BENT.tolist()], "path.approach": False}, "doesn't travel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_guide_or_a_travel_that_does_not_fit_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        resolve(load_scenario("circle", SMALL | keys))
