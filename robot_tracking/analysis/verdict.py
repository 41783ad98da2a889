"""A run's findings, and the line that the closing table, the report and `compare` all give."""

from typing import Any

from robot_tracking.analysis.findings import Criteria, Finding, Kind, clause, judge_error, judge_lap
from robot_tracking.analysis.laps.meter import Part
from robot_tracking.analysis.laps.samples import DISTANCE
from robot_tracking.analysis.measure import COVERED, Measurement
from robot_tracking.analysis.summary_table import quantity
from robot_tracking.io.bags.message import Loss

_MOST_LOST = 0.05
"""The share of the joint states that may be lost: more than a best-effort reader misses."""
_MOST_DAMAGE = 3


def judge(measured: Measurement, summary: dict[str, Any], criteria: Criteria) -> dict[str, Any]:
    """The summary's `findings`; its `shortfalls`, which word them; and its `verdict`."""
    by_last_lap = len(measured.laps) > 1 and criteria.converges
    findings = _of_recording(measured, summary["reason"] is None)
    findings += _of_motion(measured, criteria, by_last_lap)
    shortfalls = _shortfalls(findings)
    remarks = _progress(measured, criteria, findings) if by_last_lap and criteria.learning else []
    verdict, clauses = summary["status"], "; ".join(shortfalls + remarks)
    if summary["reason"]:
        verdict += f": {summary['reason']}"
        verdict = f"{verdict.rstrip('.')}. Also, {clauses}" if clauses else verdict
    elif clauses:
        verdict += f", but {clauses}" if shortfalls else f": {clauses}"
    return {
        "verdict": verdict,
        "shortfalls": shortfalls,
        "findings": [finding.plain() for finding in findings],
        "judged_by_last_lap": by_last_lap,
        "learning": criteria.learning,
    }


def _of_motion(measured: Measurement, criteria: Criteria, by_last_lap: bool) -> list[Finding]:
    """The worst of what the monitor finds lap by lap."""
    laps = measured.laps[-1:] if by_last_lap else measured.laps
    if by_last_lap:
        errors = judge_error(laps[-1].errors, criteria, Part.LAST_LAP, laps[-1].number)
    else:
        errors = judge_error(measured.errors_of(Part.LAPS), criteria)
    # An error that the laps have too is told once, unless it is far worse elsewhere.
    told = 2 * (errors[0].value or 0.0) if errors else 0.0
    for part in (Part.LEAD_IN, Part.LAST_STOP)[criteria.converges :]:
        others = judge_error(measured.errors_of(part), criteria, part)
        errors += [finding for finding in others if (finding.value or 0.0) > told]
    each = [judge_lap(lap, measured.robot, criteria) for lap in laps if lap.flaw is None]
    drifts = [finding for lap in each for finding in lap if finding.kind is Kind.DRIFT]
    drifts.sort(key=lambda finding: abs(finding.value or 0.0))
    # The other figures sum up the laps so far.
    latest = [it for lap in each[-1:] for it in lap if it.kind not in (Kind.ERROR, Kind.DRIFT)]
    return errors + drifts[-1:] + latest


def _of_recording(measured: Measurement, completed: bool) -> list[Finding]:
    losses = sorted(note for note in measured.survey.notes if isinstance(note, Loss))
    # Only a note's first sentence, and only a few: the notes themselves follow the figures.
    found = [
        Finding(Kind.DAMAGE, note=loss.split(". ")[0].rstrip(".").replace("The bag", "the bag"))
        for loss in losses[:_MOST_DAMAGE]
    ]
    tally, run = measured.parts.tallies[Part.LAPS], measured.schedule.whole_laps
    ours, covered, census = (
        measured.survey.status is not None,
        tally.count(DISTANCE),
        measured.census,
    )
    needed = COVERED * tally.rows if ours and run else min(tally.rows, 1)
    if not measured.count:
        found.append(Finding(Kind.NO_STATES))
    elif len(measured.laps) < run:
        found.append(Finding(Kind.MISSING_LAPS, len(measured.laps), run))
    elif measured.reference is None:
        found.append(Finding(Kind.NO_REFERENCE))
    elif covered < max(needed, completed):
        found.append(Finding(Kind.UNCOVERED, covered, tally.rows))
    if unseen := measured.unseen:
        found.append(Finding(Kind.GAP, unseen))
    sent = measured.count + census.repeated + (census.lost or 0)
    if census.scattered > _MOST_LOST * sent:
        found.append(Finding(Kind.LOST_STATES, census.lost, sent))
    return found


def _shortfalls(findings: list[Finding]) -> list[str]:
    damage = [it for it in findings if it.kind is Kind.DAMAGE]
    missing = [clause(it) for it in findings if it.kind.of_recording and it not in damage]
    return [
        *map(clause, damage),
        *[f"figures are missing: {' and '.join(missing)}"] * bool(missing),
        *(clause(it) for it in findings if not it.kind.of_recording),
    ]


def _progress(measured: Measurement, criteria: Criteria, findings: list[Finding]) -> list[str]:
    """What learning has gained."""
    number = measured.laps[0].number
    first, last = (measured.laps[index].errors.position for index in (0, -1))
    if last is None:
        return []
    remarks = []
    if not any(finding.part is Part.LAST_LAP for finding in findings):
        remarks.append(
            f"the last lap's error of {quantity(last.max, 'm')} is within monitor.max_error "
            f"({criteria.max_error:g} m)"
        )
    if first is not None:
        name = "the first lap" if number == 1 else f"lap {number}"
        ratio = f", {float(f'{first.max / last.max:.2g}'):g} times as much" if last.max else ""
        remarks.append(f"{name}'s was {quantity(first.max, 'm')}{ratio}")
    return remarks
