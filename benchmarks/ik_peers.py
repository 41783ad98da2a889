"""The peers: their environments, their set-ups, and a run of one."""

from __future__ import annotations

import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.ik_problem import TICK, Answer, Problem
from benchmarks.processes import ROOT, output_of

POSTURE_COST = 1e-3
"""Per radian, beside a cost of 1 per metre and per radian for the tool, as in pink's README."""


@dataclass(frozen=True)
class Peer:
    """The first requirement is the peer itself. `methods` are its ways to solve a step."""

    name: str
    requirements: tuple[str, ...]
    methods: tuple[str, ...]

    @property
    def title(self) -> str:
        """Its name and version."""
        return f"{self.name} {self.requirements[0].partition('==')[2]}"

    def python(self) -> Path:
        """The interpreter of its own environment, which the first call installs."""
        folder = ROOT / ".venv-peers" / self.name
        python, record = folder / "bin" / "python", folder / ".installed"
        wanted = " ".join(self.requirements)
        if not (python.exists() and record.is_file() and record.read_text() == wanted):
            print(f"(installing {wanted} into {folder})", end=" ", file=sys.stderr, flush=True)
            output_of([sys.executable, "-m", "venv", folder])
            output_of([python, "-I", "-m", "pip", "install", *self.requirements], timeout=1800)
            record.write_text(wanted)
        return python


PEERS = (
    Peer("pink", ("pin-pink==4.4.0", "daqp", "quadprog"), ("daqp", "quadprog")),
    Peer("mink", ("mink==1.3.0", "daqp", "quadprog"), ("daqp", "quadprog")),
    Peer("placo", ("placo==0.10.2",), ("soft", "hard")),
)


@dataclass(frozen=True)
class SetUp:
    """One way to use a peer."""

    peer: Peer
    method: str
    posture: bool

    def __str__(self) -> str:
        return f"{self.method}, {'with a' if self.posture else 'no'} posture task"

    def solve(self, problem: Problem, tick: float = TICK) -> Answer:
        """One solve for each tick, in the peer's own process."""
        question, answer = (problem.urdf.with_name(name) for name in ("question.npz", "answer.npz"))
        np.savez(
            question,
            urdf=str(problem.urdf),
            tool=problem.plan.robot.tool,
            joints=problem.plan.robot.joints,
            start=problem.plan.initial,
            tick=tick,
            method=self.method,
            posture_cost=POSTURE_COST * self.posture,
            poses=problem.poses,
            first_lap_end=problem.lap_starts[1],
        )
        # -E keeps a sourced ROS 2, with its own Pinocchio, off the peer's path.
        module = ["-E", "-m", "benchmarks.peers"]
        output_of([self.peer.python(), *module, self.peer.name, question, answer])
        with np.load(answer) as found:
            return Answer(found["q"], *found["spent"].tolist())
