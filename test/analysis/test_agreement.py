"""The monitor, the summary and the report say the same of one run."""

import html
from dataclasses import asdict, replace

import numpy as np
import pytest

from robot_tracking.assembly.watch import RunWatcher
from robot_tracking.commands import run as run_command
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario

PPR = {"robot.urdf": "ppr", "task.axes": ["x", "y"], "controller.rate": 200}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Runs a scenario. Gives its summary, and all the monitor's news."""
    news = []

    class Overheard(RunWatcher):
        def update(self, *arguments):
            messages = super().update(*arguments)
            news.extend(self.news)
            return messages

    def run_keys(keys):
        folder = RunFolder(tmp_path / "run")
        summary = run_command.run_plan(resolve(load_scenario("circle", keys)), folder)
        page = html.unescape(folder.report.read_text(encoding="utf-8")[:10_000])
        assert all(it in page and it in summary["verdict"] for it in summary["shortfalls"])
        assert ('class="verdict good"' in page) == (not summary["shortfalls"])
        return summary, news

    monkeypatch.setattr(run_command, "RunWatcher", Overheard)
    return run_keys


def points(tmp_path, rows):
    np.savetxt(tmp_path / "path.csv", rows, delimiter=",", header="x,y,z,dwell", comments="")
    return {"path.shape": "file", "path.file": str(tmp_path / "path.csv"), "path.speed": 0.2}


def test_the_pseudoinverses_drift_is_a_shortfall_in_the_monitors_words(run):
    keys = {"ik.inverse": "pseudoinverse", "laps": 2, "path.period": 2, "path.size": 0.1}
    summary, news = run(keys | {"controller.rate": 250})
    assert summary["findings"][0]["kind"] == "drift"
    assert all(any(it in lap.line for lap in news) for it in summary["shortfalls"])


def test_five_poses_on_a_lagging_servo_repeat_exactly_and_only_lag(run, tmp_path):
    """The arm travels to the first pose, so that no desired pose is known just before lap 1."""
    corners = [(1, 0), (1.05, 0.05), (1.05, -0.05), (0.95, -0.05), (0.95, 0.05)]
    keys = PPR | points(tmp_path, [(x, y, 0, 0.2) for x, y in corners])
    keys |= {"path.closed": True, "laps": 3, "robot.start": [0.02, 0, 0]}
    summary, news = run(keys | {"hardware.command": "trajectory", "plant.servo_bandwidth": 60})
    iso = summary["repeatability"]
    assert iso == pytest.approx(asdict(news[-1].report.iso), rel=0.02, abs=1e-7)
    assert iso["laps"] == 3 and iso["rp"] < 1e-7 and iso["ap"] > 1e-4 and iso["at"] is not None
    assert summary["path_deviation"]["max"] < summary["path_lag"]["max"] / 20
    assert [finding["kind"] for finding in summary["findings"]] == ["error"]
    assert [[it.kind.value for it in lap.findings] for lap in news if lap.report] == [["error"]] * 3


def test_a_path_that_ends_between_two_knots_leaves_the_tool_on_its_last_point(run, tmp_path):
    """A stop that began with the path's last deceleration would carry the tool back."""
    keys = PPR | points(tmp_path, [(1, 0, 0, 0), (1.1, 0, 0, 0)])
    summary, _ = run(keys | {"laps": 1, "ik.step": 0.04, "hardware.command": "trajectory"})
    assert 0.1 < summary["period"] / 0.04 % 1 < 0.9
    assert summary["last_stop"]["position_error"]["max"] < 1e-5


def test_a_tool_that_sinks_in_the_last_stop_is_in_the_verdict(run, tmp_path, monkeypatch):
    class Sinking(run_command.Simulation):
        def __iter__(self):
            for steps in super().__iter__():
                status = steps.status
                late = steps.stamps_ns > status.first_lap_ns + (status.period + 0.05) * 1e9
                yield replace(steps, q=steps.q + np.outer(late, [0, -2e-4, 0]))

    monkeypatch.setattr(run_command, "Simulation", Sinking)
    keys = PPR | points(tmp_path, [(1, 0, 0, 0), (1.1, 0, 0, 0)])
    summary, news = run(keys | {"laps": 1, "monitor.max_error": 1e-4})
    assert summary["position_error"]["max"] < 5e-5
    for part in ("last_stop", "whole_motion"):
        assert summary[part]["path_deviation"]["max"] == pytest.approx(2e-4, rel=0.05)
    assert summary["verdict"].startswith("completed, but the last stop's error of")
    assert news[-1].line.startswith("last stop") and summary["shortfalls"][0][:40] in news[-1].line
