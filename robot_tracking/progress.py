"""Shows on standard error that long work is going on, and how far it has come."""

from __future__ import annotations

import multiprocessing
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass

QUIET = 2.5
"""Seconds of work that are not worth a word."""
LINE_INTERVAL, REDRAW_INTERVAL = 3.0, 0.2
"""Seconds between two lines in a file or a pipe, and between two redraws on a terminal."""


@dataclass
class Activity:
    """What is being done. Whoever does it keeps `share`, from 0 to 1, up to date if it can."""

    name: str
    share: float | None = None
    of: str = ""
    """What the share is of, where that is not the whole."""


class _Display:
    """A thread that shows the innermost activity, so that no loop has to mind the clock."""

    def __init__(self) -> None:
        self.activities: list[Activity] = []
        self._began, self._ended = time.monotonic(), threading.Event()
        self._redraws = sys.stderr is not None and sys.stderr.isatty()
        self._drawn, self.lock = 0, threading.Lock()
        self._thread = threading.Thread(target=self._show, daemon=True)
        # Workers share their parent's terminal, and leave it to the parent.
        if sys.stderr is not None and multiprocessing.parent_process() is None:
            self._thread.start()

    def end(self) -> None:
        self._ended.set()
        with self.lock:
            self.erase()

    def erase(self) -> None:
        if self._drawn:
            self._write(" " * self._drawn + "\r")
            self._drawn = 0

    def _show(self) -> None:
        wait = QUIET
        while not self._ended.wait(wait):
            wait = REDRAW_INTERVAL if self._redraws else LINE_INTERVAL
            with self.lock:
                for now in self.activities[-1:]:
                    self._draw(now)

    def _draw(self, now: Activity) -> None:
        share = "" if now.share is None else f": {min(now.share, 1.0):.0%}{now.of}"
        line = f"{now.name}{share}, after {time.monotonic() - self._began:.0f} s"
        if self._redraws:
            self._write(line.ljust(self._drawn) + "\r")  # So another process writes over it.
            self._drawn = len(line)
        else:
            self._write(line + "\n")

    def _write(self, text: str) -> None:
        with suppress(OSError, ValueError):  # A closed pipe must not end the work.
            print(text, end="", file=sys.stderr, flush=True)


_local = threading.local()


@contextmanager
def activity(name: str, of: str = "") -> Iterator[Activity]:
    """Shows `name` while the block runs, once the outermost such block has taken a while."""
    outer: _Display | None = getattr(_local, "display", None)
    display = _local.display = outer or _Display()
    display.activities.append(Activity(name, of=of))
    try:
        yield display.activities[-1]
    finally:
        display.activities.pop()
        if outer is None:
            _local.display = None
            display.end()


def advance(share: float, name: str | None = None) -> None:
    """Say how far the innermost activity has come, and perhaps rename it. There may be none."""
    if (display := getattr(_local, "display", None)) is not None:
        now = display.activities[-1]
        now.share, now.name = share, name or now.name


@contextmanager
def cleared() -> Iterator[None]:
    """Keeps any line of progress off the terminal while the block writes to it."""
    display: _Display | None = getattr(_local, "display", None)
    with display.lock if display else nullcontext():
        if display:
            display.erase()
        yield


def say(*lines: str) -> None:
    """Print on standard output."""
    with cleared():
        print(*lines, sep="\n", flush=True)
