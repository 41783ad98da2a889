"""Converts a message from XCDR2, which some DDS implementations send, to ROS 2's usual CDR.

XCDR2 aligns nothing to more than four bytes, and puts a length before each collection of strings
or structures. Its delimited form puts one before each structure too (DDS-XTypes 1.3, 7.4.3).
"""

from typing import Any

import numpy as np

from robot_tracking.io.messages.cdr import CdrWriter, encoding_name
from robot_tracking.io.messages.message_types import type_store

_PLAIN, _DELIMITED = (b"\0\6", b"\0\7"), (b"\0\x08", b"\0\x09")
_BASE, _NAME, _ARRAY = 1, 2, 3
"""The kinds of field in rosbags' definitions. The fourth is a sequence."""


def from_xcdr2(data: bytes, msgtype: str) -> bytes:
    """The same message in plain CDR. ValueError says why it can't be had."""
    if data[:2] not in _PLAIN + _DELIMITED:
        raise ValueError(f"{encoding_name(data)} is not an encoding that is read")
    if msgtype not in type_store().fielddefs:
        raise ValueError(f"{encoding_name(data)} is read only for the standard types")
    converter = _Converter(data)
    converter.structure(msgtype)
    return bytes(converter.writer.data)


class _Converter:
    """Copies one field after another from `data` into `writer`."""

    def __init__(self, data: bytes) -> None:
        self.writer = CdrWriter()
        self._data, self._offset = data, 4
        self._order, self._delimited = "<" if data[1] & 1 else ">", data[:2] in _DELIMITED

    def structure(self, msgtype: str) -> None:
        end = self._length() + self._offset if self._delimited else 0
        for _, (kind, detail) in type_store().fielddefs[msgtype][1]:
            self._field(kind, detail)
        self._offset = max(self._offset, end)  # A later version of the type may have more fields.

    def _field(self, kind: int, detail: Any) -> None:
        if kind == _NAME:
            self.structure(detail)
        elif kind == _BASE and detail[0] == "string":
            self._copy("uint8", self._copy_length())
        elif kind == _BASE:
            self._copy(detail[0], 1)
        else:
            (item_kind, item), count = detail
            numbers = item_kind == _BASE and item[0] != "string"
            if not numbers:
                self._length()
            count = count if kind == _ARRAY else self._copy_length()
            if numbers:
                self._copy(item[0], count)
            else:
                for _ in range(count):
                    self._field(item_kind, item)

    def _take(self, size: int, count: int) -> np.ndarray:
        start = self._offset + -self._offset % min(size, 4)
        self._offset = start + size * count
        if self._offset > len(self._data):
            raise ValueError("the XCDR2 is cut short")
        return np.frombuffer(self._data, f"{self._order}u{size}", count, start)

    def _length(self) -> int:
        return int(self._take(4, 1)[0])

    def _copy_length(self) -> int:
        self.writer.integers(length := self._length())
        return length

    def _copy(self, number_type: str, count: int) -> None:
        if count:
            size = 1 if number_type in ("bool", "byte", "char") else np.dtype(number_type).itemsize
            written = self.writer.data
            written += bytes(-(len(written) - 4) % size)
            written += self._take(size, count).astype(f"<u{size}").tobytes()
