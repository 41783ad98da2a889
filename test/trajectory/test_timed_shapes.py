import numpy as np
import pytest
from cases import rate_of
from scipy.spatial.transform import Rotation

from robot_tracking.paths.shapes import OUTLINES, MovedShape, PlaneShape, TurningShape
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.pose_curve import PoseCurve
from robot_tracking.trajectory.timed_path import TimedPath


def flat(name, plane="xy"):
    return PlaneShape(OUTLINES[name], (0.4, 0.2), plane, np.eye(3))


def tumbling(name, phase):
    shape = MovedShape(flat(name, "yz"), np.ones(3))
    once = TurningShape(shape, np.array([0.9, 0, 0.3]), phase)
    return TimedPath(TurningShape(once, np.array([0, 0.8, 0]), 0.1), 2.0, 2, phase, 0.5, 0.2)


def assert_own_derivatives(source, times, tolerance):
    now = source.sample(times)

    def moved(t):
        later = source.sample(times + t)
        turn = Rotation.from_matrix(later.rotation @ now.rotation.swapaxes(1, 2)).as_rotvec()
        return np.hstack([later.position, turn])

    assert now.twist == pytest.approx(rate_of(moved), abs=tolerance)
    change = rate_of(lambda t: source.sample(times + t).twist)
    assert now.acceleration == pytest.approx(change, abs=10 * tolerance)


@pytest.mark.parametrize("name", OUTLINES)
@pytest.mark.parametrize("phase", [0.0, 0.37])
def test_twist_and_acceleration_match_finite_differences_through_the_ramps(name, phase):
    path = tumbling(name, phase)
    assert_own_derivatives(path, np.linspace(-0.101, path.duration + 0.1, 197), 1e-6)


@pytest.mark.parametrize("name", OUTLINES)
@pytest.mark.parametrize("phase", [0.0, 0.37])
def test_a_path_starts_and_ends_at_rest_and_its_laps_repeat(name, phase):
    path = TimedPath(flat(name), 2.0, 3, phase, 0.5, 0.2)
    ends, laps = path.sample(np.array([0.0, path.duration])), path.sample(path.lap_starts)
    assert np.abs([ends.twist, ends.acceleration]).max() < 1e-12
    assert ends.position[0] == pytest.approx(flat(name).sample(np.array([phase])).position[0])
    assert np.ptp([laps.position, laps.twist[:, :3]], axis=1).max() < 1e-9


@pytest.mark.parametrize(
    ("name", "points"),
    [
        ("circle", [(0.2, 0), (0, 0.1), (-0.2, 0), (0, -0.1)]),
        ("square", [(-0.2, -0.1), (0.2, -0.1), (0.2, 0.1), (-0.2, 0.1)]),
        ("figure_eight", [(0.2, 0), (0.2 / 2**0.5, 0.1), (0, 0), (-0.2 / 2**0.5, -0.1)]),
    ],
)
def test_shapes_begin_and_turn_as_documented(name, points):
    phases = np.arange(4) / (8 if name == "figure_eight" else 4)
    found = flat(name, "xz").sample(phases).position
    assert found == pytest.approx(np.insert(points, 1, 0, axis=1), abs=1e-12)


def test_a_square_stops_at_each_corner_a_quarter_of_a_lap_apart():
    path = TimedPath(flat("square"), 8.0, 1, 0.0, 0.5, 0.2)
    corners = path.sample(path.lap_starts[0] + 2.0 * np.arange(5))
    assert np.abs(corners.position[:, :2]) == pytest.approx(np.tile([0.2, 0.1], (5, 1)))
    assert np.abs([corners.twist, corners.acceleration]).max() < 1e-9


def test_a_horizon_of_poses_gives_back_the_path_between_its_knots():
    path, knots = tumbling("figure_eight", 0.0), np.arange(0, 3, 0.01)
    times = np.random.default_rng(0).uniform(0, 2.99, 200)
    found, exact = PoseCurve(knots, path.sample(knots)).sample(times), path.sample(times)
    assert found.position == pytest.approx(exact.position, abs=1e-10)
    assert found.rotation == pytest.approx(exact.rotation, abs=1e-9)
    assert found.acceleration == pytest.approx(exact.acceleration, abs=1e-3)


def test_a_horizon_with_knots_far_apart_still_has_true_derivatives():
    knots = np.arange(0, 3, 0.4)
    curve = PoseCurve(knots, tumbling("circle", 0.0).sample(knots))
    assert_own_derivatives(curve, np.linspace(0.01, 2.79, 61), 1e-6)


def quintic(times):
    polynomial = np.polynomial.Polynomial([1, -2, 0.5, 3, -1, 0.2])
    return [polynomial.deriv(order)(times)[:, None] * [1, -2] for order in range(3)]


def test_a_joint_curve_is_exact_for_a_quintic_and_holds_its_ends():
    knots, times = np.array([0.0, 0.3, 1.0, 2.5]), np.array([-1.0, 0.1, 0.3, 0.9, 2.0, 7.0])
    curve, exact = JointCurve(knots, *quintic(knots)), np.array(quintic(np.clip(times, 0, 2.5)))
    assert np.array(curve.sample(times)) == pytest.approx(exact)
    assert np.array([curve.at(time) for time in times]) == pytest.approx(exact.swapaxes(0, 1))


def test_a_later_horizon_replaces_an_earlier_from_its_first_knot():
    first, second = np.arange(0.0, 5.0), np.arange(2.0, 4.0)
    later = JointCurve(second, *np.zeros((3, 2, 2)))
    joined = JointCurve(first, *quintic(first)).then(later).since(1.5)
    assert joined.times.tolist() == [1, 2, 3]
    assert joined.q[:, 0] == pytest.approx([1.7, 0, 0])
