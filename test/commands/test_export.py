import csv
import re

import numpy as np
import plain_kinematics
import pytest
import yaml
from cases import BENT, as_arguments, trace

import robot_tracking
from robot_tracking.cli import main
from robot_tracking.io.urdf.bundled import bundled_arms

KEYS = {
    "robot.start": BENT.tolist(),
    "path.center": [0.5, 0.0, 0.45],
    "path.size": 0.1,
    "path.period": 1.5,
    "laps": 1,
    "controller.rate": 250,
}


def test_the_plan_travels_and_is_the_motion_that_a_run_makes():
    motion, run = robot_tracking.plan("circle", KEYS), trace("circle", KEYS)
    assert motion.path_start > 0.4
    assert motion.position[0] == pytest.approx(BENT)
    assert not motion.velocity[[0, -1]].any()
    assert motion.sample(run.times + motion.path_start).position == pytest.approx(run.q, abs=2e-3)
    times = np.linspace(*motion.lap_starts, 37)
    text = bundled_arms()["arm7"].read_text()
    tool = plain_kinematics.tool_poses(text, "tool0", motion.joints, motion.sample(times).position)
    assert np.linalg.norm(tool[0] - KEYS["path.center"], axis=1) == pytest.approx(0.05, abs=1e-6)
    rates = np.gradient(motion.position, motion.time, axis=0)
    assert rates == pytest.approx(motion.velocity, abs=1e-3)
    row = np.abs(run.times - 1.5).argmin()
    now = motion.sample(run.times[row] + motion.path_start)
    assert now.effort == pytest.approx(run.commands[row], abs=0.2)
    assert motion.sample(1e9).position == pytest.approx(motion.position[-1])


def test_the_files_hold_the_same_motion_and_joint_names_stay_text(tmp_path):
    names = ["=1+1", "no", "1e3", "a, b", "0x1F", "ü: #", "null"]
    text = bundled_arms()["arm7"].read_text()
    text = re.sub(r'"joint(\d)"', lambda found: f'"{names[int(found[1]) - 1]}"', text)
    (tmp_path / "odd.urdf").write_text(text, encoding="utf-8")
    keys = KEYS | {"robot.urdf": str(tmp_path / "odd.urdf"), "robot.tool": "tool0"}
    assert main(["plan", "circle", *as_arguments(keys), "--out", str(tmp_path / "p")]) == 0
    motion = robot_tracking.plan(tmp_path / "p/scenario.yaml")
    header, *rows = csv.reader((tmp_path / "p/plan.csv").read_text("utf-8").splitlines())
    assert header[:8] == ["time", *(f"position/{name}" for name in names)]
    columns = (motion.time, motion.position, motion.velocity, motion.acceleration, motion.effort)
    assert np.allclose(np.array(rows, float), np.column_stack(columns), rtol=0, atol=1e-9)
    message = yaml.safe_load((tmp_path / "p/trajectory.yaml").read_text("utf-8"))
    assert message["joint_names"] == names
    points = message["points"]
    times = [p["time_from_start"]["sec"] + p["time_from_start"]["nanosec"] / 1e9 for p in points]
    assert np.all(np.diff(times) > 0) and points[-1]["velocities"] == [0.0] * 7
    fields = ("positions", "velocities", "accelerations")
    for field, wanted in zip(fields, motion.sample(times)[:3], strict=True):
        assert np.allclose([point[field] for point in points], wanted, rtol=0, atol=1e-6)
    assert "passed the check" in (tmp_path / "p/report.html").read_text("utf-8")
    assert main(["plan", "circle", "--out", str(tmp_path / "p")]) == 2


def test_an_arm_without_inertials_has_no_efforts(tmp_path):
    text = re.sub("<inertial>.*?</inertial>", "", bundled_arms()["arm7"].read_text(), flags=re.S)
    (tmp_path / "bare.urdf").write_text(text)
    keys = KEYS | {"robot.urdf": str(tmp_path / "bare.urdf"), "robot.tool": "tool0"}
    assert robot_tracking.plan("circle", keys, out=tmp_path / "p").effort is None
    row = (tmp_path / "p/plan.csv").read_text().splitlines()[1].split(",")
    assert row[22:] == [""] * 7 and all(row[:22])


@pytest.mark.parametrize(
    ("scenario", "keys", "message"),
    [(None, {"path.shape": "external"}, "no path to plan"), ("getz_marsden", {}, "ik.transient")],
)
def test_a_motion_that_is_only_decided_in_the_run_is_refused(tmp_path, scenario, keys, message):
    with pytest.raises(robot_tracking.InputError, match=message):
        robot_tracking.plan(scenario, keys, out=tmp_path / "p")
    assert not (tmp_path / "p").exists()
