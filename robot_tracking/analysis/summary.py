"""The content of summary.json."""

import json
import math
import os
import platform
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pinocchio
import scipy

import robot_tracking
from robot_tracking.analysis.laps.meter import Errors, LapReport, Part
from robot_tracking.analysis.laps.samples import DISTANCE
from robot_tracking.analysis.laps.tally import Size
from robot_tracking.analysis.measure import COVERED, Measurement
from robot_tracking.analysis.summary_table import lap_list
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages.cdr import NANOSECONDS

FORMAT = 1
_SAME_RATE = 1e-4
"""A rate this near to 0 or 1 is that, since the clock's readings are rounded."""


def summarize(measured: Measurement) -> dict[str, Any]:
    """The figures, as plain values that strict JSON can hold."""
    robot, schedule, status = measured.robot, measured.schedule, measured.survey.status
    laps, reason = measured.laps, _reason(status)
    numbers = [lap.number - 1 for lap in laps] + [lap.number for lap in laps[-1:]]
    iso = laps[-1].iso if laps else None
    return {
        "format": FORMAT,
        "status": "completed" if reason is None else "stopped",
        "reason": reason,
        "fault": _strict(status.fault) if status else None,
        "joints": list(robot.joints),
        "lap_starts": [measured.stamp_at(schedule.boundary(n)) / NANOSECONDS for n in numbers],
        **_errors(measured.errors_of(Part.LAPS)),
        **{
            part.value: _part(measured, part) for part in (Part.LEAD_IN, Part.LAST_STOP, Part.WHOLE)
        },
        "joint_drift": [float(np.linalg.norm(lap.drift)) for lap in laps],
        "joint_path_length": measured.joint_path_length,
        "joint_units": list(robot.units),
        "tool": robot.tool,
        "axes": list(measured.task.axes),
        "period": (measured.timed and schedule.period) or None,
        "laps": [_lap(lap) for lap in laps],
        "repeatability": asdict(iso) if iso and iso.laps else None,
        "path_clock": _path_clock(measured),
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


def _strict(value: Any) -> Any:
    """With null for what is not finite, as a fault's value may be."""
    return json.loads(json.dumps(value), parse_constant=lambda _: None)


def _errors(errors: Errors) -> dict[str, Any]:
    """An error on axes that the task lacks is zero, if the other was measured."""
    absent = Size(0.0, 0.0) if errors.position or errors.orientation else None
    sizes = {
        "position_error": errors.position or absent,
        "orientation_error": errors.orientation or absent,
        "path_deviation": errors.deviation,
        "path_lag": errors.lag,
    }
    return {name: size and asdict(size) for name, size in sizes.items()}


def _part(measured: Measurement, part: Part) -> dict[str, Any] | None:
    errors = _errors(measured.errors_of(part))
    return errors if errors["position_error"] else None


def _lap(lap: LapReport) -> dict[str, Any]:
    return {
        "number": lap.number,
        **_errors(lap.errors),
        "drift": lap.drift.tolist(),
        "joint_path_length": lap.joint_path_length,
    }


def _path_clock(measured: Measurement) -> dict[str, Any] | None:
    """How the run was paused and slowed, from its path's start until it ended or began to stop."""
    survey, schedule = measured.survey, measured.schedule
    clock, status = survey.clock, survey.status
    if status is None or status.start_ns is None or not clock.was_slowed:
        return None
    first_ns = measured.clock.stamp_at(status.start_ns)
    stamps = clock.marks(first_ns, max(min(survey.tracked_ns, status.time_ns), first_ns))
    taken, gone = np.diff(stamps) / NANOSECONDS, np.diff(clock.read(stamps)) / NANOSECONDS
    paused, behind = gone <= _SAME_RATE * taken, gone < (1 - _SAME_RATE) * taken
    if not behind.any():
        return None
    laps: set[int] = set()
    if schedule.period:
        places = measured.path_times(stamps) / schedule.period
        for first, last in zip(places[:-1][behind], places[1:][behind], strict=True):
            lap = math.floor(first + 1e-9) + 1
            laps.update(
                range(max(lap, 1), min(max(math.ceil(last - 1e-9), lap), schedule.laps) + 1)
            )
    return {
        "paused": float(taken[paused].sum()),
        "slowed": float(taken[behind & ~paused].sum()),
        "delay": float(np.sum(taken - gone)),
        "laps": sorted(laps),
    }


def _listed(pair: tuple[float, float] | None) -> list[float] | None:
    return None if pair is None else list(pair)


def _timing(measured: Measurement) -> dict[str, float | None]:
    loop, duration = measured.survey.timing, (measured.last_ns - measured.epoch_ns) / NANOSECONDS
    longest = [measured.intervals.range(0), loop.curves.range(1), loop.curves.range(2)]
    stamp_interval, busy, wall_interval = (pair[1] if pair else None for pair in longest)
    return {
        "joint_states": measured.count,
        "lost_states": measured.census.lost,
        "repeated_stamps": measured.census.repeated,
        "out_of_order": measured.census.out_of_order,
        "duration": duration,
        "rate": (measured.count - 1) / duration if duration and measured.timed else None,
        "stamp_interval_max": stamp_interval,
        "busy_mean": loop.busy_sum / loop.reports if loop.reports else None,
        "busy_max": busy,
        "wall_interval_max": wall_interval,
    }


def _notes(measured: Measurement) -> list[str]:
    tally, reference = measured.parts.tallies[Part.LAPS], measured.reference
    notes, covered = sorted(map(str, measured.survey.notes)), tally.count(DISTANCE)
    if not measured.count:
        return [*notes, "No joint state was recorded."]
    if reference is None:
        notes.append("The bag holds no desired path, so there is no tracking error to tell.")
    elif covered < COVERED * tally.rows:
        notes.append(
            f"{reference.topic} covers {covered} of the {tally.rows} measured joint "
            "states, and the errors are of those alone."
        )
    if not tally.rows:
        notes.append("No joint state lies within the measured laps.")
    recorded, run = len(measured.laps), measured.schedule.whole_laps
    if recorded < run:
        notes.append(f"The recording holds {recorded} whole laps of the run's {run}.")
    if flawed := [lap.number for lap in measured.laps if lap.flaw]:
        notes.append(
            f"Joint states are missing in {lap_list(flawed)}. The drift there is uncertain, and "
            "is left out of the verdict and the repeatability."
        )
    if any(lap.closed and not (lap.flaw or lap.tells_drift) for lap in measured.laps):
        notes.append(
            "Lap 1 begins at rest on its path and ends behind it. Its drift holds that lag, and "
            "is left out of the verdict."
        )
    return notes + [f"Learning: {remark}." for remark in measured.survey.learner_remarks]
