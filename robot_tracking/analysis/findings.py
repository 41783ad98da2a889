"""The one judge of figures, for a lap in the monitor and for a whole run, and its words."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from enum import Enum
from typing import Any

import numpy as np

from robot_tracking.analysis.laps.meter import Errors, LapReport, Part
from robot_tracking.analysis.summary_table import quantity
from robot_tracking.model.robot import Robot


@dataclass(frozen=True)
class Criteria:
    """What a motion is judged by: the `monitor` keys, and what the scenario lets one expect."""

    max_error: float
    max_drift: float
    max_repeatability: float
    min_laps_left: float
    learning: bool = False
    transient: bool = False
    """Whether the arm begins off its path on purpose."""

    @property
    def converges(self) -> bool:
        """Whether the early errors are meant to be left behind."""
        return self.learning or self.transient


class Kind(str, Enum):
    """A figure that is past its threshold, or a defect of the recording."""

    ERROR = "error"
    DRIFT = "drift"
    LAPS_LEFT = "laps_left"
    RP = "rp"
    RT = "rt"
    DAMAGE = "damage"
    NO_STATES = "no_states"
    MISSING_LAPS = "missing_laps"
    NO_REFERENCE = "no_reference"
    UNCOVERED = "uncovered"
    GAP = "gap"
    LOST_STATES = "lost_states"

    @property
    def of_recording(self) -> bool:
        """Whether it says that figures are missing, and nothing of the arm."""
        return self not in (Kind.ERROR, Kind.DRIFT, Kind.LAPS_LEFT, Kind.RP, Kind.RT)


@dataclass(frozen=True)
class Finding:
    """`limit` is the threshold that `value` is past, or the whole that it is a part of."""

    kind: Kind
    value: float | None = None
    limit: float | None = None
    part: Part | None = None
    lap: int | None = None
    joint: str | None = None
    unit: str | None = None
    deviation: float | None = None
    lag: float | None = None
    note: str | None = None
    """What the bag's reader said of its damage."""

    def plain(self) -> dict[str, Any]:
        """For JSON, with only the fields that it has."""
        found = {name: value for name, value in asdict(self).items() if value is not None}
        return {name: getattr(value, "value", value) for name, value in found.items()}


def judge_error(
    errors: Errors, criteria: Criteria, part: Part = Part.LAPS, lap: int | None = None
) -> list[Finding]:
    """Whether the tool was too far from where it should have been."""
    if not (errors.position and errors.deviation and errors.lag):
        return []
    largest, limit = errors.position.max, criteria.max_error
    deviation, lag = errors.deviation.max, errors.lag.max
    found = Finding(Kind.ERROR, largest, limit, part, lap, deviation=deviation, lag=lag)
    return [found] if largest > limit else []


def judge_lap(report: LapReport, robot: Robot, criteria: Criteria) -> list[Finding]:
    """All that is past a threshold at the end of a lap."""
    lap, found = report.number, judge_error(report.errors, criteria, lap=report.number)
    joint = int(np.argmax(np.abs(report.drift)))
    drift, limit = float(report.drift[joint]), criteria.max_drift
    if report.tells_drift and abs(drift) > limit:
        name, unit = robot.joints[joint], robot.units[joint]
        found.append(Finding(Kind.DRIFT, drift, limit, lap=lap, joint=name, unit=unit))
    left, limit = report.laps_left, criteria.min_laps_left
    if left is not None and left < limit:
        found.append(Finding(Kind.LAPS_LEFT, left, limit, lap=lap, joint=report.limiting_joint))
    return found + [
        Finding(kind, spread, criteria.max_repeatability, lap=lap)
        for kind, spread in ((Kind.RP, report.iso.rp), (Kind.RT, report.iso.rt))
        if spread is not None and spread > criteria.max_repeatability
    ]


_CLAUSES = {
    Kind.DRIFT: "{joint} drifted {value:+.2g} {unit} in a lap (monitor.max_drift is {limit:g})",
    Kind.LAPS_LEFT: "{joint} reaches its limit in {value:.0f} laps",
    Kind.RP: "RP is {value:.2g} m (monitor.max_repeatability is {limit:g})",
    Kind.RT: "RT is {value:.2g} m (monitor.max_repeatability is {limit:g})",
    Kind.DAMAGE: "{note}",
    Kind.NO_STATES: "no joint state was recorded",
    Kind.MISSING_LAPS: "the recording holds {value} of the {limit} laps",
    Kind.NO_REFERENCE: "the bag holds no desired path to measure an error from",
    Kind.UNCOVERED: "the desired path covers {value} of {limit} joint states",
    Kind.GAP: "{value:.3g} s of the motion have no joint states",
    Kind.LOST_STATES: "the bag lacks {value} of {limit} joint states",
}
_WHOSE = {
    Part.LEAD_IN: "the lead-in",
    Part.LAPS: "the tool",
    Part.LAST_LAP: "the last lap",
    Part.LAST_STOP: "the last stop",
}


def clause(finding: Finding) -> str:
    """A finding in words."""
    if finding.kind is not Kind.ERROR:
        return _CLAUSES[finding.kind].format(**vars(finding))
    off, lag = quantity(finding.deviation, "m"), quantity(finding.lag, "m")
    how = f"it lagged {lag} along the path, and kept within {off} of it"
    if (finding.deviation or 0.0) > (finding.limit or 0.0):
        how = f"it was {off} off the path, and lagged {lag} along it"
    return (
        f"{_WHOSE[finding.part or Part.LAPS]}'s error of {quantity(finding.value, 'm')} is past "
        f"monitor.max_error ({finding.limit:g} m): {how}"
    )
