"""A bag's joint states as arrays: merged, ordered and unwrapped, a few seconds at a time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.census import Census
from robot_tracking.analysis.joint_rows import RowMerger, decode_states
from robot_tracking.errors import InputError, suggest
from robot_tracking.io.bags.bag_reader import is_topic, left_out, read_messages
from robot_tracking.io.bags.message import Loss, absolute
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.cdr import MALFORMED, NANOSECONDS, CdrReader
from robot_tracking.io.messages.message_types import JOINT_STATE
from robot_tracking.model.arrays import Array

BATCH = 4096
_HELD = 256
"""Rows that wait for the next batch, since a message may come this many places too late."""
_WALL_CLOCK_NS = 10**15
_SHORTEST_STAMPED_NS, _SHORTEST_LOGGED_NS = 100_000, 400_000
"""The least usual step between a real driver's stamps, and between a recorder's times for them."""
_BRIEFEST_NS = 200_000_000
"""No recorder that somebody started and stopped has run for less than this."""
_NEGLIGIBLE = 0.01
"""The share of the states that may be left out with a note, and not count as a loss."""
_UNSTAMPED = "The joint states have no header stamps, so the bag's own times are used."


class Untimed(Loss):
    """The note that the bag's times say nothing of the motion, so that no speed follows."""

    @classmethod
    def of(cls, stamps_ns: Array, unstamped: bool) -> "Untimed":
        """For the first states of a bag."""
        step = np.median(np.abs(np.diff(stamps_ns))) / NANOSECONDS
        how = "have no header stamps, and were written" if unstamped else "are stamped"
        return cls(
            f"The bag has no real timing: its joint states {how} {step:.2g} s apart. "
            "So no speed, rate or period is worked out from it."
        )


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
    census: Census | None = None,
) -> Iterator[JointChunk]:
    """The states of `joints`, from `topic` or from whichever topic has them.

    There is a row for each stamp of the first joint. A joint that another publisher reports is
    interpolated to those stamps. `notes` gets a sentence for each thing that had to be mended,
    and `census` the counts of what was repeated, out of order or lost.
    """
    notes = set() if notes is None else notes
    chosen = joint_state_topics(bag, joints, topic)
    messages = read_messages(bag, chosen, [JOINT_STATE], notes)
    continuous = np.zeros(len(joints), bool) if continuous is None else continuous
    merger = RowMerger(continuous, 3, census)
    unstamped, timed, last, count, latest_ns = None, True, False, 0, -1
    while not last:
        batch = list(islice(messages, BATCH))
        last, count = len(batch) < BATCH, count + len(batch)
        places, stamps, values, unusable = decode_states([found.data for found in batch], joints)
        merger.unusable += unusable
        logged = np.array([found.time_ns for found in batch], np.uint64).astype(np.int64)[places]
        if unstamped is None and len(stamps):
            stuck = len(stamps) > 20 and stamps.min() == stamps.max()
            unstamped = bool(stuck or np.mean(stamps == 0) > 0.5)
            leading = (logged if unstamped else stamps)[~np.isnan(values[:, 0, 0])]
            if not (timed := not _lacks_timing(leading, unstamped, last)):
                notes.add(Untimed.of(leading, unstamped))
            elif unstamped:
                notes.add(_UNSTAMPED)
            if census is not None:
                census.stamped = timed and not unstamped
        if unstamped:
            stamps = logged if timed else _spread(logged, latest_ns)
            latest_ns = int(stamps.max(initial=latest_ns))
        elif stamps.max(initial=0) > _WALL_CLOCK_NS:  # Some drivers begin with a blank message.
            merger.unusable["the stamp is zero"] += int(np.sum(stamps == 0))
            stamps, values = stamps[stamps != 0], values[stamps != 0]
        merger.add(stamps, values)
        if len(merger.stamps_ns) > (held := 0 if last else _HELD):
            stamps, (q, v, effort) = merger.take(merger.stamps_ns[-1 - held])
            if q is not None and len(q):
                yield JointChunk(stamps, q, v, effort)
    for cause, lost in (+merger.unusable).items():
        loss = left_out(lost, " and ".join(chosen), cause)
        notes.add(loss if lost > _NEGLIGIBLE * count else str(loss))


def joint_state_topics(bag: Path, joints: Sequence[str], topic: str | None = None) -> list[str]:
    """/joint_states if it has all the joints, else the busiest topic that has, else several."""
    names: dict[str, set[str]] = defaultdict(set)
    counts: Counter[str] = Counter()
    seen: dict[str, bytes] = {}
    preferred = absolute(topic or topics.JOINT_STATES)
    notes: set[str] = set()
    for message in read_messages(bag, msgtypes=[JOINT_STATE], notes=notes):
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
    if not names and (notes or counts):
        causes = " ".join(sorted(notes)) or "The data on their topics are not JointStates."
        raise InputError(
            f"{bag} holds no sensor_msgs/JointState that can be read. {causes} "
            "Record them with ros2 bag record, or convert the bag."
        )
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


def _lacks_timing(stamps: Array, unstamped: bool, whole: bool) -> bool:
    """Whether these first stamps tell how fast the states were written, not how the arm moved."""
    if len(stamps) < (3 if unstamped else 20):
        return False
    step_ns = np.median(np.abs(np.diff(stamps)))
    if unstamped:
        brief = whole and len(stamps) >= 20 and np.ptp(stamps) < _BRIEFEST_NS
        return bool(brief or step_ns < _SHORTEST_LOGGED_NS)
    return bool(stamps.max() > _WALL_CLOCK_NS and 0 < step_ns < _SHORTEST_STAMPED_NS)


def _spread(stamps: Array, after_ns: int) -> Array:
    """The stamps, each moved on just enough to come after the one before."""
    places = np.arange(1, len(stamps) + 1)
    return np.maximum(np.maximum.accumulate(stamps - places), after_ns) + places
