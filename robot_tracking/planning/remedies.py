"""Changes to a scenario that has failed its check, each tried and found to pass."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from robot_tracking.assembly.plan import placed_as
from robot_tracking.errors import InputError
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.planning.check.check import motion_margins
from robot_tracking.planning.check.loop_margins import loop_margins
from robot_tracking.planning.pipeline import Outcome
from robot_tracking.planning.placement.choice import place
from robot_tracking.planning.placement.place import follows_start
from robot_tracking.planning.request import Request, make_request
from robot_tracking.planning.rounding import rounded
from robot_tracking.planning.settle import joint_keys, settled
from robot_tracking.planning.timing.choice import timed
from robot_tracking.planning.timing.law_search import slowing_needed
from robot_tracking.progress import activity
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path import LONGEST_LAP
from robot_tracking.trajectory.limit_check import USABLE
from robot_tracking.trajectory.margin import POWERS, Kind, Margin, failures

Changes = Mapping[str, Any]

_NOISE_KINDS = {Kind.ACCELERATION, Kind.JERK, Kind.EFFORT, Kind.EFFORT_RATE}
_PACE_KINDS = {*POWERS, Kind.POSITION, Kind.KNOTS}
_TOLERANCES = (1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3)
_SLOWER = (1.02, 1.1, 1.25, 1.5, 2, 3, 5, 8, 15, 40)
_SMALLER = (0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.03, 0.01)
_LONGEST_TRIED = 600.0
"""Seconds of a lap, or else three times its own. A longer one is slow to check, and no help."""
_SMOOTHINGS = (1e-3, 5e-3)
_WORTH_SMOOTHING = 1.5
"""A file is taken for noisy if smoothing it lets it run so many times faster."""
_ALLOW_A_PAIR = (
    'If two links are only drawn to overlap, give a robot.srdf with <disable_collisions link1="{}" '
    'link2="{}"/> in it.'
)
_MOVES_THE_PATH = {
    "path.relative": "moves the path from where its file has it, to where the tool starts",
    "path.center": "moves the path from where you have put it",
    "path.plane": "turns the path into another plane",
    "path.orientation": "turns the tool from how you have set it",
    "path.tolerance": "lets the tool leave the file's waypoints by that many metres",
    "robot.start": "moves the path too, which is placed from the start",
}


class _Ladder(NamedTuple):
    """Values of a key, from the mildest to the most drastic, each with the same `others`."""

    key: str
    values: list[Any]
    others: Changes = {}

    def rung(self, index: int) -> Changes:
        return {**self.others, self.key: self.values[index]}


def advice(request: Request, outcome: Outcome) -> str:
    """The last lines of a refusal."""
    if outcome.verdict is not None and outcome.verdict.overlap:
        return _ALLOW_A_PAIR.format(*outcome.verdict.overlap)
    with activity("Looking for a change that passes"):
        remedies = find_remedies(request, outcome)
    lines = list(_cautions(request, outcome, remedies))
    if not remedies:
        return "\n".join(
            [*lines, "No single change that was tried passes. Try another robot.start or path."]
        )
    typed = " or ".join(" ".join(f"{k}:={_as_typed(v)}" for k, v in it.items()) for it in remedies)
    return "\n".join([*lines, f"Try {typed}, which passed this check."])


def find_remedies(request: Request, outcome: Outcome) -> list[Changes]:
    """Up to two changes, either of which makes the user's scenario pass."""
    trials, remedies = _Trials(request, outcome), []
    for ladder in _ladders(request, outcome, trials):
        rung = 0
        if ladder.key in ("path.period", "path.tolerance"):
            # Placing the path anew takes far longer than timing it where it is.
            found = _mildest(ladder, 0, partial(trials.passes, in_place=True))
            if found is None and request.file is not None:
                continue
            rung = found or 0
        if (found := _mildest(ladder, rung, trials.passes)) is not None:
            remedies.append(ladder.rung(found))
        enough = ladder.key in ("path.center", "controller.bandwidth", "path.ramp")
        # A file's path is the job itself. If more time is all that it needs, that is the answer.
        enough |= ladder.key == "path.period" and request.file is not None
        if len(remedies) == 2 or (remedies and enough):
            break
    return remedies


def _cautions(request: Request, outcome: Outcome, remedies: list[Changes]) -> Iterator[str]:
    for key in dict.fromkeys(key for remedy in remedies for key in remedy):
        if key in _MOVES_THE_PATH and (
            key != "robot.start" or follows_start(request.settings.path)
        ):
            yield f"Mind that changing {key} {_MOVES_THE_PATH[key]}."
    for hit in (m for m in outcome.report.failures if m.kind is Kind.SELF_COLLISION):
        yield _ALLOW_A_PAIR.format(hit.subject, hit.other)


def _mildest(ladder: _Ladder, first: int, passes: Callable[[Changes], bool]) -> int | None:
    """By bisection from the rung `first`: where one fails, the milder ones will too."""
    failing, passing = first, len(ladder.values) - 1
    if passes(ladder.rung(first)):
        return first
    if passing == first or not passes(ladder.rung(passing)):
        return None
    while passing - failing > 1:
        middle = (failing + passing) // 2
        failing, passing = (failing, middle) if passes(ladder.rung(middle)) else (middle, passing)
    return passing


class _Trials:
    """Plans and checks the user's scenario with some changes, and with no search."""

    def __init__(self, request: Request, outcome: Outcome) -> None:
        self._request, self._joints, self._given = request, outcome.joints, request.given
        if outcome.verdict is None and (self._joints.guide or self._joints.via):
            self._given = self._given.updated(joint_keys(self._joints))  # As the search would find.

    def passes(self, changes: Changes, in_place: bool = False) -> bool:
        return self.failures(changes, in_place) == []

    def failures(self, changes: Changes, in_place: bool = False) -> list[Margin] | None:
        """None if it is refused before any check. `in_place` keeps the joint path that failed."""
        first, joints = self._request, self._joints
        try:
            keys = self._given.updated(changes)
            request = make_request(keys, first.robot, first.simulated, first.standing, False)
            if not in_place:
                joints = place(request).joints
            elif request.file is not first.file:
                joints = placed_as(request.settings, joints, chosen(joints.tool).placement)
            plan = settled(request, timed(request, joints))
            return failures(loop_margins(plan) or motion_margins(plan, plan.trajectory, hasty=True))
        except InputError:
            return None


def _ladders(request: Request, outcome: Outcome, trials: _Trials) -> Iterator[_Ladder]:
    given, settings, task, joints = request.given, request.settings, request.task, outcome.joints
    shape, failed = settings.path.shape, outcome.report.failures
    kinds = {failure.kind for failure in failed}
    if Kind.GAINS in kinds:
        yield _Ladder("controller.bandwidth", [None])
        rates = [min(chosen(settings.controller.rate) * more, 2e4) for more in (2, 5, 20)]
        yield _Ladder("controller.rate", rates)
        return
    if Kind.START in kinds:
        distance = float(np.abs(joints.initial - joints.start).max())
        yield _Ladder("safety.max_error", [rounded(2 * distance, up=True)])
    if settings.ik.inverse != "repeatable" and task.spare:
        yield _Ladder("ik.inverse", ["repeatable"])
    if kinds <= _PACE_KINDS and outcome.plan is not None:
        yield from _paces(request, outcome.plan.settings.path.period or 0.0, outcome, trials)
    if given.path.size is not None and shape != "file":
        smaller = [
            [rounded(side * share) for side in np.atleast_1d(given.path.size)] for share in _SMALLER
        ]
        yield _Ladder("path.size", [size if len(size) > 1 else size[0] for size in smaller])
    if shape == "file" and not settings.path.relative:
        yield _Ladder("path.relative", [True])
    for key in ("ik.rows", "ik.initial", "path.center", "path.orientation", "path.turn"):
        if given.by_name()[key] is not None:
            yield _Ladder(key, [None])
    if request.simulated and given.robot.start is not None:
        yield _Ladder("robot.start", [None])
    if Kind.EFFORT in kinds and request.simulated:
        yield _Ladder("hardware.command", ["position"])
    if shape in OUTLINES and given.path.size is not None:
        for plane in sorted(set(PLANES) - {settings.path.plane}):
            yield _Ladder("path.plane", [plane])
        if given.robot.start is not None:
            yield _Ladder("path.phase", [(settings.path.phase + 0.5) % 1])
    if task.angular and task.linear and not kinds <= {Kind.EFFORT, Kind.EFFORT_RATE}:
        yield _Ladder("task.axes", [list(task.axes[:-1]), list(task.axes[: len(task.linear)])])


def _paces(request: Request, period: float, outcome: Outcome, trials: _Trials) -> Iterator[_Ladder]:
    """For a motion that is merely too fast, or too rough."""
    given, failed = request.given.path, outcome.report.failures
    may_smooth = request.file is not None and given.tolerance is None
    if may_smooth and request.needs_law and {failure.kind for failure in failed} <= _NOISE_KINDS:
        yield _Ladder("path.tolerance", list(_TOLERANCES))
    if given.ramp is not None and chosen(outcome.plan).trajectory.timing.stored is not None:
        yield _Ladder("path.ramp", [None])
    if given.speed is not None:
        if any(failure.kind is Kind.KNOTS for failure in failed):
            yield _Ladder("ik.step", [request.step / 2, request.step / 10])
        return
    others: Changes = {}
    for tolerance in _SMOOTHINGS if may_smooth and not request.needs_law else ():
        rough = [failure for failure in failed if failure.kind in _NOISE_KINDS]
        others_too = [failure for failure in failed if failure not in rough]
        if others_too and _slowing(rough) < _WORTH_SMOOTHING * _slowing(others_too):
            break
        smoothed = trials.failures({"path.tolerance": tolerance}, in_place=True)
        if smoothed == []:
            yield _Ladder("path.tolerance", [it for it in _TOLERANCES if it <= tolerance])
            return
        if smoothed is None or _WORTH_SMOOTHING * _slowing(smoothed) > _slowing(failed):
            break
        others, failed = {"path.tolerance": tolerance}, smoothed
    periods = (rounded(period * _slowing(failed) * more, up=True) for more in _SLOWER)
    if tried := [it for it in periods if it <= min(max(_LONGEST_TRIED, 3 * period), LONGEST_LAP)]:
        yield _Ladder("path.period", tried, others)


def _slowing(failed: list[Margin]) -> float:
    """A factor on the period below which these would still fail, or 1."""
    # An effort has a part that no pace relieves, and needs yet more than this.
    shares = {m.kind: USABLE - m.slack for m in failed if m.kind in POWERS}
    return min(slowing_needed(shares), 1e3) if shares else 1.0


def _as_typed(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_as_typed, value))}]"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"{value:g}" if isinstance(value, float) else str(value)
