"""Runs a part of the benchmark as a process of its own."""

from __future__ import annotations

import subprocess
from collections.abc import Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class Unmeasured(Exception):
    """Something that was to be measured did not run to its end."""


def output_of(command: Sequence[str | Path], timeout: float = 600.0) -> str:
    """What a command prints, when run in the project's folder."""
    shown = " ".join(map(str, command))[:200]
    try:
        done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, timeout=timeout)
    except (OSError, subprocess.TimeoutExpired) as error:
        raise Unmeasured(f"'{shown}' did not finish: {error}") from None
    if done.returncode:
        raise Unmeasured(f"'{shown}' ended with status {done.returncode}:\n{done.stderr[-2000:]}")
    return done.stdout
