"""The time from a joint state to its command, with every node running, against a bare echo."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from benchmarks.effort import Effort
from benchmarks.ros_run import ECHO, LoopRun, long_run, run_loop
from benchmarks.table import Row
from robot_tracking.model.arrays import Array

LAWS = ("computed_torque", "velocity_free")
TARGETS = (("median", 50, 1.1), ("99th percentile", 99, 1.5))


def measure(effort: Effort, _scratch: Path) -> Iterator[Row]:
    """At 1 kHz, with gains and limits that a stall doesn't trip."""

    def run(law: str, laps: int) -> LoopRun:
        return run_loop(effort, law, laps) if law == ECHO else long_run(effort, law)

    yield from latency_rows(effort, run, "")


def latency_rows(
    effort: Effort, run: Callable[[str, int], LoopRun | None], label: str
) -> Iterator[Row]:
    """Each law runs unbroken. The floor's runs come before, between and after."""
    laps = 10 * effort.node_laps
    echoes, runs = [run(ECHO, laps // effort.repeats)], {}
    for law in LAWS:
        if found := run(law, laps):
            runs[law + label] = found
        if len(echoes) < effort.repeats:
            echoes.append(run(ECHO, laps // effort.repeats))
    floors = list(filter(None, echoes))
    for law, found in runs.items():
        parts = np.array_split(found.latencies, len(floors))
        for title, percent, most in TARGETS:
            ours = [_percentile(part, percent) for part in parts]
            floor = [_percentile(echo.latencies, percent) for echo in floors]
            yield Row(f"{law}: latency, {title}", ours, "µs", floor, most)
        yield _missed(law, [found])
        for name, use in found.uses.items():
            share = 100 * use.seconds / found.wall_seconds
            yield Row(f"{law}: CPU of the {name} node", [share], "% of a core")
    yield _missed(ECHO + label, floors)
    shares = [100 * echo.uses["controller"].seconds / echo.wall_seconds for echo in floors]
    yield Row(f"{ECHO}{label}: CPU of the echo node", shares, "% of a core")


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
