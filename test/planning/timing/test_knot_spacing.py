"""The default `ik.step` follows from the accuracy that it gives."""

import numpy as np
import plain_kinematics
import pytest

from robot_tracking.commands.joint_motion import JointMotion
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.scenario import load_scenario

SMALL = {"path.size": 0.1, "path.ramp": 1.0, "laps": 1}


def step_and_error(keys):
    """The spacing, and how far [m] the knots' interpolation takes the tool from the path."""
    plan = checked_plan(load_scenario("figure_eight", keys))
    motion = JointMotion(plan)
    times = np.linspace(0.0, plan.path.duration, 1777)
    q = motion.sample(motion.path_start + times)[0]
    urdf = plan.robot.description.source.text
    tool, _ = plain_kinematics.tool_poses(urdf, plan.robot.tool, motion.joints, q)
    error = np.linalg.norm(tool - plan.path.sample(times).position, axis=1).max()
    return plan.settings.ik.step, error


@pytest.mark.parametrize("arm", ["arm6", "arm7"])
def test_a_quicker_lap_gets_closer_knots_and_stays_as_accurate(arm):
    keys = SMALL | {"robot.urdf": arm}
    slow, quick = (step_and_error(keys | {"path.period": period}) for period in (4.0, 0.8))
    assert slow[0] == 0.05 and quick[0] < 0.05
    assert max(slow[1], quick[1]) < 1e-7
    step, error = step_and_error(keys | {"path.period": 0.8, "ik.step": 0.05})
    assert step == 0.05 and error > 8e-8
