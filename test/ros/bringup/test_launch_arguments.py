import pytest

from robot_tracking.errors import InputError
from robot_tracking.ros.bringup.launch_arguments import key_overrides, parse_speed, parse_switch
from robot_tracking.ros.bringup.launch_link import runs_alone
from robot_tracking.settings.scenario import load_scenario

OWN = {"scenario": "", "rviz": ""}


def test_keys_are_read_as_on_the_command_line_and_empty_ones_are_not_given():
    given = {"scenario": "circle", "path.size": "[0.1, 0.2]", "laps": "", "launch-prefix": "nice"}
    given["robot.xacro_args.dof"] = "07"
    assert key_overrides(given, OWN, True) == {
        "path.size": [0.1, 0.2],
        "robot.xacro_args.dof": "07",
    }


@pytest.mark.parametrize(
    "name, words",
    [("rvis", "'rviz'"), ("lap", "'laps'"), ("path.sise", "'path.size'"), ("ik", "group")],
)
def test_an_unknown_name_is_refused_with_the_nearest(name, words):
    with pytest.raises(InputError, match=words):
        load_scenario(None, key_overrides({name: "1"}, OWN, True))


def test_an_including_files_arguments_are_left_alone_but_a_mistyped_key_is_not():
    assert key_overrides({"use_camera": "true", "robot": "left", "cam.fps": "9"}, OWN, False) == {}
    with pytest.raises(InputError, match="path.size"):
        load_scenario(None, key_overrides({"path.sise": "1"}, OWN, False))


@pytest.mark.parametrize(
    "words, alone",
    [
        ("robot_tracking sim.launch.py laps:=2", True),
        ("/share/launch/sim.launch.py", True),
        ("my_cell sim.launch.py", False),
    ],
)
def test_a_launch_file_knows_whether_the_command_line_names_it(monkeypatch, words, alone):
    monkeypatch.setattr("sys.argv", ["ros2", "launch", *words.split()])
    assert runs_alone("/share/launch/sim.launch.py") is alone


@pytest.mark.parametrize("text", ["0", "nan", "fast", "1e9"])
def test_a_speed_that_makes_no_sense_is_refused(text):
    with pytest.raises(InputError, match="speed"):
        parse_speed(text)


def test_a_switch_is_true_or_false():
    assert parse_switch("rviz", "True") and not parse_switch("rviz", "false")
    with pytest.raises(InputError, match="rviz:=false"):
        parse_switch("rviz", "maybe")
