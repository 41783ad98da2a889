"""The benchmark keeps working. Nothing here asserts a timing."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from benchmarks import ik_ours
from benchmarks.cases import DATA, FR3, PATH, plan_of, substitution
from benchmarks.ik_problem import Problem
from benchmarks.table import Row

ROOT = Path(__file__).resolve().parents[1]
NODES = ("controller", "simulator", "ik", "monitor", "recorder", "trajectory", "watchdog")
LAWS = ("computed_torque", "velocity_free")
CASES = ("FR3 circle", "FR3 figure_eight", "UR10e circle")


def quick_table(sections, data):
    """Each row's cells, by what it measures."""
    done = subprocess.run(
        [sys.executable, "-m", "benchmarks", "--quick", "--markdown", *sections],
        cwd=ROOT,
        env={**os.environ, DATA: str(data)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    lines = [line for line in done.stdout.splitlines() if line.startswith("|")]
    header, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in lines)
    table = {row[1]: dict(zip(header, row, strict=True)) for row in rows}
    for row in table.values():
        assert np.isfinite(figure(row)) and figure(row) >= 0, row
        assert (row["Result"] in ("met", "missed")) == bool(row["Target"]), row
        assert bool(row["Ratio"]) == bool(row["Against"]), row
    return table


@pytest.fixture(scope="module")
def tables(test_data):
    """The one-process sections and the ROS sections, side by side to save time."""
    parts = (["ik", "step", "check", "growth", "joints"], ["loop", "nodes"])
    with ThreadPoolExecutor() as pool:
        return [pool.submit(quick_table, sections, test_data) for sections in parts]


def figure(row):
    return float(row["Figure"].split()[0])


def growth(*subjects):
    return {f"{what}: {use}" for what, use in product(subjects, ("time", "peak memory"))}


@pytest.mark.realtime
def test_the_one_process_sections_give_every_row_and_are_accurate(tables):
    table = tables[0].result()
    knots = [f"ours, {step} ms knots, batch" for step in (10, 25, 50, 100)]
    accuracy = ["our tool error, default knots", "our joint drift, default knots"]
    assert set(table) == {
        *(f"{case}: {what}" for case, what in product(CASES, knots + accuracy)),
        "FR3: a step, without bag and report",
        "FR3: a step, with bag and report",
        "FR3: the simulated tool's error",
        "FR3: defaults and check, the path given",
        "FR3: defaults and check, every default chosen",
        *growth("run, 10 laps against 1", "analyze, 10 laps against 1"),
        *growth("check, 200 waypoints against 20"),
        "FR3: the run's peak memory",
        *(f"a step with {count} joints" for count in (2, 7, 30)),
    }
    for case in CASES:
        assert 0 < figure(table[f"{case}: {accuracy[0]}"]) < 1e-7
        assert figure(table[f"{case}: {accuracy[1]}"]) < 1e-9
    assert 0 < figure(table["FR3: the simulated tool's error"]) < 1e-5
    assert 20 < figure(table["FR3: the run's peak memory"]) < 400


@pytest.mark.realtime
def test_the_ros_sections_give_every_row(tables, require):
    require("rclpy")
    table = tables[1].result()
    each_law = ["latency, median", "latency, 99th percentile", "missed cycles"]
    each_law += [f"CPU of the {node} node" for node in NODES]
    assert set(table) == {
        *(f"{law}: {what}" for law, what in product(LAWS, each_law)),
        "echo: missed cycles",
        "echo: CPU of the echo node",
        *growth(*(f"{node}, 10 laps against 1" for node in NODES)),
    }


@pytest.mark.realtime
@pytest.mark.exhaustive
@pytest.mark.parametrize(
    ("section", "row"),
    [
        ("learning", "CPU"),
        ("planner", "not solved"),
        ("timing", "against TOPP-RA"),
        ("sizes", "corners: peak memory"),
        ("live", "through the nodes: lag"),
        ("loop500", "runs stopped"),
    ],
)
def test_each_other_section_gives_its_table(section, row, test_data, require):
    require("rclpy")
    assert any(row in what for what in quick_table([section], test_data))


def test_the_judge_finds_an_error_that_was_put_into_the_joints(tmp_path, monkeypatch):
    monkeypatch.delenv(DATA, raising=False)
    assert "arm7 for the FR3" in substitution()
    problem = Problem.of(plan_of({**FR3.keys, **PATH, "laps": 2}), tmp_path)
    q = ik_ours.solve(problem, 0.01, each_tick=False).q
    assert problem.judge(q).position < 1e-7
    q[-1, 0] += 1e-3  # The first joint turns about the root's z axis.
    radius = np.linalg.norm(problem.poses[-1, :2, 3])
    assert problem.judge(q) == pytest.approx((1e-3 * radius, 1e-3, 1e-3), rel=1e-4)


@pytest.mark.parametrize(("most", "verdict"), [(2.0, "met"), (1.9, "missed")])
def test_a_verdict_follows_the_median_of_the_paired_ratios(most, verdict):
    cells = Row("what", [1, 8, 30], "s", [1, 4, 3], most).cells()
    assert cells[1:7] == ("8 s", "3 s", "2", "1 to 10", f"≤ {most:g} ×", verdict)
