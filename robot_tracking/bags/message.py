"""What every kind of bag file yields."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

LARGEST_RECORD = 1 << 30
"""Bytes. A longer record is taken for damage."""

Filter: TypeAlias = Callable[[str, str], bool]
"""Whether to read the messages of a topic and type."""


class BagMessage(NamedTuple):
    """One message in ROS 2 CDR, with its absolute topic and the time at which it was logged."""

    topic: str
    msgtype: str
    time_ns: int
    data: bytes


class Damaged(Exception):
    """A file is cut off or corrupt. Raised after all that could be read has been yielded."""


def absolute(topic: str) -> str:
    """The name with one leading slash."""
    return "/" + topic.lstrip("/")
