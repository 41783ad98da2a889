import json

import numpy as np
import pytest
from made_bags import joint_state, write_foreign

from robot_tracking.assembly.arm import build_robot
from robot_tracking.commands.identify import identification_table, identify
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.model_file import read_model
from robot_tracking.model.dynamics import RigidBodyDynamics
from robot_tracking.settings.scenario import load_scenario


def swinging_bag(folder, keys, swing=1.0, with_efforts=True):
    """Another program's bag of a two-joint arm with 2 N·m·s more damping than its URDF has."""
    robot = build_robot(load_scenario(None, keys).robot)
    dynamics, rates, entries = RigidBodyDynamics(robot), np.array([1.3, 2.9]), []
    for stamp in range(10**9, 10**10, 10**7):
        angle = rates * stamp / 1e9
        q, v = swing * np.sin(angle), swing * rates * np.cos(angle)
        effort = dynamics.inverse(q, v, -(rates**2) * q) + (dynamics.damping + 2) * v
        state = joint_state(stamp, robot.joints, q, (), effort if with_efforts else ())
        entries.append(("/arm/joint_states", stamp, state))
    return write_foreign(folder, entries)


def test_the_ur10_recording_is_predicted_within_the_target(test_data, tmp_path):
    keys = {"robot.urdf": str(test_data / "robots/ur10/ur10.urdf"), "robot.tool": "tool0"}
    folder = RunFolder(tmp_path / "out")
    summary = identify(test_data / "recordings/ur10/ur10_exciting_trajectory.db3", keys, folder)
    assert summary["held_out_effort_error"]["urdf"] == pytest.approx(14.2, abs=0.15)
    assert summary["held_out_effort_error"]["identified"] <= 2.6
    assert json.loads(folder.summary.read_text()) == summary
    model = read_model(folder.path / "model.json", build_robot(load_scenario(None, keys).robot))
    assert model.coulomb.tolist() == summary["coulomb"]
    assert "14.3 N·m" in identification_table(summary)
    assert "14.3 N·m" in folder.report.read_text(encoding="utf-8")


def test_a_bag_without_velocities_on_another_topic_gives_the_true_damping(tmp_path):
    keys = {"robot.urdf": "two_link"}
    summary = identify(swinging_bag(tmp_path / "bag", keys), keys, RunFolder(tmp_path / "out"))
    urdf = RigidBodyDynamics(build_robot(load_scenario(None, keys).robot))
    assert summary["damping"] == pytest.approx(urdf.damping + 2, rel=0.01)


def test_a_joints_name_stays_text_in_the_report(tmp_path):
    text = build_robot(
        load_scenario(None, {"robot.urdf": "two_link"}).robot
    ).description.source.text
    urdf = tmp_path / "arm.urdf"
    urdf.write_text(text.replace('"joint1"', '"&lt;img src=x&gt;"'), encoding="utf-8")
    keys, folder = {"robot.urdf": str(urdf), "robot.tool": "tool0"}, RunFolder(tmp_path / "out")
    summary = identify(swinging_bag(tmp_path / "bag", keys), keys, folder)
    assert summary["joints"][0] == "<img src=x>"
    page = folder.report.read_text(encoding="utf-8")
    assert "&lt;img src=x&gt;" in page and "<img src=x>" not in page


@pytest.mark.parametrize(
    ("flaw", "message"),
    [({"with_efforts": False}, "no efforts"), ({"swing": 0.01}, "too little motion")],
)
def test_a_refused_bag_is_named_with_the_reason_and_leaves_no_folder(tmp_path, flaw, message):
    keys = {"robot.urdf": "two_link"}
    with pytest.raises(InputError, match=f"recording can't give a model: it has {message}"):
        identify(
            swinging_bag(tmp_path / "recording", keys, **flaw), keys, RunFolder(tmp_path / "o")
        )
    assert not (tmp_path / "o").exists()
