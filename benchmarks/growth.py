"""What ten times the laps, the bag and the waypoints cost in one process."""

from __future__ import annotations

import json
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.cases import FR3, PATH, reference_case
from benchmarks.effort import Effort
from benchmarks.processes import output_of
from benchmarks.table import Row

MOST_TIME, MOST_MEMORY = 11, 1.25
"""The targets, as ratios to the run with a tenth of the size."""


class Use(NamedTuple):
    """CPU time and peak resident memory."""

    seconds: float
    megabytes: float


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """The run, `analyze` on its bag, and the check of a file of waypoints."""
    uses: dict[tuple[str, int], list[Use]] = defaultdict(list)
    for repeat in range(effort.growth_repeats):
        for factor in (1, 10):
            out = scratch / f"{repeat}_{factor}"
            keys = reference_case(effort, effort.laps * factor)
            uses["run", factor].append(_job("run", scenario="circle", keys=keys, out=out))
            uses["analyze", factor].append(_job("analyze", bag=out, out=out / "again"))
            keys = _waypoint_case(out / "waypoints.csv", effort.waypoints * factor)
            uses["check", factor].append(_job("check", scenario="circle", keys=keys))
    laps = f"{10 * effort.laps} laps against {effort.laps}"
    for command in ("run", "analyze"):
        yield from growth_rows(f"{command}, {laps}", uses[command, 10], uses[command, 1])
    waypoints = f"check, {10 * effort.waypoints} waypoints against {effort.waypoints}"
    yield from growth_rows(waypoints, uses["check", 10], uses["check", 1], most_memory=None)
    peaks = [use.megabytes for use in uses["run", 1]]
    yield Row(f"{FR3.name}: the run's peak memory", peaks, "MB", at_most=400)


def growth_rows(
    what: str, large: Sequence[Use], small: Sequence[Use], most_memory: float | None = MOST_MEMORY
) -> Iterator[Row]:
    """A row for the time, and one for the memory."""
    (seconds, megabytes), less = zip(*large, strict=True), list(zip(*small, strict=True))
    yield Row(f"{what}: time", seconds, "s", less[0], MOST_TIME)
    yield Row(f"{what}: peak memory", megabytes, "MB", less[1], most_memory)


def _job(command: str, **arguments: Any) -> Use:
    text = json.dumps(arguments, default=str)
    return Use(*json.loads(output_of([sys.executable, "-m", "benchmarks.job", command, text])))


def _waypoint_case(file: Path, count: int) -> dict[str, Any]:
    """The FR3 case, with its circle written out as waypoints."""
    angle, radius = np.linspace(0, 2 * np.pi, count), 0.15
    points = -radius * np.column_stack([np.cos(angle), np.sin(angle), np.zeros(count)])
    np.savetxt(file, points, fmt="%.17g", delimiter=",", header="x,y,z", comments="")
    path = {"path.shape": "file", "path.file": file, "path.relative": True}
    return {**FR3.keys, **path, "path.period": PATH["path.period"]}
