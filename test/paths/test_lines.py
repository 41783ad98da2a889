import numpy as np
import pytest
from polylines import distances
from scipy.spatial.transform import Rotation

from robot_tracking.io.path_files.waypoints import Waypoints
from robot_tracking.paths.file_shape import measure_deviation
from robot_tracking.paths.lines import LineShape
from robot_tracking.paths.pose_rows import returns
from robot_tracking.paths.shapes import is_at_rest
from robot_tracking.paths.spline import WaypointShape

PEN = np.array([[70, 0, 21], [70, 0, 20], [80, 0, 20], [80, 10, 20], [80, 10, 21]]) / 100


def lines(points, tolerance, closed=None, stop=False, **more):
    waypoints = Waypoints(np.array(points, dtype=float), **more)
    return LineShape(waypoints, returns(waypoints) if closed is None else closed, stop, tolerance)


def finely(shape, count=12):
    breaks = shape.breaks
    return np.append(breaks[:-1, None] + np.outer(np.diff(breaks), np.arange(count) / count), 1.0)


def untidy(seed):
    """Long and tiny legs, an arc, a reversal, repeats and noise."""
    random = np.random.default_rng(seed)
    legs = random.normal(size=(14, 3)) * 10 ** random.uniform(-5, -1, (14, 1))
    legs[4], legs[8] = -legs[3], 0.0
    angles = np.linspace(0, 4, 30)
    arc = 0.002 * np.c_[np.cos(angles), np.sin(angles), 0 * angles]
    noise = [1e-3, 0, 0] + random.normal(size=(30, 3)) * 1e-4
    return np.cumsum(np.vstack([legs[:6], arc, legs[6:10], noise, legs[10:]]), axis=0)


@pytest.mark.parametrize("seed", range(12))
def test_any_polyline_is_kept_to_and_each_waypoint_is_passed(seed):
    points, tolerance, closed = untidy(seed), 10.0 ** -(2 + seed % 4), seed % 3 == 0
    times = np.cumsum(np.random.default_rng(seed).uniform(0.01, 1, len(points)))
    shape = lines(points, tolerance, closed, times=times if seed % 5 == 1 else None)
    found = shape.sample(finely(shape)).position
    worst = distances(found, np.vstack([points, points[:closed]])).max()
    assert worst <= tolerance
    assert 0.98 * worst <= measure_deviation(shape).distance <= tolerance
    passed = shape.sample(shape.corner_phases).position[: len(points)]
    assert np.linalg.norm(passed - points, axis=1).max() <= tolerance


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("dwell", [np.nan, 0.0])
def test_the_derivatives_are_the_shapes_own_and_never_jump(closed, dwell):
    # Closing the lap completes a whole turn about z.
    turns = Rotation.from_euler("xyz", np.c_[PEN[:, :2], 1.3 * np.arange(5)]).as_matrix()
    dwells = np.array([np.nan, np.nan, dwell, np.nan, np.nan])
    shape, step = lines(PEN, 0.002, closed, rotations=turns, dwells=dwells), 1e-8
    phases = finely(shape, 3)
    before, at, after = (shape.sample(phases + shift) for shift in (-step, 0, step))
    turned = Rotation.from_matrix(after.rotation @ before.rotation.swapaxes(1, 2)).as_rotvec()
    twist = np.hstack([after.position - before.position, turned]) / (2 * step)
    assert twist == pytest.approx(at.twist, abs=1e-6)
    size = np.abs(at.acceleration).max()
    assert (after.twist - before.twist) / (2 * step) == pytest.approx(
        at.acceleration, abs=1e-4 * size
    )
    assert after.acceleration == pytest.approx(before.acceleration, abs=1e-4 * size)


def test_a_pen_stays_on_the_paper_and_its_lines_are_straight_outside_the_blends():
    shape = lines(PEN, 0.001)
    poses = shape.sample(np.linspace(0, 1, 4001))
    assert poses.position[:, 2].min() >= 0.2 - 1e-12
    from_corners = np.linalg.norm(poses.position[:, None] - PEN, axis=2).min(axis=1)
    assert distances(poses.position, PEN)[from_corners > 0.004].max() < 1e-12
    speeds = np.linalg.norm(shape.sample(shape.corner_phases).twist, axis=1)
    assert speeds[2] > 0.7 * 0.22 and speeds[0] == speeds[-1] == 0


def test_the_spline_through_the_same_points_is_found_to_stray():
    shape = WaypointShape(Waypoints(PEN), False, False)
    found, points = measure_deviation(shape), shape.sample(np.linspace(0, 1, 4001)).position
    assert found.distance == pytest.approx(distances(points, PEN).max(), rel=1e-3)
    assert (found.distance, found.dip) == pytest.approx((0.0123, 0.0093), abs=1e-4)


@pytest.mark.parametrize("stop", [False, True])
def test_it_halts_exactly_at_a_dwell_or_with_stop_at_every_waypoint(stop):
    shape = lines(PEN, 0.001, stop=stop, dwells=np.array([np.nan, np.nan, 1.5, np.nan, np.nan]))
    halts = np.array([is_at_rest(shape, phase) for phase in shape.corner_phases])
    assert halts.tolist() == [True, stop, True, stop, True]
    assert shape.sample(shape.corner_phases).position[halts] == pytest.approx(PEN[halts], abs=1e-12)


def test_noise_within_the_tolerance_is_smoothed_away():
    times = np.linspace(0, 4, 401)
    clean = np.c_[0.1 * np.cos(np.pi * times / 4), 0 * times, 0 * times]
    noisy = clean + np.random.default_rng(0).normal(size=clean.shape) * 1e-4
    shape = lines(noisy, 5e-4, times=times)
    assert shape.duration == 4
    assert np.abs(shape.sample(times / 4).acceleration / 16).max() < 0.3  # The noise has 5 m/s².


def test_the_chords_of_an_arc_become_the_arc():
    angles = np.linspace(0, 2 * np.pi, 721)
    shape = lines(0.05 * np.c_[np.cos(angles), np.sin(angles), 0 * angles], 1e-4)
    poses = shape.sample(np.linspace(0, 1, 2001))
    speeds = np.linalg.norm(poses.twist, axis=1)
    curvatures = np.linalg.norm(poses.acceleration, axis=1) / speeds**2
    assert shape.closed and curvatures == pytest.approx(1 / 0.05, rel=0.03)
