"""The end of a run whose recorder is slow or stuck, on a clock that the test moves."""

import signal
from types import SimpleNamespace

import pytest
from made_bags import CircleRun

from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.ros.bringup import ending
from robot_tracking.ros.bringup.graph import NodeSpec


class Finished:
    """A run of three laps whose controller has ended, and whose bag holds none of them yet."""

    def __init__(self, tmp_path, monkeypatch, simulated):
        self.now, self.signals, self.said = 100.0, [], []
        monkeypatch.setattr(ending, "time", SimpleNamespace(monotonic=lambda: self.now))
        folder = RunFolder(tmp_path)
        self._file = CircleRun(rate=100).write(folder.bag, close=False) / "bag_0.mcap"
        self._whole = self._file.read_bytes()
        self.write(0.25)
        folder.leave_status(RunStatus(Phase.COMPLETED, 0, 10**9, 1_500_000_000, 1.0, 3))
        specs = [
            NodeSpec(name, "/", {}, {}, simulated or name == "controller")
            for name in ("controller", "recorder")
        ]
        self.ending = ending.RunEnding(
            specs, folder, lambda *sent: self.signals.append(sent), self.said.append
        )
        self.ending.exited("controller", 0)

    def write(self, share):
        self._file.write_bytes(self._whole[: round(share * len(self._whole))])

    def pass_time(self, seconds):
        for _ in range(seconds):
            self.now += 1
            self.ending.tick()

    def first_line(self, recorder_status):
        self.ending.exited("recorder", recorder_status)
        self.ending.close()
        return self.said[-1].splitlines()[0].split(maxsplit=1)[1]


def test_a_recorder_is_waited_for_as_long_as_its_bag_grows(tmp_path, monkeypatch):
    run = Finished(tmp_path, monkeypatch, simulated=True)
    for percent in range(30, 101, 5):
        run.pass_time(8)
        run.write(percent / 100)
    assert run.signals == []
    assert run.said == ["The recorder has fallen behind. Waiting while it writes the bag."]
    assert run.first_line(0) == "completed" and run.ending.exit_status == 0
    assert len(run.ending.summary["laps"]) == 3


@pytest.mark.parametrize(
    ("simulated", "start", "exit_status"),
    [(True, "stopped: the recorder was stuck", 3), (False, "completed, but", 0)],
)
def test_a_stuck_recorder_is_killed_and_the_first_line_says_what_is_missing(
    tmp_path, monkeypatch, simulated, start, exit_status
):
    run = Finished(tmp_path, monkeypatch, simulated)
    run.pass_time(12)
    assert set(run.signals) == {("recorder", signal.SIGKILL)}
    line = run.first_line(-signal.SIGKILL)
    assert line.startswith(start) and "figures are missing: the recording holds 0 of the 3" in line
    assert run.ending.exit_status == exit_status
