"""The closing table's first line, on bags whose errors and gaps are known."""

import re
from dataclasses import dataclass

import numpy as np
import pytest
from made_bags import PPR_JOINTS, RADIUS, CircleRun, joint_state, write_foreign

import robot_tracking
from robot_tracking.analysis.summary_table import summary_table
from robot_tracking.commands.analyze import analyze, finish_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages.cdr import encode_text

WALL_NS = 1_800_000_000 * 10**9


@dataclass(frozen=True)
class Improving(CircleRun):
    """The error is `offset` in the first lap, and halves from each lap to the next."""

    rate: int = 100

    def joints(self, times):
        laps = np.clip((times - self.lead + 1e-9) // self.period, 0, self.laps - 1)
        return super().joints(times) + np.outer(self.offset * (0.5**laps - 1), [1, 0, 0])


def table(run, tmp_path, keys=None):
    summary = analyze(run.write(tmp_path / "bag", keys), {}, tmp_path / "out")
    return summary, [
        re.split("  +", line, maxsplit=1) for line in summary_table(summary).split("\n")
    ]


def test_a_good_run_is_simply_completed(tmp_path):
    summary, rows = table(CircleRun(offset=9e-4, rate=100), tmp_path)
    assert rows[0] == ["Status", "completed"] and summary["shortfalls"] == []


def test_an_error_past_the_threshold_is_in_the_first_line(tmp_path):
    summary, rows = table(CircleRun(offset=2e-3, rate=100), tmp_path)
    assert rows[0][1].startswith(
        "completed, but the tool's error of 2.00e-03 m is past monitor.max_error (0.001 m): "
        "it was 2.00e-03 m off the path"
    )
    (finding,) = summary["findings"]
    assert (finding["kind"], finding["part"], finding["limit"]) == ("error", "laps", 1e-3)


def test_a_tool_that_only_lags_is_not_said_to_be_off_its_path(tmp_path):
    class Lagging(CircleRun):
        def joints(self, times):
            return super().joints(times - 0.01)

    summary, rows = table(Lagging(rate=100), tmp_path)
    assert summary["path_lag"]["max"] == pytest.approx(2 * RADIUS * np.sin(np.pi * 0.01))
    assert summary["path_deviation"]["max"] < 5e-6
    assert "it lagged 0.03141 m along the path, and kept within" in rows[0][1]
    assert "off the path" not in rows[0][1] and dict(rows)["Lag along it"].startswith("0.03141 m")


@pytest.mark.parametrize(("share", "kinds"), [(0.02, []), (0.3, ["lost_states"])])
def test_scattered_losses_are_counted_and_many_are_in_the_first_line(tmp_path, share, kinds):
    lost = []

    class Lossy(CircleRun):
        def _write_states(self, bag, robot, offsets):
            kept = np.random.default_rng(len(lost)).random(len(offsets)) > share
            kept[[0, -1]] = True
            lost.extend(offsets[~kept])
            super()._write_states(bag, robot, offsets[kept])

    summary, rows = table(Lossy(rate=250), tmp_path)
    assert summary["timing"]["lost_states"] == len(lost) > 0
    assert [finding["kind"] for finding in summary["findings"]] == kinds
    assert (f"lacks {len(lost)} of 938 joint states" in rows[0][1]) == bool(kinds)
    assert f"{len(lost)} lost" in dict(rows)["Joint states"]


def test_the_summary_carries_the_fault_even_if_its_value_is_not_a_number(tmp_path):
    CircleRun(rate=100).write(tmp_path / "bag")
    fault = {"cause": "not_finite", "joint": "joint2", "value": float("nan")}
    status = RunStatus(Phase.STOPPED, 4 * 10**9, 10**9, 1_500_000_000, 1.0, 3, "bad", fault=fault)
    assert finish_run(RunFolder(tmp_path), status)["fault"] == fault | {"value": None}


def test_a_run_that_begins_off_its_path_on_purpose_is_judged_by_its_last_lap(tmp_path):
    assert table(Improving(offset=2e-3), tmp_path, {"path.approach": False})[1][0][1] == "completed"


def test_learning_is_judged_by_its_last_lap_and_compared_with_its_first(tmp_path):
    _, rows = table(Improving(offset=4e-3, laps=4), tmp_path, {"controller.learning": True})
    assert rows[0][1] == (
        "completed: the last lap's error of 5.00e-04 m is within monitor.max_error (0.001 m); "
        "the first lap's was 4.00e-03 m, 8 times as much"
    )
    shown = {name: float(text.split()[0]) for name, text in rows if "in lap" in name}
    assert shown == {f"Error in lap {lap + 1}": 4e-3 / 2**lap for lap in range(4)}


def test_learning_that_falls_short_says_so_and_many_laps_are_thinned(tmp_path):
    keys = {"controller.learning": True, "monitor.max_error": 1e-9}
    _, rows = table(Improving(offset=0.1, laps=20), tmp_path, keys)
    assert rows[0][1].startswith("completed, but the last lap's error of 1.91e-07 m is past")
    numbers = [int(name.split()[-1]) for name, _ in rows if "in lap" in name]
    assert len(set(numbers)) == 12 and numbers == sorted(numbers)
    assert numbers[:4] == [1, 2, 3, 4] and numbers[-1] == 20


def test_the_learners_remarks_become_notes_in_their_order(tmp_path):
    class Remarking(CircleRun):
        def _write_states(self, bag, robot, offsets):
            super()._write_states(bag, robot, offsets)
            for lap in range(1, 24):
                data = encode_text(f"lap {lap} had a bump")
                bag.write("tracking/learning", "std_msgs/msg/String", self.epoch_ns, data)

    notes = table(Remarking(rate=100), tmp_path)[0]["notes"]
    assert notes[:20] == [f"Learning: lap {lap} had a bump." for lap in range(1, 21)]
    assert notes[20:] == ["Learning: 3 more on /tracking/learning."]


def test_a_run_on_a_file_says_how_far_its_path_strays_from_the_lines(tmp_path):
    """The spline through a regular octagon is all but its circle."""
    angles = np.arange(9) * np.pi / 4
    points = np.column_stack([0.2 * np.cos(angles), 0.2 * np.sin(angles), 0 * angles])
    np.savetxt(tmp_path / "path.csv", points.round(9), delimiter=",", header="x,y,z", comments="")
    keys = {"robot.urdf": "ppr", "task.axes": ["x", "y"], "path.file": str(tmp_path / "path.csv")}
    keys |= {"path.shape": "file", "path.period": 4, "laps": 1, "controller.rate": 200}
    summary = robot_tracking.run("circle", keys, out=tmp_path / "run")
    assert summary["path_straying"] == pytest.approx(0.2 * (1 - np.cos(np.pi / 8)), rel=0.03)
    assert "Path strays" in summary_table(summary)


@pytest.mark.parametrize(
    ("kept", "words"),
    [(0.0, "no joint state was recorded"), (0.2, "0 of the 3 laps"), (0.6, "1 of the 3 laps")],
)
def test_laps_that_the_recorder_never_wrote_are_in_the_first_line(tmp_path, kept, words):
    file = CircleRun().write(tmp_path / "bag", close=False) / "bag_0.mcap"
    data = file.read_bytes()
    file.write_bytes(data[: max(int(kept * len(data)), data.index(b"/joint_states"))])
    status = RunStatus(Phase.COMPLETED, 0, 10**9, 1_500_000_000, 1.0, 3)
    line = summary_table(finish_run(RunFolder(tmp_path), status)).splitlines()[0]
    assert "completed, but figures are missing" in line and words in line


def test_a_gap_in_the_middle_of_a_lap_is_in_the_first_line(tmp_path):
    class WithGap(CircleRun):
        def _write_states(self, bag, robot, offsets):
            super()._write_states(bag, robot, offsets[(offsets <= 1.7e9) | (offsets >= 2.3e9)])

    summary, rows = table(WithGap(rate=100), tmp_path)
    assert len(summary["laps"]) == 3
    assert rows[0][1].endswith("figures are missing: 0.6 s of the motion have no joint states")


@pytest.mark.parametrize(
    ("step_ns", "stamped"), [(47_000, False), (0, False), (1_000_000, False), (47_000, True)]
)
def test_a_bag_with_no_real_timing_gives_no_speeds_and_says_so(tmp_path, step_ns, stamped):
    times = WALL_NS + step_ns * np.arange(150)
    entries = [
        ("/joint_states", time, joint_state(time * stamped, PPR_JOINTS, q, effort=q))
        for time, q in zip(times, CircleRun().joints(np.arange(150) / 40), strict=True)
    ]
    bag, keys = write_foreign(tmp_path / "bag", entries), {"robot.urdf": "ppr"}
    summary = analyze(bag, keys, tmp_path / "out", csv=True)
    assert "no real timing" in summary_table(summary).splitlines()[0]
    assert summary["ranges"]["velocity"] == [None] * 3
    assert (summary["timing"]["joint_states"], summary["timing"]["rate"]) == (150, None)
    assert summary["period"] is None and summary["ranges"]["position"][2][1] > 0.39
    samples = np.genfromtxt(tmp_path / "out" / "samples.csv", delimiter=",", skip_header=1)
    assert np.isnan(samples[:, 4:7]).all()
    with pytest.raises(robot_tracking.InputError, match="no real timing"):
        robot_tracking.identify(bag, keys, out=tmp_path / "model")
