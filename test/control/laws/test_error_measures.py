import numpy as np
import pytest
from cases import BENT, bundled_robot, rate_of
from scipy.spatial.transform import Rotation

from robot_tracking.control.laws import orientation_errors
from robot_tracking.control.laws.error_measures import ToolError
from robot_tracking.errors import Fault
from robot_tracking.model.task import Task
from robot_tracking.trajectory.joint_curve import JointSample

EXACT = [orientation_errors.euler, orientation_errors.cross, orientation_errors.log]
REST, LEVEL = np.zeros(3), np.eye(3)


def turned(degrees, axis=(1, 2, -2)):
    return Rotation.from_rotvec(
        np.radians(degrees) * np.array(axis) / np.linalg.norm(axis)
    ).as_matrix()


@pytest.mark.parametrize("orientation", EXACT)
@pytest.mark.parametrize("axes", ["x y z rx ry rz", "x y z rx ry", "y z rz", "x y z"])
@pytest.mark.parametrize("apart", [0.002, 0.2])
def test_both_derivatives_of_each_measure_match_finite_differences(orientation, axes, apart):
    random, plain = np.random.default_rng(3), Task(bundled_robot(), axes.split())
    measure = ToolError(plain.squared(random.normal(size=(plain.spare, 7)), BENT), orientation)
    offset, v, a, v_d, a_d = random.normal(size=(5, 7))

    def error(t):
        reference = JointSample(BENT + v_d * t + a_d * t**2 / 2, v_d + a_d * t, a_d)
        return measure(BENT + apart * offset + v * t + a * t**2 / 2, v + a * t, reference)

    now = error(0.0)
    assert now.rate == pytest.approx(rate_of(lambda t: error(t).value), abs=1e-7)
    assert now.inverse @ (now.drift - rate_of(lambda t: error(t).rate)) == pytest.approx(
        a, abs=1e-5
    )


def test_cross_is_the_papers_sum_of_cross_products_and_its_l_has_the_noted_determinant():
    own, wanted = turned(20, (0, 1, 1)), turned(60) @ turned(20, (0, 1, 1))
    error = orientation_errors.cross(own, REST, wanted, REST)
    assert error.value == pytest.approx(np.cross(own.T, wanted.T).sum(axis=0) / 2)
    assert np.linalg.det(error.own) == pytest.approx(0.375)


def test_the_approximations_of_cross_are_of_the_order_that_the_paper_says():
    w_d = np.array([0.3, -0.5, 0.8])

    def miss(approximation, size):
        state = (LEVEL, w_d + size * np.array([0.02, 0.01, 0.0]), turned(size), w_d)
        exact, rough = orientation_errors.cross(*state), approximation(*state)
        return np.linalg.norm(exact.own - rough.own), np.linalg.norm(exact.bias - rough.bias)

    for approximation, order in (
        (orientation_errors.cross_first_order, 2),
        (orientation_errors.cross_identity, 1),
    ):
        ratios = np.divide(miss(approximation, 1.0), miss(approximation, 0.1))
        assert np.log10(ratios) == pytest.approx(order, abs=0.05)


@pytest.mark.parametrize(
    ("measure", "wanted", "reason"),
    [
        (orientation_errors.cross, turned(88), "88°.*singular at 90°"),
        (orientation_errors.log, turned(179), "179°.*no shortest way"),
        (orientation_errors.euler, turned(88, (0, 1, 0)), "88°.*gimbal lock"),
    ],
)
def test_each_measure_gives_up_near_its_singularity(measure, wanted, reason):
    with pytest.raises(Fault, match=reason):
        measure(LEVEL, REST, wanted, REST)


def test_a_tool_error_gives_up_at_a_singular_pose():
    measure = ToolError(
        Task(bundled_robot("arm6"), ["x", "y", "z", "rx", "ry", "rz"]), orientation_errors.log
    )
    with pytest.raises(Fault, match="singularity"):
        measure(np.zeros(6), np.zeros(6), JointSample.at_rest(np.full(6, 0.1)))
