"""One free-running simulation through the nodes, and what was measured in its laps."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import plan_of, reference_case
from benchmarks.effort import Effort
from benchmarks.growth import Use
from benchmarks.machine import cpu_seconds
from benchmarks.node import NOTE
from benchmarks.processes import ROOT, Unmeasured
from robot_tracking.assembly.plan import Plan
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.model.arrays import Array
from robot_tracking.ros.bringup.graph import GRACE, NodeSpec, node_graph

ECHO = "echo"
ISOLATION = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    "ROS_STATIC_PEERS": "",
    "ROS_DOMAIN_ID": "101",
}
POLL = 0.1
PATIENT = {"controller.bandwidth": 10, "hardware.timeout": 0.5, "safety.effort_rate": 1e5}
"""A stall should show as latency, and not end the run. No key changes a cycle's cost."""
FORGIVING = {
    "controller.rate": 200,
    "controller.bandwidth": 2,
    "hardware.timeout": 2,
    "hardware.gravity": "robot",
    "safety.max_error": 1,
}
"""Keeps a brief run from ending in a fault on a busy machine."""
STILL = {"path.size": 2e-6}
"""With those gains an arm would miss much of a brief lap, which is a fault unless it is at rest."""


@dataclass(frozen=True)
class LoopRun:
    """The measured laps. A state that was `skipped` has waited for the answer to a later one."""

    latencies: Array
    skipped: int
    period: float
    wall_seconds: float
    uses: dict[str, Use]


def run_loop(effort: Effort, law: str, laps: int, keys: Mapping[str, Any] = PATIENT) -> LoopRun:
    """The FR3 case with this law, or with the bare echo in the controller's place."""
    if find_spec("rclpy") is None:
        raise Unmeasured("rclpy is not installed. See docs/install.md.")
    keys = {"plant.lockstep": False, "namespace": f"bench_{os.getpid()}", **keys}
    keys |= {"controller.law": None if law == ECHO else law}
    keys |= FORGIVING | STILL if effort.brief else {}
    plan = plan_of(reference_case(effort, laps) | keys)
    roles = {"controller": ECHO, "simulator": "leader"} if law == ECHO else {}
    with tempfile.TemporaryDirectory(prefix="robot_tracking_bench_") as scratch:
        folder = RunFolder(Path(scratch))
        folder.create(plan)
        return _read_figures(plan, folder, _run_graph(plan, folder, roles))


@cache
def long_run(effort: Effort, law: str) -> LoopRun:
    """The minute-long run, which two sections share."""
    return run_loop(effort, law, 10 * effort.node_laps)


def _run_graph(plan: Plan, folder: RunFolder, roles: dict[str, str]) -> dict[str, Array]:
    """Returns each node's CPU time against the monotonic clock, in two columns."""
    assert plan.path is not None
    deadline = time.monotonic() + 60 + 3 * plan.path.duration
    with ExitStack() as stack:
        running = {
            spec.name: _start(spec, roles.get(spec.name, spec.name), folder, stack)
            for spec in node_graph(plan.settings, folder, simulated=True)
        }
        samples: dict[str, list[tuple[float, float]]] = {name: [] for name in running}
        while running:
            time.sleep(POLL)
            for name, process in list(running.items()):
                with suppress(OSError):
                    samples[name].append((time.monotonic(), cpu_seconds(process.pid)))
                if process.poll() is not None and running.pop(name).returncode:
                    status, log = folder.left_status(), (folder.path / f"{name}.log").read_text()
                    reason = (status and status.reason) or log[-2000:]
                    raise Unmeasured(f"the {name} node ended the run: {reason}")
            if roles and set(running) == {"controller"}:  # An echo can't tell that the run is over.
                running["controller"].terminate()
                with suppress(subprocess.TimeoutExpired):
                    running["controller"].wait(GRACE)
            if time.monotonic() > deadline:
                raise Unmeasured(f"these nodes never ended: {', '.join(running)}")
    return {name: np.array(rows) for name, rows in samples.items()}


def _start(spec: NodeSpec, role: str, folder: RunFolder, stack: ExitStack) -> subprocess.Popen:
    stem = folder.path / spec.name
    ros_arguments = spec.command()[1 + len(spec.arguments) :]
    process = subprocess.Popen(
        [sys.executable, "-m", "benchmarks.node", role, str(stem), *ros_arguments],
        cwd=ROOT,
        env={**os.environ, **spec.environment, **ISOLATION},
        stdin=subprocess.DEVNULL,
        stdout=stack.enter_context(stem.with_suffix(".log").open("w")),
        stderr=subprocess.STDOUT,
        start_new_session=True,
    )
    stack.callback(process.wait)
    stack.callback(process.kill)  # The arm is simulated, so nothing needs holding.
    return process


def _read_figures(plan: Plan, folder: RunFolder, cpu: dict[str, Array]) -> LoopRun:
    status = folder.left_status()
    if status is None or status.reason or status.first_lap_ns is None:
        raise Unmeasured(f"the run did not complete: {status and status.reason}")
    published, answered = (
        dict(NOTE.iter_unpack((folder.path / f"{name}.notes").read_bytes()))
        for name in ("simulator", "controller")
    )
    end_ns = status.first_lap_ns + round(status.laps * status.period * 1e9)
    stamps = [stamp for stamp in published if status.first_lap_ns <= stamp < end_ns]
    if max(answered, default=0) < stamps[-1]:
        raise Unmeasured("the joint states were not answered to the end of the laps")
    # Leaving skipped states out would reward a node for skipping them.
    answers = np.array([*answered.values()])[np.searchsorted([*answered], stamps)]
    latencies = answers - [published[stamp] for stamp in stamps]
    skipped = sum(stamp not in answered for stamp in stamps)
    span = [published[stamps[0]], published[stamps[-1]]]
    uses = {
        name: Use(
            np.diff(np.interp(span, *samples.T)).item(),
            float((folder.path / f"{name}.peak").read_text()),
        )
        for name, samples in cpu.items()
    }
    return LoopRun(latencies, skipped, plan.period_ns * 1e-9, span[1] - span[0], uses)
