"""When one topic's messages were sent, on this host's clock."""

from __future__ import annotations

import math
from itertools import accumulate

from robot_tracking.io.messages.cdr import NANOSECONDS


class LogTimes:
    """The times never fall, so a sort by them keeps the order in which the messages came.

    The time of sending keeps their spacing, but another host's clock may be off. Only the promptest
    message tells by how much: the age of any other may be the reader's own lateness.
    """

    def __init__(self) -> None:
        self._least_age_ns: float = math.inf
        self._sent_ns = self._logged_ns = 0

    def place(self, sent_ns: list[int], now_ns: int) -> list[int]:
        """For one or more messages that have been taken at `now_ns`."""
        latest_ns = max(sent_ns)
        if latest_ns < self._sent_ns - NANOSECONDS:  # The sender's clock has been set back.
            self._least_age_ns = math.inf
        self._least_age_ns = age_ns = int(min(self._least_age_ns, now_ns - latest_ns))
        shift_ns = 0 if 0 <= age_ns < NANOSECONDS else age_ns
        _, *times = accumulate((it + shift_ns for it in sent_ns), max, initial=self._logged_ns)
        self._sent_ns, self._logged_ns = latest_ns, times[-1]
        return times
