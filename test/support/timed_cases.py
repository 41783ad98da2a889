"""Scenarios on the small input files, and a plan's motion by finite differences."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import plain_kinematics
import pytest
from cases import BENT, dotted, fr3_case

from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.planning.checked_plan import prepare
from robot_tracking.settings.scenario import load_scenario

INPUTS = Path(__file__).parents[1] / "inputs"


def on(*vendors):
    """Runs a test on the bundled arm, and on these as extra cases."""
    extra = [pytest.param(name, marks=pytest.mark.exhaustive) for name in vendors]
    return pytest.mark.parametrize("arm", ["arm7", *extra])


def file_case(file, arm="arm7", request=None, **changes):
    """A vendor's arm takes the file where it is. For the bundled one, it comes to the tool."""
    keys = dotted(path__shape="file", path__file=str(INPUTS / file))
    if arm == "arm7":
        return keys | dotted(robot__start=BENT, path__center=[0.5, 0, 0.45], **changes)
    data = request.getfixturevalue("test_data")
    keys |= dotted(robot__urdf=str(data / f"robots/{arm}/{arm}.urdf"), robot__tool="tool0")
    if arm == "fr3":
        keys["robot.tool"] = fr3_case(data)["robot.tool"]
    return keys | dotted(path__orientation=[3.14159265, 0, 0], **changes)


def written(folder, rows, header="x,y,z"):
    np.savetxt(folder / "path.csv", rows, delimiter=",", header=header, comments="")
    return folder / "path.csv"


@dataclass
class Motion:
    """The joint reference that a run would have, every millisecond."""

    plan: object
    report: object
    times: np.ndarray
    q: np.ndarray

    def rate(self, order):
        return np.diff(self.q, order, axis=0) / 1e-3**order

    @property
    def tool(self):
        robot = self.plan.robot
        text = robot.description.source.text
        return plain_kinematics.tool_poses(text, robot.tool, robot.joints, self.q)[0]

    @property
    def speeds(self):
        return np.linalg.norm(np.diff(self.tool, axis=0), axis=1) / 1e-3


def motion(keys, scenario=None):
    plan, report = prepare(load_scenario(scenario, keys))
    step, duration = plan.settings.ik.step, plan.path.duration
    curve = JointPlanner(plan.inverter(), step).extend(plan.path, duration + step)
    times = np.arange(0.0, duration, 1e-3)
    return Motion(plan, report, times, curve.sample(times).q)
