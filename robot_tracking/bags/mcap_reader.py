"""Reads an MCAP file from front to back, with no need of its index (https://mcap.dev/spec)."""

import struct
import zlib
from collections.abc import Iterator
from enum import IntEnum
from typing import BinaryIO, NamedTuple

from robot_tracking.bags.compression import decompress
from robot_tracking.bags.message import (
    LARGEST_RECORD,
    BagMessage,
    Damaged,
    Filter,
    absolute,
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
        self._types: dict[int, str] = {}
        self._routes: dict[int, tuple[str, str]] = {}

    def read(self, file: BinaryIO) -> Iterator[BagMessage]:
        """The messages from the file's position on, which is the start of a record."""
        damaged = False
        while len(prefix := file.read(PREFIX.size)) == PREFIX.size:
            op, length = PREFIX.unpack(prefix)
            if op in (Op.DATA_END, Op.FOOTER):
                if damaged:
                    raise Damaged("a part of it is corrupt")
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
            self._types[int.from_bytes(body[:2], "little")] = _text(body, 2)[0]
        elif op == Op.CHANNEL:
            number, schema = struct.unpack_from("<HH", body)
            topic, offset = _text(body, 4)
            encoding, offset = _text(body, offset)
            metadata, offset = {}, offset + 4
            while offset < len(body):
                key, offset = _text(body, offset)
                metadata[key], offset = _text(body, offset)
            channel = Channel(absolute(topic), self._types.get(schema, ""), encoding, metadata)
            self.channels[number] = channel
            if encoding == "cdr" and self._wanted(channel.topic, channel.msgtype):
                self._routes[number] = channel.topic, channel.msgtype

    def _chunk(self, body: bytes, whole: bool) -> Iterator[BagMessage]:
        _, _, size, checksum = CHUNK_HEAD.unpack_from(body)
        method, offset = _text(body, CHUNK_HEAD.size)
        records = decompress(method, body[offset + 8 :])
        if whole and checksum and zlib.crc32(records) != checksum:
            raise ValueError("wrong checksum")
        yield from self._records(records)
        if len(records) < size:
            raise ValueError("short chunk")

    def _records(self, records: bytes) -> Iterator[BagMessage]:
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
                topic, msgtype = routes[channel]
                yield BagMessage(topic, msgtype, time_ns, records[start + 31 : end])


def _text(body: bytes, offset: int) -> tuple[str, int]:
    end = offset + 4 + struct.unpack_from("<I", body, offset)[0]
    return body[offset + 4 : end].decode(errors="replace"), end
