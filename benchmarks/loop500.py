"""The loop as most users would run it: at 500 Hz, with the default gains, limits and timeout."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from benchmarks.effort import Effort
from benchmarks.loop import LAWS, latency_rows
from benchmarks.processes import Unmeasured
from benchmarks.ros_run import ECHO, LoopRun, run_loop
from benchmarks.table import Row

RATE = {"controller.rate": 500}


def measure(effort: Effort, _scratch: Path) -> Iterator[Row]:
    """With these defaults a stall may stop the run, as it would a user's. That is a result too."""
    stops: dict[str, str] = {}

    def run(law: str, laps: int) -> LoopRun | None:
        try:
            return run_loop(effort, law, laps, RATE)
        except Unmeasured as error:
            if law == ECHO:
                raise
            stops[law] = " ".join(str(error).split())[-200:]
            return None

    yield from latency_rows(effort, run, " at 500 Hz")
    for law in LAWS:
        stopped = [float(law in stops)]
        yield Row(f"{law} at 500 Hz: runs stopped", stopped, "of 1", (), 0, stops.get(law, ""))
