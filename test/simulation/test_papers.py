"""Each paper's scenario against values from a separate integration of its equations."""

import numpy as np
import pytest
from cases import dotted, fr3_case, trace
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from robot_tracking.assembly.execution import build_controller
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.trajectory.joint_curve import JointSample

GETZ_MARSDEN = [  # Time, estimate, joints, tool error.
    (0.25, (0.527039, 0.998365), (2.972931, -0.888784), 6.7095),
    (0.5, (0.848641, 2.420674), (2.743011, 0.959440), 4.8462),
    (1, (2.211029, 1.135095), (3.123635, 0.478258), 3.0198),
    (2, (0.049160, 1.135284), (-0.307325, 1.475031), 1.0731),
    (5, (2.210838, 1.135284), (2.160059, 1.164109), 0.17492),
    (10, (0.049160, 1.135284), (0.032600, 1.149199), 0.05210),
    (20, (0.049160, 1.135284), (0.049189, 1.135254), 8.4624e-5),
]
ROBERTS_MACIEJEWSKI = {  # The joints at C, at D and back at A, and the joint path's length.
    "pseudoinverse": (
        [
            (3.574904, 2.094852, 1.131728),
            (1.780287, 2.374579, 2.465921),
            (1.764453, 0.644679, 3.842196),
        ],
        10.08294,
    ),
    "ppr_optimal": (
        [(3.574904, 2.094852, 1.131728), (0.574904, 2.094852, 1.131728), (0, 0, 0)],
        10.98937,
    ),
    "repeatable": (
        [(4.256393, 2.033427, 1.830085), (1.256393, 2.033427, 1.830085), (0, 0, 0)],
        12.11362,
    ),
}


def estimate(run, time):
    return next(curve for curve in run.references if curve.end >= time).linear_at(time).q


def first_lap_length(run):
    first, second = run.plan.path.lap_starts[:2]
    lap = run.q[(run.times > first - 1e-9) & (run.times < second + 1e-9)]
    return np.linalg.norm(np.diff(lap, axis=0), axis=1).sum()


def test_getz_marsden_matches_the_continuous_solution():
    run = trace("getz_marsden")
    errors = run.errors
    assert run.plan.path.lap_starts[0] == 0
    for time, theta_hat, theta, error in GETZ_MARSDEN:
        assert estimate(run, time) == pytest.approx(theta_hat, abs=1e-5)
        assert run.at(time) == pytest.approx(theta, abs=1e-5)
        assert errors[round(time * 1000)] == pytest.approx(error, rel=2e-4)


def test_getz_marsden_with_a_held_torque_departs_as_noted():
    run = trace("getz_marsden", dotted(controller__continuous=False))
    assert np.abs(run.at(2) - GETZ_MARSDEN[3][2]).max() == pytest.approx(0.02, rel=0.3)
    assert run.errors[20_000] == pytest.approx(2.2e-3, rel=0.1)


@pytest.mark.parametrize("transient", [True, False])
def test_the_inverters_initial_conditions_choose_the_branch(transient):
    keys = dotted(ik__initial=[np.pi / 2, -np.pi / 2], ik__initial_inverse=None, laps=1)
    plan = resolve(load_scenario("getz_marsden", {**keys, "ik.transient": transient}))
    curve = plan.inverter().follow(plan.path, np.linspace(0, 2, 201))
    assert curve.q[-1] == pytest.approx((0.930755, -1.135284), abs=1e-5)


@pytest.mark.parametrize("inverse", ROBERTS_MACIEJEWSKI)
def test_roberts_maciejewski_matches_the_corner_table(inverse):
    run = trace("roberts_maciejewski", dotted(ik__inverse=inverse, laps=1))
    corners, length = ROBERTS_MACIEJEWSKI[inverse]
    found = [run.at(run.plan.path.lap_starts[0] + side * 5) for side in (1, 2, 3, 4)]
    assert np.array(found) == pytest.approx(np.array([(3, 0, 0), *corners]), abs=1e-4)
    assert first_lap_length(run) == pytest.approx(length, abs=1e-4)


def test_the_pseudoinverse_spirals_on_for_ten_laps():
    plan = resolve(
        load_scenario("roberts_maciejewski", dotted(ik__inverse="pseudoinverse", laps=10))
    )
    curve = plan.inverter().follow(plan.path, plan.path.lap_starts[0] + np.linspace(0, 200, 2001))
    assert curve.q[400] == pytest.approx((0.418782, 0.813748, 5.332614), abs=1e-4)
    assert curve.q[2000] == pytest.approx((1.442436, 0.896800, 29.386817), abs=1e-4)


def test_on_the_fr3_the_designed_inverse_is_as_short_as_the_pseudoinverse_and_does_not_drift(
    test_data,
):
    designed, free = (
        trace("circle", fr3_case(test_data, laps=1, ik__inverse=inverse))
        for inverse in ("repeatable", "pseudoinverse")
    )
    assert first_lap_length(designed) == pytest.approx(first_lap_length(free), rel=0.01)
    assert designed.drifts[0] < 1e-6
    assert 0.25 < free.drifts[0] < 0.4


@pytest.mark.parametrize(("counts", "volts"), [(2000, (0.65, 0.50)), (0, (0.28, 0.17))])
def test_moreno_valenzuela_tracks_within_a_tenth_of_a_millimetre_after_two_seconds(counts, volts):
    run = trace("moreno_valenzuela", dotted(plant__encoder_counts=counts))
    peaks = np.abs(np.array(run.commands)[run.in_laps]).max(axis=0)
    assert run.plan.path.lap_starts[0] == 2
    assert run.worst_error < 1e-4
    assert run.errors[:2000].max() == pytest.approx(8.9e-3, rel=0.05)
    assert (run.v is None) == bool(counts)
    # The noted peaks with encoders are for an Euler step of the filter, which passes more noise.
    assert np.all(peaks < np.multiply(volts, 1.05)) and np.all(peaks > np.multiply(volts, 0.6))


def test_the_implicit_filter_does_not_chatter_at_four_milliseconds():
    run = trace("moreno_valenzuela", dotted(plant__encoder_counts=0, controller__rate=250, laps=2))
    assert np.abs(np.array(run.commands)[run.in_laps]).max() == pytest.approx(0.285, rel=0.03)


def test_the_velocity_free_law_never_reads_a_velocity():
    plan = resolve(load_scenario("circle", dotted(controller__law="velocity_free")))
    reference = JointSample(plan.initial + 0.01, np.full(7, 0.2), np.full(7, 0.5))
    torques = []
    for v in (np.zeros(7), np.full(7, np.nan)):
        law = build_controller(plan, lockstep=True).interface.path_law
        torques.append(
            [law.sample(plan.initial + k * 1e-4, v, reference, 1e-3, False) for k in range(3)]
        )
        torques[-1].append(law.evaluate(plan.initial, v, reference, law.state)[0])
    assert np.isfinite(torques).all() and np.array_equal(*torques)


@pytest.mark.parametrize(("counts", "bound"), [(0, 1e-4), (16384, 4e-4)])
def test_the_velocity_free_law_tracks_on_seven_joints_with_gains_from_the_model(
    case, counts, bound
):
    keys = dict(
        controller__law="velocity_free", path__period=4, laps=1, plant__encoder_counts=counts
    )
    assert trace("circle", case | dotted(**keys)).worst_error < bound


def plain_errors(run, measure):
    """Each error measure from its definition, on the test's own kinematics."""
    if measure == "joint":
        reference = run.references[0]
        for curve in run.references[1:]:
            reference = reference.then(curve)
        return reference.sample(run.times).q - run.q
    (position, own), target = run.tool, run.plan.path.sample(run.times)
    wanted = Rotation.from_matrix(target.rotation)
    turn = {
        "euler": (wanted.as_euler("xyz") - own.as_euler("xyz") + np.pi) % (2 * np.pi) - np.pi,
        "cross": np.cross(own.as_matrix(), target.rotation, axis=1).sum(axis=2) / 2,
        "log": (wanted * own.inv()).as_rotvec(),
    }
    return np.hstack([target.position - position, turn[measure]])


def departure_from_linear_decay(measure, integral=False, **keys):
    """The largest distance of e(t) from expm(A t) w₀, equation 2.10, and the size of e(0)."""
    keys = dotted(controller__error=measure, controller__integral=integral, laps=1, **keys)
    run = trace("gilbert_ha", {**keys, "controller.rate": 500, "path.period": 2.5})
    errors = plain_errors(run, measure)[run.in_laps]
    rate = np.polynomial.polynomial.polyfit(run.times[:8], errors[:8], 6)[1]
    gains = [27, 27, 9] if integral else [0, 9, 6]
    matrix = np.array([[0, 1, 0], [0, 0, 1], np.negative(gains)])
    times = run.times[run.in_laps][::25]
    linear = [(expm(matrix * time) @ [0 * rate, errors[0], rate])[1] for time in times]
    return np.abs(errors[::25] - linear).max(), np.linalg.norm(errors[0])


@pytest.mark.parametrize(
    ("measure", "integral"),
    [("joint", False), ("euler", False), ("cross", False), ("log", False), ("cross", True)],
)
def test_each_exact_law_of_gilbert_and_ha_makes_its_error_linear(measure, integral):
    departure, first_error = departure_from_linear_decay(measure, integral)
    assert departure < 1e-5
    assert first_error > 0.7


def test_the_approximate_laws_do_not_and_first_order_is_the_nearer():
    first_order, identity = (
        departure_from_linear_decay("cross", controller__approximation=name)[0]
        for name in ("first_order", "identity")
    )
    assert 1e-3 < first_order < identity


def started_turned(degrees, **keys):
    """Gilbert and Ha's scenario, from the path's beginning with the wrist turned away."""
    root = resolve(load_scenario("gilbert_ha")).initial
    start = root + np.radians(degrees) * np.eye(6)[5]
    return trace("gilbert_ha", dotted(robot__start=start, ik__initial=root, laps=1, **keys))


def test_log_recovers_from_150_degrees():
    run = started_turned(150, controller__error="log", controller__continuous=False)
    angles = np.linalg.norm(plain_errors(run, "log")[run.in_laps, 3:], axis=1)
    assert run.status.reason is None
    assert np.degrees(angles[0]) == pytest.approx(150)
    assert angles[-1] < 2e-3


@pytest.mark.parametrize("continuous", [True, False])
def test_cross_near_90_degrees_stops_with_its_reason_and_no_huge_torque(continuous):
    run = started_turned(89, controller__continuous=continuous)
    assert "'cross' is singular at 90°" in run.status.reason
    assert np.abs(np.array(run.commands) - run.commands[0]).max() < 1e-3


def test_euler_stops_before_gimbal_lock_with_its_reason_and_no_huge_torque():
    keys = dotted(controller__error="euler", path__orientation=[0, 1.3, 0], path__turn=[0, 0.4, 0])
    run = trace("circle", {**keys, "robot.urdf": "arm6", "path.size": 0.1})
    assert "gimbal lock" in run.status.reason
    assert run.times[-1] > 0.2
    assert np.all(np.abs(run.commands) < run.plan.robot.limits.effort / 2)


@pytest.mark.parametrize("measure", ["joint", "euler", "cross", "log"])
def test_integral_action_removes_the_error_at_rest_under_a_wrong_model(measure):
    keys = dotted(robot__urdf="arm6", plant__payload=0.5, controller__error=measure, laps=1)
    keys |= dotted(path__size=0.05, path__period=2, path__ramp=2.0, controller__rate=500)
    keys |= dotted(controller__adapt=False)  # Adaptation would remove the error as well.
    # The square ends at a corner, and waits there for as long as a ramp would take.
    without, integrating = (
        trace("square", {**keys, "controller.integral": on}).errors[-1] for on in (False, True)
    )
    assert without > 2e-4
    assert integrating < without / 300
