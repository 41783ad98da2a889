"""A first look at a bag: its topics, its robot and scenario, and how its run went."""

import contextlib
import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from robot_tracking.analysis.downsample import Peaks
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.bags.bag_reader import is_topic, read_messages
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import MALFORMED, NANOSECONDS, decode_text

_TYPES = (message_types.STRING, message_types.POSE_TRAJECTORY, message_types.POSE)
_START_UP_NS = 50_000_000
"""A status this soon after the start still times the wait for the other nodes."""
_BATCH = 2000
_MOST_LAPS = 1_000_000
_MOST_REMARKS = 20


@dataclass
class LoopTiming:
    """What the controller said of its loop. Times count from `epoch_ns`, and all is in seconds."""

    epoch_ns: int = 0
    curves: Peaks = field(default_factory=lambda: Peaks(3))
    """Mean computing time, longest computing time, longest wait for a joint state."""
    busy_sum: float = 0.0
    reports: int = 0

    def add(self, statuses: list[RunStatus]) -> None:
        """Take in those statuses that time the loop once the path has begun."""
        timed = [
            status
            for status in statuses
            if status.busy_max > 0 and status.start_ns is not None
            if status.time_ns > status.start_ns + _START_UP_NS
        ]
        if timed:
            self.epoch_ns = self.epoch_ns if self.reports else timed[0].time_ns
            times = np.array([(status.time_ns - self.epoch_ns) / NANOSECONDS for status in timed])
            values = np.array([(s.busy_mean, s.busy_max, s.interval_max) for s in timed], float)
            values[values[:, 2] == 0, 2] = np.nan  # In one process, nothing is waited for.
            self.curves.add(times, values)
            self.busy_sum += float(values[:, 0].sum())
            self.reports += len(timed)


@dataclass
class Survey:
    """`status` is the controller's last, and None in the bag of another program."""

    bag: Path
    types: dict[str, str] = field(default_factory=dict)
    status: RunStatus | None = None
    timing: LoopTiming = field(default_factory=LoopTiming)
    notes: set[str] = field(default_factory=set)
    learner_remarks: list[str] = field(default_factory=list)
    """The first sentences on /tracking/learning, in order."""
    clock: ClockRecord = field(default_factory=ClockRecord)
    external: bool = False
    """Whether other nodes gave the targets. They know nothing of the path clock."""
    tracked_ns: int = 0
    """The time of the last status with no reason to stop, up to the first final one."""
    ended_ns: int | None = None
    """The time of the first final status. The arm may be held, or handed over, after that."""
    last_horizons: dict[str, bytes] = field(default_factory=dict)

    @property
    def path_clock(self) -> ClockRecord:
        """The clock of the laps and of the horizons."""
        return ClockRecord() if self.external else self.clock

    def hear(self, status: RunStatus) -> None:
        """Take the next status."""
        self.status = status
        self.clock.add(status)
        if status.reason is None and self.ended_ns is None:
            self.tracked_ns = status.time_ns
        if status.phase.final and self.ended_ns is None:
            self.ended_ns = status.time_ns

    def find(self, topic: str, msgtype: str) -> str | None:
        """The name under which the bag holds messages of a topic, in whatever namespace."""
        names = [n for n, found in self.types.items() if found == msgtype and is_topic(n, topic)]
        return min(names, key=len, default=None)


def survey_bag(bag: Path) -> Survey:
    """Read the bag once through."""
    survey, statuses, remarks = Survey(bag), [], 0
    msgtypes = (*_TYPES, message_types.JOINT_STATE)
    for topic, msgtype, _, data in read_messages(bag, None, msgtypes, survey.notes):
        survey.types[topic] = msgtype
        if msgtype == message_types.STRING and is_topic(topic, topics.STATUS):
            if status := read_status(data):
                survey.hear(status)
                statuses.append(status)
            if len(statuses) == _BATCH:
                survey.timing.add(statuses)
                statuses = []
        elif msgtype == message_types.POSE_TRAJECTORY:
            survey.last_horizons[topic] = data
        elif msgtype == message_types.STRING and is_topic(topic, topics.LEARNING):
            remarks += 1
            if remarks <= _MOST_REMARKS:
                with contextlib.suppress(*MALFORMED):
                    survey.learner_remarks.append(decode_text(data).rstrip("."))
    survey.timing.add(statuses)
    if remarks > _MOST_REMARKS:
        survey.learner_remarks.append(f"{remarks - _MOST_REMARKS} more on /{topics.LEARNING}")
    return survey


def read_status(data: bytes) -> RunStatus | None:
    """The status in a message of a bag, unless it is none."""
    try:
        return _checked(RunStatus.from_json(decode_text(data)))
    except (*MALFORMED, KeyError, TypeError, OverflowError, RecursionError):
        return None


def _checked(status: RunStatus) -> RunStatus:
    stamps = (status.start_ns, status.first_lap_ns, status.braked_ns)
    counts = [status.time_ns, status.laps, *(stamp for stamp in stamps if stamp is not None)]
    counts += [stamp for mark in status.clock for stamp in mark]
    seconds = status.period + status.busy_mean + status.busy_max + status.interval_max
    if not all(abs(count) < 2**63 for count in counts) or not math.isfinite(seconds):
        raise ValueError("not a status")
    if not abs(status.rate - 0.5) < 0.501:
        raise ValueError("not the rate of a path clock")
    if status.period and not (status.period > 1e-3 and 0 <= status.laps <= _MOST_LAPS):
        raise ValueError("not the laps of a run")
    return status
