"""The stand-in arm from a test's side: its process, and what its log says really happened."""

import json
import os
import subprocess
import sys
import time
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from processes import wait_for
from stand_in_joints import Chain

AT_REST = 0.02


class States(NamedTuple):
    wall: np.ndarray
    stamps_ns: np.ndarray
    q: np.ndarray
    v: np.ndarray


class StandIn:
    """`options` are those of stand_in_arm.Options. Use it in a `with`."""

    def __init__(self, folder, domain, prefix=(), environment=None, **options):
        self.options = options
        log = Path(folder) / "arm.jsonl"
        log.touch()
        self._log, self._partial = log.open(), ""
        self._rows = {kind: [] for kind in ("state", "command", "ignored", "rejected", "changed")}
        script = Path(__file__).with_name("stand_in_arm.py")
        added = {"ROS_DOMAIN_ID": str(domain), "OPENBLAS_NUM_THREADS": "1", **(environment or {})}
        self._popen = subprocess.Popen(
            [*prefix, sys.executable, script, log, json.dumps(options)],
            stdin=subprocess.PIPE,
            env={**os.environ, **added},
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self._popen.communicate(timeout=10)
        finally:
            self._popen.kill()
            self._log.close()

    @cached_property
    def chain(self):
        return Chain(self.options["urdf"], self.options["tool"])

    def rows(self, kind):
        """Each [wall time, the arm's time, ...] of that kind so far."""
        assert self._popen.poll() is None, "the stand-in arm has ended"
        *lines, self._partial = (self._partial + self._log.read()).split("\n")
        for found, *row in map(json.loads, lines):
            self._rows[found].append(row)
        return self._rows[kind]

    def states(self, since=0.0):
        rows = [row for row in self.rows("state") if row[0] >= since]
        wall, _, stamps_ns, q, v = map(np.array, zip(*rows, strict=True))
        return States(wall, stamps_ns, q, v)

    def commands(self, since=0.0):
        """A row for each command. For a trajectory, its last point."""
        return np.array([row[2] for row in self.rows("command") if row[0] >= since])

    def change(self, **options):
        """Change options. Returns the wall time at which that took effect."""
        count = len(self.rows("changed"))
        self._popen.stdin.write(json.dumps(options).encode() + b"\n")
        self._popen.stdin.flush()
        return wait_for(lambda: self.rows("changed")[count:], "a change of the stand-in")[0][0]

    def run_on(self, seconds=0.0, since=None):
        """Wait until the log covers that much more time."""
        until = (since or time.monotonic()) + seconds
        wait_for(lambda: any(row[0] >= until for row in self.rows("state")[-1:]), "the stand-in")

    def stop_since(self, since):
        """The time until every joint was at rest for good, and the furthest that one went."""
        wall, _, q, v = self.states(since)
        braked = [row[0] for row in self.rows("changed") if row[2].get("braked")]
        if braked:  # What the brakes did is no merit of ours.
            wall, q, v = (values[wall < braked[0]] for values in (wall, q, v))
        moving = np.flatnonzero(np.abs(v).max(axis=1) > AT_REST)
        assert not len(moving) or wall[-1] - wall[moving[-1]] > 0.2, "the arm is still moving"
        return (wall[moving[-1]] - since if len(moving) else 0.0), np.abs(q - q[0]).max()

    def assert_commands_were_sound(self):
        """None was rejected, and none was beyond the URDF's limits or 1000 N·m/s."""
        assert not self.rows("rejected")
        sent, model, kind = self.commands(), self.chain.model, self.options["command"]
        period = 1 / self.options.get("rate", 500.0)
        if kind == "effort":
            assert np.all(np.abs(sent) <= model.effortLimit)
            assert np.abs(np.diff(sent, axis=0)).max() <= 1000 * period
        elif kind == "velocity":
            assert np.all(np.abs(sent) <= model.velocityLimit)
        elif not self.chain.continuous.any():
            assert np.all((model.lowerPositionLimit <= sent) & (sent <= model.upperPositionLimit))
        if kind == "position":
            assert np.all(np.abs(np.diff(sent, axis=0)) <= model.velocityLimit * period + 1e-9)
        if kind == "trajectory":
            _, _, _, speeds, jumps, _ = zip(*self.rows("command"), strict=True)
            assert np.all(np.array(speeds) <= model.velocityLimit)
            # A scaled setpoint depends on when a horizon arrives, and on when we are told.
            assert np.abs(jumps).max() < (4e-3 if "speed_scaling" in self.options else 1e-3)
