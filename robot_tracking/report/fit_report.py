"""The HTML report of an identification."""

from pathlib import Path
from typing import Any

import numpy as np

from robot_tracking.estimation.identification.fit_summary import (
    JOINT_COLUMNS,
    joint_rows,
    main_figures,
)
from robot_tracking.estimation.identification.held_out_fit import Comparison, Identification
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.model.robot import Robot
from robot_tracking.report.page import Section, Table, Verdict, write_page
from robot_tracking.report.plots import COLORS, INK, TIME, Figure, line, plot

_CURVES = (
    ("recorded", INK, "solid"),
    ("URDF", COLORS[1], "dot"),
    ("identified", COLORS[0], "dash"),
)


def write_identification_report(
    file: Path, robot: Robot, found: Identification, summary: dict[str, Any], usage: str
) -> None:
    """Write the page. `usage` is the argument with which a scenario takes up the model."""
    sections = [
        Section(
            "Held-out efforts",
            "The model was fitted on the first 70 % of the recording, and has not seen what is "
            f"drawn here. Efforts and predictions are averaged alike over {found.window:.2g} s.",
            figures=_efforts(robot, found.held_out, found.window),
        ),
        Section(
            "Joints",
            "The RMS effort error of the URDF and of the model on the held-out part, then the "
            "identified friction and rotor inertia.",
            [Table(JOINT_COLUMNS, joint_rows(summary))],
        ),
        Section(
            "Bodies",
            "Each body is all that one joint carries up to the next, in that joint's frame. "
            "Efforts show only combinations of these numbers, so a load may be spread over "
            "neighbouring bodies.",
            [_bodies(robot, found.parameters)],
        ),
        Section("Using the model", "Add this to a run of the same arm and tool.", code=usage),
        Section("Versions", tables=[Table(("Package", "Version"), [*summary["versions"].items()])]),
    ]
    write_page(
        file,
        f"Identification of {robot.description.source.name}",
        _verdict(found, summary),
        sections,
        subtitle=f"{robot.size} joints to {robot.tool}, from {found.samples} joint states",
        tiles=main_figures(summary),
        notes=summary["notes"],
    )


def _verdict(found: Identification, summary: dict[str, Any]) -> Verdict:
    error = summary["held_out_effort_error"]
    if error["identified"] >= 0.8 * error["urdf"] - found.negligible_error:
        return Verdict(
            "warning",
            "The model is no real gain over the URDF.",
            "Either the URDF is right already, or the efforts hold what the model can't describe.",
        )
    return Verdict(
        "warning" if found.notes else "good",
        f"The model leaves {100 * error['identified'] / error['urdf']:.2g} % of the URDF's "
        "effort error.",
        "That is on the last 30 % of the recording, which the fit did not use.",
    )


def _efforts(robot: Robot, held_out: Comparison, window: float) -> list[Figure]:
    gaps = np.flatnonzero(np.diff(held_out.times) > window) + 1
    times, traces = (np.insert(x, gaps, np.nan, axis=0) for x in (held_out.times, held_out.traces))
    return [
        plot(
            name,
            [line(times, traces[:, row, joint], *curve) for row, curve in enumerate(_CURVES)],
            TIME,
            f"effort [{robot.effort_units[joint]}]",
            "half",
        )
        for joint, name in enumerate(robot.joints)
    ]


def _bodies(robot: Robot, identified: DynamicParameters) -> Table:
    header = ("Body", "URDF mass", "Identified mass", "URDF centre [m]", "Identified centre [m]")
    urdf = DynamicParameters.from_urdf(robot)
    rows = [
        [joint.child, *(f"{body[0]:.3g} kg" for body in bodies), *map(_centre, bodies)]
        for joint, *bodies in zip(robot.moving, urdf.inertias, identified.inertias, strict=True)
    ]
    return Table(header, rows)


def _centre(body: Array) -> str:
    if not body[0]:
        return "–"
    return ", ".join(f"{x:.3f}" for x in np.round(body[1:4] / body[0], 3) + 0.0)
