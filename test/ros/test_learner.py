"""Learning through the real node processes."""

import json

import numpy as np
import pytest
from cases import as_arguments
from imperfect_arms import ARM7
from processes import Run

import robot_tracking

SERVO = {"hardware.command": "trajectory", "plant.servo_bandwidth": 40}


@pytest.mark.parametrize("more", [{}, pytest.param(SERVO, marks=pytest.mark.exhaustive)], ids=str)
def test_the_nodes_learn_what_one_process_does(more, tmp_path, require):
    require("rclpy")
    keys = {**ARM7, **more, "robot.start": list(ARM7["robot.start"]), "plant.payload": 0.3}
    keys |= {"controller.learning": True, "controller.rate": 250, "laps": 4}
    alone = robot_tracking.run("circle", keys, out=tmp_path / "alone")
    with Run(["circle", *as_arguments(keys), "--ros"], tmp_path) as run:
        assert run.wait(240) == 0, run.output
    ours, theirs = (
        [lap["position_error"]["max"] for lap in it["laps"]] for it in (run.summary, alone)
    )
    assert "learner" in run.pids and ours[3] < ours[0] / 10
    assert ours == pytest.approx(theirs, rel=1e-2, abs=1e-7)
    files = [json.loads((it / "learned.json").read_text()) for it in (run.out, tmp_path / "alone")]
    assert np.allclose(files[0]["table"], files[1]["table"], atol=1e-4)
