"""A refusal names the cause and a sane way out, and rules out what is cheap before any search."""

import re
from pathlib import Path

import numpy as np
import plain_kinematics
import pytest
from cases import dotted

import robot_tracking
from robot_tracking import InputError
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning import remedies
from robot_tracking.planning.search import global_search
from robot_tracking.settings.scenario import parse_overrides

INPUTS = Path(__file__).parents[1] / "inputs"
ARM = dotted(robot__urdf="arm6", path__orientation=[np.pi, 0, 0])


def refusal(scenario, keys=None):
    with pytest.raises(InputError) as error:
        robot_tracking.check(scenario, keys)
    return str(error.value)


def test_a_noisy_log_that_is_too_fast_gets_a_sane_period_with_no_search(monkeypatch):
    monkeypatch.delattr(global_search, "WholePathSearch")
    times = np.arange(0, 5, 0.004)
    swing = np.sin(np.pi * times / 5) ** 2 * np.sin(4 * times)
    rows = np.column_stack([times, 0.5 + 0.05 * swing, 0.2 * swing, 0.3 + 0 * times])
    rows[:, 1:] += np.random.default_rng(0).normal(0, 5e-5, (len(times), 3))
    keys = ARM | dotted(path__points=rows, path__columns="t x y z", robot__velocity_limits=1)
    text = refusal(keys)
    remedy = parse_overrides(re.findall(r"\S+:=[\d.]+", text.splitlines()[-1]))
    assert 5 < remedy["path.period"] < 10 and "leave the file's waypoints" in text
    robot_tracking.check(keys, remedy)


def test_links_that_are_drawn_to_overlap_are_named_with_the_srdf_line_that_passes(
    tmp_path, monkeypatch
):
    monkeypatch.delattr(global_search, "WholePathSearch")
    # As with a PR2's shoulder, the ball is clear of link6 only at the ends of a joint's range.
    ball = '<origin xyz="0 0 0.49"/><geometry><sphere radius="0.27"/></geometry>'
    link = '<link name="link4">'
    urdf = bundled_arms()["arm6"].read_text().replace(link, f"{link}<collision>{ball}</collision>")
    (tmp_path / "arm.urdf").write_text(urdf)
    keys = dotted(robot__urdf=tmp_path / "arm.urdf", robot__tool="tool0")
    text = refusal("circle", keys)
    assert "impossible" not in text and "robot.srdf" in text.splitlines()[-1]
    line = re.search('<disable_collisions link1="link4" link2="link6"/>', text)[0]
    (tmp_path / "arm.srdf").write_text(f"<robot>{line}</robot>")
    robot_tracking.check("circle", keys | {"robot.srdf": tmp_path / "arm.srdf"})


def test_a_remedy_that_moves_the_path_says_so():
    points = [[1.5, 0, 0.3], [1.5, 0.05, 0.3]]
    *_, caution, remedy = refusal(ARM | {"path.points": points}).splitlines()
    assert "path.relative:=true" in remedy and "path.relative moves the path" in caution


def test_a_path_is_impossible_only_where_the_user_has_put_it(monkeypatch):
    monkeypatch.setattr(remedies, "find_remedies", lambda *_: [])
    keys = ARM | {"path.points": [[0, 0, 0.3], [3, 0, 0.3]]}
    assert "It is impossible" in refusal(keys)
    text = refusal(keys, {"path.relative": True})
    assert "impossible" not in text and "a start of our own choosing" in text


def test_a_relative_path_starts_with_the_elbow_up(test_data):
    urdf = test_data / "robots/ur10e/ur10e.urdf"
    keys = dotted(robot__urdf=urdf, robot__tool="tool0", path__relative=True)
    motion = robot_tracking.plan(INPUTS / "long_reach.csv", keys)
    shoulder, elbow, wrist = (
        plain_kinematics.tool_poses(urdf.read_text(), link, motion.joints, motion.position[::200])[
            0
        ]
        for link in ("upper_arm_link", "forearm_link", "wrist_1_link")
    )
    line = (wrist - shoulder) / np.linalg.norm(wrist - shoulder, axis=1, keepdims=True)
    aside = elbow - shoulder - np.sum((elbow - shoulder) * line, axis=1, keepdims=True) * line
    assert aside[:, 2].min() > 0.1
