"""What the figures were taken on, and what a process has used of it. Linux only."""

import os
import platform
import re
import time
from pathlib import Path


def describe_machine() -> str:
    """The processor and the libraries, in one line."""
    import numpy  # Not at the top, where it would add to the memory of every measured process.
    import pinocchio

    found = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return (
        f"{len(os.sched_getaffinity(0))} cores of {found[1] if found else platform.machine()}; "
        f"Python {platform.python_version()}, numpy {numpy.__version__}, "
        f"Pinocchio {pinocchio.__version__}."
    )


def peak_megabytes() -> float:
    """This process's peak resident memory. `ru_maxrss` would include its parent's."""
    kibibytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return int(kibibytes) * 1024 / 1e6


def cpu_seconds(pid: int) -> float:
    """The processor time that a child process has used so far, in all its threads."""
    # Linux's clock_getcpuclockid, which Python lacks. /proc counts only in ticks of 10 ms.
    return time.clock_gettime(~pid << 3 | 2)
