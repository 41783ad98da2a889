"""What a replay publishes, in order: the joints, and the little else that the monitor needs."""

from __future__ import annotations

import heapq
from collections.abc import Callable, Iterator
from operator import itemgetter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.joint_log import read_joint_states
from robot_tracking.analysis.laps.cutter import Thinner
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.bags.bag_reader import is_topic, read_messages
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import MALFORMED, NANOSECONDS, CdrReader, decode_text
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


def cues(bag: Path, robot: Robot, states_topic: str | None = None) -> Iterator[Cue]:
    """Joint states, statuses and horizons, streamed. No other topic is ever read, or played."""
    return heapq.merge(
        _timed(bag, topics.STATUS, message_types.STRING, _status_time),
        _timed(bag, topics.REFERENCE, message_types.POSE_TRAJECTORY, _horizon_time),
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


def _timed(bag: Path, topic: str, msgtype: str, time_of: Callable[[bytes], int]) -> Iterator[Cue]:
    for message in read_messages(bag, msgtypes=[msgtype]):
        if is_topic(message.topic, topic):
            try:
                yield Cue(time_of(message.data), topic, bytes(message.data))
            except (*MALFORMED, KeyError, TypeError):
                continue


def _status_time(data: bytes) -> int:
    return int(RunStatus.from_json(decode_text(data)).time_ns)


def _horizon_time(data: bytes) -> int:
    return CdrReader(data).time_ns() - _LEAD_NS
