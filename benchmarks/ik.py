"""Inverse kinematics beside the peers: CPU time for each second of motion, and accuracy."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median

from benchmarks import ik_ours
from benchmarks.cases import FR3, PATH, UR10E, plan_of
from benchmarks.effort import Effort
from benchmarks.ik_peers import PEERS, Peer, SetUp
from benchmarks.ik_problem import Accuracy, Answer, Problem
from benchmarks.table import Row, number
from robot_tracking.settings.keys import chosen

CASES = ((FR3, "circle"), (FR3, "figure_eight"), (UR10E, "circle"))
STEPS = (0.01, 0.025, 0.05, 0.1)
"""Values of `ik.step`, with all that the default may be."""
ERROR = 1e-7
"""The tool error [m] at which we are to need at most a fifth of the Python peers' time."""
DRIFT = 1e-9
ON_PATH = 1e-4
"""A set-up with a larger error [m] has lost the path."""
MODES = {False: "batch", True: "per step"}
LAPS = {"first_lap": "first lap", "later_laps": "later laps"}

Trials = dict[SetUp, tuple[Answer, Accuracy]]


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """The rows of every case."""
    for arm, shape in CASES:
        plan = plan_of({**arm.keys, **PATH, "laps": effort.ik_laps}, shape)
        yield from _case(f"{arm.name} {shape}", Problem.of(plan, scratch), effort)


def _case(case: str, problem: Problem, effort: Effort) -> Iterator[Row]:
    trials = {peer: _try_set_ups(peer, problem) for peer in PEERS if effort.peers}
    best = {peer: _best(tried) for peer, tried in trials.items()}
    ours: dict[tuple[float, bool], list[Answer]] = defaultdict(list)
    theirs: dict[Peer, list[Answer]] = defaultdict(list)
    for _ in range(effort.repeats):
        for step, each_tick in product(STEPS, MODES):
            ours[step, each_tick].append(ik_ours.solve(problem, step, each_tick))
        for peer, set_up in best.items():
            theirs[peer].append(set_up.solve(problem))
    accuracy = {
        step: Accuracy(*map(max, *(problem.judge(ours[step, mode][0].q) for mode in MODES)))
        for step in STEPS
    }
    for step in STEPS:
        batch, single = ([answer.later_laps for answer in ours[step, mode]] for mode in MODES)
        note = f"{number(median(single))} ms/s per step; {accuracy[step]}"
        yield Row(f"{case}: ours, {_knots(step)}, batch", batch, "ms/s", note=note)
    step = chosen(problem.plan.settings.ik.step)
    usual = accuracy[step]
    yield Row(f"{case}: our tool error, default knots", [usual.position], "m", at_most=ERROR)
    yield Row(f"{case}: our joint drift, default knots", [usual.drift], "rad", at_most=DRIFT)
    for peer, tried in trials.items():
        for posture in (False, True):
            set_up = _best({key: found for key, found in tried.items() if key.posture == posture})
            answer, reached = tried[set_up]
            note = f"{reached}{'; its best case' * (set_up == best[peer])}"
            yield Row(f"{case}: {peer.title}, {set_up}", [answer.later_laps], "ms/s", note=note)
        compiled = peer.name == "placo"
        least = min(reached.position for _, reached in tried.values())
        error = least if compiled else ERROR
        for laps, title in LAPS.items():
            against = [getattr(answer, laps) for answer in theirs[peer]]
            for each_tick, mode in MODES.items():
                yield Row(
                    f"{case}: against {peer.name}, {title}, {mode}",
                    [getattr(answer, laps) for answer in ours[step, each_tick]],
                    "ms/s",
                    against,
                    at_most=(1.0 if compiled else 0.2) * (usual.position <= error),
                    note=f"the default {_knots(step)}{_reach(usual, error)}",
                )


def _try_set_ups(peer: Peer, problem: Problem) -> Trials:
    set_ups = [SetUp(peer, *choice) for choice in product(peer.methods, (False, True))]
    answers = {set_up: set_up.solve(problem) for set_up in set_ups}
    return {set_up: (answer, problem.judge(answer.q)) for set_up, answer in answers.items()}


def _best(trials: Trials) -> SetUp:
    """The quickest set-up that stays on the path, however much it drifts."""
    following = [key for key, (_, accuracy) in trials.items() if accuracy.position <= ON_PATH]
    return min(following or trials, key=lambda key: trials[key][0].later_laps)


def _knots(step: float) -> str:
    return f"{step * 1e3:g} ms knots"


def _reach(accuracy: Accuracy, error: float) -> str:
    return f", {'within' if accuracy.position <= error else 'not within'} {number(error)} m"
