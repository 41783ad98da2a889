"""The simulated trajectory controller on an effort interface, and the gains that are advised."""

import numpy as np
import pytest
import yaml
from cases import fr3_case, trace
from stand_in_joints import Chain, Joints, Spline

from robot_tracking.io.urdf.bundled import bundled_arms, share_directory
from robot_tracking.planning.checked_plan import prepare
from robot_tracking.settings.scenario import load_scenario

PID = {"hardware.command": "trajectory", "hardware.interface": "effort"}
SHORT = {"robot.urdf": "arm6", "path.size": 0.15, "path.period": 2, "laps": 1, "path.settle": 0.0}


@pytest.fixture(params=["arm6", "fr3"])
def case(request):
    if request.param == "fr3":
        return fr3_case(request.getfixturevalue("test_data"), laps=1, plant__payload=0.05)
    return {**SHORT, "controller.rate": 500}


def test_efforts_cut_the_error_of_the_same_pid_to_a_third(case):
    """The robot bears its own weight, so the PID alone is not charged with that."""
    keys = {**case, **PID, "hardware.gravity": "robot"}
    alone = trace("circle", {**keys, "hardware.feedforward": False})
    assert trace("circle", keys).worst_error < alone.worst_error / 3


def test_the_simulated_controller_agrees_with_the_stand_ins():
    keys = {**SHORT, **PID, "hardware.gravity": "robot", "controller.rate": 500}
    run = trace("circle", {**keys, "hardware.feedforward": False})
    hardware = run.plan.settings.hardware
    joints = Joints(Chain(bundled_arms()["arm6"], "tool0"), run.plan.start, 0.002, 1.0)
    gains, errors, differences = np.column_stack([hardware.pid_p, hardware.pid_d]), [], []
    for step, (sent, q) in enumerate(zip(run.commands[:700], run.q, strict=False)):
        if sent is not None:
            points = list(np.stack([sent.q, sent.v, sent.a], axis=1))
            spline = Spline(list(sent.times), points, step * 0.002 + 1e-9, joints.q, joints.v)
        errors.append(spline.position(step * 0.002) - q)
        differences.append(joints.q - q)
        joints.apply_effort(spline.torque(step * 0.002, 0.002, joints, gains), add_gravity=True)
    # The two model friction differently near rest.
    assert np.linalg.norm(differences) < 0.15 * np.linalg.norm(errors)


def printed_gains(keys):
    report = str(prepare(load_scenario("circle", {**PID, **keys}))[1])
    lines = [line for line in report.splitlines() if "gains:" in line or ": {p: " in line]
    return yaml.safe_load("\n".join(lines))["gains"]


def test_the_printed_gains_are_floats_and_those_of_the_shipped_configuration():
    file = share_directory() / "config/controllers/trajectory_effort.yaml"
    shipped = yaml.safe_load(file.read_text())["joint_trajectory_controller"]["ros__parameters"]
    printed = printed_gains({"robot.urdf": "arm6"})
    assert list(printed) == shipped["joints"]
    for joint, gains in printed.items():
        assert all(isinstance(gain, float) for gain in gains.values())
        assert gains == pytest.approx(shipped["gains"][joint], rel=0.5)


@pytest.mark.parametrize("rate", [125, pytest.param(1000, marks=pytest.mark.exhaustive)])
def test_the_advised_gains_are_stable_with_a_cycle_of_delay_where_two_axes_line_up(rate):
    start = {"robot.start": [0, -0.3, 0, 1.9, 0, 1.54, 0], "path.plane": "xy", "path.phase": 0.5}
    path = {"path.size": 0.3, "path.period": 4, "laps": 1}
    run = trace("circle", {**PID, **start, **path, "controller.rate": rate})
    p, d = np.diag(run.plan.settings.hardware.pid_p), np.diag(run.plan.settings.hardware.pid_d)
    h, one, none = 1 / rate, np.eye(7), np.zeros((7, 7))
    for q in run.q[:: len(run.q) // 40]:
        mobility = np.linalg.inv(run.plan.dynamics.mass(q))
        step = [[one, h * one, h * h / 2 * mobility], [none, one, h * mobility], [-p, -d, none]]
        assert np.abs(np.linalg.eigvals(np.block(step))).max() < 1
