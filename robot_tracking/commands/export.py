"""The `plan` command: a checked joint motion as files that other tools read."""

from __future__ import annotations

import csv
from pathlib import Path
from typing import TextIO

import numpy as np
import yaml

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.scenery import build_scenery
from robot_tracking.commands.joint_motion import JointMotion
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import Fault, InputError
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.planning.check.check import CheckReport
from robot_tracking.planning.checked_plan import describe
from robot_tracking.report.plan_report import write_plan_report

CSV_FILE, TRAJECTORY_FILE = "plan.csv", "trajectory.yaml"
FORMAT = 1
_ROWS_AT_ONCE = 5000


def choose_folder(out: str | Path | None, label: str) -> RunFolder:
    """A folder that holds neither a run nor a plan."""
    folder = RunFolder.choose(out, label)
    for name in (CSV_FILE, TRAJECTORY_FILE):
        if (folder.path / name).exists():
            raise InputError(
                f"--out: {out} already holds {name}, which is never overwritten. "
                "Give a new or empty folder."
            )
    return folder


def plan_notes(plan: Plan) -> list[str]:
    """What a run of the same scenario has, and its plan has not."""
    notes = []
    if plan.dynamics is None:
        notes.append("The plan has no efforts, since the URDF lacks inertials.")
    if plan.settings.controller.learning or plan.settings.controller.learned:
        notes.append("The plan is the joint reference alone: no learned correction is in it.")
    return notes


def export(plan: Plan, check: CheckReport, folder: RunFolder) -> JointMotion:
    """Write the scenario, the CSV, the JointTrajectory and the report."""
    motion = JointMotion(plan)
    folder.create(plan)
    try:
        for name, write in ((CSV_FILE, _write_csv), (TRAJECTORY_FILE, _write_trajectory)):
            # Half a motion ends at speed, so no file has its name until it is whole.
            draft = folder.path / f".{name}.draft"
            with draft.open("w", encoding="utf-8", newline="") as file:
                write(file, motion)
            draft.replace(folder.path / name)
        times = np.linspace(0.0, motion.duration, 3000)
        write_plan_report(
            folder.report,
            plan.robot,
            times,
            motion.sample(times),
            motion.lap_starts,
            description=describe(plan).rpartition(", ")[0],
            margins=[(margin.kind, margin.finding) for margin in check.margins],
            notes=[*plan_notes(plan), *check.notes],
            path_start=motion.path_start,
            scenery=build_scenery(plan.settings, plan.robot),
        )
    except OSError as error:
        raise Fault(f"The plan can't be written to {folder.path}: {error.strerror}.") from None
    return motion


def _write_csv(file: TextIO, motion: JointMotion) -> None:
    # The quantity comes first, so that no joint's name can begin a spreadsheet formula.
    fields = motion.sample(0.0)._fields
    header = ["time", *(f"{field}/{joint}" for field in fields for joint in motion.joints)]
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(header)
    for first in range(0, len(motion.time), _ROWS_AT_ONCE):
        times = motion.time[first : first + _ROWS_AT_ONCE]
        known = [part for part in motion.sample(times) if part is not None]
        absent = [""] * (len(motion.joints) * (len(fields) - len(known)))
        writer.writerows(row + absent for row in np.column_stack([times, *known]).tolist())


def _write_trajectory(file: TextIO, motion: JointMotion) -> None:
    """No efforts, which a trajectory controller that commands positions would reject."""
    names = yaml.safe_dump(list(motion.joints), default_style='"', width=1e9)
    file.write(f"# trajectory_msgs/msg/JointTrajectory, robot_tracking plan format {FORMAT}\n")
    file.write(f"joint_names:\n{names}points:\n")
    curve = motion.curve
    for time, q, v, a in zip(curve.times.tolist(), curve.q, curve.v, curve.a, strict=True):
        seconds, nanoseconds = divmod(round(time * 1e9), NANOSECONDS)
        file.write(
            f"- positions: {_numbers(q)}\n  velocities: {_numbers(v)}\n"
            f"  accelerations: {_numbers(a)}\n"
            f"  time_from_start: {{sec: {seconds}, nanosec: {nanoseconds}}}\n"
        )


def _numbers(values: Array) -> str:
    """YAML 1.1 takes 1e-05 for text, so every number gets a decimal point."""
    texts = map(repr, values.tolist())
    return f"[{', '.join(text if '.' in text else text.replace('e', '.0e') for text in texts)}]"
