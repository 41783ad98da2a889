"""Waypoints from the poses or the nav_msgs/Path in a bag."""

import re
from pathlib import Path
from typing import Any

from robot_tracking.errors import InputError
from robot_tracking.io.bags.bag_reader import BagMessage, bag_files, read_messages
from robot_tracking.io.bags.message import absolute
from robot_tracking.io.messages.cdr import MALFORMED
from robot_tracking.io.messages.message_types import type_store
from robot_tracking.io.path_files import pose_messages
from robot_tracking.io.path_files.waypoints import MOST_WAYPOINTS, FileError, Waypoints, listed
from robot_tracking.io.text_file import MEGABYTE

MOST_BAG_BYTES = 2000 * MEGABYTE
MOST_MESSAGE_BYTES = 30 * MEGABYTE

_BAG_NAME = re.compile(r"metadata\.yaml|.*\.(mcap|db3|sqlite3|bag|bag\.active)(\.zstd?)?")
_TYPES = (*pose_messages.LISTS, *pose_messages.STREAMS)


def is_bag(path: Path) -> bool:
    """Whether a path names a bag, or a folder that may be one."""
    try:
        return bool(_BAG_NAME.fullmatch(path.name)) or path.is_dir()
    except OSError:
        return False


def read_bag_poses(bag: Path, topic: str | None) -> Waypoints:
    """The poses on `topic`, or on the one topic that has any, in the frame that they name."""
    try:
        if sum(file.stat().st_size for file in bag_files(bag)) > MOST_BAG_BYTES:
            raise InputError(
                f"{bag} is larger than the limit of {MOST_BAG_BYTES / MEGABYTE:g} MB. Copy the "
                "poses into a bag of their own, with ros2 bag convert."
            )
        messages, count = _messages(bag, topic)
        if messages[0].msgtype in pose_messages.STREAMS:
            logged = [message.time_ns for message in messages]
            return pose_messages.stream_waypoints(list(map(_decoded, messages)), logged)
        found = pose_messages.list_waypoints(_decoded(messages[0]))
        note = f"Of the {count} messages on {messages[0].topic}, the last with poses is taken."
        return found.noting(note) if count > 1 else found
    except FileError as error:
        raise InputError(f"path.file: {bag}, {error}") from None
    except InputError as error:
        raise InputError(f"path.file: {error}") from None


def _messages(bag: Path, topic: str | None) -> tuple[list[BagMessage], int]:
    """Every message of a stream, or the last list that isn't empty; and how many there were."""
    kept: list[BagMessage] = []
    damage: set[str] = set()
    count, size = 0, 0
    for message in read_messages(bag, None if topic is None else [topic], _TYPES, damage):
        if kept and (message.topic, message.msgtype) != kept[0][:2]:
            raise _choose_topic(bag, "has poses on several topics")
        count += 1
        if message.msgtype in pose_messages.STREAMS:
            kept.append(message)
            size += len(message.data)
        elif not kept or _has_poses(message):
            kept, size = [message], len(message.data)
        if len(kept) > MOST_WAYPOINTS:
            raise pose_messages.too_many_poses()
        if max(len(message.data), size / 4) > MOST_MESSAGE_BYTES:
            raise InputError(
                f"{bag} has a path larger than the limit of {MOST_MESSAGE_BYTES / MEGABYTE:g} MB. "
                "Thin its poses out."
            )
    if damage:
        cause = min(damage).partition(". ")[0]
        raise InputError(f"{cause}, so the path may lack a part. Record it again.")
    if not kept:
        raise _choose_topic(bag, f"has no poses on {absolute(topic)}" if topic else "has no poses")
    return kept, count


def _has_poses(message: BagMessage) -> bool:
    # No header is this long, and decoding every message of a path that grows would take minutes.
    return len(message.data) > 1000 or bool(_decoded(message).poses)


def _decoded(message: BagMessage) -> Any:
    from rosbags.serde import SerdeError  # Slow to import.

    try:
        return type_store().deserialize_cdr(message.data, message.msgtype)
    except (*MALFORMED, AssertionError, SerdeError):
        raise FileError(f"on {message.topic}: a message is damaged. Record it again.") from None


def _choose_topic(bag: Path, finding: str) -> InputError:
    topics = sorted({message.topic for message in read_messages(bag, msgtypes=_TYPES)})
    if topics:
        return InputError(f"{bag} {finding}. Choose path.topic from: {listed(topics)}.")
    types = ", ".join(name.rpartition("/")[2] for name in _TYPES)
    return InputError(f"{bag} {finding}. Give a bag with one of these types: {types}.")
