"""The time from a joint state to its command, with every node running, against a bare echo."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.effort import Effort
from benchmarks.ros_run import ECHO, LoopRun, long_run, run_loop
from benchmarks.table import Row
from robot_tracking.model.arrays import Array

LAWS = ("computed_torque", "velocity_free")
TARGETS = (("median", 50, 1.25), ("99th percentile", 99, 1.5))


def measure(effort: Effort, _scratch: Path) -> Iterator[Row]:
    """Each law runs unbroken. The floor's runs come before, between and after."""
    echo_laps = 10 * effort.node_laps // effort.repeats
    floors, runs = [run_loop(effort, ECHO, echo_laps)], {}
    for law in LAWS:
        runs[law] = long_run(effort, law)
        if len(floors) < effort.repeats:
            floors.append(run_loop(effort, ECHO, echo_laps))
    for law, run in runs.items():
        parts = np.array_split(run.latencies, len(floors))
        for title, percent, most in TARGETS:
            ours = [_percentile(part, percent) for part in parts]
            floor = [_percentile(echo.latencies, percent) for echo in floors]
            yield Row(f"{law}: latency, {title}", ours, "µs", floor, most)
        yield _missed(law, [run])
        for name, use in run.uses.items():
            share = 100 * use.seconds / run.wall_seconds
            yield Row(f"{law}: CPU of the {name} node", [share], "% of a core")
    yield _missed(ECHO, floors)
    shares = [100 * echo.uses["controller"].seconds / echo.wall_seconds for echo in floors]
    yield Row(f"{ECHO}: CPU of the echo node", shares, "% of a core")


def _percentile(latencies: Array, percent: float) -> float:
    return 1e6 * float(np.percentile(latencies, percent))


def _missed(name: str, runs: Sequence[LoopRun]) -> Row:
    latencies = np.concatenate([run.latencies for run in runs])
    late = np.count_nonzero(latencies > runs[0].period)
    rate = len(latencies) / sum(run.wall_seconds for run in runs)
    note = (
        f"{late} of {len(latencies)} at {rate:.0f} Hz, {sum(run.skipped for run in runs)} skipped; "
        f"longest {_percentile(latencies, 100) / 1e3:.1f} ms"
    )
    return Row(f"{name}: missed cycles", [100 * late / len(latencies)], "%", note=note)
