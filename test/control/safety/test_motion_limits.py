"""Acceleration, jerk and tapered speed limits bind the travel and every kind of stop."""

import numpy as np
import pytest
from control_rig import COMMANDS, PERIOD, Rig, circle_plan
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from robot_tracking.assembly.execution import build_controller
from robot_tracking.errors import Fault
from robot_tracking.execution.status import Phase
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

ACCELERATION, JERK = 3.0, 40.0
LIMITS = {"robot.acceleration_limits": ACCELERATION, "robot.jerk_limits": JERK}
SLOW = {**LIMITS, "path.period": 3.0, "path.ramp": 1.0}
TAPER = {"robot.velocity_taper": [[2.0, 0.2, -1.0, 1.0]] * 6}
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=50)
signed_shares = arrays(float, 6, elements=st.floats(-1, 1))


def assert_within_limits(positions, step=PERIOD):
    """By differences, as a robot's own controller judges what it is sent."""
    assert np.abs(np.diff(positions, 2, axis=0)).max() / step**2 <= ACCELERATION * 1.001
    assert np.abs(np.diff(positions, 3, axis=0)).max() / step**3 <= JERK * 1.001


def sent_positions(rig, first):
    if rig.plan.command == "velocity":
        return np.cumsum(rig.commands[first:], axis=0) * PERIOD
    return np.array(rig.q[first:])


def supervisor_with(keys):
    return build_controller(circle_plan("position", keys), lockstep=True).supervisor


@pytest.fixture(scope="module")
def limited():
    return supervisor_with(LIMITS)


@seeded
@given(signed_shares, signed_shares, st.sampled_from([0.0, 0.01]))
def test_any_stop_keeps_to_the_limits(limited, speed, acceleration, grid):
    start = JointSample(np.zeros(6), speed, ACCELERATION * acceleration)
    stop = limited.braking(0.0, start, grid)
    assert_within_limits(stop.sample(np.arange(0, stop.end + 0.01, PERIOD)).q)


@seeded
@given(signed_shares)
def test_the_check_knows_how_long_a_stop_takes(limited, speed):
    stop = limited.braking(0.0, JointSample(np.zeros(6), speed, np.zeros(6)))
    assert stop.end == pytest.approx(limited.safety.braking.durations(speed), rel=0.1)
    np.testing.assert_allclose(stop.q[-1], speed * stop.end / 2, atol=1e-9)


def test_a_fast_travel_keeps_to_the_limits_and_rests_at_each_pose_on_its_way():
    supervisor = supervisor_with({**LIMITS, "safety.travel_speed": 50.0})
    start, via, end = np.zeros(6), np.full(6, 0.3), np.full(6, -0.1)
    travel = supervisor.approach(0.0, start, end, [via])
    assert_within_limits(travel.sample(np.arange(0, travel.end, PERIOD)).q)
    assert np.array_equal(travel.q, [start, via, end]) and not travel.v.any()


@pytest.mark.parametrize("command", COMMANDS[1:])
def test_a_stop_that_is_asked_for_keeps_to_the_limits(command):
    rig = Rig(command, SLOW, lag=1e-9).into_lap().run(0.5)
    first = len(rig.q) - 5
    rig.controller.stop("asked")
    assert np.abs(rig.joints.v).max() > 0.2
    assert_within_limits(sent_positions(rig.to_end(), first))
    assert rig.controller.reason == "asked" and np.abs(rig.joints.v).max() < 1e-3


def test_under_effort_the_arm_itself_brakes_within_the_limit():
    rig = Rig("effort", {**SLOW, "robot.acceleration_limits": 1.5}).into_lap().run(0.5)
    first = len(rig.q)
    rig.controller.stop("asked")
    assert np.abs(np.diff(rig.to_end().v[first::10], axis=0)).max() / (10 * PERIOD) < 1.5 * 1.1


def test_a_trajectorys_tail_keeps_to_the_limits():
    rig = Rig("trajectory", SLOW, lag=1e-9).into_lap().run(0.5)
    first, rig.awake = len(rig.q), False
    assert_within_limits(sent_positions(rig.run(1.5), first))
    assert not rig.joints.v.any()


@pytest.mark.parametrize("keys", [SLOW, {}], ids=["limits", "deceleration"])
def test_the_blind_ramp_keeps_to_the_limits_even_if_two_commands_land_in_one_cycle(keys):
    rig = Rig("velocity", keys).into_lap().run(0.5)
    sent, interface = [rig.commands[-1]] * 4, rig.controller.interface
    while interface.is_moving:
        sent.append(interface.release(0.15 if len(sent) == 4 else 3 * PERIOD))
    assert np.abs(sent[0]).max() > 0.2 and not sent[-1].any()
    assert np.abs(np.diff(sent, axis=0)).max() / PERIOD <= 8.0 + 1e-6
    if keys:
        assert_within_limits(np.cumsum(sent, axis=0) * PERIOD)
        assert np.abs(np.diff(sent[::2], axis=0)).max() / PERIOD <= ACCELERATION


@pytest.mark.parametrize("command", ["position", "velocity"])
def test_catching_up_after_a_stall_keeps_to_the_limits(command):
    steady, stalled = (Rig(command, SLOW, lag=1e-9).into_lap() for _ in range(2))
    stalled.awake = False
    stalled.run(0.04).awake = True
    first = len(stalled.q)
    steady.run(1.5), stalled.run(1.46)
    assert_within_limits(sent_positions(stalled, first - 3 * (command == "position")))
    assert stalled.controller.phase is Phase.TRACKING
    assert np.abs(steady.joints.q - stalled.joints.q).max() < 1e-3


@pytest.mark.parametrize("command", ["position", "velocity"])
def test_limits_that_the_path_keeps_do_not_change_how_it_is_tracked(command):
    free = {key: value for key, value in SLOW.items() if key not in LIMITS}
    runs = [Rig(command, keys).into_lap().run(0.5) for keys in (free, SLOW)]
    assert np.abs(np.subtract(*(rig.q for rig in runs))).max() < 3e-4


def test_near_the_end_of_its_range_a_joint_is_held_to_the_lower_speed():
    supervisor, q, fast = supervisor_with(TAPER), np.full(6, 0.75), np.ones(6)
    limit = np.sqrt(2 * 2.0 * 0.25) - 0.2
    np.testing.assert_allclose(supervisor.velocity(fast, q), limit)
    np.testing.assert_allclose(supervisor.velocity(-fast, q), -1.0)
    np.testing.assert_allclose(supervisor.position(q + 1, q, PERIOD), q + limit * PERIOD)
    with pytest.raises(Fault, match="near the end of its range is 0.8"):
        for _ in range(10):
            supervisor.watch(q, fast, JointSample(q, fast, 0 * q))
    knots = [JointSample(q + time * fast, fast, 0 * q) for time in (0, 0.01)]
    with pytest.raises(Fault, match="speed limit"):
        supervisor.horizon(JointCurve.through([0, 0.01], knots))


def test_a_stop_at_the_speed_limit_does_not_overshoot_it():
    supervisor = supervisor_with({"robot.acceleration_limits": 10.0, "robot.jerk_limits": 5000.0})
    top = supervisor.robot.limits.velocity
    stop = supervisor.braking(0.0, JointSample(np.zeros(6), 0.98 * top, np.full(6, 10.0)), 0.01)
    assert np.all(stop.sample(np.linspace(0, stop.end, 500)).v <= top)
