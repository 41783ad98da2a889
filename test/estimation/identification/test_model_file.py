import json
from dataclasses import replace

import numpy as np
import pytest
from edited_arms import arm, fifth_joint_mimics_third
from file_edits import edited

from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.model_file import read_model, write_model
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.model.regressor import as_vector


@pytest.fixture
def file(tmp_path):
    robot = arm("arm6")
    write_model(tmp_path / "model.json", robot, DynamicParameters.from_urdf(robot))
    return tmp_path / "model.json"


@pytest.mark.parametrize("robot", [arm("ppr"), arm("arm6", fifth_joint_mimics_third)])
def test_a_model_is_read_as_it_was_written(robot, tmp_path):
    loaded = DynamicParameters.from_urdf(robot).with_payload(robot, 1.5)
    loaded = replace(loaded, rotor_inertia=np.arange(robot.size) / 7)
    write_model(tmp_path / "model.json", robot, loaded)
    found = read_model(tmp_path / "model.json", robot)
    assert as_vector(found) == pytest.approx(as_vector(loaded), abs=1e-14)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda model: model.update(format=2), "format 2.*Upgrade"),
        (lambda model: model.pop("format"), "no format number"),
        (lambda model: model.pop("bodies"), "Give the model.json"),
        (lambda model: model["joints"].pop(), "another robot"),
        (lambda model: model["joints"][1].update(damping=-1), "consistent.*damping.*joint2"),
        (lambda model: model["joints"][1].update(coulomb="1"), "finite number.*coulomb"),
        (lambda model: model["bodies"][2].update(mass=float("nan")), "finite number.*mass"),
        (lambda model: model["bodies"][2].update(mass=0), "no body of 0 kg"),
        (lambda model: model["bodies"][2].update(inertia=[[1, 0], [1]]), "3 × 3"),
        (
            lambda model: model["bodies"][2].update(inertia=np.diag([1, 1, 2.1]).tolist()),
            "not physically consistent.*joint3",
        ),
    ],
)
def test_a_broken_model_is_refused_with_the_cause(file, change, message):
    model = json.loads(file.read_text())
    change(model)
    file.write_text(json.dumps(model))
    with pytest.raises(InputError, match=f"^robot.model: .*{message}"):
        read_model(file, arm("arm6"))


def test_an_arm_with_the_same_joint_names_and_a_longer_link_is_another_robot(file):
    longer = arm("arm6", lambda urdf: urdf.find("joint[@name='joint2']/origin").set("xyz", "0 0 1"))
    with pytest.raises(InputError, match="another robot: joint 'joint2'"):
        read_model(file, longer)


def test_the_same_arm_on_another_mount_is_the_same_robot(file):
    hung = arm("arm6", lambda urdf: urdf.find("joint[@name='joint1']/origin").set("rpy", "3 0 0"))
    assert read_model(file, hung).inertias[0, 0] == 5


def test_random_edits_give_a_model_or_a_refusal(file):
    robot, data, refused = arm("arm6"), file.read_bytes(), 0
    for seed in range(200):
        file.write_bytes(edited(data, seed))
        try:
            assert np.isfinite(as_vector(read_model(file, robot))).all()
        except InputError:
            refused += 1
    assert refused > 50
