"""Keeps the cores from sleeping, as `idle=poll` does on a real-time machine.

A virtual core that sleeps goes back to its host, and waking it can take many control periods.
"""

from __future__ import annotations

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

MOST_CORES = 4
LONGEST = 1800.0


@contextmanager
def cores_awake() -> Iterator[None]:
    """On a small machine, a busy loop on each core, which yields to any other work."""
    cores = os.sched_getaffinity(0)
    with ExitStack() as stack:
        for core in cores if len(cores) <= MOST_CORES else ():
            command = [sys.executable, "-S", __file__, str(core), str(os.getpid())]
            process = subprocess.Popen(command, start_new_session=True)
            stack.callback(process.wait)
            stack.callback(process.kill)
        yield


def _spin(core: int, parent: int) -> None:
    os.sched_setaffinity(0, {core})
    os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    with suppress(OSError):  # Where sessions share the cores equally, this one's share is least.
        Path("/proc/self/autogroup").write_text("19")
    deadline = time.monotonic() + LONGEST
    while os.getppid() == parent and time.monotonic() < deadline:
        os.sched_yield()


if __name__ == "__main__":
    _spin(*map(int, sys.argv[1:]))
