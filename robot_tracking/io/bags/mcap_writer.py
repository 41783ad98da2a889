"""Writes an MCAP file chunk by chunk, and indexes it at the end from the file itself.

Nothing is remembered of a chunk once it is written. So memory stays flat, and the file of a
process that was killed is finished in the same way as any other. The mcap library can't do that,
and takes 6.4 µs a message against 0.9 here.
"""

import contextlib
import struct
import zlib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, TypeAlias

import numpy as np

from robot_tracking.io.bags.mcap_reader import (
    CHUNK_HEAD,
    MAGIC,
    MESSAGE_HEAD,
    PREFIX,
    Channel,
    McapReader,
    Op,
)
from robot_tracking.io.bags.message import Damaged

Entry: TypeAlias = tuple[int, int, bytes]
"""Log time, channel and data."""


@dataclass
class Contents:
    """What a finished file holds."""

    channels: dict[int, Channel]
    counts: Counter[int] = field(default_factory=Counter)
    first_ns: int = 0
    last_ns: int = 0
    chunks: int = 0


def file_start() -> bytes:
    """What comes before everything else."""
    return MAGIC + _record(Op.HEADER, _text("ros2") + _text("robot_tracking"))


def schema_record(number: int, msgtype: str, definition: str) -> bytes:
    """The definition of a message type."""
    texts = _text(msgtype) + _text("ros2msg") + _text(definition)
    return _record(Op.SCHEMA, struct.pack("<H", number) + texts)


def channel_record(number: int, schema: int, topic: str, metadata: Mapping[str, str]) -> bytes:
    """The definition of a topic."""
    pairs = _sized(b"".join(_text(key) + _text(value) for key, value in metadata.items()))
    body = struct.pack("<HH", number, schema) + _text(topic) + _text("cdr") + pairs
    return _record(Op.CHANNEL, body)


def chunk_records(entries: Sequence[Entry]) -> bytes:
    """An uncompressed chunk of messages, which are in order of time, and its indexes."""
    pack, op = MESSAGE_HEAD.pack, int(Op.MESSAGE)
    parts = [pack(op, 22 + len(data), key, 0, time, time) + data for time, key, data in entries]
    records = b"".join(parts)
    times, channels, _ = zip(*entries, strict=True)
    head = CHUNK_HEAD.pack(times[0], times[-1], len(records), zlib.crc32(records))
    found = [_record(Op.CHUNK, head + _text("") + struct.pack("<Q", len(records)) + records)]
    index = np.array([times, list(accumulate(map(len, parts[:-1]), initial=0))], "<u8").T
    keys = np.array(channels)
    for key in sorted(set(channels)):
        body = struct.pack("<H", key) + _sized(index[keys == key].tobytes())
        found.append(_record(Op.MESSAGE_INDEX, body))
    return b"".join(found)


def seal(path: Path, last: tuple[str, bytes] | None = None) -> Contents:
    """Give a file of such records its summary and footer, whether or not it is cut off.

    `last` is a topic of the file and one more message for it.
    """
    reader, definitions = McapReader(lambda *_: True), {Op.SCHEMA: b"", Op.CHANNEL: b""}
    with path.open("r+b") as file:
        last_chunk = len(file_start())
        for op, start, length in _walk(file):
            if op in definitions:
                reader.define(op, body := file.read(length))
                definitions[Op(op)] += _record(op, body)
            last_chunk = start if op == Op.CHUNK else last_chunk
        _rewrite_tail(file, reader, last_chunk, last)
        contents = Contents(reader.channels)
        file.write(_record(Op.DATA_END, bytes(4)))
        file.flush()
        starts = {}
        for kind, records in definitions.items():
            starts[kind] = file.tell()
            file.write(records)
        starts[Op.CHUNK_INDEX] = file.tell()
        with path.open("rb") as again:
            file.writelines(_chunk_indexes(again, contents))
        starts[Op.STATISTICS] = file.tell()
        file.write(_statistics(contents))
        offsets = file.tell()
        for (kind, start), stop in zip(
            starts.items(), [*starts.values(), offsets][1:], strict=True
        ):
            if stop > start:
                file.write(
                    _record(Op.SUMMARY_OFFSET, struct.pack("<BQQ", kind, start, stop - start))
                )
        file.write(_record(Op.FOOTER, struct.pack("<QQI", starts[Op.SCHEMA], offsets, 0)) + MAGIC)
    return contents


def _rewrite_tail(
    file: BinaryIO, reader: McapReader, last_chunk: int, last: tuple[str, bytes] | None
) -> None:
    """Write the last chunk anew, as it may lack indexes, with what is left of a later one."""
    numbers = {channel.topic: number for number, channel in reader.channels.items()}
    entries: list[Entry] = []
    file.seek(last_chunk)
    with contextlib.suppress(Damaged):
        for topic, _, _, time_ns, data in reader.read(file):
            entries.append((time_ns, numbers[topic], data))
    entries.sort(key=lambda entry: entry[0])
    if entries and last and last[0] in numbers:
        entries.append((entries[-1][0], numbers[last[0]], last[1]))
    kept = b"".join(
        _record(op, file.read(length))
        for op, _, length in _walk(file, last_chunk)
        if op in (Op.SCHEMA, Op.CHANNEL)
    )
    file.seek(last_chunk)
    file.write(kept + (chunk_records(entries) if entries else b""))
    file.truncate()


def _walk(file: BinaryIO, start: int = len(MAGIC)) -> Iterator[tuple[int, int, int]]:
    """The opcode, place and length of each whole record of data, with the file at its body."""
    size = file.seek(0, 2)
    while start + PREFIX.size <= size:
        file.seek(start)
        op, length = PREFIX.unpack(file.read(PREFIX.size))
        if op in (0, Op.DATA_END) or start + PREFIX.size + length > size:
            return
        yield op, start, length
        start += PREFIX.size + length


def _chunk_indexes(file: BinaryIO, contents: Contents) -> Iterator[bytes]:
    """The index of each chunk. Counts the messages into `contents` on the way."""
    place, offsets, index_length, size = b"", b"", 0, 0

    def index() -> bytes:
        sizes = struct.pack("<Q", index_length) + _text("") + struct.pack("<QQ", size, size)
        return _record(Op.CHUNK_INDEX, place + _sized(offsets) + sizes) if place else b""

    for op, start, length in _walk(file):
        if op == Op.CHUNK:
            yield index()
            first, last, size, _ = CHUNK_HEAD.unpack(file.read(CHUNK_HEAD.size))
            place = struct.pack("<4Q", first, last, start, PREFIX.size + length)
            offsets, index_length = b"", 0
            contents.first_ns = min(contents.first_ns, first) if contents.chunks else first
            contents.last_ns = max(contents.last_ns, last)
            contents.chunks += 1
        elif op == Op.MESSAGE_INDEX:
            channel, entry_bytes = struct.unpack("<HI", file.read(6))
            contents.counts[channel] += entry_bytes // 16
            offsets += struct.pack("<HQ", channel, start)
            index_length += PREFIX.size + length
    yield index()


def _statistics(contents: Contents) -> bytes:
    schemas = len({channel.msgtype for channel in contents.channels.values()})
    totals = contents.counts.total(), schemas, len(contents.channels), 0, 0, contents.chunks
    counts = b"".join(struct.pack("<HQ", key, contents.counts[key]) for key in contents.channels)
    head = struct.pack("<QHIIIIQQ", *totals, contents.first_ns, contents.last_ns)
    return _record(Op.STATISTICS, head + _sized(counts))


def _record(op: int, body: bytes) -> bytes:
    return PREFIX.pack(op, len(body)) + body


def _sized(data: bytes) -> bytes:
    return struct.pack("<I", len(data)) + data


def _text(text: str) -> bytes:
    return _sized(text.encode())
