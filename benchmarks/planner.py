"""How many path problems the planner solves, as MuJoCo judges them, and at what cost."""

import json
import os
import sys
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from time import process_time
from typing import Any

from benchmarks.cases import DATA
from benchmarks.effort import Effort
from benchmarks.processes import Unmeasured, output_of
from benchmarks.table import Row
from robot_tracking.errors import InputError
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.settings.scenario import load_scenario

_GROWTH_SEED = 4


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """A time is the CPU time from a scenario to its checked plan."""
    if find_spec("mujoco") is None:
        raise Unmeasured("MuJoCo, which judges the plans, is not installed")
    from benchmarks.path_problems import make_problem

    seeds = range(3 if effort.brief else 100)
    problems = {f"seed {seed}": (None, make_problem(seed, scratch)) for seed in seeds}
    yield from _rows(f"{len(seeds)} seeded problems", problems, 3 * len(seeds) // 100)
    files = sorted(Path(os.environ.get(DATA, scratch)).glob("path_problems/*.yaml"))
    if files and not effort.brief:
        yield from _rows(f"{len(files)} public problems", {f.stem: (f, {}) for f in files}, 0)

    def job(waypoints: int) -> list[float]:
        keys = make_problem(_GROWTH_SEED, scratch, waypoints)
        arguments = json.dumps({"scenario": None, "keys": keys})
        return json.loads(output_of([sys.executable, "-m", "benchmarks.job", "check", arguments]))

    count = 50 if effort.brief else 500
    few, many = job(count), job(10 * count)
    yield Row(f"a plan, {10 * count} waypoints against {count}", many[:1], "s", few[:1], at_most=12)
    yield Row("the peak memory of the larger", many[1:], "MB", at_most=1000)


def _rows(name: str, problems: dict[str, Any], most_unsolved: int) -> Iterator[Row]:
    from benchmarks.path_problems import faults_of

    seconds, unsolved = [], []
    for label, (scenario, keys) in problems.items():
        began = process_time()
        try:
            plan = checked_plan(load_scenario(scenario, keys))
        except InputError:
            plan = None
        seconds.append(process_time() - began)
        if faults := ["refused"] if plan is None else faults_of(plan):
            unsolved.append(f"{label}: {', '.join(faults)}")
    note = "; ".join(unsolved)
    yield Row(f"{name}: not solved", [len(unsolved)], "problems", at_most=most_unsolved, note=note)
    yield Row(f"{name}: the time to a plan", seconds, "s", at_most=5)
