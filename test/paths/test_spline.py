import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation

from robot_tracking.io.path_files.waypoints import Waypoints
from robot_tracking.paths.pose_rows import returns
from robot_tracking.paths.spline import WaypointShape

LAP = np.linspace(0, 1, 4001)
SCATTERED = np.random.default_rng(2).uniform(-0.3, 0.3, (6, 3))
# Nearly a whole turn about z, so that closing the lap completes one.
TURNING = Rotation.from_euler("xyz", np.c_[SCATTERED[:, :2], np.arange(6)]).as_matrix()
TIMES = np.array([0, 1, 1.5, 3, 4, 6.0])
each_kind = pytest.mark.parametrize(
    ("times", "closed", "stop"),
    [
        (t, closed, stop)
        for t in (None, TIMES)
        for closed in (False, True)
        for stop in (False, True)
    ],
)


def through(points, times=None, closed=None, stop=False, rotations=None):
    points = np.array(points, dtype=float)
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    times = None if times is None else np.array(times, dtype=float)
    waypoints = Waypoints(points, rotations, times)
    return WaypointShape(waypoints, returns(waypoints) if closed is None else closed, stop)


def circle(angles):
    return np.c_[np.cos(angles), np.sin(angles)]


def speeds(shape, phases=LAP):
    return np.linalg.norm(shape.sample(phases).twist[:, :3], axis=1)


@each_kind
def test_twist_and_acceleration_are_the_derivatives_all_round_the_lap(times, closed, stop):
    shape, step = through(SCATTERED, times, closed, stop, TURNING), 1e-7
    before, now, after = (shape.sample(LAP[::10] + shift) for shift in (-step, 0, step))
    turn = Rotation.from_matrix(after.rotation @ before.rotation.transpose(0, 2, 1)).as_rotvec()
    twist = np.hstack([after.position - before.position, turn]) / (2 * step)
    assert now.twist == pytest.approx(twist, abs=1e-5)
    assert now.acceleration == pytest.approx((after.twist - before.twist) / (2 * step), abs=0.02)


@each_kind
def test_the_tool_passes_every_waypoint_in_order(times, closed, stop):
    shape = through(SCATTERED, times, closed, stop, TURNING)
    poses = shape.sample(np.linspace(0, 0.99999, 20000))
    nearest = [np.linalg.norm(poses.position - point, axis=1).argmin() for point in SCATTERED]
    assert nearest[1:] == sorted(nearest[1:])
    assert poses.position[nearest] == pytest.approx(SCATTERED, abs=2e-4)
    assert poses.rotation[nearest] == pytest.approx(TURNING, abs=1e-3)


@pytest.mark.parametrize("closed", [False, True])
def test_with_times_the_tool_is_on_time_and_its_jerk_is_continuous(closed):
    shape, step = through(SCATTERED, TIMES, closed, rotations=TURNING), 1e-7
    before, now, after = (shape.sample(TIMES / shape.duration + s) for s in (-step, 0, step))
    assert now.position == pytest.approx(SCATTERED, abs=1e-11)
    assert now.rotation == pytest.approx(TURNING, abs=1e-11)
    jump = (after.acceleration - 2 * now.acceleration + before.acceleration) / step
    assert np.abs(jump).max() < 1


@pytest.mark.parametrize("times", [None, TIMES])
@pytest.mark.parametrize("stop", [False, True])
def test_an_open_shape_rests_at_both_ends(times, stop):
    ends = through(SCATTERED, times, None, stop, TURNING).sample(np.array([0.0, 1.0]))
    assert np.abs([ends.twist, ends.acceleration]).max() < 1e-8


def test_a_shape_closes_if_its_last_point_repeats_its_first():
    ring = circle(np.linspace(0, 2 * np.pi, 9))
    assert through(ring).closed and through(ring).duration is None
    assert not through(ring[:-1]).closed and not through(ring, closed=False).closed
    assert through(ring[:-1], np.arange(8), closed=True).duration == pytest.approx(8)


def test_a_closed_timed_shape_has_the_velocities_of_scipys_periodic_spline():
    angles = 2 * np.pi * np.array([0, 0.1, 0.3, 0.45, 0.6, 0.85, 0])
    phases = np.append(angles[:-1] / (2 * np.pi), 1)
    expected = CubicSpline(phases, circle(angles), bc_type="periodic")(phases, 1)
    assert through(circle(angles), phases).sample(phases).twist[:, :2] == pytest.approx(expected)


def test_uneven_points_on_a_circle_give_the_circle_at_an_even_speed():
    angles = np.sort(np.random.default_rng(0).uniform(0, 6.28, 40))
    shape = through(circle(angles), closed=True)
    cubic_spline_bound = 5 / 384 * np.diff(angles).max() ** 4
    poses = shape.sample(LAP)
    assert np.linalg.norm(poses.position, axis=1) == pytest.approx(1, abs=cubic_spline_bound)
    assert speeds(shape) == pytest.approx(2 * np.pi, rel=0.05)
    assert np.abs(poses.rotation - np.eye(3)).max() < 1e-12


def test_a_tiny_step_between_long_legs_does_not_swing_them_out():
    poses = through([[0, 0], [1, 0], [1, 0.001], [2, 0.001]]).sample(LAP)
    assert np.abs(poses.position[:, 1]).max() < 0.02
    assert through([[0], [0.1], [0.11]], [0, 0.1, 10]).sample(LAP).position.max() < 0.13


def test_a_dense_open_file_starts_as_gently_as_a_sparse_one():
    dense, sparse = (through(np.linspace([0], [1], count)).sample(LAP) for count in (2000, 2))
    assert dense.acceleration == pytest.approx(sparse.acceleration, abs=1e-4)
    assert np.abs(dense.acceleration).max() < 12


def test_a_repeated_point_is_a_dwell_with_times_and_nothing_without():
    points = [[0, 0], [1, 0], [1, 0], [1, 1]]
    assert speeds(through(points, [0, 1, 2, 4]), np.linspace(0.25, 0.5, 50)).max() < 1e-12
    once = through([[0, 0], [1, 0], [1, 1]])
    assert through(points).sample(LAP).position == pytest.approx(once.sample(LAP).position)


def test_stopping_goes_straight_and_halts_at_each_corner():
    shape = through([[1, 1], [-1, 1], [-1, -1], [1, -1]], closed=True, stop=True)
    assert np.abs(shape.sample(LAP).position).max(axis=1) == pytest.approx(1)
    assert speeds(shape, np.arange(5) / 4).max() < 1e-9


def test_a_turn_on_the_spot_stays_on_the_spot():
    rotations = Rotation.from_rotvec(np.outer([0, 0, 1, 1], [0, 0, 1])).as_matrix()
    poses = through([[0], [1], [1], [2]], rotations=rotations).sample(LAP)
    turning = np.abs(poses.twist[:, 5]) > 1e-9
    assert turning.mean() > 0.05 and poses.position[turning, 0] == pytest.approx(1)
