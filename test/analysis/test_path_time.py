"""A run that is slowed and paused, from a closed form: in its summary, the monitor and a replay."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from made_bags import PPR_JOINTS, CircleRun
from page_data import page_figures

from robot_tracking.analysis.bag_contents import read_status
from robot_tracking.analysis.playback import cues
from robot_tracking.analysis.summary_table import summary_table
from robot_tracking.assembly.arm import build_task
from robot_tracking.assembly.watch import build_watcher
from robot_tracking.commands.analyze import analyze, recorded_scenario
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.message_types import type_store
from robot_tracking.io.messages.reference_horizon import read_horizon
from robot_tracking.monitor.joint_stream import JointStream

STEP = 0.004
TIMES = np.arange(0, 2000) * STEP
RATES = np.interp(TIMES, [1.6, 1.8, 3.8, 4.0, 5.6, 5.8], [1, 0, 0, 0.5, 0.5, 1])
READINGS = np.rint(1e9 * STEP * np.append(0, np.cumsum(RATES[1:] + RATES[:-1]) / 2)).astype(int)
"""In lap 2 it pauses for 2 s and goes on at half speed, and in lap 3 it speeds up again."""
DELAY = 3.1


@dataclass(frozen=True)
class PacedRun(CircleRun):
    """`push` moves the tool for a while in the pause."""

    rate: int = 250
    tail: float = DELAY + 0.25
    epoch_ns: int = 1_800_000_000_000_000_123
    push: float = 0.0
    follows_clock: bool = True

    def joints(self, times):
        path_times = np.interp(times, TIMES, READINGS / 1e9) if self.follows_clock else times
        pushed = np.outer((times > 2.5) & (times < 3.0), [self.push, 0, 0])
        return super().joints(path_times) + pushed

    def _status(self, stamp, last):
        row = round((stamp - self.epoch_ns) / 1e9 / STEP)
        rows = np.arange(max(row - 500, 0), row + 1)
        marks = self.epoch_ns + np.column_stack([rows * round(STEP * 1e9), READINGS[rows]])
        clock = tuple(map(tuple, marks.tolist())) if TIMES[row] > 1.6 else ()
        state = "executing" if RATES[row] else "paused"
        return replace(super()._status(stamp, last), clock=clock, rate=RATES[row], state=state)


def replayed(bag):
    """The monitor's news of each lap in a replay, and every readout that it showed."""
    settings, robot = recorded_scenario(bag, {})
    watcher = build_watcher(settings, build_task(settings.task, robot))
    stream, states, news, readouts = JointStream(PPR_JOINTS, robot.continuous), [], [], []
    for _, topic, data in cues(bag, robot, external=settings.path.shape == "external"):
        if topic == topics.STATUS:
            watcher.hear_status(read_status(data))
        elif topic == topics.REFERENCE:
            watcher.hear_reference(*read_horizon(data, robot.root))
        elif len(states := [*states, (data, 0)]) == 50:
            (stamps, q), states = stream.add(states), []
            news += watcher.add(stamps, q)
            sent = next(it for it in watcher.messages() if it.topic == topics.MARKERS)
            markers = type_store().deserialize_cdr(sent.data, sent.msgtype).markers
            readouts += [it.text.splitlines()[0] for it in markers if it.ns == "readout"]
    return news, readouts


@pytest.fixture(scope="module")
def paced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paced")
    bag = PacedRun(offset=1e-8, drift=1e-6).write(folder / "bag")
    return bag, analyze(bag, {}, folder / "out", csv=True)


def test_errors_drift_and_laps_are_those_of_the_unslowed_run(paced):
    summary = paced[1]
    assert summary["verdict"] == "completed" and summary["notes"] == []
    assert summary["position_error"] == pytest.approx({"rms": 1e-8, "max": 1e-8}, rel=1e-3)
    assert [lap["drift"][2] for lap in summary["laps"]] == pytest.approx([1e-6] * 3, rel=1e-3)
    assert max(summary["repeatability"][name] for name in ("rp", "rt")) < 1e-7
    lengths = [lap["joint_path_length"] for lap in summary["laps"]]
    assert lengths == pytest.approx([lengths[0]] * 3, rel=1e-4)


def test_the_pause_is_told_and_stamps_stay_on_the_arms_clock(paced):
    bag, summary = paced
    clock = summary["path_clock"]
    assert [clock[name] for name in ("paused", "slowed", "delay")] == pytest.approx([2, 2.2, DELAY])
    assert "in laps 2 to 3: paused for 2 s, slowed for 2.2 s" in summary_table(summary)
    starts = np.interp([0.5, 1.5, 2.5, 3.5], READINGS / 1e9, TIMES)
    assert np.subtract(summary["lap_starts"], 1.8e9) == pytest.approx(starts, abs=1e-6)
    samples = np.genfromtxt(bag.parent / "out/samples.csv", delimiter=",", names=True)
    assert np.diff(samples["time"]) == pytest.approx(STEP, abs=1e-6)
    (rates,) = page_figures(bag.parent / "out/report.html")["The path clock's rate"]
    assert rates["x"][rates["y"] == 0][[0, -1]] == pytest.approx([1.8, 3.8], abs=0.01)


def test_the_monitor_of_a_replay_measures_in_path_time_and_says_paused(paced):
    news, readouts = replayed(paced[0])
    assert [(lap.report.slowed, lap.warning) for lap in news] == [(False, False)] + [
        (True, False)
    ] * 2
    assert [lap.report.errors.position.max for lap in news] == pytest.approx([1e-8] * 3, rel=1e-3)
    assert [lap.report.drift[2] for lap in news] == pytest.approx([1e-6] * 3, abs=1e-7)
    assert "paused lap 2/3" in readouts


def test_an_error_in_a_pause_counts_for_the_maximum_and_not_for_the_rms(tmp_path):
    bag = PacedRun(push=5e-3).write(tmp_path / "bag")
    summary, (news, _) = analyze(bag, {}, tmp_path / "out"), replayed(bag)
    assert summary["position_error"] == pytest.approx({"rms": 0, "max": 5e-3}, abs=1e-9)
    assert [lap.warning for lap in news] == [False, True, False]


def test_external_targets_are_compared_on_the_arms_clock(tmp_path):
    bag = PacedRun(follows_clock=False).write(tmp_path / "bag", {"path.shape": "external"})
    summary, (news, _) = analyze(bag, {}, tmp_path / "out"), replayed(bag)
    assert summary["position_error"]["max"] < 1e-9 and summary["path_clock"]["paused"] > 0
    assert len(news) == 3 and max(lap.report.errors.position.max for lap in news) < 1e-9


def test_a_change_of_rate_whose_statuses_were_lost_is_not_guessed_at():
    record, second = ClockRecord(), 10**9
    record.add(RunStatus(Phase.TRACKING, second))
    for stamp, reading in ((3, 2), (5, 3)):  # The second keeps to the rate of the first.
        marks = ((stamp * second, reading * second),)
        record.add(RunStatus(Phase.TRACKING, stamp * second, rate=0.5, clock=marks))
    assert record.knows(second * np.arange(1, 6)).tolist() == [True, False, True, True, True]
    assert record.stamp_at(record.reading_at(4 * second)) == 4 * second
