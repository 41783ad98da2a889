"""Reads a ROS 1 bag from front to back. rosbags refuses one that a crash left with no index."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from robot_tracking.io.bags.compression import decompress
from robot_tracking.io.bags.message import (
    LARGEST_RECORD,
    Damaged,
    Filter,
    Stored,
    absolute,
    ros2_type,
)
from robot_tracking.io.messages.cdr import MALFORMED, NANOSECONDS

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"
_SHORT_CHUNK = b"short"
"""Not of the format: it stands for the messages that a corrupt chunk has lost."""


def read_ros1(file: BinaryIO, wanted: Filter) -> Iterator[Stored]:
    """The wanted messages, from the position after `MAGIC`."""
    routes: dict[bytes, tuple[str, str]] = {}
    corrupt = False
    try:
        for fields, data in _records(file):
            if fields[b"op"] == _CHUNK_INFO:  # The index, which only a closed bag has.
                if corrupt:
                    raise Damaged("a part of it is corrupt")
                return
            corrupt = corrupt or fields[b"op"] == _SHORT_CHUNK
            if fields[b"op"] == _CONNECTION:
                named = (
                    absolute(fields[b"topic"].decode()),
                    ros2_type(_fields(data)[b"type"].decode()),
                )
                if wanted(*named):
                    routes[fields[b"conn"]] = named
            elif fields[b"op"] == _MESSAGE and (route := routes.get(fields[b"conn"])):
                seconds, nanoseconds = struct.unpack("<II", fields[b"time"])
                yield *route, "ros1", seconds * NANOSECONDS + nanoseconds, data
    except (*MALFORMED, KeyError):
        pass
    raise Damaged("it is cut off")


def _records(file: BinaryIO, nested: bool = False) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    while prefix := file.read(4):
        fields = _fields(file.read(_length(prefix)))
        length = _length(file.read(4))
        if fields[b"op"] == _CHUNK and not nested:
            # The recorder fills in a chunk's length only when the chunk is full.
            data = decompress(fields[b"compression"].decode(), file.read(length or LARGEST_RECORD))
            yield from _records(io.BytesIO(data), nested=True)
            if len(data) < _length(fields[b"size"]):
                yield {b"op": _SHORT_CHUNK}, b""
        elif len(data := file.read(length)) == length:
            yield fields, data


def _length(prefix: bytes) -> int:
    (length,) = struct.unpack("<I", prefix)
    if length > LARGEST_RECORD:
        raise ValueError("not a length")
    return length


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, end = {}, 0
    while end < len(header):
        start = end + 4
        end = start + _length(header[end:start])
        name, _, value = header[start:end].partition(b"=")
        fields[name] = value
    return fields
