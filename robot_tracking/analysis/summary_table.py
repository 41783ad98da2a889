"""A summary's main figures in words, for the terminal and the top of the report."""

from collections.abc import Sequence
from typing import Any

ABSENT = "–"
MOST_LAP_ROWS = 12
_ERROR_UNITS = {"position": "m", "orientation": "rad"}


def quantity(value: float | None, unit: str = "") -> str:
    """Three digits and a unit, as in "2.31e-06 m"."""
    if value is None:
        return ABSENT
    digits = f"{value:.2e}" if 0 < abs(value) < 0.01 else f"{value:.4g}"
    return f"{digits} {unit}".strip()


def joint_unit(summary: dict[str, Any]) -> str:
    """The unit of a distance in joint space."""
    return ", ".join(sorted(set(summary["joint_units"]), reverse=True))


def tracks(summary: dict[str, Any], what: str) -> bool:
    """Whether the task has an axis of "position", or of "orientation"."""
    return any(axis.startswith("r") == (what == "orientation") for axis in summary["axes"])


def main_figures(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The name, the value and a remark for each figure that the summary has."""
    figures, unit = [], joint_unit(summary)
    for name, error_unit in _ERROR_UNITS.items():
        error = summary[f"{name}_error"]
        if error and tracks(summary, name):
            largest, rms = quantity(error["max"], error_unit), quantity(error["rms"])
            figures.append((f"{name.capitalize()} error", largest, f"at most; RMS {rms}"))
    if (path_deviation := summary.get("path_straying")) is not None:
        remark = "at most, from the lines between the waypoints"
        figures.append(("Path strays", quantity(path_deviation, "m"), remark))
    if (drift := summary["joint_drift"]) and summary.get("closed", True):
        remark = f"at most; last lap {quantity(drift[-1])}"
        figures.append(("Joint drift", quantity(max(drift), unit), remark))
    if (iso := summary["repeatability"]) and iso["rp"] is not None:
        remark = f"RP; path RT {quantity(iso['rt'], 'm')}"
        figures.append(("Repeatability", quantity(iso["rp"], "m"), remark))
    if summary["joint_path_length"]:
        laps = f"{len(drift)} lap{'s' * (len(drift) != 1)}"
        laps += f" of {quantity(summary['period'], 's')}" if summary["period"] else ""
        length = quantity(summary["joint_path_length"], unit)
        figures.append(("Joint path", length, f"in {laps}" if drift else "with no whole lap"))
    return figures


def summary_table(summary: dict[str, Any]) -> str:
    """A few lines for the terminal, of which the first says how the run went."""
    status = summary["status"] + (f": {summary['reason']}" if summary["reason"] else "")
    rows = [("Status", summary.get("verdict", status))]
    rows += [(name, f"{value} {remark}") for name, value, remark in main_figures(summary)]
    rows += _lap_rows(summary) if summary.get("learning") else []
    return text_table([*rows, *(("Note", note) for note in summary["notes"])])


def _lap_rows(summary: dict[str, Any]) -> list[tuple[str, str]]:
    """Each lap's error. Of many laps, the early ones stand closer, since they differ most."""
    name, laps = "position" if tracks(summary, "position") else "orientation", summary["laps"]
    shown = [0]
    for rows_left in range(MOST_LAP_ROWS - 1, 0, -1):
        if (count := shown[-1] + 1) < len(laps):
            shown.append(max(round(count * (len(laps) / count) ** (1 / rows_left)) - 1, count))
    rows = []
    for lap in (laps[index] for index in shown if laps):
        error = lap[f"{name}_error"] or {"max": None, "rms": None}
        largest, rms = quantity(error["max"], _ERROR_UNITS[name]), quantity(error["rms"])
        rows.append((f"Error in lap {lap['number']}", f"{largest} at most; RMS {rms}"))
    return rows


def text_table(rows: Sequence[Sequence[str]]) -> str:
    """Aligned columns. Control characters, as a bag's names may hold, are shown and not obeyed."""
    shown = [[_printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = (zip(row, widths, strict=True) for row in shown)
    return "\n".join(
        "  ".join(cell.ljust(width) for cell, width in line).rstrip() for line in lines
    )


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c.isspace() else repr(c)[1:-1] for c in text)
