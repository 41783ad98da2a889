"""The figures of an identification: the content of its summary.json, and their table."""

from collections.abc import Iterable
from typing import Any

from robot_tracking.analysis.summary import FORMAT, versions
from robot_tracking.analysis.summary_table import text_table
from robot_tracking.estimation.identification.held_out_fit import FITTED_SHARE, Identification, rms
from robot_tracking.model.robot import Robot

JOINT_COLUMNS = ("Joint", "URDF", "Identified", "Damping", "Coulomb", "Rotor inertia")


def summarize_identification(
    robot: Robot, found: Identification, bag_notes: Iterable[str]
) -> dict[str, Any]:
    """The figures, as plain values that strict JSON can hold."""
    errors = {"urdf": found.held_out.urdf_error, "identified": found.held_out.identified_error}
    return {
        "format": FORMAT,
        "status": "completed",
        "reason": None,
        "joints": list(robot.joints),
        "held_out_effort_error": {name: rms(error) for name, error in errors.items()},
        "held_out_joint_error": {name: error.tolist() for name, error in errors.items()},
        "effort_units": list(robot.effort_units),
        "damping": found.parameters.damping.tolist(),
        "coulomb": found.parameters.coulomb.tolist(),
        "rotor_inertia": found.parameters.rotor_inertia.tolist(),
        "base_parameters": {"determined": found.determined, "all": found.determinable},
        "joint_states": found.samples,
        "fitted_share": FITTED_SHARE,
        "window": found.window,
        "gravity_added": found.gravity_added,
        "notes": [*found.notes, *sorted(bag_notes)],
        "versions": versions(),
    }


def main_figures(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The name, the value and a remark for each figure that matters most."""
    unit = " and ".join(sorted(set(summary["effort_units"]), reverse=True))
    error, counts = summary["held_out_effort_error"], summary["base_parameters"]
    remark = "RMS effort error, held out"
    return [
        ("URDF", f"{error['urdf']:.3g} {unit}", remark),
        ("Identified", f"{error['identified']:.3g} {unit}", remark),
        (
            "Determined",
            f"{counts['determined']} of {counts['all']}",
            "base parameters set by the recording",
        ),
    ]


def joint_rows(summary: dict[str, Any]) -> list[list[str]]:
    """The cells under `JOINT_COLUMNS`: each joint's held-out errors and its own parameters."""
    errors = summary["held_out_joint_error"]
    columns = [errors["urdf"], errors["identified"]]
    columns += [summary[key] for key in ("damping", "coulomb", "rotor_inertia")]
    rows = []
    for name, effort, *values in zip(
        summary["joints"], summary["effort_units"], *columns, strict=True
    ):
        damping, inertia = ("N·s/m", "kg") if effort == "N" else ("N·m·s", "kg·m²")
        units = (effort, effort, damping, effort, inertia)
        rows.append([name, *(f"{x:.3g} {unit}" for x, unit in zip(values, units, strict=True))])
    return rows


def identification_table(summary: dict[str, Any]) -> str:
    """A few lines for the terminal."""
    figures = [(name, f"{value} {remark}") for name, value, remark in main_figures(summary)]
    notes = [("Note", note) for note in summary["notes"]]
    joints = text_table([JOINT_COLUMNS, *joint_rows(summary)])
    return f"{joints}\n\n{text_table([*figures, *notes])}"
