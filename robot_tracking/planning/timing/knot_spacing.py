"""Chooses `ik.step`: the longest time between knots that costs no accuracy."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robot_tracking.inverse.inverter import PathLost
from robot_tracking.motion.trajectory import Trajectory
from robot_tracking.planning.check.tool_error import tool_errors
from robot_tracking.settings.keys import chosen

STEPS = (0.05, 0.025)
TOLERANCE = 8e-8
"""How far [m, rad] the tool may be from the path at the probes, for 1e-7 between them."""
_PROBE = 0.0125


def widely_spaced(trajectory: Trajectory) -> Trajectory:
    """The trajectory with the longest of `STEPS` that is accurate enough, or as it was.

    A timing law, a transient and an inverse that drifts each depend on the knots themselves, so
    those keep theirs.
    """
    joints, path = trajectory.joints, replace(chosen(trajectory.path), laps=1)
    if path.law or joints.may_drift or joints.method.transient:
        return trajectory
    for step in STEPS:
        wider = replace(trajectory, timing=trajectory.timing._replace(step=step))
        if _is_accurate(replace(wider, path=path)):
            return wider
    return trajectory


def _is_accurate(trajectory: Trajectory) -> bool:
    joints, path = trajectory.joints, chosen(trajectory.path)
    try:
        for window in trajectory.windows():
            probes = np.arange(window.start, window.end, _PROBE)
            times = np.append(probes, trajectory.waypoint_times(window))
            if np.max(tool_errors(joints, window.sample(times).q, path, times)) > TOLERANCE:
                return False
    except PathLost:
        return False
    return True
