"""The table and the report of `compare`: several variants of one scenario, side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robot_tracking.analysis.measure import Measurement
from robot_tracking.analysis.summary_table import ABSENT, joint_unit, quantity, text_table
from robot_tracking.errors import InputError
from robot_tracking.report.arm_view import broken
from robot_tracking.report.page import Section, Table, Verdict, write_page
from robot_tracking.report.paper_figures import paper_section, path_plane, path_plot
from robot_tracking.report.plots import INK, TIME, color, line, plot
from robot_tracking.report.run_report import ERRORS, effort_units, lap_curve, lap_plot
from robot_tracking.settings.scenario import Settings

Measure = Callable[[Path], tuple[Measurement, Settings]]
"""From a run's folder to its curves."""


@dataclass(frozen=True)
class Variant:
    """One value of the varied key: with a summary if it ran, and a refusal if it didn't."""

    label: str
    folder: Path | None
    summary: dict[str, Any] | None
    refusal: str | None


class _Run(NamedTuple):
    label: str
    measured: Measurement
    settings: Settings
    summary: dict[str, Any]
    ink: str


def comparison_table(key: str, variants: Sequence[Variant]) -> str:
    """A row for each variant, for the terminal."""
    table = _table(key, variants)
    return text_table([table.header, *table.rows])


def write_comparison(file: Path, key: str, variants: Sequence[Variant], measure: Measure) -> None:
    """One report with the table, and the variants' curves overlaid."""
    runs = _runs(variants, measure)
    sections: list[Section | None] = [Section("Results", tables=[_table(key, variants)])]
    if runs:
        paper = runs[0].settings.report.figures
        sections += [
            paper_section(paper, [run[:3] for run in runs]) if paper else None,
            _tracking(runs),
            _laps(runs),
            _joints(runs),
            Section(f"Scenario of {key}:={runs[0].label}", code=runs[0].settings.to_yaml()),
        ]
    summaries = [variant.summary for variant in variants if variant.summary]
    done = [summary for summary in summaries if summary["status"] == "completed"]
    wanting = sum(bool(summary["findings"]) for summary in done)
    tone = "good" if len(done) - wanting == len(variants) else "warning" if done else "bad"
    text = f"{wanting} of those fell short, as the table says." if wanting else ""
    write_page(
        file,
        f"Comparison: {key}",
        Verdict(tone, f"{len(done)} of {len(variants)} variants completed.", text),
        [section for section in sections if section],
        subtitle=(runs[0].settings.description or "") if runs else "",
    )


def _outcome(variant: Variant) -> str:
    if variant.summary is None:
        return f"refused: {variant.refusal}"
    return str(variant.summary["verdict"])


def _table(key: str, variants: Sequence[Variant]) -> Table:
    header = [
        key,
        "max error",
        "RMS error",
        "max turn error",
        "drift a lap",
        "joint path",
        "status",
    ]
    rows = []
    for variant in variants:
        cells = [ABSENT] * 5
        if summary := variant.summary:
            position, turn = summary["position_error"] or {}, summary["orientation_error"] or {}
            turns, unit = any(axis.startswith("r") for axis in summary["axes"]), joint_unit(summary)
            cells = [
                quantity(position.get("max"), "m"),
                quantity(position.get("rms"), "m"),
                quantity(turn.get("max") if turns else None, "rad"),
                quantity(max(summary["joint_drift"], default=None), unit),
                quantity(summary["joint_path_length"] or None, unit),
            ]
        rows.append([variant.label, *cells, _outcome(variant)])
    kept = [n for n in range(len(header)) if any(row[n] != ABSENT for row in rows)]
    return Table([header[n] for n in kept], [[row[n] for n in kept] for row in rows])


def _runs(variants: Sequence[Variant], measure: Measure) -> list[_Run]:
    runs: list[_Run] = []
    for variant in variants:
        if variant.folder is None or variant.summary is None:
            continue
        try:
            measured, settings = measure(variant.folder)
        except InputError:  # It ended before it had a bag, and its row says why.
            continue
        if len(measured.trace(measured.end_time).times) > 1:
            runs.append(_Run(variant.label, measured, settings, variant.summary, color(len(runs))))
    return runs


def _tracking(runs: list[_Run]) -> Section:
    traces = [run.measured.trace(run.measured.end_time) for run in runs]
    plane = path_plane(runs[0].measured, traces[0])
    paths = []
    for run, trace in zip(runs, traces, strict=True):
        across, up = broken(trace.times, trace.position[:, plane]).T
        paths.append(line(across, up, run.label, run.ink))
    across, up = broken(traces[0].times, traces[0].desired[:, plane]).T
    paths.append(line(across, up, "desired", INK, "dot"))
    figures = [path_plot("The tool's path", paths, plane, "full")]
    for index, (name, unit) in enumerate(ERRORS):
        curves = [
            line(*run.measured.errors.curve(index), run.label, run.ink)
            for run in runs
            if (run.measured.task.linear, run.measured.task.angular)[index]
        ]
        if curves:
            figures.append(plot(f"{name} error", curves, TIME, f"error [{unit}]", log=True))
    return Section("Tracking", figures=figures)


def _laps(runs: list[_Run]) -> Section | None:
    drifts, lengths = [], []
    for run in runs:
        if laps := run.summary["laps"]:
            drifts.append(lap_curve(laps, np.array(run.summary["joint_drift"]), run.label, run.ink))
            values = np.array([lap["joint_path_length"] for lap in laps])
            lengths.append(lap_curve(laps, values, run.label, run.ink))
    if not drifts:
        return None
    unit = joint_unit(runs[0].summary)
    figures = [
        lap_plot("Drift", drifts, f"norm of the drift [{unit}]"),
        lap_plot("Joint path", lengths, f"length [{unit}]"),
    ]
    return Section("Lap by lap", figures=figures)


def _joints(runs: list[_Run]) -> Section:
    """Of the variants with the first one's joints, since the robot may be what varies."""
    robot, figures = runs[0].measured.robot, []
    alike = [run for run in runs if run.measured.robot.joints == robot.joints]
    units = effort_units(runs[0].measured, runs[0].settings)
    for joint, name in enumerate(robot.joints):
        positions = [line(*run.measured.q.curve(joint), run.label, run.ink) for run in alike]
        efforts = [line(*run.measured.effort.curve(joint), run.label, run.ink) for run in alike]
        figures.append(plot(f"{name} position", positions, TIME, robot.units[joint], "half"))
        figures.append(plot(f"{name} effort", efforts, TIME, units[joint], "half"))
    return Section("Joints and efforts", figures=figures)
