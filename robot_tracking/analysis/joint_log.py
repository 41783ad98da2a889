"""A bag's joint states as arrays: merged, ordered and unwrapped, a few seconds at a time."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from robot_tracking.bags.bag_reader import BagMessage, is_topic, read_messages
from robot_tracking.bags.message import absolute
from robot_tracking.errors import InputError, suggest
from robot_tracking.messages import topics
from robot_tracking.messages.cdr import MALFORMED, NANOSECONDS, CdrReader
from robot_tracking.messages.message_types import JOINT_STATE
from robot_tracking.model.arrays import Array

BATCH = 4096
_HELD = 256
"""Rows that wait for the next batch, since a message may come this many places too late."""
_WALL_CLOCK_NS = 10**15
_LARGEST = 1e12
"""A value beyond this is garbage, and would overflow when squared and summed."""


class JointChunk(NamedTuple):
    """Rows at increasing stamps. `v` and `effort` are None unless every joint has them."""

    stamps_ns: Array
    q: Array
    v: Array | None
    effort: Array | None


def read_joint_states(
    bag: Path,
    joints: Sequence[str],
    topic: str | None = None,
    continuous: Array | None = None,
    notes: set[str] | None = None,
) -> Iterator[JointChunk]:
    """The states of `joints`, from `topic` or from whichever topic has them.

    There is a row for each stamp of the first joint. A joint that another publisher reports is
    interpolated to those stamps. `notes` gets a sentence for each thing that had to be mended.
    """
    notes = set() if notes is None else notes
    chosen = joint_state_topics(bag, joints, topic)
    messages = read_messages(bag, chosen, [JOINT_STATE], notes)
    merger = _Merger(len(joints), continuous, notes)
    unstamped = None
    while True:
        batch = list(islice(messages, BATCH))
        stamps, logged, values = _decode(batch, joints, notes)
        if unstamped is None and len(stamps):
            stuck = len(stamps) > 20 and stamps.min() == stamps.max()
            unstamped = stuck or np.mean(stamps == 0) > 0.5
        if unstamped:
            notes.add("The joint states have no header stamps, so the bag's own times are used.")
            stamps = logged
        elif stamps.max(initial=0) > _WALL_CLOCK_NS:  # Some drivers begin with a blank message.
            stamps, values = stamps[stamps != 0], values[stamps != 0]
        chunk = merger.add(stamps, values, last=len(batch) < BATCH)
        if chunk is not None:
            yield chunk
        if len(batch) < BATCH:
            return


def joint_state_topics(bag: Path, joints: Sequence[str], topic: str | None = None) -> list[str]:
    """/joint_states if it has all the joints, else the busiest topic that has, else several."""
    names: dict[str, set[str]] = defaultdict(set)
    counts: Counter[str] = Counter()
    seen: dict[str, bytes] = {}
    preferred = absolute(topic or topics.JOINT_STATES)
    for message in read_messages(bag, msgtypes=[JOINT_STATE]):
        counts[message.topic] += 1
        known = seen.get(message.topic)
        if known is None or not message.data.startswith(known, 12):
            try:
                reader = CdrReader(message.data, 12)
                names[message.topic].update(reader.names())
            except MALFORMED:
                continue
            seen[message.topic] = message.data[12 : reader.offset]
            if message.topic == preferred and names[preferred] >= set(joints):
                return [preferred]
    if not names:
        raise InputError(f"{bag} holds no sensor_msgs/JointState. Record the arm's joint states.")
    if topic is None:
        candidates = [name for name in names if not is_topic(name, topics.TRUE_POSITIONS)]
    elif not (candidates := [name for name in names if is_topic(name, topic)]):
        raise InputError(
            f"hardware.joint_states: {bag} has no joint states on {preferred}. "
            + suggest(preferred, names)
        )
    candidates.sort(key=lambda name: (not is_topic(name, topics.JOINT_STATES), -counts[name]))
    for name in candidates:
        if names[name] >= set(joints):
            return [name]
    present = set().union(*(names[name] for name in candidates))
    if missing := [joint for joint in joints if joint not in present]:
        raise InputError(
            f"robot.urdf: the joint states in {bag} lack the joint '{missing[0]}'. They have: "
            f"{', '.join(sorted(present)[:16])}. Give the URDF and robot.tool of the recorded arm."
        )
    return [name for name in candidates if names[name] & set(joints)]


def _decode(
    batch: list[BagMessage], joints: Sequence[str], notes: set[str]
) -> tuple[Array, Array, Array]:
    """Header stamps, log times and values [message; q, v or effort; joint], NaN where absent.

    Messages that differ only in their numbers are decoded together.
    """
    values = np.full((len(batch), 3, len(joints)), np.nan)
    stamps = np.zeros(len(batch), np.int64)
    datas = [message.data for message in batch]
    lengths = np.array([len(data) for data in datas], dtype=int)
    for length in np.unique(lengths):
        rows = np.flatnonzero(lengths == length)
        block = np.frombuffer(b"".join([datas[row] for row in rows.tolist()]), np.uint8)
        block = block.reshape(len(rows), length)
        while len(rows):
            try:
                order, names, fields, fixed = _layout(datas[rows[0]])
            except MALFORMED:
                notes.add("Joint states that could not be decoded were left out.")
                rows, block = rows[1:], block[1:]
                continue
            same = (block[:, fixed] == block[0, fixed]).all(axis=1)
            group, alike = rows[same], block[same]
            parts = alike[:, 4:12].copy().view(order + "i4").astype(np.int64)
            stamps[group] = parts[:, 0] * NANOSECONDS + parts[:, 1]
            columns = [column for column, joint in enumerate(joints) if joint in names]
            sources = [names.index(joints[column]) for column in columns]
            for field, place in fields.items():
                found = alike[:, place].copy().view(order + "f8")
                values[group[:, None], field, columns] = found[:, sources]
            rows, block = rows[~same], block[~same]
    values[~(np.abs(values) < _LARGEST)] = np.nan
    ours = ~np.isnan(values[:, 0]).all(axis=1)
    logged = np.array([message.time_ns for message in batch], np.uint64).astype(np.int64)
    return stamps[ours], logged[ours], values[ours]


def _layout(data: bytes) -> tuple[str, tuple[str, ...], dict[int, slice], Array]:
    """The byte order, the names, the place of each full array, and the bytes that fix those."""
    reader = CdrReader(data, 12)
    fixed = [1]  # Padding is left out, since some middleware doesn't clear it.

    def note(read: Callable[[], Any]) -> Any:
        start = reader.offset + -reader.offset % 4
        value = read()
        fixed.extend(range(start, min(reader.offset, len(data))))
        return value

    note(reader.text)
    names, fields = [note(reader.text) for _ in range(note(reader.integer))], {}
    for field in range(3):
        count = note(reader.integer)
        reader.doubles(count)
        if count and count == len(names):
            fields[field] = slice(reader.offset - 8 * count, reader.offset)
    return reader.order, tuple(names), fields, np.array(fixed)


class _Merger:
    """Turns batches of partial, repeated or shuffled states into whole rows."""

    def __init__(self, joints: int, continuous: Array | None, notes: set[str]) -> None:
        self._wrapping = [] if continuous is None else np.flatnonzero(continuous).tolist()
        self._notes = notes
        self._stamps, self._values = np.zeros(0, np.int64), np.zeros((0, 3, joints))
        self._given_ns: int | None = None

    def add(self, stamps: Array, values: Array, last: bool) -> JointChunk | None:
        if self._given_ns is not None and (stamps < self._given_ns).any():
            self._notes.add("Joint states whose stamps go back in time were left out.")
            stamps, values = stamps[stamps > self._given_ns], values[stamps > self._given_ns]
        stamps, values = np.append(self._stamps, stamps), np.concatenate([self._values, values])
        if (np.diff(stamps) <= 0).any():
            stamps, values = _one_row_a_stamp(stamps, values)
        if not len(stamps):
            return None
        for joint in self._wrapping:
            known = ~np.isnan(values[:, 0, joint])
            values[known, 0, joint] = np.unwrap(values[known, 0, joint])
        wanted = ~np.isnan(values[:, 0, 0])
        wanted &= np.maximum.accumulate(~np.isnan(values[:, 0]), axis=0).all(axis=1)
        if self._given_ns is not None:
            wanted &= stamps > self._given_ns
        if not last:
            wanted[-_HELD:] = False
        # The last report of each joint stays too, however old, to interpolate from.
        kept = np.arange(len(stamps)) >= len(stamps) - 2 * _HELD
        kept[len(stamps) - 1 - np.argmax(~np.isnan(values[::-1, 0]), axis=0)] = True
        self._stamps, self._values = stamps[kept], values[kept]
        if not wanted.any():
            return None
        self._given_ns = int(stamps[wanted][-1])
        q, v, effort = (_filled(stamps, values[:, field], wanted) for field in range(3))
        assert q is not None
        return JointChunk(stamps[wanted], q, v, effort)


def _one_row_a_stamp(stamps: Array, values: Array) -> tuple[Array, Array]:
    unique, rows = np.unique(stamps, return_inverse=True)
    merged = np.full((len(unique), *values.shape[1:]), np.nan)
    message, field, joint = np.nonzero(~np.isnan(values))
    merged[rows[message], field, joint] = values[message, field, joint]
    return unique, merged


def _filled(stamps: Array, values: Array, wanted: Array) -> Array | None:
    """The wanted rows with their gaps interpolated, or None if some joint has no value at all."""
    known, rows = ~np.isnan(values), values[wanted]
    if not known.any(axis=0).all():
        return None
    times = (stamps - stamps[0]).astype(float)
    for joint in np.flatnonzero(~known[wanted].all(axis=0)):
        have = known[:, joint]
        rows[:, joint] = np.interp(times[wanted], times[have], values[have, joint])
    return rows
