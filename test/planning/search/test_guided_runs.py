"""Whole runs on a planned guide: through the nodes, and with learning."""

import pytest
from cases import as_arguments, dotted, trace
from processes import Run

import robot_tracking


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
    assert run.plan.guide is not None and last < first / 10
