"""Reads an MCAP file from front to back, with no need of its index (https://mcap.dev/spec).

The mcap library gives nothing of a chunk that is cut off, and takes 9.5 µs a message against 3.4.
A record may end in fields of a later version of the format, which are skipped.
"""

import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from typing import BinaryIO, NamedTuple

from robot_tracking.io.bags.compression import decompress
from robot_tracking.io.bags.message import (
    LARGEST_RECORD,
    Damaged,
    Filter,
    Stored,
    absolute,
    ros2_type,
)

MAGIC = b"\x89MCAP0\r\n"
PREFIX = struct.Struct("<BQ")
MESSAGE_HEAD = struct.Struct("<BQHIQQ")
"""Opcode, length, channel, sequence number, log time, publish time."""
CHUNK_HEAD = struct.Struct("<QQQI")
"""First and last log time, uncompressed size, checksum."""
_ROUTING = struct.Struct("<BQH4xQ")


class Op(IntEnum):
    """The kinds of record."""

    HEADER = 1
    FOOTER = 2
    SCHEMA = 3
    CHANNEL = 4
    MESSAGE = 5
    CHUNK = 6
    MESSAGE_INDEX = 7
    CHUNK_INDEX = 8
    STATISTICS = 11
    SUMMARY_OFFSET = 14
    DATA_END = 15


class Channel(NamedTuple):
    """A topic of the file."""

    topic: str
    msgtype: str
    encoding: str
    metadata: dict[str, str]


class McapReader:
    """Yields the wanted messages in the order of the file, and learns its `channels`."""

    def __init__(self, wanted: Filter) -> None:
        self.channels: dict[int, Channel] = {}
        self._wanted = wanted
        self._undefined = 0
        self._types: dict[int, str] = {}
        self._routes: dict[int, tuple[str, str, str]] = {}

    def read(self, file: BinaryIO) -> Iterator[Stored]:
        """The messages from the file's position on, which is the start of a record."""
        damaged = False
        while len(prefix := file.read(PREFIX.size)) == PREFIX.size:
            op, length = PREFIX.unpack(prefix)
            if op in (Op.DATA_END, Op.FOOTER):
                if damaged:
                    raise Damaged("a part of it is corrupt")
                if self._undefined:
                    raise Damaged(f"{self._undefined} messages belong to no topic")
                return
            if op == 0 or length > LARGEST_RECORD:
                break
            body = file.read(length)
            try:
                if op == Op.CHUNK:
                    yield from self._chunk(body, whole=len(body) == length)
                elif op <= Op.MESSAGE:
                    yield from self._records(prefix + body)
            except (struct.error, ValueError):
                damaged = True
        raise Damaged("it is cut off")

    def define(self, op: int, body: bytes) -> None:
        """Take in a schema or a channel."""
        if op == Op.SCHEMA:
            self._types[int.from_bytes(body[:2], "little")] = ros2_type(_text(body, 2)[0])
        elif op == Op.CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            topic, offset = _text(body, 4)
            encoding, offset = _text(body, offset)
            end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
            metadata, offset = {}, offset + 4
            while offset < end:
                key, offset = _text(body, offset)
                metadata[key], offset = _text(body, offset)
            channel = Channel(absolute(topic), self._types.get(schema, ""), encoding, metadata)
            self.channels[number] = channel
            if self._wanted(channel.topic, channel.msgtype):
                self._routes[number] = channel.topic, channel.msgtype, encoding

    def _chunk(self, body: bytes, whole: bool) -> Iterator[Stored]:
        _, _, size, checksum = CHUNK_HEAD.unpack_from(body)
        method, offset = _text(body, CHUNK_HEAD.size)
        (stored_size,) = struct.unpack_from("<Q", body, offset)
        records = decompress(method, body[offset + 8 : offset + 8 + stored_size])
        if whole and checksum and zlib.crc32(records) != checksum:
            raise ValueError("wrong checksum")
        yield from self._records(records)
        if len(records) < size:
            raise ValueError("short chunk")

    def _records(self, records: bytes) -> Iterator[Stored]:
        # This loop runs for every message of the bag, hence the local names.
        unpack, routes, end, message = _ROUTING.unpack_from, self._routes, 0, int(Op.MESSAGE)
        size, padded = len(records), records + bytes(_ROUTING.size)
        while end < size:
            start = end
            op, length, channel, time_ns = unpack(padded, start)
            end += 9 + length
            if end > size:
                raise ValueError("short record")
            if op != message:
                self.define(op, records[start + 9 : end])
            elif channel in routes:
                yield *routes[channel], time_ns, records[start + 31 : end]
            elif channel not in self.channels:
                self._undefined += 1


def _text(body: bytes, offset: int) -> tuple[str, int]:
    end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
    return body[offset + 4 : end].decode(errors="replace"), end
