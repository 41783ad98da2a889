"""Learning against the stand-in arm, whose load and friction we are not told of."""

import json

import numpy as np
import pytest
from hardware_bench import cases, fr3

pytestmark = pytest.mark.realtime
LEARNS = {"controller.learning": True, "path.period": 3, "laps": 10}
UNTOLD = {"payload": 0.5, "coulomb": 0.9}


def lap_errors(it):
    """The largest distance of the true tool from the circle, in each lap."""
    (_, stamps_ns, q, _), keys = it.arm.states(), it.keys
    period, radius = keys["path.period"], keys["path.size"] / 2
    times = stamps_ns * 1e-9 - it.run.summary["lap_starts"][0]
    angles = np.pi + 2 * np.pi * (times + keys["path.ramp"] / 2 + keys["path.settle"]) / period
    centre = it.arm.chain.tool_position(it.start_pose) + [radius, 0, 0]
    wanted = centre + radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    errors = np.linalg.norm([it.arm.chain.tool_position(row) for row in q] - wanted, axis=1)
    return [errors[times // period == lap].max() for lap in range(keys["laps"])]


@pytest.mark.parametrize(
    ("command", "arm", "laps"),
    cases(
        [("effort", "arm7", 5), ("effort", "fr3", 10)]
        + [(command, "arm7", 10) for command in ("effort", "velocity", "position", "trajectory")],
        always=[("effort", "arm7", 5)],
    ),
)
def test_the_arm_comes_within_300_microns(bench, command, arm, laps, request, record_property):
    options = UNTOLD if command == "effort" else {"lag": 0.03}
    if arm == "fr3":
        options = {**fr3(request.getfixturevalue("test_data")), "payload": 1.0, "coulomb": 0.5}
    it = bench(command, {**LEARNS, "laps": laps}, **options)
    assert it.finish() == 0, it.run.output
    errors = lap_errors(it)
    record_property("errors", " ".join(f"{1e3 * error:.3f}" for error in errors))
    assert errors[-1] < min(3e-4, errors[0] / 3), (errors, it.run.output)
    assert json.loads((it.run.out / "learned.json").read_text())["laps"] >= 1


@pytest.mark.exhaustive
def test_the_arm_goes_on_with_its_last_correction_when_the_learner_dies(bench):
    it = bench("effort", {**LEARNS, "laps": 4}, **UNTOLD)
    it.until(lambda: "lap 2/4" in it.run.output, "second lap")
    it.send("SIGKILL", "learner")
    assert it.finish() == 0 and "The run goes on without it" in it.run.output
    errors = lap_errors(it)
    assert errors[-1] < errors[0] / 3
