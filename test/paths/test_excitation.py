import numpy as np
import pytest
from edited_arms import arm, fifth_joint_mimics_third
from scipy.spatial.transform import Rotation

from robot_tracking.paths.excitation import ExcitationShape

LAP = np.linspace(0, 1, 3001)
START = np.array([0.1, 0.5, -0.2, -1.2, 0.3, 0.9, 0.0])
ROWS = np.array([[0.7, 0.1, -0.5, 0.0, -0.3, 0.0, 0.4]])


def test_the_joint_path_closes_obeys_the_rows_and_moves_every_joint():
    q = ExcitationShape(arm("arm7"), START, ROWS, 0.6).joints(LAP)[0] - START
    assert np.abs(q[[0, -1]]).max() < 1e-12
    assert np.abs(q @ ROWS.T).max() < 1e-12
    assert 0.55 < np.abs(q).max() <= 0.6
    assert np.ptp(q, axis=0).min() > 0.3
    assert np.linalg.matrix_rank(q, tol=1.0) == 6


@pytest.mark.parametrize("rows", [ROWS, np.zeros((0, 7))])
def test_a_joint_that_starts_near_a_limit_keeps_off_it_and_still_moves(rows):
    robot, start = arm("arm7"), START.copy()
    start[2] = robot.limits.upper[2] - 0.02
    q = ExcitationShape(robot, start, rows, 0.8).joints(LAP)[0]
    assert (q < robot.limits.upper - 0.004).all() and (q > robot.limits.lower + 0.004).all()
    assert np.ptp(q, axis=0).min() > 0.3


def test_a_prismatic_joint_moves_by_less_than_the_swing_in_metres():
    q = ExcitationShape(arm("ppr"), np.zeros(3), np.zeros((0, 3)), 0.8).joints(LAP)[0]
    assert 0.05 < np.abs(q[:, :2]).max() < 0.4
    assert np.abs(q[:, 2]).max() == pytest.approx(0.8, abs=0.01)


def test_the_shape_is_the_same_every_time():
    first, second = (ExcitationShape(arm("arm7"), START, ROWS, 0.6) for _ in range(2))
    assert np.array_equal(first.joints(LAP)[0], second.joints(LAP)[0])


@pytest.mark.parametrize("edits", [(), (fifth_joint_mimics_third,)])
def test_twist_and_acceleration_match_finite_differences(edits):
    robot = arm("arm7", *edits)
    shape = ExcitationShape(robot, START[: robot.size], np.zeros((0, robot.size)), 0.6)
    phase, h = np.linspace(0, 1, 9), 1e-6
    before, at, after = (shape.sample(phase + shift) for shift in (-h, 0, h))
    turn = Rotation.from_matrix(after.rotation @ before.rotation.swapaxes(1, 2)).as_rotvec()
    twist = np.hstack([after.position - before.position, turn]) / (2 * h)
    assert at.position == pytest.approx(robot.tool_poses(shape.joints(phase)[0])[0])
    assert at.twist == pytest.approx(twist, abs=1e-6)
    assert at.acceleration == pytest.approx((after.twist - before.twist) / (2 * h), abs=1e-4)
