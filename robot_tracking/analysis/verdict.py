"""Whether a summary's figures are all there and within `monitor.max_error`, in words."""

from dataclasses import dataclass
from typing import Any

from robot_tracking.analysis.measure import Measurement
from robot_tracking.analysis.summary_table import quantity, tracks
from robot_tracking.io.bags.message import Loss


@dataclass(frozen=True)
class Criteria:
    """What a run is judged by."""

    max_error: float
    learning: bool = False
    transient: bool = False
    """Whether the arm begins off its path on purpose. Then, as in learning, the last lap counts."""


def judge(measured: Measurement, summary: dict[str, Any], criteria: Criteria) -> dict[str, Any]:
    """The summary's `shortfalls`, each a clause, and its `verdict`, the status in full."""
    shortfalls, laps = _missing(measured), summary["laps"]
    by_last_lap = len(laps) > 1 and (criteria.learning or criteria.transient)
    error = (laps[-1] if by_last_lap else summary)["position_error"]
    remarks = []
    if error and tracks(summary, "position"):
        within, size = error["max"] <= criteria.max_error, quantity(error["max"], "m")
        finding = (
            f"{'the last lap' if by_last_lap else 'the tool'}'s error of {size} is "
            f"{'within' if within else 'past'} monitor.max_error ({criteria.max_error:g} m)"
        )
        if not within:
            shortfalls.append(finding)
        if by_last_lap and criteria.learning:
            remarks = [finding] * within + _first_lap(laps[0], error["max"])
    verdict, clauses = summary["status"], "; ".join(shortfalls + remarks)
    if summary["reason"]:
        verdict += f": {summary['reason']}"
        verdict = f"{verdict.rstrip('.')}. Also, {clauses}" if clauses else verdict
    elif clauses:
        verdict += f", but {clauses}" if shortfalls else f": {clauses}"
    return {"verdict": verdict, "shortfalls": shortfalls, "learning": criteria.learning}


def _first_lap(lap: dict[str, Any], last_error: float) -> list[str]:
    if not lap["position_error"]:
        return []
    error = lap["position_error"]["max"]
    name = "the first lap" if lap["number"] == 1 else f"lap {lap['number']}"
    ratio = f", {float(f'{error / last_error:.2g}'):g} times as much" if last_error else ""
    return [f"{name}'s was {quantity(error, 'm')}{ratio}"]


def _missing(measured: Measurement) -> list[str]:
    tally, ours = measured.tally, measured.survey.status is not None
    recorded, run = max(len(tally.boundaries) - 1, 0), tally.schedule.whole_laps
    gaps = []
    if not measured.count:
        gaps.append("no joint state was recorded")
    elif recorded < run:
        gaps.append(f"the recording holds {recorded} of the {run} laps")
    elif measured.reference is None:
        gaps.append("the bag holds no desired path to measure an error from")
    elif tally.errors.count < (0.99 * tally.samples if ours and run else min(tally.samples, 1)):
        gaps.append(f"the desired path covers {tally.errors.count} of {tally.samples} joint states")
    if tally.unseen:
        gaps.append(f"{tally.unseen:.3g} s of the motion have no joint states")
    losses = sorted(note for note in measured.survey.notes if isinstance(note, Loss))
    # Only a note's first sentence, and only a few: the notes themselves follow the figures.
    clauses = [loss.split(". ")[0].rstrip(".").replace("The bag", "the bag") for loss in losses[:3]]
    return clauses + [f"figures are missing: {' and '.join(gaps)}"] * bool(gaps)
