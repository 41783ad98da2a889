"""A lap's report in words: a line for the log, and the entries of /diagnostics."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from robot_tracking.analysis.findings import Finding, Kind, clause
from robot_tracking.analysis.laps.meter import Errors, LapReport
from robot_tracking.io.messages.view_messages import OK, WARN, Diagnostic
from robot_tracking.model.robot import Robot


def lap_label(number: int, laps: int | None) -> str:
    """As in "lap 2/10"."""
    return f"lap {number}/{laps}" if laps else f"lap {number}"


def largest_drift(report: LapReport, robot: Robot) -> str | None:
    """The drift of the joint that drifted most, with its unit."""
    if not report.closed:
        return None
    joint = int(np.argmax(np.abs(report.drift)))
    return f"{abs(report.drift[joint]):.1e} {robot.units[joint]}"


def log_line(report: LapReport, findings: Sequence[Finding], robot: Robot, laps: int | None) -> str:
    """One short line, which ends with any findings."""
    parts = [lap_label(report.number, laps), *_error(report.errors)]
    if drift := largest_drift(report, robot):
        parts.append(f"drift {drift}")
    iso = [f"{name} {value:.0e}" for name, value in _iso(report).items() if value is not None]
    if iso:
        parts.append(" ".join(iso) + " m")
    return _line(parts + ["(paused or slowed)"] * report.slowed, findings)


def part_line(name: str, errors: Errors, findings: Sequence[Finding]) -> str:
    """The same for the lead-in or the last stop."""
    return _line([name, *_error(errors)], findings)


def diagnostics(report: LapReport, findings: Sequence[Finding], robot: Robot) -> list[Diagnostic]:
    """One entry for each subject that the lap has figures on."""
    drift: dict[str, float | str | None] = {}
    if report.closed:
        for index, (joint, unit) in enumerate(zip(robot.joints, robot.units, strict=True)):
            trend = None if report.trend is None else report.trend[index]
            drift[f"{joint} drift [{unit}]"] = report.drift[index]
            drift[f"{joint} trend [{unit}/lap]"] = trend
        drift["laps left"] = np.inf if report.laps_left is None else report.laps_left
        drift["limiting joint"] = report.limiting_joint
    iso = {f"{name} [m]": value for name, value in _iso(report).items()}
    lap = {"lap": report.number, "lap time [s]": report.duration}
    return [
        _entry(subject, {**lap, **figures}, [it for it in findings if it.kind in kinds])
        for subject, figures, kinds in (
            ("tracking error", _error_values(report.errors), [Kind.ERROR]),
            ("joint drift", drift, [Kind.DRIFT, Kind.LAPS_LEFT]),
            ("repeatability", {"laps measured": report.iso.laps, **iso}, [Kind.RP, Kind.RT]),
        )
        if figures
    ]


def part_diagnostic(name: str, errors: Errors, findings: Sequence[Finding]) -> Diagnostic:
    """The entry of the lead-in or the last stop."""
    return _entry(name, _error_values(errors), findings)


def _line(parts: list[str], findings: Sequence[Finding]) -> str:
    return ": ".join(filter(None, ["  ".join(parts), "; ".join(map(clause, findings))]))


def _error(errors: Errors) -> list[str]:
    if errors.position and errors.deviation and errors.lag:
        apart = f"off {errors.deviation.max:.0e}, lag {errors.lag.max:.0e}"
        return [f"error {errors.position.max:.1e} m ({apart})"]
    return [f"error {errors.orientation.max:.1e} rad"] if errors.orientation else []


def _error_values(errors: Errors) -> dict[str, float]:
    values = {"position error rms [m]": errors.position.rms} if errors.position else {}
    sizes = {
        "position error max [m]": errors.position,
        "path deviation max [m]": errors.deviation,
        "path lag max [m]": errors.lag,
        "orientation error max [rad]": errors.orientation,
    }
    return values | {name: size.max for name, size in sizes.items() if size}


def _entry(
    subject: str, figures: Mapping[str, float | str | None], findings: Sequence[Finding]
) -> Diagnostic:
    values = {
        key: str(value) if isinstance(value, str | int) else f"{value:.6g}"
        for key, value in figures.items()
        if value is not None
    }
    message = "; ".join(map(clause, findings)) or "within the thresholds"
    return Diagnostic(f"monitor: {subject}", WARN if findings else OK, message, values)


def _iso(report: LapReport) -> dict[str, float | None]:
    return {"AP": report.iso.ap, "RP": report.iso.rp, "AT": report.iso.at, "RT": report.iso.rt}
