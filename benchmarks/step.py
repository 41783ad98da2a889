"""The one-process step, against the dynamics that no simulation can do without."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from time import process_time

import numpy as np
import pinocchio as pin

from benchmarks.cases import FR3, plan_of, reference_case
from benchmarks.effort import Effort
from benchmarks.processes import Unmeasured
from benchmarks.table import Row
from robot_tracking.assembly.plan import Plan
from robot_tracking.commands.run import run_plan
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.simulation.one_process import simulate

FLOOR_STEPS = 5000


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """With and without the bag and the report."""
    plan = plan_of(reference_case(effort, effort.laps))
    # What a run imports on the way is paid once, and is no part of a step.
    run_plan(plan_of(reference_case(effort, 1)), RunFolder(scratch / "warm_up"))
    floors, bare, whole = [], [], []
    for repeat in range(effort.repeats):
        before = floor_cost(plan)
        cost, steps = bare_cost(plan)
        bare.append(cost)
        between = floor_cost(plan)
        began = process_time()
        summary = run_plan(plan, RunFolder(scratch / str(repeat)))
        whole.append(1e6 * (process_time() - began) / steps)
        floors.append((before + between + floor_cost(plan)) / 3)
    yield Row(f"{FR3.name}: a step, without bag and report", bare, "µs", floors, 5)
    yield Row(f"{FR3.name}: a step, with bag and report", whole, "µs", floors, 10)
    yield Row(f"{FR3.name}: the simulated tool's error", [summary["position_error"]["max"]], "m")


def floor_cost(plan: Plan) -> float:
    """The CPU time [µs] of one rnea and four aba calls from Python, on the plan's model."""
    model, q = plan.robot.model, plan.start
    data, v, rnea, aba = model.createData(), np.full(len(q), 0.1), pin.rnea, pin.aba
    began = process_time()
    for _ in range(FLOOR_STEPS):
        tau = rnea(model, data, q, v, v)
        aba(model, data, q, v, tau)
        aba(model, data, q, v, tau)
        aba(model, data, q, v, tau)
        aba(model, data, q, v, tau)
    return 1e6 * (process_time() - began) / FLOOR_STEPS


def bare_cost(plan: Plan) -> tuple[float, int]:
    """The CPU time [µs] of a step of a run that writes nothing, and the number of steps."""
    count, began = 0, process_time()
    for steps in simulate(plan):
        count += len(steps.stamps_ns)
        if steps.status.reason:
            raise Unmeasured(f"the simulation stopped: {steps.status.reason}")
    return 1e6 * (process_time() - began) / count, count
