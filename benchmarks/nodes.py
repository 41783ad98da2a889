"""What ten times the laps cost in each node."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.effort import Effort
from benchmarks.growth import growth_rows
from benchmarks.loop import LAWS
from benchmarks.ros_run import long_run, run_loop
from benchmarks.table import Row


def measure(effort: Effort, _scratch: Path) -> Iterator[Row]:
    """CPU time in the measured laps, and peak memory over the node's whole life."""
    short = [run_loop(effort, LAWS[0], effort.node_laps) for _ in range(effort.growth_repeats)]
    for name, use in long_run(effort, LAWS[0]).uses.items():
        what = f"{name}, {10 * effort.node_laps} laps against {effort.node_laps}"
        yield from growth_rows(what, [use] * len(short), [run.uses[name] for run in short])
