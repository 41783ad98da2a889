import html
import re
from dataclasses import dataclass

import numpy as np
import pytest
from made_bags import PPR_JOINTS, CircleRun, joint_state, write_foreign
from page_data import page_figures

from robot_tracking.commands.analyze import analyze


def verdict(bag, keys=None):
    analyze(bag, keys or {}, bag.parent / "out")
    page = (bag.parent / "out" / "report.html").read_text()[:10_000]
    tone, text = re.search(r'class="verdict (\w+)">(.*)</p>', page).groups()
    return tone, html.unescape(re.sub("</?strong>", "", text))


@pytest.mark.parametrize(
    ("run", "tone", "words"),
    [
        (CircleRun(laps=1, offset=1e-5), "good", "Completed. The tool kept within 1.00e-05 m"),
        (CircleRun(laps=1, offset=0.01), "warning", "Completed, but the tool's error of 0.01 m"),
        (CircleRun(laps=1, drift=0.2), "warning", "joint3 drifted +0.2 rad in a lap"),
        (CircleRun(laps=1, braked=1.0), "bad", "Stopped: a test."),
    ],
    ids=["good", "strayed", "drifted", "stopped"],
)
def test_the_verdict_follows_the_figures(tmp_path, run, tone, words):
    found = verdict(run.write(tmp_path / "bag"))
    assert found[0] == tone and words in found[1]


@pytest.mark.parametrize("tail", [-1.5, -3.4], ids=["some laps", "no lap"])
def test_a_completed_run_whose_recording_lacks_laps_does_not_look_good(tmp_path, tail):
    tone, text = verdict(CircleRun(tail=tail).write(tmp_path / "bag"))
    assert tone != "good" and not text.startswith("Completed") and " 3" in text


def test_a_bag_with_no_desired_path_does_not_look_good_for_its_drift_alone(tmp_path):
    times = np.arange(400) * 0.01
    stamps = 10**9 + np.arange(400) * 10**7
    states = [
        ("/joint_states", stamp, joint_state(stamp, PPR_JOINTS, q))
        for stamp, q in zip(stamps, CircleRun().joints(times), strict=True)
    ]
    tone, text = verdict(write_foreign(tmp_path / "bag", states), {"robot.urdf": "ppr"})
    assert tone == "warning" and "no desired path" in text


def test_an_open_path_is_not_blamed_for_ending_elsewhere(tmp_path):
    bag = CircleRun(laps=1, drift=0.2).write(tmp_path / "bag", {"path.closed": False})
    tone, text = verdict(bag)
    assert tone == "good" and "drift" not in text


@dataclass(frozen=True)
class Improving(CircleRun):
    """The error is `offset` in the first lap, and `ratio` times as large in each next one."""

    ratio: float = 0.1

    def joints(self, times):
        laps = np.maximum(times - self.lead, 0) / self.period
        error = self.offset * self.ratio ** np.floor(laps) * np.sin(np.pi * laps) ** 2
        return super().joints(times) + np.outer(error - self.offset, [1, 0, 0])


@pytest.mark.parametrize(
    ("run", "tone", "words"),
    [
        (Improving(offset=0.02), "good", "04 m of its path. In lap 1 it was off by 0.02 m, 100 t"),
        (Improving(offset=2e-4, ratio=10), "warning", "last lap's error of 0.02 m"),
    ],
)
def test_learning_is_judged_by_its_last_lap_beside_its_first(tmp_path, run, tone, words):
    found = verdict(run.write(tmp_path / "bag", {"controller.learning": True}))
    assert found[0] == tone and words in found[1]
    largest, _ = page_figures(tmp_path / "out/report.html")["Error in each lap"]
    assert largest["y"] == pytest.approx(run.offset * run.ratio ** np.arange(3), rel=1e-3)


def test_without_learning_the_worst_lap_is_judged(tmp_path):
    tone, text = verdict(Improving(offset=0.02).write(tmp_path / "bag"))
    assert tone == "warning" and "0.02 m off the path" in text
