"""A lap that was slowed teaches nothing, and what was learned does no harm at another speed."""

import numpy as np
import plain_kinematics
import pytest
from imperfect_arms import ARM7, plan_of

from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.simulation.one_process import Simulation

LOADED = {**ARM7, "plant.payload": 0.3, "controller.adapt": False, "laps": 5}
ARMS = {
    "effort": {},
    "trajectory": {"hardware.command": "trajectory", "plant.servo_bandwidth": 40},
    "position": {"hardware.command": "position", "plant.servo_bandwidth": 40},
}


def slowed_in_lap_four(keys, share):
    """The largest error in lap 3, in lap 4 from there on, and in lap 5; and the learner's news."""
    plan, record, stamps, q, news = plan_of(keys), ClockRecord(), [], [], []
    starts, simulation, waited = plan.path.lap_starts, Simulation(plan), 0
    for steps in simulation:
        record.add(status := steps.status)
        stamps.append(steps.stamps_ns), q.append(steps.q), news.extend(steps.learning)
        if (status.path_ns - status.start_ns) * 1e-9 > starts[3] + 0.1:
            waited += 1
            simulation.controller.override(share if waited <= 3 else 1.0)
    assert status.reason is None
    times = (record.read(np.concatenate(stamps)[::3]) - status.start_ns) * 1e-9
    robot, q = plan.robot, np.vstack(q)[::3]
    tool = plain_kinematics.tool_poses(robot.description.source.text, robot.tool, robot.joints, q)
    errors = np.linalg.norm(tool[0] - plan.path.sample(times).position, axis=1)
    laps = np.searchsorted(starts, times)
    return [errors[laps == lap].max() for lap in (3, 4, 5)], news


@pytest.mark.parametrize(
    ("arm", "share"), [("effort", 0.0), ("trajectory", 0.4), ("position", 0.0)]
)
def test_a_slowed_lap_is_no_worse_than_without_learning_and_teaches_nothing(arm, share):
    keys = {**LOADED, **ARMS[arm]}
    plain, _ = slowed_in_lap_four(keys, share)
    learned, news = slowed_in_lap_four({**keys, "controller.learning": True}, share)
    assert learned[0] < plain[0] / 3 and learned[1] <= plain[1] * 1.02
    assert any(line.startswith("Lap 4 taught nothing") and "slow" in line for line in news)
    assert learned[2] <= plain[2]
