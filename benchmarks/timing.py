"""The quickest lap against TOPP-RA's, and the time that it takes to find."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from time import process_time

import numpy as np

from benchmarks.cases import FR3, plan_of
from benchmarks.effort import Effort
from benchmarks.table import Row
from benchmarks.topp_ra import topp_ra_seconds
from robot_tracking.model.arrays import Array
from robot_tracking.planning.placement.choice import place
from robot_tracking.planning.request import make_request
from robot_tracking.planning.search.global_search import follow
from robot_tracking.planning.timing.choice import timed
from robot_tracking.settings.scenario import load_scenario

LIMITS = {"robot.acceleration_limits": 10, "hardware.command": "position"}
MOST_LAP, MOST_SECONDS, MOST_GROWTH = 1.15, 2.0, 12.0


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """With speed limits and 10 rad/s². The time to find a lap includes inverting the path."""
    if find_spec("toppra") is not None:
        corners = _file_case(scratch / "corners.csv", _scattered(12))
        for name, keys in {
            "square": {"path.shape": "square", "path.size": 0.3, "path.plane": "xy"},
            "circle": {"path.size": 0.3, "path.plane": "xy"},
            "spline through 12 points": corners,
            "lines through 12 points": {**corners, "path.tolerance": 0.001},
        }.items():
            plan = plan_of({**FR3.keys, **LIMITS, **keys, "path.speed": "fastest"})
            assert plan.path is not None
            what = f"{FR3.name}: fastest {name}, against TOPP-RA"
            yield Row(what, [plan.path.period], "s", [topp_ra_seconds(plan)], MOST_LAP)
            if effort.brief:
                break
    count = 30 if effort.brief else 1000
    small, large = (
        _seconds(effort, _file_case(scratch / f"{size}.csv", _winding(size)))
        for size in (count, 10 * count)
    )
    yield Row(f"timing {count} waypoints of a curve", small, "s", at_most=MOST_SECONDS)
    yield Row(f"timing {10 * count} against {count}", large, "s", small, MOST_GROWTH)
    if not effort.brief:
        keys = {**_file_case(scratch / "sharp.csv", _scattered(count)), "path.tolerance": 0.001}
        what = f"timing {count} waypoints, each a sharp corner"
        yield Row(what, _seconds(effort, keys), "s", at_most=MOST_SECONDS)


def _seconds(effort: Effort, keys: dict[str, object]) -> list[float]:
    request = make_request(
        load_scenario("circle", {**FR3.keys, **LIMITS, **keys, "path.speed": "fastest"})
    )
    joints = follow(request, place(request)).joints
    spent = []
    for _ in range(effort.growth_repeats):
        began = process_time()
        timed(request, replace(joints))  # A copy, which has yet to invert the path.
        spent.append(process_time() - began)
    return spent


def _winding(count: int) -> Array:
    """A curve with a point about every 3 mm, so that ten times the points go ten times as far."""
    u = np.arange(count) / 1000
    return np.column_stack([0.08 * np.sin(20 * u), 0.12 * np.sin(31 * u), 0.05 * np.sin(13 * u)])


def _scattered(count: int) -> Array:
    return np.random.RandomState(0).uniform(-0.05, 0.05, (count, 3))


def _file_case(file: Path, points: Array) -> dict[str, object]:
    np.savetxt(file, points, fmt="%.17g", delimiter=",", header="x,y,z", comments="")
    return {"path.shape": "file", "path.file": file, "path.relative": True}
