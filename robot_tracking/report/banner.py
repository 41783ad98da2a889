"""The sentences at the top of a run's report, and their colour."""

from typing import Any

import numpy as np

from robot_tracking.analysis.summary_table import quantity, tracks
from robot_tracking.report.page import Verdict
from robot_tracking.settings.scenario import Settings

Finding = tuple[bool, str]
"""Whether it is good, and the sentence."""


def run_verdict(summary: dict[str, Any], settings: Settings) -> Verdict:
    """Good only if every figure is there, and within the monitor's thresholds."""
    if summary["status"] == "stopped":
        return Verdict("bad", "Stopped:", summary["reason"].rstrip(".") + ".")
    laps, judged = summary["laps"], summary
    before: list[Finding] = []
    after: list[Finding] = []
    if len(laps) > 1 and summary["learning"]:
        before = [(True, "The arm learns from lap to lap, so this judges its last lap.")]
        after = _progress(summary)
    elif len(laps) > 1 and (settings.ik.transient or not settings.path.approach):
        # In these scenarios the arm begins far from the path on purpose.
        before = [(True, "The run begins with a transient, so this judges its last lap.")]
    if before:
        laps, judged = laps[-1:], laps[-1]
    error, drift = _error(judged, summary, settings), _drift(laps, summary, settings)
    # Any shortfall but the error's, which has its own sentence here.
    gaps = [clause for clause in summary["shortfalls"] if "monitor.max_error" not in clause]
    if not (error or gaps):
        gaps = ["figures are missing: the tool's error was not measured"]
    findings = [*before, *error, *after, *drift]
    text = " ".join(sentence for _, sentence in findings)
    if gaps:
        tone = "warning" if error or drift else "bad"
        return Verdict(tone, "Incomplete:", f"{'; '.join(gaps)}. {text}")
    good = all(good for good, _ in findings) and not summary["shortfalls"]
    return Verdict("good" if good else "warning", "Completed.", text)


def error_name(summary: dict[str, Any]) -> tuple[str, str]:
    """The key and the unit of the error that a run is judged by."""
    linear = tracks(summary, "position")
    return ("position_error", "m") if linear else ("orientation_error", "rad")


def _error(judged: dict[str, Any], summary: dict[str, Any], settings: Settings) -> list[Finding]:
    name, unit = error_name(summary)
    if not judged[name]:
        return []
    size = quantity(largest := judged[name]["max"], unit)
    if unit == "m" and not largest <= settings.monitor.max_error:
        return [(False, f"The tool strayed {size} from its path, more than monitor.max_error.")]
    return [(True, f"The tool kept within {size} of its path.")]


def _progress(summary: dict[str, Any]) -> list[Finding]:
    (name, unit), laps = error_name(summary), summary["laps"]
    if not (laps[0][name] and laps[-1][name]):
        return []
    first, last = laps[0][name]["max"], laps[-1][name]["max"]
    change = "about the same"
    if first > 1.2 * last > 0:
        change = f"{first / last:.{int(first < 10 * last)}f} times as much"
    elif last > 1.2 * first:
        change = "which is less"
    return [(True, f"In lap {laps[0]['number']} it was off by {quantity(first, unit)}, {change}.")]


def _drift(
    laps: list[dict[str, Any]], summary: dict[str, Any], settings: Settings
) -> list[Finding]:
    if not laps or not summary.get("closed", True):
        return []
    drifts = np.abs([lap["drift"] for lap in laps]).max(axis=0)
    worst = int(np.argmax(drifts))
    size, joint = quantity(drifts[worst], summary["joint_units"][worst]), summary["joints"][worst]
    if drifts[worst] <= settings.monitor.max_drift:
        return [(True, f"Every joint came back to within {size} of where a lap began.")]
    return [(False, f"{joint} drifted {size} in a lap, more than monitor.max_drift.")]
