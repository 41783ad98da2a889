"""What a release has stored must open in every later one. Never regenerate test/stored."""

import json
from pathlib import Path

import numpy as np
import pytest
import yaml

import robot_tracking
from robot_tracking.planning.placement import choice as placement
from robot_tracking.planning.search import global_search
from robot_tracking.planning.timing import choice as timing

STORED = sorted((Path(__file__).parent / "stored").glob("format_*"))
FIGURES = ("lap_starts", "position_error", "joint_path_length")


def stored_summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_bag_gives_its_stored_summary(folder, tmp_path):
    summary, stored = robot_tracking.analyze(folder / "bag", out=tmp_path), stored_summary(folder)
    assert set(stored) <= set(summary)
    for key in FIGURES:
        assert summary[key] == pytest.approx(stored[key], rel=1e-4)


def test_a_stored_bag_with_a_pause_is_measured_by_its_path_clock(tmp_path):
    folder = STORED[0].with_name("path_clock_1")
    summary, stored = robot_tracking.analyze(folder / "bag", out=tmp_path), stored_summary(folder)
    assert set(stored) <= set(summary) and stored["path_clock"]["paused"] > 0.1
    for key in (*FIGURES, "path_deviation", "path_lag", "repeatability"):
        assert summary[key] == pytest.approx(stored[key], rel=1e-4)
    assert summary["path_clock"]["delay"] == pytest.approx(stored["path_clock"]["delay"])


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_scenario_runs_with_a_stored_model_of_its_payload(folder, tmp_path):
    keys = {"robot.model": folder / "model.json", "plant.payload": 1.0}
    summary = robot_tracking.run(folder / "scenario.yaml", keys, out=tmp_path)
    stored = stored_summary(folder)
    assert summary["lap_starts"] == stored["lap_starts"]
    assert summary["position_error"]["max"] < 2 * stored["position_error"]["max"]


@pytest.mark.parametrize("folder", STORED[1:], ids=lambda folder: folder.name)
def test_a_run_goes_on_from_what_a_stored_one_learned(folder, tmp_path):
    keys = {"controller.learned": folder / "learned.json", "laps": 1}
    summary = robot_tracking.run(folder / "scenario.yaml", keys, out=tmp_path)
    first, *_, last = (lap["position_error"]["max"] for lap in stored_summary(folder)["laps"])
    assert summary["position_error"]["max"] < 2 * last < first / 3


@pytest.mark.parametrize("folder", STORED[1:], ids=lambda folder: folder.name)
def test_a_stored_plan_is_written_again_as_its_readers_know_it(folder, tmp_path):
    robot_tracking.plan(folder / "plan/scenario.yaml", out=tmp_path)
    then, now = (
        np.genfromtxt(place / "plan.csv", delimiter=",", names=True)
        for place in (folder / "plan", tmp_path)
    )
    for column in then.dtype.names:
        assert now[column] == pytest.approx(then[column], abs=1e-5)
    then, now = (
        yaml.safe_load((place / "trajectory.yaml").read_text(encoding="utf-8"))
        for place in (folder / "plan", tmp_path)
    )
    assert now["joint_names"] == then["joint_names"]
    for field, value in then["points"][-1].items():
        assert now["points"][-1][field] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("name", ["plan", "guided"])
def test_the_files_beside_a_stored_scenario_repeat_it_with_no_search(name, monkeypatch):
    for module, search in (
        (placement, "start_poses"),
        (global_search, "WholePathSearch"),
        (timing, "find_law"),
    ):
        monkeypatch.delattr(module, search)
    folder = STORED[2] / name
    motion = robot_tracking.plan(folder / "scenario.yaml")
    table = folder / ("plan.csv" if name == "plan" else "joints.csv")
    stored = np.loadtxt(table, delimiter=",", skiprows=1)[:, : 1 + len(motion.joints)]
    assert motion.sample(stored[:, 0]).position == pytest.approx(stored[:, 1:], abs=1e-8)
