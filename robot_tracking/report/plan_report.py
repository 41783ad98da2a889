"""The HTML report of a joint motion that was planned, and not run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from robot_tracking.analysis.measure import Trace
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.scenery import Scenery
from robot_tracking.report.arm_view import arm_view
from robot_tracking.report.page import Section, Table, Verdict, write_page
from robot_tracking.report.plots import TIME, color, line, plot

_QUANTITIES = (
    ("Position", "rad, m"),
    ("Velocity", "rad/s, m/s"),
    ("Acceleration", "rad/s², m/s²"),
    ("Effort", "N·m, N"),
)


def write_plan_report(
    file: Path,
    robot: Robot,
    times: Array,
    states: tuple[Array, Array, Array, Array | None],
    lap_starts: Array,
    *,
    description: str,
    margins: Sequence[tuple[str, str]],
    notes: Sequence[str],
    path_start: float,
    scenery: Scenery,
) -> None:
    """`states` has the positions, velocities, accelerations and any efforts at `times`."""
    q, v = states[:2]
    tool = robot.tool_poses(q)[0]
    trace = Trace(times, q, v, tool, np.full_like(tool, np.nan))
    figures = [
        plot(
            title,
            [line(times, values[:, n], joint, color(n)) for n, joint in enumerate(robot.joints)],
            TIME,
            f"{title.lower()} [{unit}]",
            span=(float(lap_starts[0]), float(lap_starts[-1])),
        )
        for (title, unit), values in zip(_QUANTITIES, states, strict=True)
        if values is not None
    ]
    sections = [
        Section("Motion", "Drag to turn the view.", figures=[arm_view(robot, trace, scenery)]),
        Section(
            "Check",
            "The worst case of each kind. These times count from the path's beginning.",
            [Table(("Margin", "Finding"), margins)],
        ),
        Section("Joints", "The laps are shaded.", figures=figures),
        Section(
            "First position",
            "The arm must be at rest here when the motion begins.",
            [Table(("Joint", "Position"), [*zip(robot.joints, map(str, q[0]), strict=True)])],
        ),
    ]
    write_page(
        file,
        f"Joint motion of {robot.description.source.name}",
        Verdict("good", "The motion passed the check.", "It was planned, and not simulated."),
        sections,
        subtitle=description,
        tiles=[
            ("Duration", f"{times[-1]:.4g} s", "from rest to rest"),
            ("Travel", f"{path_start:.3g} s", "to the path's beginning"),
            ("Laps", str(len(lap_starts) - 1), f"of {lap_starts[1] - lap_starts[0]:.4g} s each"),
        ],
        notes=notes,
    )
