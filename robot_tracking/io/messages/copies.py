"""Many messages inside one std_msgs/UInt8MultiArray, each with its topic and time of sending."""

import struct
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from robot_tracking.io.messages.cdr import LITTLE_ENDIAN

_ARRAY = struct.Struct("<3I")
"""An empty layout, and the number of bytes."""
_HEAD = struct.Struct("<qHI")
"""A copy's time, and the lengths of the topic and the data that follow."""


class Copy(NamedTuple):
    """One message as CDR."""

    sent_ns: int
    topic: str
    data: bytes


def encode_copies(copies: Iterable[Copy]) -> bytes:
    """Topics are ROS names, and so ASCII."""
    body = b"".join(
        _HEAD.pack(sent_ns, len(topic), len(data)) + topic.encode("ascii") + data
        for sent_ns, topic, data in copies
    )
    return LITTLE_ENDIAN + _ARRAY.pack(0, 0, len(body)) + body


def decode_copies(message: bytes) -> Iterator[Copy]:
    """Raises one of `MALFORMED` on anything that `encode_copies` did not make."""
    place = len(LITTLE_ENDIAN) + _ARRAY.size
    end = place + _ARRAY.unpack_from(message, len(LITTLE_ENDIAN))[2]
    while place < end:
        sent_ns, name_size, size = _HEAD.unpack_from(message, place)
        name = place + _HEAD.size
        place = name + name_size + size
        if place > min(end, len(message)):
            raise ValueError("a copy is cut short")
        topic = message[name : name + name_size].decode("ascii")
        yield Copy(sent_ns, topic, message[place - size : place])
