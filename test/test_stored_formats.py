"""What a release has stored must open in every later one. Never regenerate test/stored."""

import json
from pathlib import Path

import pytest

import robot_tracking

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


@pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)
def test_a_stored_scenario_runs_with_a_stored_model_of_its_payload(folder, tmp_path):
    keys = {"robot.model": folder / "model.json", "plant.payload": 1.0}
    summary = robot_tracking.run(folder / "scenario.yaml", keys, out=tmp_path)
    stored = stored_summary(folder)
    assert summary["lap_starts"] == stored["lap_starts"]
    assert summary["position_error"]["max"] < 2 * stored["position_error"]["max"]
