"""Makes a trajectory of a timing law: with its period, its ramps, and what is stored of it."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from robot_tracking.assembly.plan import build_trajectory
from robot_tracking.errors import InputError
from robot_tracking.inverse.inverter import nearest_root
from robot_tracking.motion.joint_path import JointPath
from robot_tracking.motion.trajectory import Timing, Trajectory
from robot_tracking.planning.recall import content_digest, keys_within
from robot_tracking.planning.request import Request
from robot_tracking.planning.settle import joint_keys
from robot_tracking.planning.timing.law_search import Found, slowing_needed
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.sections.path import (
    LONGEST_LAP,
    RAMP,
    SETTLE,
    SHORT_RAMP,
    SHORTEST_LAP,
)
from robot_tracking.trajectory.limit_check import USABLE
from robot_tracking.trajectory.margin import POWERS, failures
from robot_tracking.trajectory.stored_timing import SET_WITH_IT, StoredTiming, read_timing

_INPUTS = ("robot.", "task.", "path.", "ik.", "safety.", "hardware.command")
_RAMPS = RAMP * np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 64])


def remembered(request: Request, joints: JointPath) -> Trajectory | None:
    """With the timing that an earlier run has stored, if nothing that bears on it differs."""
    keys = request.settings.path
    if keys.timing is None:
        return None
    stored, values = read_timing(keys.timing), (keys.period, keys.ramp, keys.settle)
    if values != tuple(stored.chosen[name][1] for name in SET_WITH_IT):
        return None
    if stored.inputs != _inputs(request, joints):
        return None
    timing = Timing(chosen(keys.period), keys.ramp, keys.settle, request.step, stored)
    return build_trajectory(request, joints, timing, request.standing)


def by_law(
    request: Request, joints: JointPath, found: Found, period: float | None = None
) -> Trajectory:
    """With a lap in `period`, or else in the least time in which its very knots keep the limits."""
    stored = StoredTiming(found.law.as_stored(), _inputs(request, joints), {}, found.slow)
    if period is not None:
        return _lasting(request, joints, stored, period)
    period = _on_grid(request, joints, stored.law.duration)
    for _ in range(8):
        trajectory = _lasting(request, joints, stored, period)
        path, margins = chosen(trajectory.path), failures(trajectory.limit_margins)
        # A ramp that the user has made too short is no reason to slow every lap.
        ramp = path.ramp if request.pace.ramp is not None else 0.0
        shares = {
            margin.kind: USABLE - margin.slack
            for margin in margins
            if margin.kind in POWERS
            and ramp <= chosen(margin.time) <= path.duration + request.step - ramp
        }
        if not shares or not (slower := slowing_needed(shares)) < 3:
            break
        period = _on_grid(request, joints, period * max(slower, 1.002))
    return trajectory


def resting_until(request: Request, trajectory: Trajectory, period: float) -> Trajectory | None:
    """The same knots, with a rest that fills each lap up to `period`, if the path halts for one."""
    law, tool = chosen(chosen(trajectory.path).law), chosen(trajectory.joints.tool)
    if not tool.begins_at_rest or law.duration >= period:
        return None
    pauses = np.vstack([law.pauses, [tool.phase or 1.0, period - law.duration]])
    rested = replace(law, pauses=pauses[pauses[:, 0].argsort()])
    return by_law(request, trajectory.joints, Found(rested, ()), period)


def _lasting(
    request: Request, joints: JointPath, stored: StoredTiming, period: float
) -> Trajectory:
    """With its ramps, which may be long: a lap at the limits leaves little for speeding up."""
    if period > LONGEST_LAP:
        raise InputError(
            f"path.speed: a lap would take {period:.3g} s, and may take {LONGEST_LAP:g}. Give a "
            "higher speed, in m/s."
        )
    pace, at_rest = request.pace, chosen(joints.tool).begins_at_rest
    # What is learned needs time to come in before the first lap.
    wait = RAMP + SETTLE if _learns(request) else 0.0
    settle = pace.settle if pace.settle is not None else wait if at_rest else SETTLE

    def with_ramp(ramp: float) -> Trajectory:
        pairs = zip(pace, (period, ramp, settle), strict=True)
        own = replace(stored, chosen=dict(zip(SET_WITH_IT, pairs, strict=True)))
        timing = Timing(period, ramp, settle, request.step, own)
        return build_trajectory(request, joints, timing, request.standing)

    if pace.ramp is not None or at_rest:
        return with_ramp(SHORT_RAMP if pace.ramp is None else pace.ramp)
    needs: dict[float, float] = {}
    for ramp in _RAMPS.tolist():
        needs[ramp] = _slowing_for_ramps(with_ramp(ramp))
        if needs[ramp] <= 1 or stored.law.duration > 1.1 * period:  # Or the lap itself is too fast.
            break
    return with_ramp(min(needs, key=needs.__getitem__))


def _slowing_for_ramps(trajectory: Trajectory) -> float:
    joints, path, step = trajectory.joints, chosen(trajectory.path), trajectory.step
    count, needs = math.ceil(path.ramp / step), []
    for first in (0, trajectory.segments - count):
        times = step * np.arange(first, first + count + 1)
        q = joints.curve.sample(path.progress(times[:1])[0] % 1.0).q[0]
        if joints.guide is None:
            q = nearest_root(joints.task, q, path.sample(times[:1])[0])[0]
        knots = joints.inverter(path, q).follow(path, times)
        shares = trajectory.limits.shares(knots, trajectory.control_period)
        needs.append(slowing_needed({kind: float(it.max()) for kind, it in shares.items()}))
    return max(needs)


def _on_grid(request: Request, joints: JointPath, period: float) -> float:
    """Rounded up; for a closed path to whole knots, which are then the same in every lap."""
    step = request.step
    unit = step if chosen(joints.tool).shape.closed and period >= 100 * step else 1e-3
    return round(unit * math.ceil(max(period, SHORTEST_LAP) / unit), 9)


def _learns(request: Request) -> bool:
    return request.settings.controller.learning or request.settings.controller.learned is not None


def _inputs(request: Request, joints: JointPath) -> str:
    """A digest of all that bears on the timing. Stored timings depend on how it is made."""
    values = request.settings.updated(joint_keys(joints) | {"ik.step": request.step}).by_name()
    keys = keys_within(values, _INPUTS, (*SET_WITH_IT, "path.timing", "path.points"))
    digest = content_digest(request.settings, request.robot, keys, _learns(request))
    if request.dynamics is not None:
        ones = np.ones(request.robot.size)
        digest.update(np.round(request.dynamics.inverse(ones, ones, ones), 6).tobytes())
    return digest.hexdigest()[:16]
