"""What one run has learned, as the next one's start."""

import json
from dataclasses import replace

import numpy as np
import pytest
from imperfect_arms import ARM7

import robot_tracking
from robot_tracking import InputError
from robot_tracking.assembly.execution import build_controller
from robot_tracking.assembly.learning import Learning
from robot_tracking.model.dynamics import gravity_torque
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario

SERVO = {"hardware.command": "trajectory", "plant.servo_bandwidth": 40}
KEYS = {**ARM7, "plant.payload": 0.3, "controller.rate": 250, "controller.learning": True}


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    folder = tmp_path_factory.mktemp("earlier")
    return folder, robot_tracking.run("circle", {**KEYS, "laps": 4}, out=folder)


def test_a_later_run_is_accurate_from_its_first_lap_even_without_learning(earlier, tmp_path):
    folder, summary = earlier
    keys = {"controller.learned": folder / "learned.json", "controller.learning": False, "laps": 1}
    later = robot_tracking.run(folder / "scenario.yaml", keys, out=tmp_path)
    assert later["position_error"]["max"] < summary["position_error"]["max"] / 10
    assert not (tmp_path / "learned.json").exists()


@pytest.mark.parametrize("more", [{}, SERVO], ids=str)
def test_an_open_path_improves_from_run_to_run(more, tmp_path):
    file = tmp_path / "stroke.csv"
    np.savetxt(file, [[0, 0, 0], [0.05, 0.04, 0], [0.1, 0, 0.03]], header="x y z")
    keys = {**KEYS, **more, "path.shape": "file", "path.file": file, "path.relative": True}
    keys |= {"path.size": None, "path.phase": 0}
    errors = []
    for number in range(3):
        summary = robot_tracking.run("circle", keys, out=tmp_path / str(number))
        errors.append(summary["position_error"]["max"])
        keys["controller.learned"] = tmp_path / str(number) / "learned.json"
    assert errors[2] < errors[0] / 10


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({"robot.urdf": "arm6", "robot.start": None, "ik.rows": None}, "another robot"),
        ({"path.size": 0.14}, "another path"),
        ({"path.phase": 0.4}, "another path"),
        ({"path.period": 1.6}, "another timing"),
        ({"hardware.command": "position"}, "hardware.command:='effort'"),
        ({"robot.gravity": [0, 0, -5]}, "another model"),
    ],
    ids=str,
)
def test_a_file_of_another_job_is_refused(earlier, change, finding):
    keys = {"controller.learned": earlier[0] / "learned.json", **change}
    with pytest.raises(InputError, match=f"controller.learned: .*{finding}"):
        robot_tracking.check(earlier[0] / "scenario.yaml", keys)


@pytest.mark.parametrize(
    ("change", "finding"),
    [
        ({"format": 2}, "format 2.*Upgrade"),
        ({"table": [[1e3] * 7] * 32}, "beyond half of an effort limit"),
        ({"table": [[float("nan")] * 7] * 32}, "'table' is not finite"),
        ({"table": [[0.0] * 6] * 32}, "rows of 7 numbers"),
        ({"model": [[-1.0] * 32]}, "negative"),
        ({"model": [[1e9] * 32]}, "beyond"),
        ({"gain": 50}, "'gain' is out of range"),
        ({"job": None}, "can't be read"),
    ],
    ids=lambda it: str(it)[:20],
)
def test_a_damaged_file_is_refused(earlier, change, finding, tmp_path):
    content = json.loads((earlier[0] / "learned.json").read_text()) | change
    (tmp_path / "learned.json").write_text(json.dumps(content))
    keys = {"controller.learned": tmp_path / "learned.json"}
    with pytest.raises(InputError, match=finding):
        robot_tracking.check(earlier[0] / "scenario.yaml", keys)


@pytest.mark.parametrize(
    ("change", "way_out"),
    [
        ({"ik.inverse": "pseudoinverse"}, "ik.inverse:=repeatable"),
        ({"path.shape": "external"}, "Give a path"),
    ],
)
def test_a_motion_that_does_not_repeat_is_refused(change, way_out):
    with pytest.raises(InputError, match=f"controller.learning: .*{way_out}"):
        robot_tracking.check("circle", {**KEYS, **change})


def test_a_run_that_stops_in_its_first_lap_leaves_no_file(tmp_path):
    summary = robot_tracking.run(
        "circle", {**KEYS, "safety.max_error": 0.002, "controller.adapt": False}, out=tmp_path
    )
    assert summary["status"] == "stopped" and not (tmp_path / "learned.json").exists()


def test_a_stop_before_the_start_takes_a_stored_torque_away(earlier):
    keys = {"controller.learned": earlier[0] / "learned.json"}
    plan = resolve(load_scenario(earlier[0] / "scenario.yaml", keys))
    controller = build_controller(plan, lockstep=False)
    controller.parts.append(Learning(plan).corrector(controller.interface))
    controller.start()
    for step in range(600):
        torque = controller.update(10**9 + step * plan.period_ns, plan.initial, np.zeros(7))
        controller.after_command()
        if controller.reference.start and not controller.reason:
            curve = plan.inverter().follow(plan.path, np.linspace(0, 0.5, 51))
            controller.add_reference(replace(curve, times=curve.times + controller.reference.start))
            assert controller.interface.correction.curve.q.any()
            controller.stop("a test")
    assert torque == pytest.approx(gravity_torque(plan.dynamics, plan.initial), abs=1e-9)
