"""The summary's verdict at the top of a run's report, and its colour. Nothing is judged here."""

from typing import Any

import numpy as np

from robot_tracking.analysis.findings import Kind
from robot_tracking.analysis.summary_table import error_name, quantity
from robot_tracking.report.page import Verdict


def run_verdict(summary: dict[str, Any]) -> Verdict:
    """Good only for a completed run with no finding."""
    kinds = {Kind(finding["kind"]) for finding in summary["findings"]}
    # A joint's name keeps its case, so the findings follow a colon.
    found = "; ".join(summary["shortfalls"]) + "." if kinds else ""
    if summary["status"] == "stopped":
        also = f" Also, {found}" if found else ""
        return Verdict("bad", "Stopped:", f"{summary['reason'].rstrip('.')}.{also}")
    text = " ".join(filter(None, [found, *_sentences(summary, kinds)]))
    if any(kind.of_recording for kind in kinds):
        has_figures = summary["position_error"] or summary["laps"]
        return Verdict("warning" if has_figures else "bad", "Incomplete:", text)
    return (
        Verdict("warning", "Completed, but", text) if kinds else Verdict("good", "Completed.", text)
    )


def _sentences(summary: dict[str, Any], kinds: set[Kind]) -> list[str]:
    """What was judged, and the figures in which nothing was found."""
    (name, unit), laps, sentences = error_name(summary), summary["laps"], []
    judged = summary["whole_motion"] or summary
    if summary["judged_by_last_lap"]:
        why = "The run begins with a transient"
        why = "The arm learns from lap to lap" if summary["learning"] else why
        sentences.append(f"{why}, so this judges its last lap.")
        laps, judged = laps[-1:], laps[-1]
    if judged[name] and Kind.ERROR not in kinds:
        sentences.append(f"The tool kept within {quantity(judged[name]['max'], unit)} of its path.")
    if summary["judged_by_last_lap"] and summary["learning"]:
        sentences += _progress(summary)
    if laps and summary["closed"] and Kind.DRIFT not in kinds:
        drifts = np.abs([lap["drift"] for lap in laps]).max(axis=0)
        size = quantity(drifts.max(), summary["joint_units"][int(np.argmax(drifts))])
        sentences.append(f"Every joint came back to within {size} of where a lap began.")
    return sentences


def _progress(summary: dict[str, Any]) -> list[str]:
    (name, unit), laps = error_name(summary), summary["laps"]
    if not (laps[0][name] and laps[-1][name]):
        return []
    first, last = laps[0][name]["max"], laps[-1][name]["max"]
    change = "about the same"
    if first > 1.2 * last > 0:
        change = f"{first / last:.{int(first < 10 * last)}f} times as much"
    elif last > 1.2 * first:
        change = "which is less"
    return [f"In lap {laps[0]['number']} it was off by {quantity(first, unit)}, {change}."]
