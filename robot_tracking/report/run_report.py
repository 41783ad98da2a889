"""The report of one run or bag."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from robot_tracking.analysis.downsample import Peaks
from robot_tracking.analysis.laps.meter import Part
from robot_tracking.analysis.measure import TRACED_LAPS, Measurement
from robot_tracking.analysis.summary_table import (
    ABSENT,
    error_name,
    joint_unit,
    main_figures,
    quantity,
)
from robot_tracking.model.arrays import Array
from robot_tracking.model.view.scenery import Scenery
from robot_tracking.report.arm_view import arm_view, broken
from robot_tracking.report.banner import run_verdict
from robot_tracking.report.page import Section, Table, write_page
from robot_tracking.report.paper_figures import paper_section
from robot_tracking.report.plots import COLORS, TIME, Curve, Figure, color, line, plot
from robot_tracking.settings.scenario import Settings

ERRORS = (("Position", "m"), ("Orientation", "rad"))
_MOST_LAP_POINTS = 600
_LONGEST_VALUE = 4000
_MOST_STRETCHES = 20
_MOST_RATES = 3000


def write_report(
    file: Path,
    measured: Measurement,
    summary: dict[str, Any],
    settings: Settings,
    scenario_yaml: str,
    scenery: Scenery | None = None,
) -> None:
    """The verdict and the main figures first, then the evidence."""
    sections, scenery = [], scenery or Scenery()
    if measured.count:
        paper = settings.report.figures
        sections = [
            _motion(measured, summary, scenery),
            _errors(measured),
            _pace(measured, summary),
            _laps(summary, settings),
            _slowing(measured, scenery),
            paper_section(paper, [("", measured, settings)]) if paper else None,
            _joints(measured, summary, effort_units(measured, settings)),
            _drift(summary),
            _repeatability(summary),
            _timing(measured, summary),
        ]
    versions = Table(list(summary["versions"]), [list(summary["versions"].values())])
    sections.append(
        Section("Scenario and versions", tables=[versions], code=_abridged(scenario_yaml))
    )
    robot = measured.robot
    facts = f"{robot.size}-joint arm · tool {robot.tool} · axes {' '.join(measured.task.axes)}"
    write_page(
        file,
        f"Tracking report: {robot.description.source.name}",
        run_verdict(summary),
        [section for section in sections if section],
        subtitle=" · ".join(filter(None, [(settings.description or "").rstrip("."), facts])),
        tiles=main_figures(summary),
        notes=summary["notes"],
    )


def effort_units(measured: Measurement, settings: Settings) -> Sequence[str]:
    """The unit of each joint's effort."""
    volts = settings.plant.engine == "direct_drive"
    return ["V"] * measured.robot.size if volts else measured.robot.effort_units


def lap_curve(laps: Sequence[dict[str, Any]], values: Array, name: str, ink: str) -> Curve:
    """One value for each of a summary's laps."""
    peaks = Peaks(1, _MOST_LAP_POINTS)
    numbers = np.array([lap["number"] for lap in laps], float)
    if len(laps) > _MOST_LAP_POINTS:
        peaks.add(numbers, values[:, None])
        numbers, values = peaks.curve(0)
    return line(numbers, values, name, ink, dots=len(laps) <= 60)


def lap_plot(title: str, curves: Sequence[Curve], label: str, **options: Any) -> Figure:
    """Curves over the number of the lap. `options` are those of `plot`."""
    figure = plot(title, curves, "lap", label, **{"width": "half", "from_zero": True, **options})
    if max(curve["x"].max() for curve in curves) <= 12:
        figure.layout["xaxis"]["dtick"] = 1
    return figure


def _abridged(scenario_yaml: str) -> str:
    """Without the bulk of any long value, such as a stored timing law or a guide."""
    entries = re.split(r"^(?= {0,2}\w+:)", scenario_yaml, flags=re.MULTILINE)
    return "".join(
        entry if len(entry) <= _LONGEST_VALUE else f"{entry[:200]} … (whole in scenario.yaml)\n"
        for entry in entries
    )


def _motion(measured: Measurement, summary: dict[str, Any], scenery: Scenery) -> Section | None:
    trace, text = measured.trace(), "Drag to turn the view."
    if len(summary["laps"]) > TRACED_LAPS + 1:
        text += f" It shows the first {TRACED_LAPS} laps and the last."
    if not len(trace.times):
        return None
    return Section("Motion", text, figures=[arm_view(measured.robot, trace, scenery)])


def _measured_span(measured: Measurement) -> tuple[float, float] | None:
    if not measured.parts.tallies[Part.LAPS].rows or not measured.schedule.period:
        return None
    stamps = np.array([measured.stamp_at(0.0), measured.stamp_at(measured.schedule.end)])
    start, end = measured.seconds(stamps.clip(measured.epoch_ns, measured.last_ns)).tolist()
    return start, end


def _errors(measured: Measurement) -> Section | None:
    if measured.errors.range(0) is None:
        return None
    task, span = measured.task, _measured_span(measured)
    width = "half" if task.linear and task.angular else "full"
    figures = [
        plot(
            name,
            [line(*measured.errors.curve(index))],
            TIME,
            f"error [{unit}]",
            width,
            from_zero=True,
            span=span,
        )
        for index, (name, unit) in enumerate(ERRORS)
        if (task.linear, task.angular)[index]
    ]
    if task.linear:
        curves = [
            line(*measured.errors.curve(channel), name, ink)
            for channel, name, ink in (
                (3, "lag along it", COLORS[1]),
                (2, "off the path", COLORS[2]),
            )
        ]
        title = "Off the path, and lag along it"
        figures.append(plot(title, curves, TIME, "error [m]", from_zero=True, span=span))
    text = "On the task's axes, from the joint states. Time counts from the first of them."
    text += " The measured laps are shaded." if span else ""
    return Section("Tracking error", text, figures=figures)


def _pace(measured: Measurement, summary: dict[str, Any]) -> Section | None:
    if not summary["path_clock"]:
        return None
    clock = measured.survey.clock
    stamps = clock.marks(measured.epoch_ns, measured.last_ns)
    if len(stamps) > _MOST_RATES:
        stamps = measured.stamps(np.linspace(0.0, summary["timing"]["duration"], _MOST_RATES))
    ends = np.column_stack([stamps[:-1], stamps[1:]]).ravel()
    shares = np.diff(clock.read(stamps)) / np.maximum(np.diff(stamps), 1)
    curves, span = [line(measured.seconds(ends), np.repeat(shares, 2))], _measured_span(measured)
    figure = plot("The path clock's rate", curves, TIME, "share", from_zero=True, span=span)
    text = "Plots are over the arm's time."
    if not measured.survey.external:
        text += " Errors, laps and repeatability are measured in path time."
    return Section("Pauses and slowing", text, figures=[figure])


def _laps(summary: dict[str, Any], settings: Settings) -> Section | None:
    (name, unit), learning = error_name(summary), summary["learning"]
    if len(laps := [lap for lap in summary["laps"] if lap[name]]) < 2:
        return None
    curves = [
        lap_curve(laps, np.array([lap[name][key] for lap in laps]), label, ink)
        for key, label, ink in (("max", "largest", COLORS[0]), ("rms", "RMS", COLORS[2]))
    ]
    # Learning spans decades, on which zero has no place.
    log = learning and all(curve["y"].min() > 0 for curve in curves)
    limit, text = settings.monitor.max_error, "Against the path that was asked for."
    near = unit == "m" and float(curves[0]["y"].max()) > limit / 4
    text += " The dashed line is monitor.max_error." * near
    options = {"width": "full", "log": log, "limits": [limit] * near}
    figure = lap_plot("Error in each lap", curves, f"error [{unit}]", **options)
    return Section("Learning" if learning else "Lap by lap", text, figures=[figure])


def _slowing(measured: Measurement, scenery: Scenery) -> Section | None:
    trace = measured.trace()
    if not scenery.stretches or len(trace.times) < 3:
        return None
    slowest = sorted(sorted(scenery.stretches, key=lambda it: it[2])[:_MOST_STRETCHES])
    rows = [
        [f"{100 * start:.1f} to {100 * end:.1f} %", f"{least:.0%}", cause]
        for start, end, least, cause in slowest
    ]
    text = "Where a limit holds the tool below the speed that was asked for."
    if len(scenery.stretches) > len(rows):
        text += f" These are the slowest {len(rows)} of {len(scenery.stretches)} places."
    times, points = broken(trace.times, trace.times), broken(trace.times, trace.position)
    speeds = np.linalg.norm(np.diff(points, axis=0), axis=1) / np.diff(times)
    curve = line((times[1:] + times[:-1]) / 2, speeds)
    figure = plot("The tool's speed", [curve], TIME, "speed [m/s]", from_zero=True)
    table = Table(["Along the path", "Least share of the speed", "Cause"], rows)
    return Section("Where the path slows", text, [table], [figure])


def _joints(measured: Measurement, summary: dict[str, Any], units: Sequence[str]) -> Section:
    robot, limits = measured.robot, measured.robot.limits
    has_effort = any(summary["ranges"]["effort"])
    rows, figures = [], []
    for joint, (name, unit) in enumerate(zip(robot.joints, robot.units, strict=True)):
        low, high = summary["ranges"]["position"][joint]
        room = min(low - limits.lower[joint], limits.upper[joint] - high)
        row = [name, f"{low:.3f} to {high:.3f} {unit}"]
        row.append(quantity(room, unit) if np.isfinite(room) else ABSENT)
        panels = [("position", unit, measured.q, (limits.lower[joint], limits.upper[joint]))]
        for what, its_unit, peaks, limit in (
            ("velocity", f"{unit}/s", measured.v, limits.velocity[joint]),
            ("effort", units[joint], measured.effort, limits.effort[joint]),
        )[: 1 + has_effort]:
            if not summary["ranges"][what][joint]:  # A bag with no real timing has no speeds.
                row.append(ABSENT)
                continue
            peak = max(map(abs, summary["ranges"][what][joint]))
            share = f" ({peak / limit:.0%} of {limit:.4g})" if np.isfinite(limit) else ""
            row.append(quantity(peak, its_unit) + share)
            panels.append((what, its_unit, peaks, (-limit, limit)))
        rows.append(row)
        for index, (what, its_unit, peaks, ends) in enumerate(panels):
            curve, width = (
                line(*peaks.curve(joint), ink=COLORS[index]),
                ("half", "third")[has_effort],
            )
            figures.append(
                plot(
                    f"{name} {what}",
                    [curve],
                    TIME,
                    its_unit,
                    width,
                    limits=_near(ends, peaks.range(joint)),
                )
            )
    header = ["Joint", "Range", "Room to a limit", "Peak speed", "Peak effort"][: 4 + has_effort]
    text = "Dashed lines are the limits. One that is far enough to flatten the curve is left out."
    text += " Velocities are differences of positions." if measured.differenced else ""
    return Section("Joints and efforts", text, [Table(header, rows)], figures)


def _near(limits: Sequence[float], extent: tuple[float, float] | None) -> list[float]:
    low, high = extent or (0.0, 0.0)
    reach = 8 * max(high - low, 0.1 * abs(high))
    return [limit for limit in limits if low - reach <= limit <= high + reach]


def _drift(summary: dict[str, Any]) -> Section | None:
    if not (laps := summary["laps"]):
        return None
    unit, totals = joint_unit(summary), np.cumsum([lap["drift"] for lap in laps], axis=0)
    each = [lap_curve(laps, np.array(summary["joint_drift"]), "", COLORS[0])]
    joints = [
        lap_curve(laps, totals[:, index], name, color(index))
        for index, name in enumerate(summary["joints"])
    ]
    figures = [
        lap_plot("In each lap", each, f"norm of the drift [{unit}]"),
        lap_plot("Since the first lap began", joints, f"drift [{unit}]"),
    ]
    return Section("Drift", "The joints at a lap's end, less the joints at its start.", (), figures)


def _repeatability(summary: dict[str, Any]) -> Section | None:
    if not (iso := summary["repeatability"]):
        return None
    header = ["Laps", "Pose accuracy AP", "Pose repeatability RP"]
    header += ["Path accuracy AT", "Path repeatability RT"]
    row = [str(iso["laps"]), *(quantity(iso[key], "m") for key in ("ap", "rp", "at", "rt"))]
    text = (
        "In the style of ISO 9283, over the latest laps. Figures from joint encoders miss "
        "backlash, flex and calibration error."
    )
    return Section("Accuracy and repeatability", text, [Table(header, [row])])


def _timing(measured: Measurement, summary: dict[str, Any]) -> Section:
    timing, loop = summary["timing"], measured.survey.timing
    cells = {
        "Joint states": str(timing["joint_states"]),
        "Lost": ABSENT if timing["lost_states"] is None else str(timing["lost_states"]),
        "Repeated stamps": str(timing["repeated_stamps"]),
        "Out of order": str(timing["out_of_order"]),
        "Rate": quantity(timing["rate"], "Hz"),
        "Longest step": _milliseconds(timing["stamp_interval_max"]),
    }
    times, steps = measured.intervals.curve(0)
    waits, computing = [line(times, 1e3 * steps, "by their stamps")], list[Curve]()
    if loop.reports:
        cells["Longest wait"] = _milliseconds(timing["wall_interval_max"])
        cells["Mean computing"] = _milliseconds(timing["busy_mean"])
        cells["Longest computing"] = _milliseconds(timing["busy_max"])
        for channel, name in enumerate(("mean", "longest", "longest by the wall clock")):
            times, values = loop.curves.curve(channel)
            times = times + measured.seconds(loop.epoch_ns)
            curve = line(times, 1e3 * values, name, COLORS[min(channel, 1)])
            if loop.curves.range(channel):
                (waits if channel == 2 else computing).append(curve)
    width = "half" if computing else "full"
    figures = [
        plot("Time between joint states", waits, TIME, "interval [ms]", width, from_zero=True)
    ]
    if computing:
        figures.append(
            plot(
                "Computing for each state", computing, TIME, "duration [ms]", width, from_zero=True
            )
        )
    return Section("Loop timing", "", [Table(list(cells), [list(cells.values())])], figures)


def _milliseconds(seconds: float | None) -> str:
    return quantity(None if seconds is None else 1e3 * seconds, "ms")
