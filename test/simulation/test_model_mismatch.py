"""Whole runs in which the simulated arm is not the controller's model."""

import pytest

import robot_tracking

PAYLOAD = {"plant.payload": 1}


@pytest.fixture
def fr3(test_data):
    return {"robot.urdf": str(test_data / "robots/fr3/fr3.urdf"), "robot.tool": "fr3_hand_tcp"}


@pytest.fixture
def fr3_case(fr3):
    start = [0, -0.785398, 0, -2.356194, 0, 1.570796, 0.785398]
    path = {"path.size": 0.3, "path.period": 2, "path.plane": "xy", "path.phase": 0.5}
    return {**fr3, **path, "robot.start": start}


def tracking_error(keys, out, scenario="circle"):
    summary = robot_tracking.run(scenario, {"laps": 1, **keys}, out=out)
    assert summary["status"] == "completed"
    return summary["position_error"]["max"]


def model_from(run):
    robot_tracking.identify(run / "bag", out=run / "fit")
    return {"robot.model": str(run / "fit/model.json")}


def test_an_identified_payload_cuts_the_fr3s_error_tenfold(fr3, fr3_case, tmp_path):
    tracking_error({**fr3, **PAYLOAD, "path.shape": "excite"}, tmp_path / "excite")
    before = tracking_error({**fr3_case, **PAYLOAD}, tmp_path / "before")
    after = tracking_error(
        {**fr3_case, **PAYLOAD, **model_from(tmp_path / "excite")}, tmp_path / "after"
    )
    assert after < before / 10


def test_the_bundled_arm_gains_as_much_from_its_scenario_with_encoders(tmp_path):
    keys = {**PAYLOAD, "plant.encoder_counts": 2**17, "controller.bandwidth": 40}
    tracking_error(keys, tmp_path / "excite", "excite")
    before = tracking_error(keys, tmp_path / "before")
    after = tracking_error({**keys, **model_from(tmp_path / "excite")}, tmp_path / "after")
    assert after < before / 10


def test_a_model_from_an_ordinary_run_does_no_harm_on_another_path(fr3, fr3_case, tmp_path):
    tracking_error(fr3_case, tmp_path / "circle")
    keys = {**fr3, "path.plane": "xz", **model_from(tmp_path / "circle")}
    assert tracking_error(keys, tmp_path / "other", "figure_eight") < 1e-5


def test_mujoco_runs_the_fr3_case_within_a_tenth_of_a_millimetre(require, case, tmp_path):
    require("mujoco")
    case["laps"] = 1
    own = tracking_error(case, tmp_path / "own")
    assert own < tracking_error({**case, "plant.engine": "mujoco"}, tmp_path / "mujoco") <= 1e-4
