"""No command leaves the supervisor beyond a limit, and no unsafe state passes it."""

import numpy as np
import pytest
from control_rig import PERIOD, circle_plan
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from robot_tracking.assembly.workcell import build_safety
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.errors import Fault
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=80)
anything = arrays(float, 6, elements=st.floats())
shares = arrays(float, 6, elements=st.floats(0, 1))
signed_shares = arrays(float, 6, elements=st.floats(-1, 1))
steps = st.floats(0, 10)
ROUNDING = 1e-9

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


@pytest.fixture(scope="module")
def supervisor():
    plan = circle_plan()
    return Supervisor(plan.robot, build_safety(plan.settings.safety, plan.robot), PERIOD)


@pytest.fixture(scope="module")
def limits(supervisor):
    return supervisor.robot.limits


def between(limits, share):
    return np.clip(limits.lower + share * (limits.upper - limits.lower), None, limits.upper)


def let_out(check, wanted, *arguments):
    """The command, or None for a refusal, which only an absurd one may get."""
    try:
        command = check(wanted, *arguments)
    except Fault:
        assert not np.all(np.abs(wanted) < 1e300)
        return None
    assert command.shape == (6,) and np.isfinite(command).all()
    return command


@seeded
@given(anything, signed_shares, steps)
def test_any_effort_leaves_within_the_effort_and_rate_limits(supervisor, limits, wanted, share, dt):
    last = share * limits.effort
    if (sent := let_out(supervisor.effort, wanted, last, dt)) is not None:
        assert np.all(np.abs(sent) <= limits.effort)
        # The arm takes a change in one cycle, however long the last one has been waiting.
        largest = supervisor.safety.effort_rate * min(dt, PERIOD)
        assert np.all(np.abs(sent - last) <= largest + ROUNDING)


@seeded
@given(anything, shares)
def test_any_velocity_leaves_within_the_speed_and_position_limits(supervisor, limits, wanted, at):
    q = between(limits, at)
    if (sent := let_out(supervisor.velocity, wanted, q)) is not None:
        assert np.all(np.abs(sent) <= limits.velocity)
        later = q + 10 * PERIOD * sent
        assert np.all((limits.lower <= later) & (later <= limits.upper))


@seeded
@given(anything, shares, steps)
def test_any_position_leaves_within_the_position_and_speed_limits(
    supervisor, limits, wanted, at, dt
):
    last = between(limits, at)
    if (sent := let_out(supervisor.position, wanted, last, dt)) is not None:
        assert np.all((limits.lower <= sent) & (sent <= limits.upper))
        assert np.all(np.abs(sent - last) <= limits.velocity * PERIOD + ROUNDING)


@pytest.mark.parametrize(
    "wanted", [np.zeros(5), np.zeros(7), np.full(6, np.nan), np.full(6, np.inf)]
)
def test_a_command_of_the_wrong_length_or_not_finite_is_a_fault(supervisor, wanted):
    for check, arguments in [
        (supervisor.effort, (None, PERIOD)),
        (supervisor.velocity, (np.zeros(6),)),
        (supervisor.position, (np.zeros(6), PERIOD)),
    ]:
        with pytest.raises(Fault, match="entries|not finite"):
            check(wanted, *arguments)


def test_a_harmless_command_passes_unchanged(supervisor, limits):
    q, small = between(limits, 0.5), np.linspace(-1e-3, 1e-3, 6)
    assert np.array_equal(supervisor.effort(small, 0 * small, PERIOD), small)
    assert np.array_equal(supervisor.velocity(small, q), small)
    assert np.array_equal(supervisor.position(q + small, q, PERIOD), q + small)


def test_a_joint_beyond_its_limit_is_neither_yanked_back_nor_sent_further(supervisor, limits):
    q = limits.upper + 0.05
    assert np.array_equal(supervisor.position(q + 1, q, PERIOD), q)
    assert np.array_equal(supervisor.position(q, q, PERIOD), q)
    assert not supervisor.velocity(np.ones(6), q).any()
    assert np.all(supervisor.velocity(-np.ones(6), q) < 0)


@pytest.mark.parametrize(
    ("field", "value", "finding"),
    [("q", 50.0, "position limit"), ("v", 9.0, "speed limit"), ("a", np.nan, "not finite")],
)
def test_one_bad_point_refuses_a_horizon(supervisor, limits, field, value, finding):
    curve = JointCurve.through([0, 0.1, 0.2], [JointSample.at_rest(between(limits, 0.5))] * 3)
    assert supervisor.horizon(curve) is curve
    getattr(curve, field)[1, 3] = value
    with pytest.raises(Fault, match=finding):
        supervisor.horizon(curve)


@seeded
@given(shares, signed_shares, signed_shares, st.sampled_from([0.0, 0.01]))
def test_a_stop_joins_the_motion_and_ends_at_rest_inside_the_limits(
    supervisor, limits, at, speed, acceleration, grid
):
    start = JointSample(between(limits, at), speed * limits.velocity, 5 * acceleration)
    stop = supervisor.braking(3.0, start, grid)
    np.testing.assert_allclose(stop.at(3.0), start, atol=ROUNDING)
    assert not stop.v[-1].any() and not stop.a[-1].any()
    assert np.all((limits.lower <= stop.q[-1]) & (stop.q[-1] <= limits.upper))


@seeded
@given(signed_shares)
def test_a_stop_never_reverses_or_brakes_harder_than_asked(supervisor, limits, speed):
    v = speed * limits.velocity / 2
    stop = supervisor.braking(0.0, JointSample(between(limits, 0.5), v, 0 * v))
    motion = stop.sample(np.linspace(0, stop.end, 200))
    assert np.all(motion.v * v >= -ROUNDING)
    assert np.abs(motion.a).max() <= supervisor.safety.braking.deceleration + ROUNDING


@seeded
@given(shares, shares)
def test_travel_keeps_to_the_travel_speed(supervisor, limits, first, last):
    travel = supervisor.approach(0.0, between(limits, first), between(limits, last))
    assert np.abs(travel.sample(np.linspace(0, travel.end, 201)).v).max() <= 0.25 + ROUNDING


@pytest.mark.parametrize(
    ("from_limit", "speed", "error", "finding"),
    [
        (1.0, 0.0, 0.11, "from its reference"),
        (1.0, 0.0, np.nan, "from its reference"),
        (1.0, -50.0, 0.0, "moves at 50"),
        (0.09, 1.0, 0.0, "nearing its limit"),  # It needs 0.094 rad to stop.
    ],
)
def test_an_unsafe_state_is_a_fault_that_names_the_joint(
    supervisor, limits, from_limit, speed, error, finding
):
    q, v, joint = between(limits, 0.5), np.zeros(6), np.arange(6) == 2
    q[2], v[2] = limits.upper[2] - from_limit, speed
    with pytest.raises(Fault, match=f"{supervisor.robot.joints[2]} .*{finding}"):
        supervisor.watch(q, v, JointSample(np.where(joint, q + error, q), v, 0 * v))


def test_a_joint_may_rest_at_a_limit_and_leave_it_but_not_press_on(supervisor, limits):
    still, q = np.zeros(6), limits.upper.copy()
    supervisor.watch(q, still, JointSample(q, still, still))
    supervisor.watch(q, still - 0.03, JointSample(q, still - 0.03, still))
    with pytest.raises(Fault, match="nearing"):
        supervisor.watch(q, still, JointSample(q, still + 0.001, still))
