"""A lap's report in words: a line for the log, and the entries of /diagnostics."""

from __future__ import annotations

import numpy as np

from robot_tracking.io.messages.view_messages import OK, WARN, Diagnostic
from robot_tracking.model.robot import Robot
from robot_tracking.monitor.lap_monitor import LapReport, Warnings


def lap_label(number: int, laps: int | None) -> str:
    """As in "lap 2/10"."""
    return f"lap {number}/{laps}" if laps else f"lap {number}"


def largest_drift(report: LapReport, robot: Robot) -> str | None:
    """The drift of the joint that drifted most, with its unit."""
    if report.drift is None:
        return None
    joint = int(np.argmax(np.abs(report.drift)))
    return f"{abs(report.drift[joint]):.1e} {robot.units[joint]}"


def log_line(report: LapReport, warnings: Warnings, robot: Robot, laps: int | None) -> str:
    """One short line, which ends with any warnings."""
    parts = [lap_label(report.number, laps)]
    if report.error_max is not None:
        parts.append(f"error {report.error_max:.1e} m")
    elif report.orientation_error_max is not None:
        parts.append(f"error {report.orientation_error_max:.1e} rad")
    if drift := largest_drift(report, robot):
        parts.append(f"drift {drift}")
    iso = [f"{name} {value:.0e}" for name, value in _iso(report).items() if value is not None]
    if iso:
        parts.append(" ".join(iso) + " m")
    past = "; ".join([*warnings.error, *warnings.drift, *warnings.repeatability])
    return "  ".join(parts) + (f": {past}" if past else "")


def diagnostics(report: LapReport, warnings: Warnings, robot: Robot) -> list[Diagnostic]:
    """One entry for each subject that the lap has figures on."""
    error = {
        "position error rms [m]": report.error_rms,
        "position error max [m]": report.error_max,
        "orientation error max [rad]": report.orientation_error_max,
    }
    drift: dict[str, float | str | None] = {}
    if report.drift is not None and report.trend is not None:
        for joint, unit, moved, trend in zip(
            robot.joints, robot.units, report.drift, report.trend, strict=True
        ):
            drift |= {f"{joint} drift [{unit}]": moved, f"{joint} trend [{unit}/lap]": trend}
        drift["laps left"] = np.inf if report.laps_left is None else report.laps_left
        drift["limiting joint"] = report.limiting_joint
    iso = {f"{name} [m]": value for name, value in _iso(report).items()}
    entries = []
    for subject, figures, past in (
        ("tracking error", error, warnings.error),
        ("joint drift", drift, warnings.drift),
        ("repeatability", {"laps measured": report.iso.laps, **iso}, warnings.repeatability),
    ):
        values = {
            key: value if isinstance(value, str) else f"{value:.6g}"
            for key, value in figures.items()
            if value is not None
        }
        if values:
            lap = {"lap": str(report.number), "lap time [s]": f"{report.duration:.6g}"}
            message = "; ".join(past) or "within the thresholds"
            entries.append(
                Diagnostic(f"monitor: {subject}", WARN if past else OK, message, lap | values)
            )
    return entries


def _iso(report: LapReport) -> dict[str, float | None]:
    return {"AP": report.iso.ap, "RP": report.iso.rp, "AT": report.iso.at, "RT": report.iso.rt}
