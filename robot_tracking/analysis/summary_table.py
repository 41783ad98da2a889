"""A summary's main figures in words, for the terminal and the top of the report."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

ABSENT = "–"
MOST_LAP_ROWS = 12
_ERRORS = (
    ("Position error", "position_error", "position", "m"),
    ("Off the path", "path_deviation", "position", "m"),
    ("Lag along it", "path_lag", "position", "m"),
    ("Orientation error", "orientation_error", "orientation", "rad"),
)
_COUNTS = (
    ("lost_states", "lost"),
    ("repeated_stamps", "with a repeated stamp"),
    ("out_of_order", "out of order"),
)


def quantity(value: float | None, unit: str = "") -> str:
    """Three digits and a unit, as in "2.31e-06 m"."""
    if value is None:
        return ABSENT
    digits = f"{value:.2e}" if 0 < abs(value) < 0.01 else f"{value:.4g}"
    return f"{digits} {unit}".strip()


def lap_list(numbers: Sequence[int]) -> str:
    """Rising numbers of laps, as in "laps 1 to 3, 7"."""
    runs = [[n for _, n in run] for _, run in groupby(enumerate(numbers), lambda it: it[1] - it[0])]
    words = [f"{run[0]} to {run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    more = ", …" * (len(words) > MOST_LAP_ROWS)
    return f"lap{'s' * (len(numbers) > 1)} {', '.join(words[:MOST_LAP_ROWS])}{more}"


def joint_unit(summary: dict[str, Any]) -> str:
    """The unit of a distance in joint space."""
    return ", ".join(sorted(set(summary["joint_units"]), reverse=True))


def tracks(summary: dict[str, Any], what: str) -> bool:
    """Whether the task has an axis of "position", or of "orientation"."""
    return any(axis.startswith("r") == (what == "orientation") for axis in summary["axes"])


def error_name(summary: dict[str, Any]) -> tuple[str, str]:
    """The key and the unit of the error that says most of a run."""
    linear = tracks(summary, "position")
    return ("position_error", "m") if linear else ("orientation_error", "rad")


def main_figures(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """The name, the value and a remark for each figure that the summary has."""
    figures, unit = [], joint_unit(summary)
    for name, key, what, its_unit in _ERRORS:
        if (error := summary.get(key)) and tracks(summary, what):
            largest, rms = quantity(error["max"], its_unit), quantity(error["rms"])
            figures.append((name, largest, f"at most; RMS {rms}"))
    key, its_unit = error_name(summary)
    if ends := [
        f"{name} {quantity(summary[part][key]['max'])}"
        for name, part in (("lead-in", "lead_in"), ("last stop", "last_stop"))
        if summary.get(part)
    ]:
        largest = quantity(summary["whole_motion"][key]["max"], its_unit)
        figures.append(("Whole motion", largest, f"of error at most; {', '.join(ends)}"))
    if (path_deviation := summary.get("path_straying")) is not None:
        remark = "at most, from the lines between the waypoints"
        figures.append(("Path strays", quantity(path_deviation, "m"), remark))
    if (drift := summary["joint_drift"]) and summary.get("closed", True):
        each = summary["laps"][drift.index(max(drift))]["drift"]
        worst, joint = max(zip(map(abs, each), summary["joints"], strict=True))
        remark = f"at most, with {quantity(worst)} in {joint}; last lap {quantity(drift[-1])}"
        figures.append(("Joint drift", quantity(max(drift), unit), remark))
    if (iso := summary["repeatability"]) and iso["rp"] is not None:
        remark = f"RP; path RT {quantity(iso['rt'], 'm')}"
        figures.append(("Repeatability", quantity(iso["rp"], "m"), remark))
    if summary["joint_path_length"]:
        laps = f"{len(drift)} lap{'s' * (len(drift) != 1)}"
        laps += f" of {quantity(summary['period'], 's')}" if summary["period"] else ""
        length = quantity(summary["joint_path_length"], unit)
        figures.append(("Joint path", length, f"in {laps}" if drift else "with no whole lap"))
    if clock := summary.get("path_clock"):
        how = [f"{name} for {clock[name]:.3g} s" for name in ("paused", "slowed") if clock[name]]
        where = f"in {lap_list(clock['laps'])}" if clock["laps"] else "outside the laps"
        figures.append(("Delay", f"{clock['delay']:.3g} s", f"{where}: {', '.join(how)}"))
    if counts := [
        f"{count} {words}" for key, words in _COUNTS if (count := summary["timing"].get(key))
    ]:
        measured = str(summary["timing"]["joint_states"])
        figures.append(("Joint states", measured, f"measured; {', '.join(counts)}"))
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
    (name, unit), laps = error_name(summary), summary["laps"]
    shown = [0]
    for rows_left in range(MOST_LAP_ROWS - 1, 0, -1):
        if (count := shown[-1] + 1) < len(laps):
            shown.append(max(round(count * (len(laps) / count) ** (1 / rows_left)) - 1, count))
    rows = []
    for lap in (laps[index] for index in shown if laps):
        error = lap[name] or {"max": None, "rms": None}
        largest, rms = quantity(error["max"], unit), quantity(error["rms"])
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
