"""Reads a ROS 1 bag from front to back, with no need of its index, and gives ROS 2 messages."""

import io
import struct
from collections.abc import Iterator
from typing import BinaryIO

from robot_tracking.bags.compression import decompress
from robot_tracking.bags.message import (
    LARGEST_RECORD,
    BagMessage,
    Damaged,
    Filter,
    absolute,
)
from robot_tracking.messages.cdr import MALFORMED, NANOSECONDS
from robot_tracking.messages.message_types import type_store

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CHUNK_INFO, _CONNECTION = b"\x02", b"\x05", b"\x06", b"\x07"


def read_ros1(file: BinaryIO, wanted: Filter) -> Iterator[BagMessage]:
    """The wanted messages of those types that ROS 2 has too, from the position after `MAGIC`."""
    from rosbags.serde import SerdeError  # Slow to import, and rarely needed.

    store, routes = type_store(), {}
    try:
        for fields, data in _records(file):
            if fields[b"op"] == _CHUNK_INFO:  # The index, which only a closed bag has.
                return
            if fields[b"op"] == _CONNECTION:
                topic = absolute(fields[b"topic"].decode())
                msgtype = _fields(data)[b"type"].decode().replace("/", "/msg/")
                if msgtype in store.fielddefs and wanted(topic, msgtype):
                    routes[fields[b"conn"]] = topic, msgtype
            elif fields[b"op"] == _MESSAGE and fields[b"conn"] in routes:
                topic, msgtype = routes[fields[b"conn"]]
                seconds, nanoseconds = struct.unpack("<II", fields[b"time"])
                try:
                    converted = bytes(store.ros1_to_cdr(data, msgtype))
                except (*MALFORMED, AssertionError, SerdeError):
                    continue  # A type of the same name may have other fields in ROS 1.
                yield BagMessage(topic, msgtype, seconds * NANOSECONDS + nanoseconds, converted)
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
