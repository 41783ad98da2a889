import random

import pytest

from robot_tracking import InputError
from robot_tracking.io.urdf.bundled import bundled_scenarios, share_directory
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.key_reference import key_reference
from robot_tracking.settings.scenario import KEYS, load_scenario, parse_overrides


def test_a_relative_path_is_relative_to_its_file_and_an_override_to_the_working_folder(
    tmp_path, monkeypatch
):
    (tmp_path / "lab").mkdir()
    (tmp_path / "lab/a.yaml").write_text("robot: {urdf: arms/mine.urdf}\npath.size: 1e-3\n")
    monkeypatch.chdir(tmp_path)
    scenario = load_scenario("lab/a.yaml", parse_overrides(["path.file:=#1: a.csv"]))
    assert scenario.robot.urdf == str(tmp_path / "lab/arms/mine.urdf")
    assert scenario.path.file == str(tmp_path / "#1: a.csv")
    assert scenario.path.size == 0.001


def test_a_bad_value_in_a_file_is_refused_with_its_line(tmp_path):
    (tmp_path / "a.yaml").write_text("laps: 2\npath:\n  shape: circle\n  perod: 3\n")
    with pytest.raises(
        InputError, match=r"a.yaml, line 4: 'path.perod'.*Did you mean 'path.period'"
    ):
        load_scenario(tmp_path / "a.yaml")


def test_a_scenario_of_a_later_format_is_refused_for_that_and_not_for_its_keys(tmp_path):
    (tmp_path / "a.yaml").write_text("novelty: 1\nformat: 4\n")
    with pytest.raises(InputError, match="format 4.*Upgrade"):
        load_scenario(tmp_path / "a.yaml")


def test_xacro_arguments_add_up_and_stay_as_typed():
    keys = parse_overrides(["robot.xacro_args.dof:=07", "robot.xacro_args.hand:=true"])
    assert load_scenario(None, keys).robot.xacro_args == {"dof": "07", "hand": "true"}


@pytest.mark.parametrize("name", bundled_scenarios())
def test_each_bundled_scenario_survives_being_saved(name, tmp_path):
    scenario = load_scenario(name)
    (tmp_path / "saved.yaml").write_text(scenario.to_yaml(), encoding="utf-8")
    assert load_scenario(tmp_path / "saved.yaml") == scenario
    assert scenario.description


def test_the_key_reference_is_up_to_date():
    assert (share_directory() / "docs/keys.md").read_text(encoding="utf-8") == key_reference()


@pytest.mark.filterwarnings("error")
def test_any_value_for_any_key_gives_a_plan_or_a_refusal():
    values = [
        "0",
        "1",
        "-1",
        "0.5",
        "1e-9",
        "1e9",
        "1e999",
        ".nan",
        "true",
        "null",
        "x",
        "[]",
        "[0]",
        "[0,0]",
        "[1,1]",
        "[0,0,0]",
        "[1,2,3]",
        "[[1]]",
        "[[0,0,1]]",
        "[[1,0,0]]",
        "[[0,0],[0,0],[0,0]]",
        "[[0,0,0],[0,0,0],[0,0,0]]",
        "{a:1}",
        "[x,x]",
        "[rz]",
        "''",
        "file",
        "excite",
        "external",
    ]
    dice, accepted = random.Random(0), 0
    small = {"robot.urdf": "ppr", "robot.start": [0, 0, 0], "path.size": 0.2, "path.period": 4}
    for key in KEYS:
        for text in values:
            try:
                scenario = load_scenario("circle", small | parse_overrides([f"{key}:={text}"]))
                if scenario.by_name()[key] != KEYS[key].default and dice.random() < 0.25:
                    accepted += checked_plan(scenario) is not None
            except InputError as error:
                assert str(error)
    assert accepted > 20
