"""What learning gains on an imperfect arm, and what it adds to a run's CPU, memory and latency."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from time import process_time
from typing import Any

import numpy as np

from benchmarks.cases import UR10E, plan_of, reference_case
from benchmarks.effort import Effort
from benchmarks.processes import Unmeasured
from benchmarks.ros_run import PATIENT, run_loop
from benchmarks.table import Row
from robot_tracking.commands.run import run_plan
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.estimation.identification.model_file import write_model
from robot_tracking.model.dynamics import DynamicParameters

LEARNS = {"controller.learning": True}
SENSORS = {"plant.encoder_counts": 131072, "plant.delay": 0.002}
LOADED = {**SENSORS, "plant.payload": 1.0}


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """Errors are those of the summary, which rest on the simulated arm's true positions."""
    case, runs = reference_case(effort, effort.laps), _Runs(scratch)
    runs.last_lap({**case, **LOADED, **LEARNS, "laps": 1})  # Imports are no part of a run.
    without, learning = [], []
    for _ in range(effort.repeats):
        before, cpu = runs.last_lap({**case, **LOADED})
        without.append(cpu)
        after, cpu = runs.last_lap({**case, **LOADED, **LEARNS})
        learning.append(cpu)
    yield Row("a run's CPU with learning, in one process", learning, "s", without, 1.25)
    yield Row("an unknown 1 kg: the last lap's error", [after], "mm", [before])
    if effort.brief:
        return
    servo = {**UR10E.keys, "plant.servo_bandwidth": 40, "laps": effort.laps}
    for title, keys, most in (
        (
            "the same, coarse",
            {**case, **LOADED, "plant.encoder_counts": 16384, "plant.delay": 0.003},
            None,
        ),
        ("gears and stiction", {**case, **SENSORS, **_joint_terms(case, scratch)}, None),
        ("a lagging servo, trajectory", {**servo, "hardware.command": "trajectory"}, 1 / 30),
        ("a lagging servo, position", {**servo, "hardware.command": "position"}, 1 / 30),
    ):
        before, after = runs.last_lap({**keys, "laps": 2})[0], runs.last_lap({**keys, **LEARNS})[0]
        yield Row(f"{title}: the last lap's error", [after], "mm", [before], most)
    yield from _through_the_nodes(effort)


class _Runs:
    def __init__(self, scratch: Path) -> None:
        self._scratch, self._count = scratch, 0

    def last_lap(self, keys: dict[str, Any]) -> tuple[float, float]:
        """Its largest error [mm], and the CPU time [s] of the whole run with bag and report."""
        self._count += 1
        plan, began = plan_of(keys), process_time()
        summary = run_plan(plan, RunFolder(self._scratch / str(self._count)))
        if summary["reason"]:
            raise Unmeasured(f"the simulation stopped: {summary['reason']}")
        return 1e3 * summary["laps"][-1]["position_error"]["max"], process_time() - began


def _joint_terms(case: dict[str, Any], scratch: Path) -> dict[str, Any]:
    robot, file = plan_of(case).robot, scratch / "gears.json"
    coulomb, rotors = np.linspace([1.2, 0.3], [0.3, 0.05], robot.size).T
    model = replace(DynamicParameters.from_urdf(robot), coulomb=coulomb, rotor_inertia=rotors)
    write_model(file, robot, model)
    return {"plant.model": str(file), "plant.stiction": 1.4}


def _through_the_nodes(effort: Effort) -> Iterator[Row]:
    keys = {**PATIENT, "plant.payload": 0.2, "controller.rate": 500}
    pairs = [
        [run_loop(effort, "computed_torque", laps, keys | more) for more in ({}, LEARNS)]
        for laps in (effort.node_laps, 2 * effort.node_laps, 10 * effort.node_laps)
    ]
    without, learning = (
        [
            (1e6 * np.median(run.latencies), sum(it.seconds for it in run.uses.values()))
            for run in runs
        ]
        for runs in zip(*pairs, strict=True)
    )
    (latency, cpu), (plain_latency, plain_cpu) = np.array(learning).T, np.array(without).T
    yield Row(
        "the loop's median latency with learning", list(latency), "µs", list(plain_latency), 1.05
    )
    yield Row("a run's CPU with learning, through the nodes", list(cpu), "s", list(plain_cpu), 1.25)
    short, long = (pair[1].uses["learner"].megabytes for pair in (pairs[0], pairs[-1]))
    yield Row("the learner's peak memory at ten times the laps", [long], "MB", [short], 1.05)
