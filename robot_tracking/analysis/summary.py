"""The content of summary.json."""

import json
import os
import platform
from dataclasses import asdict
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio
import scipy

import robot_tracking
from robot_tracking.analysis.laps.tally import ErrorTally
from robot_tracking.analysis.measure import Measurement
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages.cdr import NANOSECONDS

FORMAT = 1


def summarize(measured: Measurement) -> dict[str, Any]:
    """The figures, as plain values that strict JSON can hold."""
    tally, robot, laps = measured.tally, measured.robot, _laps(measured)
    schedule, reason = tally.schedule, _reason(measured.survey.status)
    offsets = [schedule.boundary(boundary.number) for boundary in tally.boundaries] if laps else []
    iso = measured.repeatability.figures()
    return {
        "format": FORMAT,
        "status": "completed" if reason is None else "stopped",
        "reason": reason,
        "joints": list(robot.joints),
        "lap_starts": [(schedule.first_ns + round(offset)) / NANOSECONDS for offset in offsets],
        "position_error": tally.errors.figures(0),
        "orientation_error": tally.errors.figures(1),
        "joint_drift": [float(np.linalg.norm(lap["drift"])) for lap in laps],
        "joint_path_length": tally.path_length,
        "joint_units": list(robot.units),
        "tool": robot.tool,
        "axes": list(measured.task.axes),
        "period": (measured.timed and schedule.period) or None,
        "laps": laps,
        "repeatability": asdict(iso) if iso.laps else None,
        "ranges": {
            name: [_listed(curves.range(joint)) for joint in range(robot.size)]
            for name, curves in (
                ("position", measured.q),
                ("velocity", measured.v),
                ("effort", measured.effort),
            )
        },
        "timing": _timing(measured),
        "notes": _notes(measured),
        "versions": versions(),
    }


def write_summary(file: Path, summary: dict[str, Any]) -> None:
    """Store a summary as strict JSON."""
    text = json.dumps(summary, indent=2, allow_nan=False)
    file.write_text(text + "\n", encoding="utf-8")


def versions() -> dict[str, str]:
    """What computed the figures."""
    found = {
        "robot_tracking": robot_tracking.__version__,
        "python": platform.python_version(),
        "pinocchio": pinocchio.__version__,
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }
    return {**found, "ros": os.environ["ROS_DISTRO"]} if "ROS_DISTRO" in os.environ else found


def _reason(status: RunStatus | None) -> str | None:
    if status is None or (status.phase == Phase.COMPLETED and status.reason is None):
        return None
    if status.reason is not None:
        return str(status.reason)
    return "no reason was given" if status.phase.final else "the recording ends before the run did"


def _laps(measured: Measurement) -> list[dict[str, Any]]:
    laps = []
    for start, end in pairwise(measured.tally.boundaries):
        errors = measured.tally.lap_errors.get(start.number, ErrorTally())
        laps.append(
            {
                "number": end.number,
                "position_error": errors.figures(0),
                "orientation_error": errors.figures(1),
                "drift": (end.q - start.q).tolist(),
                "joint_path_length": end.length - start.length,
            }
        )
    return laps


def _listed(pair: tuple[float, float] | None) -> list[float] | None:
    return None if pair is None else list(pair)


def _timing(measured: Measurement) -> dict[str, float | None]:
    loop, duration = measured.survey.timing, (measured.last_ns - measured.epoch_ns) / NANOSECONDS
    longest = [measured.intervals.range(0), loop.curves.range(1), loop.curves.range(2)]
    stamp_interval, busy, wall_interval = (pair[1] if pair else None for pair in longest)
    return {
        "joint_states": measured.count,
        "duration": duration,
        "rate": (measured.count - 1) / duration if duration and measured.timed else None,
        "stamp_interval_max": stamp_interval,
        "busy_mean": loop.busy_sum / loop.reports if loop.reports else None,
        "busy_max": busy,
        "wall_interval_max": wall_interval,
    }


def _notes(measured: Measurement) -> list[str]:
    tally, reference, notes = (
        measured.tally,
        measured.reference,
        sorted(map(str, measured.survey.notes)),
    )
    if not measured.count:
        return [*notes, "No joint state was recorded."]
    if reference is None:
        notes.append("The bag holds no desired path, so there is no tracking error to tell.")
    elif tally.errors.count < 0.99 * tally.samples:
        notes.append(
            f"{reference.topic} covers {tally.errors.count} of the {tally.samples} measured joint "
            "states, and the errors are of those alone."
        )
    if not tally.samples:
        notes.append("No joint state lies within the measured laps.")
    recorded, run = max(len(tally.boundaries) - 1, 0), tally.schedule.whole_laps
    if recorded < run:
        notes.append(f"The recording holds {recorded} whole laps of the run's {run}.")
    if tally.boundary_in_gap:
        notes.append("Joint states are missing at the start of a lap, so its drift is uncertain.")
    return notes + [f"Learning: {remark}." for remark in measured.survey.learner_remarks]
