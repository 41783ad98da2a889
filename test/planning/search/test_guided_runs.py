"""Whole runs on a planned guide: through the nodes, with learning, and as stored."""

from pathlib import Path

import numpy as np
import pytest
from cases import as_arguments, dotted, trace
from processes import Run

import robot_tracking
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.scenario import load_scenario


@pytest.mark.exhaustive
def test_the_nodes_follow_the_stored_guide_as_one_process_does(require, tmp_path):
    require("rclpy")
    keys = dotted(laps=1, path__period=3, controller__rate=250)
    alone = robot_tracking.run("post", keys, out=tmp_path / "alone")
    stored = str(tmp_path / "alone" / "scenario.yaml")
    with Run([stored, *as_arguments(keys), "--ros"], tmp_path) as run:
        assert run.wait(600) == 0, run.output
    assert alone["position_error"]["max"] < 1e-4
    for key in ("position_error", "joint_drift", "joint_path_length"):
        assert run.summary[key] == pytest.approx(alone[key], rel=1e-3, abs=2e-9)


@pytest.mark.exhaustive
def test_a_lagging_servo_learns_on_a_guide():
    keys = dotted(laps=6, path__period=3, controller__rate=250, hardware__command="position")
    run = trace("post", keys | dotted(plant__servo_bandwidth=60, controller__learning=True))
    starts = run.plan.path.lap_starts
    first, last = (
        run.errors[(run.times > a) & (run.times < b)].max() for a, b in (starts[:2], starts[-2:])
    )
    assert run.plan.settings.ik.guide is not None and last < first / 10


def test_a_guide_and_a_travel_that_were_stored_give_the_joints_that_they_gave():
    folder = Path(__file__).parents[2] / "stored" / "guide_1"
    stored = load_scenario(folder / "scenario.yaml")
    plan, expected = checked_plan(stored), np.loadtxt(folder / "joints.csv", delimiter=",")
    assert plan.trajectory.joints.via and (plan.settings.ik.guide, plan.settings.ik.travel) == (
        stored.ik.guide,
        stored.ik.travel,
    )
    q = plan.inverter().follow(plan.path, expected[:, 0]).q
    np.testing.assert_allclose(q, expected[:, 1:], atol=1e-7)
