"""From JointState messages to rows of every joint, a batch at a time: for a bag and the monitor.

The controller has a merger of its own. It can't wait for a later message to interpolate to, and
must distrust what this only sorts.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from robot_tracking.analysis.census import Census
from robot_tracking.io.messages.cdr import (
    MALFORMED,
    NANOSECONDS,
    PLAIN_CDR,
    CdrReader,
    encoding_name,
)
from robot_tracking.model.arrays import Array

_LARGEST = 1e12
"""A value beyond this is garbage, and would overflow when squared and summed."""
_MOST_WAITING = 10_000
_INCOMPLETE = "some joint had not been reported yet"


class DecodedStates(NamedTuple):
    """Those messages of a batch that have a position for one of the joints."""

    places: Array
    """Their indices in the batch."""
    stamps_ns: Array
    values: Array
    """[message; position, velocity or effort; joint], and NaN where absent."""
    unusable: Counter[str]
    """How many were left out, by cause. A message of other joints alone doesn't count."""


def decode_states(messages: Sequence[bytes], joints: Sequence[str]) -> DecodedStates:
    """Messages that differ only in their numbers are decoded together."""
    values = np.full((len(messages), 3, len(joints)), np.nan)
    stamps, named = np.zeros(len(messages), np.int64), np.zeros(len(messages), bool)
    lengths, unusable = np.array([len(data) for data in messages], dtype=int), Counter[str]()
    for length in np.unique(lengths):
        rows = np.flatnonzero(lengths == length)
        block = np.frombuffer(b"".join([messages[row] for row in rows.tolist()]), np.uint8)
        block = block.reshape(len(rows), length)
        while len(rows):
            try:
                order, names, fields, fixed = _layout(messages[rows[0]])
            except MALFORMED:
                unusable[_defect(messages[rows[0]])] += 1
                rows, block = rows[1:], block[1:]
                continue
            same = (block[:, fixed] == block[0, fixed]).all(axis=1)
            group, alike = rows[same], block[same]
            parts = alike[:, 4:12].copy().view(order + "i4").astype(np.int64)
            columns = [column for column, joint in enumerate(joints) if joint in names]
            sources = [names.index(joints[column]) for column in columns]
            stamps[group], named[group] = parts[:, 0] * NANOSECONDS + parts[:, 1], bool(columns)
            for field, place in fields.items():
                found = alike[:, place].copy().view(order + "f8")
                values[group[:, None], field, columns] = found[:, sources]
            rows, block = rows[~same], block[~same]
    values[~(np.abs(values) < _LARGEST)] = np.nan
    ours = ~np.isnan(values[:, 0]).all(axis=1)
    unusable["there is no finite position for each name"] = int(np.sum(named & ~ours))
    return DecodedStates(np.flatnonzero(ours), stamps[ours], values[ours], +unusable)


def _defect(data: bytes) -> str:
    if len(data) < 4 or data.startswith(PLAIN_CDR):
        return "the data are not a JointState"
    return f"the encoding is {encoding_name(data)}, and not plain CDR"


def _layout(data: bytes) -> tuple[str, tuple[str, ...], dict[int, slice], Array]:
    """The byte order, the names, the place of each full array, and the bytes that fix those."""
    reader = CdrReader(data, 12)
    fixed = [0, 1]  # Padding is left out, since some middleware doesn't clear it.

    def note(read: Callable[[], Any]) -> Any:
        start = reader.offset + -reader.offset % 4
        value = read()
        fixed.extend(range(start, min(reader.offset, len(data))))
        return value

    note(reader.text)
    names, fields = [note(reader.text) for _ in range(note(reader.integer))], {}
    for field in range(3):
        count = note(reader.integer)
        reader.doubles(count)
        if count and count == len(names):
            fields[field] = slice(reader.offset - 8 * count, reader.offset)
    return reader.order, tuple(names), fields, np.array(fixed)


class RowMerger:
    """Turns partial, repeated or shuffled states into a row for each stamp of the first joint.

    The other joints are interpolated to those stamps, and continuous joints are unwrapped.
    Of states with one stamp the first counts: a simulator whose clock stalls goes on moving.
    """

    def __init__(self, continuous: Array, fields: int, census: Census | None = None) -> None:
        self.stamps_ns = np.zeros(0, np.int64)
        """Of the states that wait to be taken, and of a few earlier ones, in order."""
        self.unusable = Counter[str]()
        """How many states have given no row, by cause."""
        self._census, self._newest_ns = census, np.iinfo(np.int64).min
        self._copies = np.zeros(0, int)
        """How many states of the first joint had each stamp."""
        self._wrapping = np.flatnonzero(continuous).tolist()
        self._values = np.zeros((0, fields, len(continuous)))
        self._given_ns = np.iinfo(np.int64).min

    def latest_reports(self) -> list[int | None]:
        """The stamp of each joint's latest position."""
        known = ~np.isnan(self._values[:, 0].T)
        return [int(self.stamps_ns[rows][-1]) if rows.any() else None for rows in known]

    def add(self, stamps_ns: Array, values: Array) -> None:
        """Takes states, with values as in `DecodedStates`."""
        leading = ~np.isnan(values[:, 0, 0])
        late = (stamps_ns < self._given_ns) & leading
        newest = np.maximum.accumulate(np.append(self._newest_ns, stamps_ns[leading]))
        self._newest_ns = int(newest[-1])
        if self._census is not None:
            self._census.out_of_order += int(np.sum(stamps_ns[leading] < newest[:-1]))
        self._copies = np.append(self._copies, leading[~late])
        self.unusable["the stamps go back in time"] += int(late.sum())
        stamps_ns = np.append(self.stamps_ns, stamps_ns[~late])
        values = np.concatenate([self._values, values[~late, : self._values.shape[1]]])
        if (np.diff(stamps_ns) <= 0).any():
            stamps_ns, values = self._one_row_a_stamp(stamps_ns, values)
        for joint in self._wrapping:
            known = ~np.isnan(values[:, 0, joint])
            values[known, 0, joint] = np.unwrap(values[known, 0, joint])
        self.stamps_ns, self._values = stamps_ns, values

    def take(self, until_ns: int) -> tuple[Array, list[Array | None]]:
        """The next rows: their stamps, and each field, or None if some joint doesn't report it."""
        stamps, values = self.stamps_ns, self._values
        known = ~np.isnan(values[:, 0])
        due = known[:, 0] & (stamps > self._given_ns) & (stamps <= until_ns)
        wanted = due & np.maximum.accumulate(known, axis=0).all(axis=1)
        if wanted.any():
            self._given_ns = int(stamps[wanted][-1])
            self.unusable[_INCOMPLETE] += int(np.sum(due & ~wanted))
            if self._census is not None:
                self._census.add(stamps[wanted], self._copies[wanted])
        given = int(np.searchsorted(stamps, self._given_ns, "right"))
        first = max(given, len(stamps) - _MOST_WAITING)
        self.unusable[_INCOMPLETE] += int(known[given:first, 0].sum())
        kept = np.arange(len(stamps)) >= first
        if first:  # The last report of each joint stays too, however old, to interpolate from.
            kept[first - 1 - np.argmax(known[first - 1 :: -1], axis=0)] = True
        self.stamps_ns, self._values, self._copies = stamps[kept], values[kept], self._copies[kept]
        return stamps[wanted], [_filled(stamps, field, wanted) for field in values.swapaxes(0, 1)]

    def _one_row_a_stamp(self, stamps: Array, values: Array) -> tuple[Array, Array]:
        unique, rows = np.unique(stamps, return_inverse=True)
        merged = np.full((len(unique), *values.shape[1:]), np.nan)
        # Backwards, since the last assignment to a place is the one that stays.
        message, field, joint = (index[::-1] for index in np.nonzero(~np.isnan(values)))
        merged[rows[message], field, joint] = values[message, field, joint]
        self._copies = np.bincount(rows, self._copies).astype(int)
        return unique, merged


def _filled(stamps: Array, values: Array, wanted: Array) -> Array | None:
    """The wanted rows with their gaps interpolated, or None if some joint has no value at all."""
    known, rows = ~np.isnan(values), values[wanted]
    if not known.any(axis=0).all():
        return None
    times = (stamps - stamps[0]).astype(float)
    for joint in np.flatnonzero(~known[wanted].all(axis=0)):
        have = known[:, joint]
        rows[:, joint] = np.interp(times[wanted], times[have], values[have, joint])
    return rows
