"""`path.speed:=fastest`, against closed forms, TOPP-RA and simulated runs."""

import numpy as np
import pytest
from cases import BENT, dotted, fr3_case, trace
from timed_cases import file_case, motion, written

from benchmarks.topp_ra import topp_ra_seconds
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.scenario import load_scenario

FASTEST = dotted(path__speed="fastest", robot__acceleration_limits=10, hardware__command="position")
SHAPE = dotted(robot__start=BENT, path__size=0.2, path__plane="yz", laps=2) | FASTEST
SLIDE = """<robot name="slide"><link name="base"/><link name="tool"><inertial><mass value="10"/>
<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="lift" type="prismatic"><parent link="base"/><child link="tool"/><axis xyz="0 0 1"/>
<limit lower="-5" upper="5" velocity="9" effort="900"/></joint></robot>"""


def lift(folder, **keys):
    """A mass of 10 kg, raised by 1 m."""
    (folder / "slide.urdf").write_text(SLIDE)
    arm = dotted(robot__urdf=str(folder / "slide.urdf"), robot__tool="tool", robot__start=[0])
    path = dotted(path__shape="file", path__file=str(written(folder, [[0, 0, 0], [0, 0, 1]])))
    return motion(arm | path | FASTEST | dotted(**keys))


@pytest.mark.parametrize(
    ("speed", "acceleration", "jerk", "least", "within"),
    [
        (9, 2, 1e6, 2 * np.sqrt(1 / 2), 1.06),
        (0.5, 2, 1e6, 1 / 0.5 + 0.5 / 2, 1.06),
        (0.5, 1, 4, 1 / 0.5 + 0.5 / 1 + 1 / 4, 1.1),
        # The closed form reverses its jerk at once, which quintics between knots would overshoot.
        (9, 50, 4, (32 / 4) ** (1 / 3), 1.17),
    ],
)
def test_a_straight_move_takes_the_time_of_its_closed_form(
    tmp_path, speed, acceleration, jerk, least, within
):
    limits = dotted(robot__velocity_limits=speed, robot__acceleration_limits=acceleration)
    run = lift(tmp_path, robot__jerk_limits=jerk, **limits)
    assert least < run.plan.path.period < within * least
    for order, limit in enumerate((speed, acceleration, jerk), 1):
        assert np.abs(run.rate(order)).max() <= limit


def test_a_weak_motor_lifts_slowly_and_brakes_hard(tmp_path):
    keys = dotted(robot__effort_limits=130, robot__acceleration_limits=100, safety__effort_rate=1e5)
    run = lift(tmp_path, hardware__command="effort", **keys)
    forces = 10 * (run.rate(2) + 9.81)
    assert 0.88 * 130 < forces.max() < 130 and -130 < forces.min() < -0.88 * 130
    up, down = 0.9 * 13 - 9.81, 0.9 * 13 + 9.81  # A tenth of the force is left to the feedback.
    assert run.plan.path.period == pytest.approx(np.sqrt(2 / up + 2 / down), rel=0.03)


def test_an_effort_rate_acts_as_a_jerk_limit(tmp_path):
    run = lift(tmp_path, hardware__command="effort", safety__effort_rate=50)
    assert np.abs(10 * run.rate(3)).max() < 50
    # It must hold wherever the knots fall about the closed form's reversals.
    assert run.plan.path.period == pytest.approx((32 / (0.8 * 5)) ** (1 / 3), rel=0.06)


@pytest.mark.parametrize("shape", ["square", "circle", "spline", "lines"])
def test_it_is_nearly_as_quick_as_topp_ra_and_within_the_limits(require, tmp_path, shape):
    require("toppra")
    if shape in ("square", "circle"):
        run = motion(SHAPE, shape)
    else:
        file = written(tmp_path, np.random.default_rng(1).uniform(-0.08, 0.08, (7, 3)))
        run = motion(file_case(file, path__tolerance=0.002 if shape == "lines" else None) | FASTEST)
    assert 0.99 < run.plan.path.period / topp_ra_seconds(run.plan, 1200) < 1.15
    assert 9.5 < np.abs(run.rate(2)).max() < 10
    assert np.all(np.abs(run.rate(1)) < run.plan.robot.limits.velocity)


def test_the_fr3s_square_takes_about_the_time_that_topp_ra_does(test_data):
    keys = fr3_case(test_data, path__period=None, path__phase=0) | FASTEST
    assert 2.3 < checked_plan(load_scenario("square", keys)).path.period < 1.15 * 2.4


def test_a_closed_path_runs_on_and_every_lap_is_the_same():
    run = motion(SHAPE | {"path.phase": 0.3}, "circle")
    first, second, end = np.rint(run.plan.path.lap_starts * 1000).astype(int)
    assert run.q[first:second] == pytest.approx(run.q[second:end], abs=1e-7)
    assert run.speeds[first:end].min() > 0.5 * run.speeds.max()
    assert run.q[0] == pytest.approx(BENT) and run.speeds[[0, -1]].max() < 1e-5


def test_it_keeps_a_falling_speed_limit_and_room_to_stop(tmp_path):
    run = lift(tmp_path, robot__velocity_taper=[[0.5, 0.1, -9, 1.1]])
    shares = run.rate(1)[:, 0] / (np.sqrt(1.1 - run.q[1:, 0]) - 0.1)
    assert np.median(shares) > 0.95 and shares.max() < 1
    keys = dotted(robot__start=[3.95], path__relative=True, safety__deceleration=1)
    run = lift(tmp_path, **keys)
    rests = run.q[1:, 0] + 0.75 * run.rate(1)[:, 0] ** 2
    assert 4.9 < rests.max() < 5


@pytest.mark.parametrize("command", ["effort", "trajectory", "velocity", "position"])
def test_an_imperfect_arm_completes_it_under_every_command(command):
    imperfect = dotted(plant__payload=0.3) if command == "effort" else dotted(plant__delay=0.002)
    run = trace("square", SHAPE | imperfect | dotted(hardware__command=command, laps=1))
    assert run.worst_error < 0.005
