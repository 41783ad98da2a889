"""`python -m benchmarks [SECTION …]`: measure, and print one table."""

from __future__ import annotations

import argparse
import os
import sys
import tempfile
import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path

SECTIONS = {
    "ik": "inverse kinematics, beside pink, mink and placo",
    "loop": "the control loop through ROS, beside a bare echo node",
    "loop500": "the control loop at 500 Hz, with the default gains and limits",
    "learning": "what learning adds to a run, and what it gains",
    "step": "the one-process step, beside one rnea and four aba calls",
    "check": "choosing the defaults and checking the path",
    "planner": "100 seeded path problems among obstacles, and the public ones",
    "timing": "the quickest lap against TOPP-RA, and the time to find it",
    "sizes": "long programs, and the refusal of hopeless ones",
    "live": "live targets: lag and CPU beside pink, and through the nodes",
    "growth": "time and memory at ten times the laps, bag and waypoints",
    "nodes": "each node's time and memory at ten times the laps",
    "joints": "the step's cost from 2 to 30 joints",
}


def main() -> int:
    """Exit status 1 if a section could not be measured. A missed target is only reported."""
    options = _options()
    # Set before numpy is imported. Idle threads of its library would count as our CPU time.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    from benchmarks.cases import substitution
    from benchmarks.effort import FULL, QUICK
    from benchmarks.machine import describe_machine
    from benchmarks.processes import Unmeasured
    from benchmarks.table import Row, format_table
    from robot_tracking.errors import InputError

    effort = QUICK if options.quick else replace(FULL, peers=not options.no_peers)
    sections: dict[str, list[Row]] = {}
    notes, status = [describe_machine(), substitution()], 0
    if options.quick:
        notes.append("These runs were too brief for their timings to mean anything.")
    for name in dict.fromkeys(options.sections or SECTIONS):
        print(f"Measuring {SECTIONS[name]} …", end=" ", file=sys.stderr, flush=True)
        began, rows = time.monotonic(), sections.setdefault(name, [])
        with tempfile.TemporaryDirectory(prefix="robot_tracking_bench_") as scratch:
            try:
                for row in import_module(f"benchmarks.{name}").measure(effort, Path(scratch)):
                    rows.append(row)
            except (Unmeasured, InputError) as error:
                notes.append(f"The section '{name}' is incomplete: {error}")
                status = 1
        print(f"{time.monotonic() - began:.0f} s", file=sys.stderr)
    print(format_table(sections, options.markdown), *filter(None, notes), sep="\n\n")
    return status


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Measure the package beside its peers and its floors.",
        epilog="\n".join(["sections:", *(f"  {name:10}{text}" for name, text in SECTIONS.items())]),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("sections", nargs="*", metavar="SECTION", help="default: all")
    parser.add_argument("--quick", action="store_true", help="brief runs, and no peers")
    parser.add_argument("--no-peers", action="store_true", help="install and run no peer")
    parser.add_argument("--markdown", action="store_true", help="print the table as Markdown")
    options = parser.parse_intermixed_args()
    for name in options.sections:
        if name not in SECTIONS:
            parser.error(f"'{name}' is not a section. Choose from: {', '.join(SECTIONS)}.")
    return options


if __name__ == "__main__":
    try:
        sys.exit(main())
    except KeyboardInterrupt:
        sys.exit("Interrupted.")
