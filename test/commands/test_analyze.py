"""Summaries of bags whose answers are known in closed form."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
from made_bags import PPR_JOINTS, ROS1, ROS2, CircleRun, joint_state, write_foreign
from rosbags.rosbag2 import Reader

from robot_tracking.analysis.summary_table import summary_table
from robot_tracking.commands.analyze import analyze, finish_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import InputError
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.settings.scenario import load_scenario

HOUR_NS = 3600 * 10**9
PPR = {"robot.urdf": "ppr"}


def summary_of(run, tmp_path, **options):
    return analyze(run.write(tmp_path / "bag"), {}, tmp_path / "out", **options)


def drifts(run):
    return np.linalg.norm(np.diff(run.joints(lap_times(run)), axis=0), axis=1)


def lap_times(run):
    return run.lead + run.period * np.arange(run.laps + 1)


def foreign_bag(path, run, storage="MCAP", stamped=True, topic="/joint_states"):
    offsets = np.arange(0, int((run.laps + 0.5) * run.period * 1e9), 8_000_000)
    store = ROS1 if storage == "ROS1" else ROS2
    entries = (
        (topic, HOUR_NS + offset, joint_state(stamped * (offset + 1), PPR_JOINTS, q, store=store))
        for offset, q in zip(offsets, run.joints(offsets / 1e9), strict=True)
    )
    return write_foreign(path, entries, storage)


def test_the_summary_has_the_documented_fields_in_strict_json(tmp_path):
    run = CircleRun(offset=2e-4, drift=0.01)
    summary = summary_of(run, tmp_path)
    text = (tmp_path / "out" / "summary.json").read_text()
    assert json.loads(text, parse_constant=pytest.fail) == summary
    assert (summary["format"], summary["status"], summary["reason"]) == (1, "completed", None)
    assert (summary["joints"], summary["lap_starts"]) == (PPR_JOINTS, [1.5, 2.5, 3.5, 4.5])
    assert summary["position_error"] == pytest.approx({"rms": 2e-4, "max": 2e-4}, rel=1e-6)
    assert summary["orientation_error"] == {"rms": 0.0, "max": 0.0}
    assert summary["joint_drift"] == pytest.approx(drifts(run), rel=1e-9)
    steps = np.diff(run.joints(np.linspace(0.5, 3.5, 300_001)), axis=0)
    lengths = np.linalg.norm(steps, axis=1).reshape(3, -1).sum(axis=1)
    assert summary["joint_path_length"] == pytest.approx(lengths.sum(), rel=1e-5)
    assert [lap["joint_path_length"] for lap in summary["laps"]] == pytest.approx(lengths, rel=1e-5)
    assert summary["repeatability"]["ap"] == pytest.approx(2e-4, rel=1e-4)
    assert summary["timing"]["rate"] == pytest.approx(1000)
    assert summary["notes"] == []
    assert "2.00e-04 m" in summary_table(summary)


@pytest.mark.parametrize("horizons", [True, False])
@pytest.mark.parametrize("tail", [0.1, 0.0])
def test_a_nanometre_and_a_picoradian_show_on_a_real_clock(tmp_path, horizons, tail):
    """Laps begin between samples, and with no tail the last sample is just before the end."""
    run = CircleRun(period=1.2345678, offset=1e-9, drift=1e-12, tail=tail, horizons=horizons)
    run = replace(run, epoch_ns=1_800_000_000_000_000_123, log_shift_ns=-HOUR_NS)
    summary = summary_of(run, tmp_path)
    # A spline through bare poses is good to 2e-10 m at its ends, and horizons to 1e-12 m.
    slack = 1e-12 if horizons else 2e-10
    assert summary["position_error"]["max"] == pytest.approx(1e-9, abs=slack)
    assert summary["joint_drift"] == pytest.approx(drifts(run), rel=0.05, abs=0)
    assert summary["lap_starts"] == pytest.approx(1.8e9 + lap_times(run), abs=1e-6)


def test_a_run_may_begin_and_end_exactly_on_its_laps(tmp_path):
    summary = summary_of(CircleRun(lead=0, tail=0, period=4.096, laps=2), tmp_path)
    assert summary["lap_starts"] == [1, 5.096, 9.192]
    assert max(summary["joint_drift"]) < 1e-14


def test_errors_outside_the_laps_do_not_count(tmp_path):
    class OffBeforeAndAfter(CircleRun):
        def joints(self, times):
            outside = (times < 0.4999) | (times > 3.5001)
            return super().joints(times) + np.outer(outside, [0.1, 0, 0])

    assert summary_of(OffBeforeAndAfter(), tmp_path)["position_error"]["max"] < 1e-10


def test_a_stopped_run_counts_whole_laps_and_errors_until_it_braked(tmp_path):
    class PathDeviation(CircleRun):
        def joints(self, times):
            return super().joints(times) + np.outer(times, [1e-3, 0, 0])

    summary = summary_of(PathDeviation(braked=2.2), tmp_path)
    assert (summary["status"], summary["reason"]) == ("stopped", "a test")
    assert summary["lap_starts"] == [1.5, 2.5]
    assert summary["joint_drift"] == pytest.approx([1e-3])
    assert summary["position_error"]["max"] == pytest.approx(2.2e-3)


def test_a_simulators_true_positions_stand_in_for_its_encoders(tmp_path):
    summary = summary_of(CircleRun(counts=100, offset=1e-6, laps=5), tmp_path)
    assert summary["position_error"]["max"] == pytest.approx(1e-6, rel=1e-3)
    assert len(summary["joint_drift"]) == 5
    assert "true ones" in summary["notes"][0]


def test_csv_holds_every_sample_with_all_its_digits(tmp_path):
    run = CircleRun(laps=1, offset=1e-3, epoch_ns=1_800_000_000_000_000_123)
    summary_of(run, tmp_path, csv=True)
    with (tmp_path / "out" / "samples.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 1751
    assert rows[7]["time"] == "1800000000.007000123"
    assert float(rows[7]["position/joint3"]) == run.joints(np.array([0.007]))[0, 2]
    assert float(rows[7]["tool/x"]) - float(rows[7]["desired/x"]) == pytest.approx(1e-3)


@pytest.mark.parametrize(
    ("storage", "stamped"), [("SQLITE3", True), ("ROS1", True), ("MCAP", False)]
)
def test_another_programs_bag_gives_its_cycle_and_its_drift(tmp_path, storage, stamped):
    run = CircleRun(period=1.7345, laps=4, drift=0.3)
    bag = foreign_bag(tmp_path / "x.bag", run, storage, stamped, "/left/joint_states")
    summary = analyze(bag, PPR, tmp_path / "out")
    assert summary["status"] == "completed"
    assert summary["period"] == pytest.approx(run.period, abs=1e-6)
    assert [lap["drift"][2] for lap in summary["laps"]] == pytest.approx([0.3] * 4, abs=1e-5)
    assert summary["position_error"] is None
    assert any("bag's own times" in note for note in summary["notes"]) != stamped


def test_laps_that_differ_in_duration_do_not_show_as_drift(tmp_path):
    class Unsteady(CircleRun):
        def joints(self, times):
            return super().joints(times + 0.02 * np.sin(1.3 * times))

    summary = analyze(foreign_bag(tmp_path / "bag", Unsteady(laps=8)), PPR, tmp_path / "out")
    starts = np.array(summary["lap_starts"])
    assert len(starts) >= 8
    assert np.diff(starts + 0.02 * np.sin(1.3 * starts)) == pytest.approx(1, abs=1e-6)
    assert max(summary["joint_drift"]) < 1e-6
    assert summary["repeatability"]["rp"] < 1e-5


def test_a_recording_that_begins_during_a_run_has_its_later_laps(tmp_path):
    summary = summary_of(CircleRun(lead=-1.3, epoch_ns=10**10), tmp_path)
    assert (summary["lap_starts"], summary["laps"][0]["number"]) == ([10.7, 11.7], 3)


def test_a_recording_with_no_cycle_says_so_and_reports_the_rest(tmp_path, test_data):
    keys = {"robot.urdf": test_data / "robots/ur10/ur10.urdf", "robot.tool": "tool0"}
    bag = test_data / "recordings/ur10"
    summary = analyze(bag, keys, tmp_path)
    assert (summary["lap_starts"], summary["joint_drift"]) == ([], [])
    assert summary["timing"]["joint_states"] == 3441
    assert summary["timing"]["rate"] == pytest.approx(125)
    assert summary["joint_path_length"] > 10
    assert any("no cycle" in note for note in summary["notes"])


def test_bad_input_is_refused_before_anything_is_made(tmp_path):
    bag = foreign_bag(tmp_path / "bag", CircleRun())
    for keys, finding in (
        ({}, "holds no /robot_description"),
        ({"robot.urdf": "arm7"}, "lack the joint 'joint4'"),
        ({**PPR, "robot.tool": "hand"}, "not a frame"),
    ):
        with pytest.raises(InputError, match=finding):
            analyze(bag, keys, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    analyze(bag, PPR, tmp_path / "out")
    with pytest.raises(InputError, match="never overwritten"):
        analyze(bag, PPR, tmp_path / "out")


def test_a_bag_cut_off_gives_the_laps_that_it_holds(tmp_path):
    file = CircleRun(laps=4, offset=1e-4).write(tmp_path / "bag", close=False) / "bag_0.mcap"
    file.write_bytes(file.read_bytes()[: int(0.62 * file.stat().st_size)])
    summary = analyze(file, {}, tmp_path / "out")
    assert (summary["status"], summary["lap_starts"]) == ("stopped", [1.5, 2.5, 3.5])
    assert summary["position_error"]["max"] == pytest.approx(1e-4)


def test_finishing_a_crashed_run_mends_its_bag_and_keeps_the_reason(tmp_path):
    file = CircleRun().write(tmp_path / "bag", close=False) / "bag_0.mcap"
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)])
    summary = finish_run(RunFolder(tmp_path), reason="the recorder node died")
    assert (summary["status"], summary["reason"]) == ("stopped", "the recorder node died")
    with Reader(tmp_path / "bag") as reader:
        assert reader.topics["/joint_states"].msgcount == summary["timing"]["joint_states"] > 2000
    again = analyze(tmp_path, {}, tmp_path / "again")
    assert {**again, "notes": None} == {**summary, "notes": None}


def test_a_status_left_by_the_controller_overrides_the_bags(tmp_path):
    CircleRun(braked=1.0).write(tmp_path / "bag")
    status = RunStatus(Phase.COMPLETED, 0, 10**9, 1_500_000_000, 1.0, 5)
    summary = finish_run(RunFolder(tmp_path), status)
    assert (summary["status"], len(summary["joint_drift"])) == ("completed", 3)
    assert "3 whole laps of the run's 5" in summary["notes"][0]


@pytest.mark.parametrize("bag_bytes", [None, 0, 5, 6000])
def test_a_run_that_recorded_no_joint_state_is_still_reported(tmp_path, bag_bytes):
    folder = RunFolder(tmp_path)
    folder.scenario.write_text(load_scenario(None, PPR).to_yaml())
    folder.urdf.write_text(load_urdf("ppr").text)
    if bag_bytes is not None:
        file = CircleRun(laps=1).write(folder.bag, close=False) / "bag_0.mcap"
        file.write_bytes(file.read_bytes()[:bag_bytes])
    summary = finish_run(folder, reason="the ik node died")
    assert (summary["status"], summary["lap_starts"], summary["joint_drift"]) == ("stopped", [], [])
    assert summary["position_error"] is None
    assert "the ik node died" in folder.report.read_text()
    assert "No joint state" in summary_table(summary)
