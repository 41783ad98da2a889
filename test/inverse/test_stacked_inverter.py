import numpy as np
import pytest
from cases import bundled_robot

from robot_tracking.inverse.dynamic_inverter import DynamicInverter
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.inverse.singularity import null_spaces
from robot_tracking.inverse.stacked_inverter import StackedInverter
from robot_tracking.model.task import Task
from robot_tracking.paths.shapes import OUTLINES, MovedShape, PlaneShape, TurningShape
from robot_tracking.trajectory.timed_path import TimedPath

START = np.array([0.2, 0.6, 0.1, -1.4, 0.2, 0.9, 0.3])


def task_and_path(axes, size):
    robot = bundled_robot()
    plain = Task(robot, axes.split())
    task = plain.squared(null_spaces(plain.jacobian(START)[None])[0].T, START)
    position, rotation = robot.tool_pose(START)
    shape = PlaneShape(OUTLINES["figure_eight"], (size, 0.1), "xy", rotation)
    shape = MovedShape(shape, position - shape.sample(np.zeros(1)).position[0])
    return task, TimedPath(TurningShape(shape, np.array([0.2, -0.3, 0.4]), 0.0), 3.0, 2, ramp=0.5)


@pytest.mark.parametrize("axes", ["x y z rx ry rz", "x y z rx ry", "x y z rz", "x y z", "x y ry"])
def test_it_gives_the_knots_that_the_nodes_will_find_one_by_one(axes):
    task, path = task_and_path(axes, 0.2)
    times = np.arange(0, 7, 0.002)
    stacked = StackedInverter(task, 50.0, START).follow(path, times)
    in_turn = DynamicInverter(task, 50.0, START, settled=True).follow(path, times)
    assert np.abs(in_turn.a).max() > 1
    for part, tolerance in (("q", 1e-11), ("v", 1e-6), ("a", 1e-5)):
        np.testing.assert_allclose(getattr(stacked, part), getattr(in_turn, part), atol=tolerance)


def test_it_loses_a_path_where_the_dynamic_inverter_does():
    task, path = task_and_path("x y z rx ry rz", 3.0)
    losses = []
    for inverter in (StackedInverter(task, 50.0, START), DynamicInverter(task, 50.0, START)):
        with pytest.raises(PathLost) as lost:
            inverter.follow(path, np.arange(0, 3, 0.001))
        losses.append((lost.value.time, len(lost.value.knots)))
    assert losses[0] == losses[1] and losses[0][1] > 100
