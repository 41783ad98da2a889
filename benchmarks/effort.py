"""How long and how often each thing is measured."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Effort:
    """Counts of laps and waypoints are those of the smaller run; growth takes ten times as many."""

    peers: bool
    repeats: int
    growth_repeats: int
    ik_laps: int
    laps: int
    node_laps: int
    waypoints: int
    joints: tuple[int, ...]
    brief: bool
    """Whether simulations run a small, fast path, with timeouts that suit a busy machine."""


FULL = Effort(
    peers=True,
    repeats=3,
    growth_repeats=2,
    ik_laps=10,
    laps=10,
    node_laps=3,
    waypoints=10_000,
    joints=(2, 4, 7, 12, 20, 30),
    brief=False,
)
QUICK = Effort(
    peers=False,
    repeats=1,
    growth_repeats=1,
    ik_laps=2,
    laps=1,
    node_laps=1,
    waypoints=20,
    joints=(2, 7, 30),
    brief=True,
)
