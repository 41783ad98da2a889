"""Whatever a drive is given, what it sends is within the limits, and safe without joint states."""

import contextlib

import numpy as np
import pytest
from control_rig import COMMANDS, PERIOD, Rig, circle_plan

from robot_tracking.assembly.execution import build_controller
from robot_tracking.control.interfaces.command_interface import ArmState
from robot_tracking.errors import Fault
from robot_tracking.trajectory.course import Course
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample
from robot_tracking.trajectory.path_clock import PathClock
from robot_tracking.trajectory.rate_ramp import RateRamps

ROUNDING = 1e-9
EFFORT_VARIANTS = [
    {},
    {"hardware.gravity": "robot", "controller.integral": True},
    {"controller.error": "log"},
    {"controller.law": "velocity_free"},
]


def wild_commands(plan, seed):
    """What the drive sends for states and references that jump about, up to absurd and NaN."""
    random, interface = (
        np.random.default_rng(seed),
        build_controller(plan, lockstep=False).interface,
    )

    def wild(middle=0.0):
        values = middle + random.normal(size=6) * random.choice([1e-3, 1e-3, 0.1, 0.1, 3, 1e3])
        if len(sent) > 250 and random.random() < 0.01:  # Late, as a law may never recover.
            values[random.integers(6)] = random.choice([np.nan, np.inf, -1e308])
        return values

    rest = JointSample.at_rest(plan.initial)
    ramps = RateRamps(plan.limits)
    motion, time = Course(JointCurve.through([0, 1], [rest, rest]), PathClock(), ramps), 0.0
    sent = [interface.command(ArmState(0.0, 0.0, rest.q, rest.v), motion, False)]
    for _ in range(400):
        dt = random.choice([1e-6, PERIOD, PERIOD, 0.05])
        time += dt
        knots = [JointSample(wild(plan.initial), wild(), wild()) for _ in range(2)]
        motion = Course(JointCurve.through([time, time + 1], knots), PathClock(), ramps)
        state = ArmState(time, dt, wild(plan.initial), wild())
        with contextlib.suppress(Fault):
            sent.append(interface.command(state, motion, random.random() < 0.7))
        if plan.command == "trajectory":  # Or it would wait until a horizon is due.
            interface = build_controller(plan, lockstep=False).interface
        elif random.random() < 0.1:
            with contextlib.suppress(Fault):
                sent.append(interface.unseen(time, dt, motion))
            sent.append(interface.release(dt))
    return [command for command in sent if command is not None]


@pytest.fixture(params=range(3))
def seed(request):
    with np.errstate(all="ignore"):
        yield request.param


@pytest.mark.parametrize("keys", EFFORT_VARIANTS, ids=str)
def test_efforts_keep_to_the_effort_and_rate_limits_whatever_the_input(keys, seed):
    plan = circle_plan("effort", {**keys, "safety.effort_rate": 700.0})
    sent = np.array(wild_commands(plan, seed))
    assert len(sent) > 200 and np.all(np.abs(sent) <= plan.robot.limits.effort)
    assert np.abs(np.diff(sent, axis=0)).max() == pytest.approx(700 * PERIOD)


def test_velocities_keep_to_the_speed_limits_whatever_the_input(seed):
    plan = circle_plan("velocity")
    sent = np.array(wild_commands(plan, seed))
    assert len(sent) > 200 and np.all(np.abs(sent) <= plan.robot.limits.velocity)


def test_positions_keep_to_the_position_and_speed_limits_whatever_the_input(seed):
    plan = circle_plan("position")
    sent, limits = np.array(wild_commands(plan, seed)), plan.robot.limits
    assert len(sent) > 200 and np.all((limits.lower <= sent) & (sent <= limits.upper))
    assert np.all(np.abs(np.diff(sent, axis=0)) <= limits.velocity * PERIOD + ROUNDING)


def test_horizons_keep_to_the_limits_and_end_at_rest_whatever_the_input(seed):
    plan = circle_plan("trajectory")
    sent, limits = wild_commands(plan, seed), plan.robot.limits
    assert len(sent) > 20
    for horizon in sent:
        motion = horizon.sample(np.linspace(horizon.start, horizon.end, 300))
        lowest = np.minimum(limits.lower, horizon.q[0])  # A joint beyond a limit may stay there.
        highest = np.maximum(limits.upper, horizon.q[0])
        assert np.all((lowest - 1e-3 <= motion.q) & (motion.q <= highest + 1e-3))
        assert np.all(np.abs(motion.v) <= limits.velocity * 1.01)
        assert np.all(np.diff(horizon.times) > 0) and not horizon.v[-1].any()


def test_the_integrator_does_not_wind_up_against_a_jammed_joint():
    keys = {"controller.integral": True, "safety.max_error": 1.0}
    rig = Rig("effort", keys).run(0.1)
    rig.joints.q = rig.joints.q - [0.08, 0, 0, 0, 0, 0]
    rig.joints.free[:] = False
    early = np.abs(rig.run(1.0).controller.interface.holding_law.state).max()
    assert abs(rig.commands[-1][0]) == rig.plan.robot.limits.effort[0]
    assert np.abs(rig.run(2.0).controller.interface.holding_law.state).max() <= early < 0.08 * 0.1


@pytest.mark.parametrize("command", COMMANDS)
def test_the_first_command_holds_the_arm_where_it_is(command):
    rig = Rig(command, offset=0.01).run(0.3)
    first, q = rig.commands[0], rig.plan.initial + 0.01
    holding = {"effort": rig.chain.gravity(q), "velocity": 0 * q}.get(command, q)
    assert np.abs((first.q if command == "trajectory" else first) - holding).max() < ROUNDING
    assert np.abs(np.array(rig.q) - q).max() < 1e-6


@pytest.mark.parametrize("command", ["velocity", "position", "trajectory"])
def test_without_joint_states_a_servoed_arm_comes_to_rest(command):
    rig = Rig(command).into_lap()
    assert np.abs(rig.joints.v).max() > 0.3
    rig.sees, q = False, rig.joints.q
    rig.run(0.8)
    assert np.abs(rig.joints.v).max() < 1e-6 and np.abs(rig.joints.q - q).max() < 0.35
    assert rig.controller.interface.can_be_left()


@pytest.mark.parametrize("robot_adds", [True, False])
def test_without_joint_states_torque_brakes_the_arm_on_the_model(robot_adds):
    keys = {"hardware.gravity": "robot" if robot_adds else "controller"}
    rig = Rig("effort", keys, adds_gravity=robot_adds).into_lap()
    q, interface, rig.sees = rig.joints.q, rig.controller.interface, False
    assert np.abs(rig.joints.v).max() > 0.3
    rig.run(0.8)
    assert np.abs(rig.joints.v).max() < 0.05 and np.abs(rig.joints.q - q).max() < 0.35
    assert interface.can_be_left() == robot_adds == (not rig.commands[-1].any())


def test_positions_lead_by_the_lag_of_a_slow_servo():
    rig = Rig("position", lag=0.03).into_lap().run(0.5)
    errors, speeds = [], []
    for _ in range(250):
        wanted = rig.controller.course.at(rig.time)
        errors.append(np.abs(wanted.q - rig.joints.q).max())
        speeds.append(np.abs(wanted.v).max())
        rig.step()
    assert max(errors) < 0.15 * 0.03 * max(speeds)


def test_after_a_stall_positions_catch_up_gently_and_do_not_overshoot():
    steady, stalled = Rig("position").into_lap(), Rig("position").into_lap()
    began = len(steady.q)
    stalled.awake = False
    stalled.run(0.04).awake = True
    steady.run(0.5), stalled.run(0.46)
    usual = np.abs(steady.v[began:]).max()
    assert usual < np.abs(stalled.v[began:]).max() < 2 * usual + 0.05
    behind = np.abs(np.subtract(steady.q, stalled.q)[began:]).max(axis=1)
    assert behind.max() > 0.01 and behind[100:].max() < 2e-4 and not stalled.controller.reason


def test_positions_keep_up_when_only_every_third_state_is_answered():
    steady, slow = Rig("position").into_lap(), Rig("position").into_lap()
    for step in range(450):
        slow.awake = step % 3 == 0
        steady.step(), slow.step()
    assert np.abs(np.subtract(steady.q, slow.q)[-200:]).max() < 2e-3 and not slow.controller.reason


def test_consecutive_horizons_join_without_a_jump():
    rig = Rig("trajectory").into_lap().to_end()
    sent = [(step * PERIOD, it) for step, it in enumerate(rig.commands) if it is not None]
    assert len(sent) > 100
    for (_, earlier), (time, later) in zip(sent, sent[1:], strict=False):
        assert later.start <= time + 1e-6
        arrivals = time + np.array([0.0, 0.005, 0.01])
        np.testing.assert_allclose(later.sample(arrivals).q, earlier.sample(arrivals).q, atol=1e-6)


def test_a_drive_that_takes_over_keeps_to_the_effort_rate_of_its_forerunner():
    rig = Rig("effort", {"safety.effort_rate": 900.0})
    last = rig.chain.gravity(rig.joints.q) + 5.0
    rig.controller.interface.take_over(last)
    assert np.array_equal(
        rig.controller.interface.release(PERIOD), last
    )  # It has seen no pose yet.
    steps = np.diff([last, *rig.run(0.02).commands], axis=0)
    assert 0 < np.abs(steps).max() <= 900 * PERIOD + ROUNDING
