"""The time from a scenario to a checked plan."""

from collections.abc import Iterator
from pathlib import Path
from time import process_time

from benchmarks.cases import FR3, PATH, plan_of
from benchmarks.effort import Effort
from benchmarks.table import Row


def measure(effort: Effort, _scratch: Path) -> Iterator[Row]:
    """With the start, the size and the period given, and with all of them left to be chosen."""
    arm = {name: value for name, value in FR3.keys.items() if name != "robot.start"}
    cases = {"the path given": {**FR3.keys, **PATH, "laps": 10}, "every default chosen": arm}
    spent: dict[str, list[float]] = {name: [] for name in cases}
    for _ in range(effort.repeats):
        for name, keys in cases.items():
            began = process_time()
            plan_of(keys)
            spent[name].append(process_time() - began)
    for name, seconds in spent.items():
        yield Row(f"{FR3.name}: defaults and check, {name}", seconds, "s", at_most=2)
