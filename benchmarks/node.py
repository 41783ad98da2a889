"""`python -m benchmarks.node ROLE STEM --ros-args …`: a node that leaves its figures behind."""

from __future__ import annotations

import struct
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks.machine import peak_megabytes

NOTE = struct.Struct("=qd")
"""A joint state's stamp [ns], and the time [s] on the monotonic clock that all processes share."""
TIMED = {
    "controller": "TimedController",
    "simulator": "TimedSimulator",
    "leader": "LeadingSimulator",
}


def main(role: str, stem: str) -> None:
    """Run the node. Its notes go to STEM.notes, and its peak memory to STEM.peak."""
    # Notes that were kept in memory would make the node seem to grow.
    with open(f"{stem}.notes", "wb") as notes:

        def note(stamp_ns: int) -> None:
            notes.write(NOTE.pack(stamp_ns, time.monotonic()))

        try:
            if role == "echo":
                import_module("benchmarks.echo_node").echo(note)
            elif role in TIMED:
                make = getattr(import_module("benchmarks.timed_nodes"), TIMED[role])
                import_module("robot_tracking.ros.runtime.node").run_node(lambda: make(note))
            else:
                import_module(f"robot_tracking.ros.{role}").main()
        finally:
            Path(f"{stem}.peak").write_text(str(peak_megabytes()))


if __name__ == "__main__":
    main(*sys.argv[1:3])
