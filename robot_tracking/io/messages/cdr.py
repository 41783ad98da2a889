"""The fields of a ROS 2 message in CDR, its form on the wire and in bags.

This serves the messages that come by the hundred each second, and leaves the rest to rosbags. That
makes an object of every point and pose, and so takes 0.7 ms for a horizon that takes 0.09 ms here.
"""

import struct
from collections.abc import Sequence

import numpy as np

from robot_tracking.model.arrays import Array

NANOSECONDS = 1_000_000_000
LITTLE_ENDIAN = b"\x00\x01\x00\x00"
STAMP = struct.Struct("<iI")
MALFORMED = (ValueError, IndexError, struct.error)
"""What decoding raises on bytes that are cut short, or are not the expected message."""

PLAIN_CDR = (b"\0\0", b"\0\1")
"""How a message begins in either byte order. ROS 2 sends no other encoding unless told to."""

_ENCODINGS = {1: "PL_CDR", 3: "XCDR2", 4: "delimited XCDR2", 5: "mutable XCDR2 (PL_CDR2)"}
_EMPTY = np.zeros(0)


def encoding_name(data: bytes) -> str:
    """What the first two bytes say of a message that is not in plain CDR."""
    return _ENCODINGS.get(int.from_bytes(data[:2], "big") // 2, f"0x{data[:2].hex()}")


class CdrWriter:
    """Appends fields to `data`, each aligned to its size from the end of the 4-byte prefix."""

    def __init__(self) -> None:
        self.data = bytearray(LITTLE_ENDIAN)

    def integers(self, *values: int) -> None:
        """32-bit fields, such as the length of a sequence."""
        self.data += bytes(-len(self.data) % 4) + struct.pack(f"<{len(values)}I", *values)

    def text(self, value: str) -> None:
        """A string."""
        encoded = value.encode() + b"\0"
        self.integers(len(encoded))
        self.data += encoded

    def header(self, stamp_ns: int, frame: str = "") -> slice:
        """A std_msgs/Header. Returns the place of its stamp."""
        self.data += bytes(-len(self.data) % 4) + STAMP.pack(*divmod(stamp_ns, NANOSECONDS))
        place = slice(len(self.data) - STAMP.size, len(self.data))
        self.text(frame)
        return place

    def header_and_names(self, stamp_ns: int, names: Sequence[str], frame: str = "") -> None:
        """How joint states and trajectories begin."""
        self.header(stamp_ns, frame)
        self.integers(len(names))
        for name in names:
            self.text(name)

    def doubles(self, values: Array) -> slice:
        """Consecutive float64 fields. Returns their place."""
        if len(values):
            self.data += bytes(-(len(self.data) - 4) % 8) + values.astype("<f8").tobytes()
        return slice(len(self.data) - 8 * len(values), len(self.data))

    def floats(self, values: Array) -> slice:
        """A float64[]. Returns the place of its entries."""
        self.integers(len(values))
        return self.doubles(values)


class CdrReader:
    """Takes fields from a message of either byte order, as `CdrWriter` appends them."""

    def __init__(self, data: bytes, offset: int = 4) -> None:
        if data[0] or data[1] > 1:
            raise ValueError(f"its encoding is {encoding_name(data)}, and not plain CDR")
        self.data, self.offset = data, offset
        self.order = "<" if data[1] & 1 else ">"

    def integer(self, kind: str = "I") -> int:
        """A 32-bit field."""
        self.offset += -self.offset % 4 + 4
        return struct.unpack_from(self.order + kind, self.data, self.offset - 4)[0]

    def time_ns(self) -> int:
        """A Time or a Duration."""
        return self.integer("i") * NANOSECONDS + self.integer()

    def text(self) -> str:
        """A string."""
        size = self.integer()
        self.offset += size
        return bytes(self.data[self.offset - size : self.offset - 1]).decode(errors="replace")

    def names(self) -> tuple[str, ...]:
        """The string[] that follows a header's stamp and frame."""
        self.text()
        return tuple(self.text() for _ in range(self.integer()))

    def doubles(self, count: int) -> Array:
        """Consecutive float64 fields."""
        if not count:
            return _EMPTY
        start = self.offset + -(self.offset - 4) % 8
        self.offset = start + 8 * count
        values = np.frombuffer(self.data, self.order + "f8", count, start)
        return values.astype(float)  # An aligned, native copy, as Pinocchio needs.

    def floats(self) -> Array:
        """A float64[]."""
        return self.doubles(self.integer())


def encode_text(text: str) -> bytes:
    """A std_msgs/String."""
    writer = CdrWriter()
    writer.text(text)
    return bytes(writer.data)


def encode_clock(stamp_ns: int) -> bytes:
    """A rosgraph_msgs/Clock."""
    return LITTLE_ENDIAN + STAMP.pack(*divmod(stamp_ns, NANOSECONDS))


def decode_text(data: bytes) -> str:
    """The text of a std_msgs/String."""
    return CdrReader(data).text()


def stamp_bytes(stamps_ns: Array) -> Array:
    """The eight bytes of each stamp, in rows."""
    return np.column_stack(np.divmod(stamps_ns, NANOSECONDS)).astype("<i4").view(np.uint8)


def copies(template: bytes | bytearray, count: int) -> Array:
    """A message's bytes in each of `count` rows, for the fields that vary to be filled in."""
    return np.tile(np.frombuffer(bytes(template), np.uint8), (count, 1))


def double_bytes(values: Array) -> Array:
    """The bytes of each row of float64 fields."""
    return np.ascontiguousarray(values, "<f8").view(np.uint8)
