import numpy as np
import pytest
from cases import BENT, bundled_robot, random_chain, rate_of, robot_of

from robot_tracking.inverse.dynamic_inverter import DynamicInverter
from robot_tracking.inverse.generalized import Pseudoinverse, RateInverter
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.inverse.singularity import null_spaces
from robot_tracking.model.poses import PoseSamples
from robot_tracking.model.task import AXES, Task, default_axes
from robot_tracking.paths.shapes import OUTLINES, MovedShape, PlaneShape
from robot_tracking.trajectory.timed_path import TimedPath


def squared(robot, axes, q):
    plain = Task(robot, axes)
    return plain.squared(null_spaces(plain.jacobian(q)[None])[0].T, q)


def circle(robot, size=0.2):
    position, rotation = robot.tool_pose(BENT)
    shape = PlaneShape(OUTLINES["circle"], (size, size), "xy", rotation)
    return TimedPath(MovedShape(shape, position - [size / 2, 0, 0]), 2.0, 2)


class ToolMotion:
    """The tool's path while the joints move as q₀ + sin(3t) · direction."""

    def __init__(self, robot, start, direction):
        self.robot, self.start, self.direction = robot, start, direction

    def joints(self, times):
        waves = np.sin(3 * times), 3 * np.cos(3 * times), -9 * np.sin(3 * times)
        q, v, a = (wave[:, None] * self.direction for wave in waves)
        return self.start + q, v, a

    def sample(self, times):
        rows = []
        for q, v, a in zip(*self.joints(times), strict=True):
            position, rotation, jacobian = self.robot.tool_jacobian(q)
            rows.append(
                (position, rotation, jacobian @ v, jacobian @ a + self.robot.tool_bias(q, v))
            )
        return PoseSamples(*map(np.array, zip(*rows, strict=True)))


@pytest.mark.parametrize("seed", range(24))
def test_random_chains_round_trip_through_the_inverter(seed):
    joints, random = 2 + seed % 11, np.random.default_rng(seed)
    robot = robot_of(random_chain(seed, joints, mimic=seed % 4 == 3))
    axes = AXES[:5] if joints > 6 and seed % 2 else default_axes(robot)
    tasks = [squared(robot, axes, q) for q in random.uniform(-2, 2, (20, joints))]
    task = min(tasks, key=lambda task: np.linalg.cond(task.jacobian(task.anchor)))
    direction = random.uniform(-0.08, 0.08, joints)
    motion = ToolMotion(robot, task.anchor, direction - task.rows.T @ task.rows @ direction)
    curve = DynamicInverter(task, 50.0, task.anchor).follow(motion, np.linspace(0, 2, 101))
    times = random.uniform(0, 2, 50)
    for found, exact, tolerance in zip(
        curve.sample(times), motion.joints(times), (1e-7, 1e-5, 2e-3), strict=True
    ):
        assert found == pytest.approx(exact, abs=tolerance)


@pytest.mark.parametrize("gain", [4.0, 12.0])
def test_both_errors_of_the_dynamic_inverter_decay_at_its_gain(gain):
    robot = bundled_robot()
    task, path = squared(robot, AXES, BENT), circle(robot, size=0.01)
    wrong = 1.01 * np.linalg.inv(task.jacobian(BENT))
    sizes = []
    for estimate, inverse in ((BENT + 1e-4, None), (BENT, wrong)):
        inverter = DynamicInverter(task, gain, estimate, inverse)
        for times in ([0.0, 1e-6], [1e-6, 0.5]):
            inverter.follow(path, np.array(times))
            at = task.linearize(inverter.estimate, path.sample(np.array(times))[1])
            mismatch = at.jacobian @ inverter.inverse - np.eye(7)
            sizes.append(np.linalg.norm(at.residual if inverse is None else mismatch))
    assert -np.log(np.divide(sizes[1::2], sizes[::2])) / 0.5 == pytest.approx(gain, rel=0.02)


def test_the_dynamic_inverter_inverts_no_matrix_after_its_start(monkeypatch):
    robot = bundled_robot()
    task, path = squared(robot, AXES, BENT), circle(robot)
    inverter = DynamicInverter(task, 50.0, BENT + 0.01)
    for name in ("inv", "pinv", "solve", "lstsq", "svd", "qr"):
        monkeypatch.delattr(np.linalg, name)
    curve = inverter.follow(path, np.linspace(0, 4, 401))
    assert inverter.settled
    assert curve.q[400] == pytest.approx(curve.q[200], abs=1e-12)


def test_knots_are_the_same_however_the_path_is_cut_into_horizons():
    robot = bundled_robot()
    task, path = squared(robot, AXES, BENT), circle(robot)
    whole = JointPlanner(DynamicInverter(task, 50.0, BENT), 0.01).extend(path, 1.0)
    planner = JointPlanner(DynamicInverter(task, 50.0, BENT), 0.01)
    pieces = [planner.extend(path, until) for until in (0.035, 0.036, 0.5, 1.0)]
    assert pieces[1] is None
    assert pieces[0].then(pieces[2]).then(pieces[3]).q == pytest.approx(whole.q, abs=1e-11)


@pytest.mark.parametrize("weights", [np.ones(7), np.arange(1.0, 8.0)])
def test_the_pseudoinverse_moves_least_drifts_and_has_true_derivatives(weights):
    robot = bundled_robot()
    task, path = Task(robot, AXES), circle(robot)
    curve = RateInverter(task, Pseudoinverse(weights), BENT).follow(path, np.linspace(0, 2, 1001))
    nulls = null_spaces(np.array([task.jacobian(q) for q in curve.q]))[:, :, 0]
    assert np.sum(nulls * weights * curve.v, axis=1) == pytest.approx(0, abs=1e-8)
    assert robot.tool_pose(curve.q[-1])[0] == pytest.approx(robot.tool_pose(BENT)[0], abs=1e-10)
    assert np.linalg.norm(curve.q[-1] - BENT) > 0.005
    for value, rate in ((curve.q, curve.v), (curve.v, curve.a)):
        difference = rate_of(lambda t, value=value: value[2:] if t > 0 else value[:-2], 0.002)
        assert difference == pytest.approx(rate[1:-1], abs=2e-3)


def test_a_path_out_of_reach_is_lost_with_the_knots_so_far():
    robot = bundled_robot()
    for inverter in (
        DynamicInverter(squared(robot, AXES, BENT), 50.0, BENT),
        RateInverter(Task(robot, AXES), Pseudoinverse(np.ones(7)), BENT),
    ):
        with pytest.raises(PathLost) as lost:
            inverter.follow(circle(robot, size=3.0), np.linspace(0, 2, 201))
        assert len(lost.value.knots) == round(lost.value.time / 0.01) > 1
