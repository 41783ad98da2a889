"""What a replay publishes, in order: the joints, and the little else that the monitor needs."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.bag_contents import read_status
from robot_tracking.analysis.joint_log import read_joint_states
from robot_tracking.analysis.laps.cutter import Thinner
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.bags.bag_reader import is_topic, read_messages
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import MALFORMED, NANOSECONDS, CdrReader
from robot_tracking.io.messages.wire import JointStateEncoder
from robot_tracking.model.robot import Robot

SPACING = 0.005
"""Seconds between the joint states that are played, which is plenty for the eye and the monitor."""
_LEAD_NS = NANOSECONDS // 5
"""A horizon is played this long before it begins, so that it is there when the states are."""


class Cue(NamedTuple):
    """A message, and when to publish it on the clock of the arm's stamps."""

    time_ns: int
    topic: str
    data: bytes


def cues(
    bag: Path, robot: Robot, states_topic: str | None = None, external: bool = False
) -> Iterator[Cue]:
    """Joint states, statuses and horizons, streamed. No other topic is ever read, or played."""
    clock = ClockRecord()
    for status, _ in () if external else _statuses(bag):
        clock.add(status)
    return heapq.merge(
        _status_cues(bag),
        _horizons(bag, clock),
        _states(bag, robot, states_topic),
        key=itemgetter(0),
    )


def _states(bag: Path, robot: Robot, topic: str | None) -> Iterator[Cue]:
    encoder, thinner = JointStateEncoder(robot.joints, False, False), Thinner(SPACING)
    first_ns = None
    for chunk in read_joint_states(bag, robot.joints, topic, robot.continuous):
        first_ns = first_ns or int(chunk.stamps_ns[0])
        for row in thinner.pick((chunk.stamps_ns - first_ns) / NANOSECONDS):
            stamp_ns, q = int(chunk.stamps_ns[row]), np.ascontiguousarray(chunk.q[row])
            yield Cue(stamp_ns, topics.JOINT_STATES, encoder.encode(stamp_ns, q, q, q))


def _messages(bag: Path, topic: str, msgtype: str) -> Iterator[bytes]:
    found = read_messages(bag, msgtypes=[msgtype])
    return (bytes(message.data) for message in found if is_topic(message.topic, topic))


def _statuses(bag: Path) -> Iterator[tuple[RunStatus, bytes]]:
    found = _messages(bag, topics.STATUS, message_types.STRING)
    return ((status, data) for data in found if (status := read_status(data)))


def _status_cues(bag: Path) -> Iterator[Cue]:
    """Each comes before the states that it tells of, since the monitor keeps those waiting."""
    earlier_ns = 0
    for status, data in _statuses(bag):
        yield Cue(min(earlier_ns, status.time_ns), topics.STATUS, data)
        earlier_ns = status.time_ns


def _horizons(bag: Path, clock: ClockRecord) -> Iterator[Cue]:
    for data in _messages(bag, topics.REFERENCE, message_types.POSE_TRAJECTORY):
        try:
            yield Cue(clock.stamp_at(CdrReader(data).time_ns()) - _LEAD_NS, topics.REFERENCE, data)
        except MALFORMED:
            continue
