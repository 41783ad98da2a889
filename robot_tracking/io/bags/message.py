"""What every kind of bag file yields."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

LARGEST_RECORD = 1 << 30
"""Bytes. A longer record is taken for damage."""

Filter: TypeAlias = Callable[[str, str], bool]
"""Whether to read the messages of a topic and type."""


class BagMessage(NamedTuple):
    """One message in plain CDR, with its absolute topic and the time at which it was logged."""

    topic: str
    msgtype: str
    time_ns: int
    data: bytes


Stored: TypeAlias = tuple[str, str, str, int, bytes]
"""A message as its file has it: topic, type, encoding (such as "cdr"), log time and data."""


class Loss(str):
    """A note that says that a part of the recording can't be used."""


class Damaged(Exception):
    """A file is cut off or corrupt. Raised after all that could be read has been yielded."""


def absolute(topic: str) -> str:
    """The name with one leading slash."""
    return "/" + topic.lstrip("/")


def ros2_type(name: str) -> str:
    """The name of a type in ROS 2, given that in ROS 1 or ROS 2."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name
