"""Searches all of an arm's freedom for a way to follow a path that constant rows can't."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from robot_tracking.inverse.guide import REGULAR
from robot_tracking.inverse.inverter import PathLost
from robot_tracking.model.arrays import Array
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.planning.lap_geometry import lap_failures
from robot_tracking.planning.placement.place import begun_at
from robot_tracking.planning.request import Request
from robot_tracking.planning.search.approach import approach_collisions, with_approach
from robot_tracking.planning.search.budget import Budget
from robot_tracking.planning.search.candidates import Candidate, Explorer, Round
from robot_tracking.planning.search.impossibility import Verdict, impossibility, place_of
from robot_tracking.planning.search.samples import PathSamples, Route
from robot_tracking.planning.search.smoothing import Smoother
from robot_tracking.planning.search.space import ON_PATH, PostureSpace
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.margin import Kind

_HOPELESS = 1.5
"""A candidate this far past a limit is not worth smoothing."""


class Leeway(NamedTuple):
    """What the search may change about how the path is begun."""

    start_is_free: bool
    may_leave: bool
    """Whether the arm may travel to another posture than the one nearest to its start."""


class _Attempt(NamedTuple):
    """A candidate that failed, first at the sample `first`, and worst at `worst`."""

    candidate: Candidate
    first: int
    worst: int

    @property
    def rank(self) -> tuple[float, float]:
        shares = self.candidate.samples.shares
        return round(float(shares[self.first]), 1), -float(self.candidate.excess.mean())


class WholePathSearch:
    """`joint_paths` yields others along the same tool path. If none passes, `refusal` says why."""

    def __init__(self, request: Request, joints: JointPath, leeway: Leeway, budget: Budget) -> None:
        self._request, self._tool = request, chosen(joints.tool)
        self._joints, self._leeway, self._budget = joints, leeway, budget
        self._space = space = PostureSpace(request, joints.axes, budget)
        self._route = Route(self._tool, space.task, space.length)
        self.explorer = Explorer(space, self._route, None if leeway.start_is_free else joints.start)
        self.proof: Verdict | None = None
        self._furthest: _Attempt | None = None
        self._stranded: JointPath | None = None
        self._examined: set[float] = set()

    def joint_paths(self, rounds: Sequence[Round]) -> Iterator[JointPath]:
        """From the arm's own posture first, then from any. It ends if there is a `proof`."""
        leeway, pin = self._leeway, None if self._leeway.start_is_free else self._pin()
        if not self.explorer.freedom:
            rounds = rounds[:2]
        steps: list[tuple[Round, Array | None]] = [
            (effort, pin) for effort in rounds if pin is not None
        ]
        if leeway.start_is_free or leeway.may_leave:
            steps = [*steps[: 2 if self.explorer.freedom else 1], *((r, None) for r in rounds)]
        for number, (effort, pinned_at) in enumerate(steps, 1):
            activity = f"Planning the whole path, round {number} of at most {len(steps)}"
            self._budget.activity = activity
            for joints in self._round(effort, pinned_at):
                yield from self._with_approach(joints)
                self._budget.activity = activity
            self.proof = self.proof or self._proof()
            if self.proof is not None:
                return

    def refusal(self) -> tuple[JointPath, Verdict]:
        """The attempt that got furthest, for the check to describe, and the verdict."""
        joints, furthest, lost_at = self._joints, self._furthest, self.explorer.lost_at
        self._budget.total = np.inf  # What is left to do is little, and bounded.
        if self._stranded is not None:
            (hit, *_) = approach_collisions(self._request, self._stranded)
            text = ": the path can be followed, but no clear way to it was found"
            return self._stranded, Verdict(hit.kind, hit.finding, text)
        kind, finding = Kind.SEARCH, "no joint path was found"
        if furthest is not None:
            samples, q, excess = furthest.candidate
            with suppress(PathLost):
                joints = self._planned(samples, q, start_is_free=True)
            if excess.any():
                kind, cause = self._space.worst_of(q[furthest.first])
                finding = f"{cause} {place_of(self._tool, samples, furthest.first)}"
        elif self.explorer.open_only:
            kind, finding = Kind.CLOSURE, "no joint path was found that ends where it begins"
        elif lost_at is not None:
            samples = self._route.samples(1.0)
            place = place_of(self._tool, samples, int(np.abs(samples.shares - lost_at).argmin()))
            kind, finding = Kind.REACH, f"the arm would have to jump to another branch {place}"
        text = f", and may yet be possible. In the best attempt, {finding}"
        if not (self._leeway.start_is_free or self._leeway.may_leave):
            text += ". Only the posture at the start was tried, since the arm may not travel"
        return joints, self.proof or Verdict(kind, finding, text)

    def _pin(self) -> Array | None:
        """The posture at the path's beginning that is nearest to the arm's own."""
        first = self._route.samples(1.0)
        pose = first.position[0], first.rotation[0]
        q, errors, _ = self._space.project(self._joints.initial[None], *pose, 40)
        return self._space.polish(q, *pose)[0] if errors[0] < ON_PATH else None

    def _round(self, effort: Round, pin: Array | None) -> Iterator[JointPath]:
        pinned = pin is not None
        for number, candidate in enumerate(self.explorer.candidates(effort, pin)):
            if not number and (proof := self._between_samples(candidate)):
                self.proof = proof
                return
            if not pinned:
                candidate = candidate._replace(q=candidate.q + self._turns(candidate.q))
            if number and candidate.excess.max() > _HOPELESS:
                self._remember(candidate)
            elif (joints := self._refined(candidate, pinned)) is not None:
                yield joints
        if not self._joints.axes.spare and not self.explorer.freedom and not effort.backwards:
            # Close by a singularity the joints swing round faster than the samples can show.
            for seed in self.explorer.seeds[:16]:
                if (joints := self._unguided(seed, pinned)) is not None:
                    yield joints

    def _refined(self, candidate: Candidate, pinned: bool) -> JointPath | None:
        """Smoothed, on closer samples for as long as only what lies between them fails."""
        space, freedom = self._space, self.explorer.freedom
        for closer in (1.5, 2.0, 2.0):
            samples = self._route.samples(closer * candidate.samples.density)
            smoother = Smoother(space, samples, freedom, pinned)
            q, rooms = smoother.smooth(candidate.postures_at(samples))
            candidate = Candidate(samples, q, np.maximum(-rooms, 0.0))
            if candidate.excess.max() > 0.25:
                break
            with suppress(PathLost):
                joints = self._planned(samples, q, self._leeway.start_is_free)
                if self._passes(joints):
                    return joints
            if candidate.excess.any() or not (freedom or self._is_singular(samples, q)):
                break
        self._remember(candidate)
        return None

    def _unguided(self, root: Array, pinned: bool) -> JointPath | None:
        first = self._route.samples(1.0)
        root = self._space.polish(root[None], first.position[0], first.rotation[0])[0]
        with suppress(PathLost):
            joints = self._from(root, None, self._leeway.start_is_free)
            self._budget.spend(3000)
            lap = joints.curve.q
            if first.closed and np.abs(lap[-1] - lap[0]).max() > 1e-3:
                return None
            root = root if pinned else root + self._turns(lap)
            joints = self._from(root, None, self._leeway.start_is_free)
            if self._passes(joints):
                return joints
        return None

    def _passes(self, joints: JointPath) -> bool:
        self._budget.spend(
            10_000 + 100 * (0 if joints.guide_knots is None else len(joints.guide_knots))
        )
        return not lap_failures(self._request, joints)

    def _with_approach(self, joints: JointPath) -> Iterator[JointPath]:
        joints = with_approach(self._request, joints, budget=self._budget)
        if approach_collisions(self._request, joints):
            self._stranded = self._stranded or joints
        else:
            yield joints

    def _turns(self, q: Array) -> Array:
        """Whole turns that keep a motion inside the limits, and begin it near the arm's start."""
        space, low, high = self._space, q.min(axis=0), q.max(axis=0)
        centring = space.best_turns(low, high)
        if self._leeway.start_is_free:
            return centring
        nearest = 2 * np.pi * space.winds * np.round((self._joints.start - q[0]) / (2 * np.pi))
        rooms = space.joint_rooms((low + nearest)[None], (high + nearest)[None]).reshape(2, -1)
        return np.where(rooms.min(axis=0) > 0.5, nearest, centring)

    def _is_singular(self, samples: PathSamples, q: Array) -> bool:
        jacobians = self._space.linearize(q, samples.position, samples.rotation)[1]
        least = np.linalg.svd(jacobians, compute_uv=False)[:, -1].min()
        return bool(least < REGULAR)

    def _planned(self, samples: PathSamples, q: Array, start_is_free: bool) -> JointPath:
        """Through these postures. With no joint to spare, a regular path needs no guide."""
        if not self._joints.axes.spare and not self._is_singular(samples, q):
            return self._from(q[0], None, start_is_free)
        guide = np.column_stack([samples.shares, q])
        root = self._from(q[0], guide, start_is_free).root
        return self._from(root, guide, start_is_free)

    def _from(self, root: Array, guide: Array | None, start_is_free: bool) -> JointPath:
        bare = replace(self._joints, rows=None, guide_knots=guide, via=())
        return begun_at(self._request, bare, root, start_is_free)

    def _remember(self, candidate: Candidate) -> None:
        past = candidate.excess > 0
        first = int(past.argmax()) if past.any() else len(past) - 1
        attempt = _Attempt(candidate, first, int(candidate.excess.argmax()))
        if self._furthest is None or attempt.rank > self._furthest.rank:
            self._furthest = attempt

    def _proof(self) -> Verdict | None:
        """Look closely at the places where the attempts so far have failed."""
        places: list[tuple[PathSamples, int]] = []
        if self._stranded is not None:
            return None
        if self._furthest is not None and self._furthest.candidate.excess.any():
            places = [(self._furthest.candidate.samples, self._furthest.worst)]
        elif self._furthest is None and self.explorer.lost_at is not None:
            samples = self._route.samples(1.0)
            lost = int(np.searchsorted(samples.shares, self.explorer.lost_at - 1e-9))
            places = [(samples, min(lost + ahead, len(samples) - 1)) for ahead in (0, 3)]
        return next(filter(None, (self._impossibility(*place) for place in places)), None)

    def _between_samples(self, candidate: Candidate) -> Verdict | None:
        """That a corner, which lies between two samples, is out of reach."""
        close = self._route.closely()
        guesses = candidate.postures_at(close)
        errors = self._space.project(guesses, close.position, close.rotation, 15)[1]
        return self._impossibility(close, int(errors.argmax())) if errors.max() > ON_PATH else None

    def _impossibility(self, samples: PathSamples, index: int) -> Verdict | None:
        share = round(float(samples.shares[index]), 3)
        if share in self._examined:
            return None
        self._examined.add(share)
        space = PostureSpace(self._request, self._joints.axes, self._budget, exact=True)
        return impossibility(
            self._tool, space, samples, index, self.explorer.freedom, self.explorer.random
        )
