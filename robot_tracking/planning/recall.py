"""Keeps what the user gave apart from what planning chose, from one run to the next.

A stored scenario holds every key, and `chosen` says which of them were ours. Those still hold for
as long as what they were chosen from is the same.
"""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from robot_tracking.assembly.waypoints import file_waypoints
from robot_tracking.model.robot import Robot
from robot_tracking.settings.choices import Choice, digest
from robot_tracking.settings.scenario import KEYS, Settings
from robot_tracking.settings.sections.path import PathSettings
from robot_tracking.trajectory.stored_timing import SET_WITH_IT, read_timing

_MOTION = ("robot.", "task.", "scene.", "path.", "ik.", "safety.", "laps")
"""The keys of the motion. The other choices are of gains and rates, which are made for it."""
_LOOP = ("controller.", "plant.", "hardware.")
_NO_BEARING = ("laps", "ik.step", "path.points", "safety.max_error", "safety.max_step")
"""Of those, the timing has a digest of its own for the step, and points count as a file does."""
_NEVER_CHOSEN_AGAIN = ("robot.urdf", "robot.tool")
"""Whatever else changes, these say which arm it is."""


class Recalled(NamedTuple):
    """The user's own keys, and those with the earlier choices that still hold."""

    given: Settings
    settings: Settings
    held: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    """The keys of the earlier choices that do, and of those that don't."""


def recall(stored: Settings, robot: Robot) -> Recalled:
    """Of a scenario that was never stored, both are the scenario itself."""
    values, marks = stored.by_name(), [mark for mark in stored.chosen or () if mark.key in KEYS]
    ours = [mark for mark in marks if digest(values[mark.key]) == mark.value]
    given = stored.updated({"chosen": None} | {mark.key: mark.given for mark in ours})
    # A timing is ours even where nothing says so, as in format 2. It knows when it is stale.
    timing = {} if given.path.timing is None else {"path.timing": None, **asked_pace(given.path)}
    given = given.updated(timing)
    inputs = _inputs(given, robot, values) if ours else ("", "")
    # Taking a choice away asks for it anew, and so for all that was chosen together with it.
    withdrawn = {mark.inputs for mark in marks if mark not in ours and values[mark.key] is None}
    stale = [
        m for m in ours if m.inputs != inputs[m.key.startswith(_MOTION)] or m.inputs in withdrawn
    ]
    settings = stored.updated({"chosen": None} | {mark.key: mark.given for mark in stale})
    held = [mark.key for mark in ours if mark not in stale] + ["path.timing"] * bool(timing)
    return Recalled(given, settings, tuple(held), tuple(mark.key for mark in stale))


def asked_pace(keys: PathSettings) -> dict[str, float | None]:
    """The period, the ramp and the settling as the user gave them, before a timing set them."""
    values = dict(zip(SET_WITH_IT, (keys.period, keys.ramp, keys.settle), strict=True))
    stored = {} if keys.timing is None else read_timing(keys.timing).chosen
    return values | {name: given for name, (given, ours) in stored.items() if values[name] == ours}


def marked(given: Settings, settled: Settings, robot: Robot) -> Settings:
    """`settled`, with a note in `chosen` of each key in which it differs from `given`."""
    own, values = given.by_name(), settled.by_name()
    kept = {key: values[key] for key in _NEVER_CHOSEN_AGAIN}
    inputs = _inputs(given.updated(kept), robot, values)
    marks = [
        Choice(key, digest(value), inputs[key.startswith(_MOTION)], own[key])
        for key, value in values.items()
        if value != own[key] and key not in kept
    ]
    return settled.updated({"chosen": marks or None})


def content_digest(settings: Settings, robot: Robot, *first: object) -> Any:
    """A hash of `first`, and of what the URDF and the path's file hold, wherever they are."""
    found = hashlib.sha256(repr(list(first)).encode())
    found.update(robot.description.source.text.encode())
    if settings.path.shape == "file":
        file = file_waypoints(settings.path, robot)
        for part in (file.positions, file.rotations, file.times, file.speeds, file.dwells):
            found.update(b"-" if part is None else (np.round(part, 9) + 0.0).tobytes())
    return found


def keys_within(
    values: Mapping[str, Any], groups: tuple[str, ...], but: tuple[str, ...]
) -> list[Any]:
    """Names and values in these groups that are neither the default nor a file's place."""
    return sorted(
        (name, value)
        for name, value in values.items()
        if name.startswith(groups) and name not in but
        if value != KEYS[name].default and not KEYS[name].type.is_file
    )


def _inputs(given: Settings, robot: Robot, settled: Mapping[str, Any]) -> tuple[str, str]:
    """Digests of what the loop's keys were chosen from, and of what the motion's were."""
    values = given.by_name()
    # More laps change the motion only where one lap is run from rest to rest.
    repeats = settled["path.closed"] is False and (given.laps or 1) > 1
    keys = keys_within(values, _MOTION, _NO_BEARING)
    motion = content_digest(given, robot, keys, repeats).hexdigest()[:12]
    return digest(motion, keys_within(values, _LOOP, ())), motion
