"""The `plan` command: a checked joint motion as files that other tools read."""

from __future__ import annotations

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

import numpy as np
import yaml

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.scenery import build_scenery
from robot_tracking.commands.joint_motion import ROWS_AT_ONCE, JointMotion, JointStates
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import Fault, InputError
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.planning.check.check import CheckReport
from robot_tracking.planning.checked_plan import describe
from robot_tracking.progress import activity
from robot_tracking.report.plan_report import write_plan_report
from robot_tracking.trajectory.joint_curve import JointCurve

CSV_FILE, TRAJECTORY_FILE = "plan.csv", "trajectory.yaml"
FORMAT = 1
_SHOWN = 3000
"""Instants in the report's plots."""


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


@activity("Writing the plan")
def export(plan: Plan, check: CheckReport, folder: RunFolder) -> JointMotion:
    """Write the scenario, the CSV, the JointTrajectory and the report."""
    motion = JointMotion(plan)
    folder.create(plan)
    try:
        times, states = _write_motion(folder, motion)
        write_plan_report(
            folder.report,
            plan.robot,
            times,
            states,
            motion.lap_starts,
            description=describe(plan).rpartition(", ")[0],
            margins=[(margin.kind.value, margin.finding) for margin in check.margins],
            notes=[*plan_notes(plan), *check.notes],
            path_start=motion.path_start,
            scenery=build_scenery(plan.settings, plan.robot),
        )
    except OSError as error:
        raise Fault(f"The plan can't be written to {folder.path}: {error.strerror}.") from None
    return motion


def _write_motion(folder: RunFolder, motion: JointMotion) -> tuple[Array, JointStates]:
    """Both files, a window at a time. Returns a few of the states, for the report."""
    # Half a motion ends at speed, so no file has its name until it is whole.
    drafts = {name: folder.path / f".{name}.draft" for name in (CSV_FILE, TRAJECTORY_FILE)}
    instants, shown = np.linspace(0.0, motion.duration, _SHOWN), []
    with (
        drafts[CSV_FILE].open("w", encoding="utf-8", newline="") as table,
        drafts[TRAJECTORY_FILE].open("w", encoding="utf-8", newline="") as points,
    ):
        _write_heads(table, points, motion.joints)
        done = 0
        for number, (knots, times) in enumerate(motion.windows()):
            for part in np.array_split(times, 1 + len(times) // ROWS_AT_ONCE):
                table.write(_rows(part, motion.states(knots, part)))
            points.writelines(_points(knots, first=int(number > 0)))
            until = int(np.searchsorted(instants, knots.end + 1e-9))
            shown.append(motion.states(knots, instants[done:until]))
            done = until
    for name, draft in drafts.items():
        draft.replace(folder.path / name)
    q, v, a, efforts = zip(*shown, strict=True)
    effort = None if efforts[0] is None else np.concatenate(efforts)
    return instants, JointStates(np.concatenate(q), np.concatenate(v), np.concatenate(a), effort)


def _write_heads(table: TextIO, points: TextIO, joints: Sequence[str]) -> None:
    # The quantity comes first, so that no joint's name can begin a spreadsheet formula.
    header = ["time", *(f"{field}/{joint}" for field in JointStates._fields for joint in joints)]
    csv.writer(table, lineterminator="\n").writerow(header)
    names = yaml.safe_dump(list(joints), default_style='"', width=1e9)
    points.write(f"# trajectory_msgs/msg/JointTrajectory, robot_tracking plan format {FORMAT}\n")
    points.write(f"joint_names:\n{names}points:\n")


def _rows(times: Array, states: JointStates) -> str:
    """With 14 digits, which is a hundred times finer than the knots, and thrice as quick as 17."""
    numbers = np.column_stack([times, *(part for part in states if part is not None)])
    absent = "," * states.position.shape[1] * (states.effort is None)
    row = ",".join(["%.14g"] * numbers.shape[1]) + absent + "\n"
    return (row * len(numbers)) % tuple(numbers.ravel().tolist())


def _points(knots: JointCurve, first: int) -> Iterator[str]:
    """No efforts, which a trajectory controller that commands positions would reject."""
    # YAML 1.1 takes 1e-05 for text, so every number has a decimal point.
    numbers = f"[{', '.join(['%.13e'] * knots.q.shape[1])}]"
    point = (
        f"- positions: {numbers}\n  velocities: {numbers}\n  accelerations: {numbers}\n"
        "  time_from_start: {sec: %d, nanosec: %d}\n"
    )
    rows = np.hstack([knots.q, knots.v, knots.a])[first:].tolist()
    for time, row in zip(knots.times[first:].tolist(), rows, strict=True):
        yield point % (*row, *divmod(round(time * 1e9), NANOSECONDS))
