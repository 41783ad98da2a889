"""A stored scenario repeats with no search, and what we chose never outlives what it came from."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from cases import dotted

import robot_tracking
from robot_tracking import InputError
from robot_tracking.planning.checked_plan import checked_plan, prepare
from robot_tracking.planning.placement import choice as placement
from robot_tracking.planning.timing import choice as timing
from robot_tracking.settings.scenario import load_scenario

INPUTS = Path(__file__).parents[1] / "inputs"
ARM = dotted(robot__urdf="arm6", path__orientation=[np.pi, 0, 0], hardware__command="position")
ZIGZAG = [[0.5 + 0.002 * (row // 2), 0.01 * ((row + 1) // 2 % 2), 0.3] for row in range(40)]
LINES = ARM | dotted(path__points=ZIGZAG, path__tolerance=1e-4, path__speed=0.05)


def store(folder, scenario, keys=None):
    plan = checked_plan(load_scenario(scenario, keys))
    plan.settings.store(folder / "scenario.yaml")
    return plan, folder / "scenario.yaml"


def values(settings):
    return settings.updated({"chosen": None}).by_name()


@pytest.fixture(scope="module")
def diamond(tmp_path_factory):
    return store(tmp_path_factory.mktemp("diamond"), INPUTS / "diamond.csv", ARM)


@pytest.fixture(scope="module")
def lines(tmp_path_factory):
    return store(tmp_path_factory.mktemp("lines"), LINES)


@pytest.mark.parametrize(
    "change",
    [
        {"path.file": INPUTS / "slow_open.csv"},
        {"path.points": ZIGZAG[:3]},
        {"path.speed": 0.05},
        {"scene.floor": 0.1},
        {"robot.urdf": "arm7"},
        {"plant.delay": 0.01, "hardware.command": "effort"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_an_override_gives_what_the_users_own_keys_would(diamond, change):
    again = checked_plan(load_scenario(diamond[1], change))
    afresh = checked_plan(load_scenario(INPUTS / "diamond.csv", ARM | change))
    assert values(again.settings) == values(afresh.settings) != values(diamond[0].settings)


def test_another_file_is_one_open_pass_at_its_own_times(diamond):
    assert (diamond[0].settings.laps, diamond[0].path.period) == (3, 4)
    plan, report = prepare(load_scenario(diamond[1], {"path.file": INPUTS / "slow_open.csv"}))
    assert (plan.path.laps, plan.path.period, plan.path.shape.closed) == (1, 12, False)
    assert "chosen anew: laps, robot.start" in str(report)


def test_a_file_that_was_edited_counts_as_another(tmp_path):
    shutil.copy(INPUTS / "diamond.csv", tmp_path / "part.csv")
    _, stored = store(tmp_path, tmp_path / "part.csv", ARM)
    shutil.copy(INPUTS / "slow_open.csv", tmp_path / "part.csv")
    assert robot_tracking.check(stored)["path.period"] == 12


def test_what_the_user_gives_stays_even_if_it_is_what_we_had_chosen(diamond, tmp_path):
    other = {"path.file": INPUTS / "slow_open.csv"}
    assert robot_tracking.check(diamond[1], other | {"path.period": 4})["path.period"] == 4
    edited = diamond[1].read_text().replace("period: 4.0", "period: 7.0")
    (tmp_path / "edited.yaml").write_text(edited)
    assert robot_tracking.check(tmp_path / "edited.yaml", other)["path.period"] == 7


def test_a_scenario_of_format_2_keeps_every_key_and_says_what_they_do_to_another_file(
    diamond, tmp_path
):
    old = diamond[0].settings.updated({"chosen": None}).to_yaml().replace("format: 3", "format: 2")
    (tmp_path / "old.yaml").write_text(old)
    plan, report = prepare(
        load_scenario(tmp_path / "old.yaml", {"path.file": INPUTS / "slow_open.csv"})
    )
    assert plan.path.period == 4
    assert "not the file's times" in str(report) and "path.closed joins" in str(report)


@pytest.mark.parametrize("change", [{}, {"monitor.max_error": 0.01}], ids=str)
def test_a_moved_folder_repeats_with_no_search(lines, tmp_path, monkeypatch, change):
    monkeypatch.delattr(timing, "find_law")
    monkeypatch.delattr(placement, "start_poses")
    moved = shutil.copytree(lines[1].parent, tmp_path / "moved")
    again = checked_plan(load_scenario(moved / "scenario.yaml", change))
    assert again.settings == lines[0].settings.updated(change)
    for ours, theirs in zip(*(it.trajectory.windows() for it in (again, lines[0])), strict=True):
        assert np.array_equal(ours.q, theirs.q)


def test_the_keys_that_check_returns_are_a_scenario_too(diamond):
    keys = diamond[0].settings.by_name()
    assert robot_tracking.check(keys) == keys
    assert robot_tracking.check(keys, {"path.file": INPUTS / "slow_open.csv"})["laps"] == 1


def test_large_values_are_beside_the_scenario_and_missed_when_they_are_gone(lines, tmp_path):
    stored = yaml.safe_load(lines[1].read_text())
    assert (stored["path"]["timing"], stored["path"]["points"]) == ("timing.json", "points.json")
    assert stored["format"] == 3 and len(lines[1].read_text()) < 6000
    moved = shutil.copytree(lines[1].parent, tmp_path / "moved")
    (moved / "timing.json").unlink()
    with pytest.raises(InputError, match=r"path.timing: .*timing.json.* path.timing:=null"):
        load_scenario(moved / "scenario.yaml")
    again = checked_plan(load_scenario(moved / "scenario.yaml", {"path.timing": None}))
    assert again.settings == lines[0].settings


def test_a_run_of_points_is_analysed_from_its_bag_alone(tmp_path):
    summary = robot_tracking.run(LINES, {"path.points": ZIGZAG[:6]}, out=tmp_path / "run")
    again = robot_tracking.analyze(tmp_path / "run/bag", out=tmp_path / "again")
    assert summary["status"] == "completed" and again["lap_starts"] == summary["lap_starts"]


def test_a_timing_of_format_2_that_fails_the_check_is_found_anew(lines, tmp_path):
    settings = lines[0].settings.updated({"chosen": None})
    timing = json.loads(settings.path.timing)
    timing["chosen"]["path.period"][1] = period = settings.path.period / 100
    rushed = settings.updated({"path.timing": json.dumps(timing), "path.period": period})
    (tmp_path / "old.yaml").write_text(rushed.to_yaml().replace("format: 3", "format: 2"))
    plan, report = prepare(load_scenario(tmp_path / "old.yaml"))
    assert plan.path.period == settings.path.period and "chosen anew: path.timing" in str(report)
