import numpy as np
import pytest
from cases import BENT, bundled_robot, rate_of
from scipy.spatial.transform import Rotation

from robot_tracking.model.poses import PoseSample
from robot_tracking.model.task import Task

SUBSETS = ["x y z rx ry rz", "x y z", "x z", "x y z rx ry", "y rx rz", "x y z rz", "ry"]


def moving_target(task, free_turn):
    """A target that meets the tool at t = 0 on the task's axes, and is off it on the others."""
    random = np.random.default_rng(1)
    twist, acceleration = random.normal(size=(2, 6))
    position, rotation = task.robot.tool_pose(BENT)
    free = np.array([axis not in task.angular for axis in range(3)])
    rotation = rotation @ Rotation.from_rotvec(free_turn * free).as_matrix()

    def target(t):
        step = twist * t + acceleration * t**2 / 2
        turned = Rotation.from_rotvec(step[3:]).as_matrix() @ rotation
        return PoseSample(position + step[:3], turned, twist + acceleration * t, acceleration)

    return target


@pytest.mark.parametrize("axes", SUBSETS)
def test_both_derivatives_of_the_task_match_finite_differences_at_a_root(axes):
    plain = Task(bundled_robot(), axes.split())
    task = plain.squared(np.random.default_rng(0).normal(size=(plain.spare, 7)), BENT)
    target = moving_target(task, free_turn=0.7)
    at = task.linearize(BENT, target(0))
    v, a = np.linalg.solve(at.jacobian, at.target_rate), np.linspace(-1, 1, 7)

    def along(t):
        return task.linearize(BENT + v * t + a * t**2 / 2, target(t))

    off = rate_of(lambda t: task.linearize(BENT + a * t, target(t)).residual)
    second = (along(1e-5).residual - 2 * at.residual + along(-1e-5).residual) / 1e-10
    wanted = task.target_acceleration(BENT, v, target(0), at)
    assert at.residual == pytest.approx(0, abs=1e-12)
    assert off == pytest.approx(at.jacobian @ a - at.target_rate, abs=1e-7)
    assert second == pytest.approx(at.jacobian @ a - wanted, abs=1e-3, rel=1e-4)
    assert task.jacobian_rate(BENT, v, target(0), at) == pytest.approx(
        rate_of(lambda t: along(t).jacobian), abs=1e-5
    )


def test_a_tool_free_to_spin_has_the_same_error_at_any_spin():
    task = Task(bundled_robot(), ["x", "y", "z", "rx", "ry"])
    position, rotation = task.robot.tool_pose(BENT)
    for spin in (0.0, 2.0, np.pi, 5.0):
        wanted = rotation @ Rotation.from_euler("XZ", [0.3, spin]).as_matrix()
        at = task.linearize(BENT, PoseSample(position, wanted, np.zeros(6), np.zeros(6)))
        _, tilt = task.errors(position[None], rotation[None], position[None], wanted[None])
        assert at.residual[3:] == pytest.approx([-0.3, 0], abs=1e-12)
        assert tilt[0] == pytest.approx(0.3)


def test_errors_count_only_the_tasks_axes():
    turned = Rotation.from_euler("XZ", [0.5, 0.2]).as_matrix()[None]
    distance, twist = Task(bundled_robot(), ["x", "z", "rz"]).errors(
        np.array([[3.0, 100.0, 4.0]]), turned, np.zeros((1, 3)), np.eye(3)[None]
    )
    assert (distance[0], twist[0]) == pytest.approx((5.0, 0.2))
