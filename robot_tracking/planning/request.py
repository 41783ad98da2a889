"""What the user asks for: the keys, held against the arm and its files."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from robot_tracking.assembly.arm import (
    DEFAULT_ARM,
    build_dynamics,
    build_robot,
    build_task,
    limits_as_keys,
    per_joint,
)
from robot_tracking.assembly.path import path_file
from robot_tracking.assembly.waypoints import default_file_axes, file_waypoints
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.paths.path_file import PathFile
from robot_tracking.paths.pose_rows import returns
from robot_tracking.paths.shapes import OUTLINES, PLANES
from robot_tracking.planning.consistency import require_consistent, require_source
from robot_tracking.planning.recall import asked_pace, recall
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.trajectory.stored_timing import StoredTiming, read_timing

STEP = 0.01
"""`ik.step` [s], unless a longer one is found to do."""
EXTERNAL_RUN = 3600.0
"""Seconds for which another node's path is followed, when no `path.period` says."""


class Pace(NamedTuple):
    """`path.period`, `path.ramp` and `path.settle` as the user gave them."""

    period: float | None
    ramp: float | None
    settle: float | None


@dataclass(frozen=True, eq=False)
class Request(Workcell):
    """`given` are the user's own keys. No stage of planning changes them, or `settings`.

    `settings` has, besides, the defaults that need no search, and whatever an earlier run chose
    that still holds: the keys that are `remembered`. Its other choices are `renewed`. Unless it
    `may_search`, only the quick ways are tried: constant rows, a straight approach, and an even
    pace where that is what was asked.
    """

    task: Task
    given: Settings
    remembered: tuple[str, ...]
    renewed: tuple[str, ...]
    simulated: bool
    standing: Array | None
    """Where a real arm was found."""
    may_search: bool

    def notes(self, timing: StoredTiming | None) -> tuple[str, ...]:
        """What the user should know of how a stored scenario was taken, if it has this `timing`."""
        keys, text = list(self.renewed), self.settings.path.timing
        if text is not None and (timing is None or not timing.is_like(read_timing(text))):
            keys.append("path.timing")
        note = f"The stored run no longer fits, so these are chosen anew: {', '.join(keys)}."
        return (note,) * bool(keys)

    @cached_property
    def file(self) -> PathFile | None:
        """The path's waypoints, if it has any."""
        return path_file(self.settings.path, self.robot, self.settings.path.closed)

    @property
    def step(self) -> float:
        """Seconds between knots."""
        settings = self.settings
        if settings.ik.step is not None or not settings.ik.transient:
            return settings.ik.step or STEP
        per_second = chosen(settings.controller.rate) * (2 if settings.controller.continuous else 1)
        return min(max(1 / per_second, 1e-4), STEP)

    @cached_property
    def pace(self) -> Pace:
        """As the user gave it."""
        return Pace(*asked_pace(self.settings.path).values())

    @property
    def own_period(self) -> float | None:
        """The period that was asked for: by its key, or by a file's times."""
        return self.pace.period or (None if self.file is None else self.file.shape.duration)

    @property
    def needs_law(self) -> bool:
        """Whether the shape's own even pace would not be what was asked for."""
        file = self.file
        lines = file is not None and file.tolerance is not None and file.shape.duration is None
        has_speeds = file is not None and file.speeds is not None and self.pace.period is None
        return self.settings.path.speed is not None or lines or has_speeds

    @property
    def even_period(self) -> float | None:
        """The period at which the shape will run evenly, where that is known before the timing."""
        return None if self.needs_law or self.settings.path.timing else self.own_period


def make_request(
    settings: Settings,
    robot: Robot | None = None,
    simulated: bool = True,
    standing: Array | None = None,
    may_search: bool = True,
) -> Request:
    """Raises InputError for keys that don't fit the robot or each other."""
    robot = robot or build_robot(settings.robot)
    require_source(settings.path)
    settings = settings.updated(limits_as_keys(settings.robot, robot))
    given, settings, remembered, renewed = recall(settings, robot)
    settings = settings.filled({"task.axes": default_file_axes(settings.path, robot)})
    if standing is not None:
        settings = settings.updated(_of_a_real_arm(settings, robot, standing))
    task, dynamics = build_task(settings.task, robot), build_dynamics(settings, robot)
    require_consistent(settings, task, dynamics)
    settings = settings.filled(_plain_defaults(settings, task, simulated))
    return Request(
        settings, robot, dynamics, task, given, remembered, renewed, simulated, standing, may_search
    )


def _of_a_real_arm(settings: Settings, robot: Robot, standing: Array) -> dict[str, Any]:
    """It starts where it stands, unless it is told to travel to `robot.start`."""
    start, travel = standing, settings.hardware.travel
    if settings.robot.start is not None:
        start = per_joint(settings.robot.start, "robot.start", robot)
        start = start + 2 * np.pi * robot.continuous * np.round((standing - start) / (2 * np.pi))
    # Encoders and rounded limits may put a resting joint a hair outside.
    inside = np.clip(start, robot.limits.lower, robot.limits.upper)
    return {
        "robot.start": inside if np.abs(inside - start).max() < 1e-3 else start,
        "hardware.travel": settings.robot.start is not None if travel is None else travel,
    }


def _plain_defaults(settings: Settings, task: Task, simulated: bool) -> dict[str, Any]:
    shape, name = settings.path.shape, task.robot.description.source.name
    planes = sorted(PLANES, key=lambda plane: -len(set(PLANES[plane]) & set(task.linear)))
    values: dict[str, Any] = {
        "robot.tool": task.robot.tool,
        "task.axes": task.axes,
        "path.plane": planes[0] if shape in OUTLINES else None,
        "laps": 1 if shape == "external" else 3,
        "controller.rate": _default_rate(settings, simulated),
    }
    if simulated and bundled_arms()[DEFAULT_ARM].name == name:
        values["robot.urdf"] = DEFAULT_ARM
    if shape == "file":
        waypoints, closed = file_waypoints(settings.path, task.robot), settings.path.closed
        # A drawing runs once, from rest to rest, even if it returns to its beginning.
        once = waypoints.lines and settings.laps in (None, 1)
        closed = returns(waypoints) and not once if closed is None else closed
        values |= {"path.closed": closed, "laps": 3 if closed else 1}
    return values


def _default_rate(settings: Settings, simulated: bool) -> float:
    """Live targets come by the wall clock, and nodes in lockstep at 1 kHz may run at half its pace.

    Gains that the user gives may need the full rate.
    """
    law = settings.controller
    is_live = simulated and settings.path.shape == "external"
    return 250.0 if is_live and law.bandwidth is None and not law.gains else 1000.0
