"""An arm's dynamics from a recording: fitted on its first part, and judged on the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from robot_tracking.errors import InputError
from robot_tracking.estimation.identification.effort_fit import NOISE_FLOOR, Evidence, fit_efforts
from robot_tracking.estimation.identification.equations import (
    HOP,
    WINDOW_STEPS,
    Equations,
    equations,
)
from robot_tracking.estimation.identification.fit_review import (
    RECORD,
    UnfitRecording,
    check_evidence,
    notes_on_motion,
    notes_on_urdf,
    read_efforts,
)
from robot_tracking.estimation.identification.smooth_motion import EffortSamples, Smoother
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.model.regressor import as_parameters, regressor
from robot_tracking.model.robot import Robot

FITTED_SHARE = 0.7
MOST_JOINTS = 24
LOWEST_RATE = 10.0
_TRACE_POINTS = 2000

Recording = Callable[[], Iterable[EffortSamples]]
"""Reads the same samples afresh on each call, so that none need be kept."""


@dataclass(frozen=True)
class Comparison:
    """Recorded efforts against the URDF's and the identified model's, over the held-out part.

    The errors are each joint's RMS. `traces` has the three efforts over its beginning.
    """

    urdf_error: Array
    identified_error: Array
    times: Array
    traces: Array


@dataclass(frozen=True)
class Identification:
    """The model, how good it is, and what its user should know."""

    parameters: DynamicParameters
    held_out: Comparison
    negligible_error: float
    samples: int
    window: float
    determined: int
    determinable: int
    gravity_added: bool
    notes: tuple[str, ...]


def identify_dynamics(
    robot: Robot, recording: Recording, held: bool = False, robot_adds_gravity: bool = False
) -> Identification:
    """Fit masses, friction and rotor inertias, or say why this recording can't give them.

    `held` is as for `Smoother`. With `robot_adds_gravity`, efforts may be commands that leave
    gravity out; whether they are is read from the efforts, as most such arms report the total.
    """
    if len(robot.moving) > MOST_JOINTS:
        raise InputError(
            f"robot.tool: {len(robot.moving)} joints lead to '{robot.tool}', and the limit for "
            f"identification is {MOST_JOINTS}. Choose a frame nearer the root."
        )
    count, interval = _survey(recording())
    smoother, split = Smoother(interval, held), int(FITTED_SHARE * count)
    evidence = Evidence(robot, equations(robot, _between(recording(), 0, split), smoother))
    check_evidence(robot, evidence, HOP * smoother.step)
    gravity_added, notes = read_efforts(robot, evidence, robot_adds_gravity)
    if gravity_added:
        evidence.add_gravity()
    fit = fit_efforts(robot, evidence)
    notes += notes_on_urdf(robot, evidence, fit) + notes_on_motion(robot, evidence)
    rest = equations(robot, _between(recording(), split, count), smoother)
    held_out = _compare(rest, evidence.urdf, fit.parameters, gravity_added)
    negligible = NOISE_FLOOR * rms(evidence.effort)
    if rms(held_out.identified_error) > 1.05 * rms(held_out.urdf_error) + negligible:
        notes.append("The URDF predicts the held-out efforts better than this model. Keep to it.")
    determinable = _determinable(robot)
    return Identification(
        parameters=as_parameters(fit.parameters, robot),
        held_out=held_out,
        negligible_error=negligible,
        samples=count,
        window=WINDOW_STEPS * smoother.step,
        determined=min(fit.determined, determinable),
        determinable=determinable,
        gravity_added=gravity_added,
        notes=tuple(notes),
    )


def rms(values: Array) -> float:
    """The root of the mean square."""
    return float(np.sqrt(np.mean(values**2)))


def _survey(chunks: Iterable[EffortSamples]) -> tuple[int, float]:
    """The number of samples, and the usual time between them."""
    count, timed, seconds = 0, 0, 0.0
    for chunk in chunks:
        count += len(chunk.times)
        intervals = np.diff(chunk.times)
        if len(intervals):
            # A mean that leaves out pauses. Samples that come in bursts would mislead a median.
            usual = intervals[intervals <= 5 * np.percentile(intervals, 95, method="lower")]
            timed, seconds = timed + len(usual), seconds + usual.sum()
    if not timed:
        raise UnfitRecording(f"it has too little motion: {count} usable joint states. {RECORD}")
    if timed / seconds < 0.99 * LOWEST_RATE:
        raise UnfitRecording(
            f"its joint states come at {timed / seconds:.3g} Hz, and accelerations need "
            f"{LOWEST_RATE:g} Hz or more. Record a faster topic, and name it in "
            "hardware.joint_states."
        )
    return count, seconds / timed


def _between(chunks: Iterable[EffortSamples], first: int, end: int) -> Iterator[EffortSamples]:
    passed = 0
    for chunk in chunks:
        part = chunk.cut(slice(max(first - passed, 0), end - passed))
        if len(part.times):
            yield part
        passed += len(chunk.times)
        if passed >= end:
            return


def _compare(
    batches: Iterable[Equations], urdf: Array, identified: Array, gravity_added: bool
) -> Comparison:
    squares: Array | float = 0.0
    count, times, traces = 0, [], []
    for batch in batches:
        efforts = np.stack(
            [
                batch.effort + gravity_added * batch.gravity,
                batch.regressor @ urdf,
                batch.regressor @ identified,
            ],
            axis=1,
        )
        squares = squares + ((efforts[:, 1:] - efforts[:, :1]) ** 2).sum(axis=0)
        if count < _TRACE_POINTS:
            times.append(batch.times)
            traces.append(efforts)
        count += len(efforts)
    if not count:
        raise UnfitRecording(
            "its last 30 % is too short or too broken by gaps to test a model on. " + RECORD
        )
    urdf_error, identified_error = np.sqrt(np.asarray(squares) / count)
    return Comparison(urdf_error, identified_error, np.concatenate(times), np.concatenate(traces))


def _determinable(robot: Robot) -> int:
    """The number of base parameters: the rank of Y over motions of every kind."""
    states = np.random.default_rng(0).uniform(-2, 2, (3, 60, robot.size))
    stacked = regressor(robot, *states).reshape(60 * robot.size, -1)
    spread = np.linalg.svd(stacked, compute_uv=False)
    return int(np.sum(spread > 1e-6 * spread[0]))
