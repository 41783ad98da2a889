"""What RViz draws around the arm: the trace, the error, the readout and the fan of postures."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.analysis.laps.cutter import Thinner
from robot_tracking.analysis.laps.samples import DESIRED, DISTANCE, JOINTS, TOOL
from robot_tracking.io.messages.view_messages import (
    LINE_LIST,
    LINE_STRIP,
    SPHERE,
    TEXT,
    Drawing,
    solid_drawing,
)
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.task import Task
from robot_tracking.model.view.scenery import Scenery
from robot_tracking.model.view.visuals import arm_length

TRACE_POINTS = 120
MOST_POSTURES = 24
MOST_MAGNIFICATION = 10_000
_GOOD, _BAD = (0.2, 0.9, 0.5, 1.0), (1.0, 0.25, 0.2, 1.0)
_OLDEST, _NEWEST = np.array([0.25, 0.55, 1.0, 1.0]), np.array([1.0, 0.6, 0.1, 1.0])
_HEAD_ALPHA = 0.9
"""RViz blends a line only if its last point's alpha is below 1, whatever the others' are."""
_WAYPOINTS, _SLOWED = (0.5, 0.85, 1.0, 0.9), (1.0, 0.8, 0.1, 0.5)
LETTER = 0.03
"""The height of the readout's letters, as a share of the arm's length."""
STEEPEST_VIEW = 0.6
"""The pitch [rad] of a camera up to which the readout stays clear of the arm."""


def stick_figure(robot: Robot, q: Array) -> Array:
    """The joints and the tool. The root is left out, as it may be far from the arm."""
    return robot.skeleton(q)[1:]


def readout_place(figures: Array, path: Array, length: float, place: Array | None = None) -> Array:
    """The middle of a text that is above these stick figures and this path, from any side.

    An earlier `place` is only ever raised, so that the text doesn't bob.
    """
    points = np.vstack([*figures, path])
    if place is None:
        place = (figures[0, 0] + (path.mean(axis=0) if len(path) else figures[0, -1])) / 2
    # Seen from above, what lies behind the text rises towards it.
    aside = np.linalg.norm(points[:, :2] - place[:2], axis=1)
    top = (points[:, 2] + math.tan(STEEPEST_VIEW) * aside).max()
    # The room is for a link's thickness, and for half of four lines.
    room = (0.08 + 2 * LETTER) * length / math.cos(STEEPEST_VIEW)
    return np.array([place[0], place[1], max(top + room, place[2])])


def scenery_drawings(scenery: Scenery, length: float) -> list[Drawing]:
    """The markers that never change."""
    drawings = [
        solid_drawing(name, number, visual)
        for name, visuals in scenery.solids.items()
        for number, visual in enumerate(visuals)
    ]
    for name, kind, width, points, color in (
        ("waypoints", LINE_STRIP, 0.001, scenery.waypoints, _WAYPOINTS),
        ("slowed", LINE_LIST, 0.01, scenery.slowed, _SLOWED),
    ):
        if points is not None:
            drawings.append(Drawing(name, kind, width * length, points.reshape(-1, 3), color))
    return drawings


class Scene:
    """Keeps `seconds` of the tool's trace, and a bounded choice of the laps' first postures.

    `path` holds points of the desired path, if any are known, for the readout to keep clear of.
    """

    def __init__(self, task: Task, max_error: float, seconds: float, path: Array) -> None:
        self._robot, self._max_error = task.robot, max_error
        self._tracked = np.isin(np.arange(3), task.linear)
        self._seconds, self._thinner = seconds, Thinner(seconds / TRACE_POINTS)
        self._times, self._trace = np.zeros(0), np.zeros((0, JOINTS.start + task.robot.size))
        self._latest = self._trace
        self._postures: list[tuple[int, Array]] = []
        self._seen, self._stride = 0, 1
        self._length, self._path = arm_length(task.robot), path
        self._readout_at: Array | None = None

    @property
    def desired_trace(self) -> Array:
        """Where the tool should have been, over the length of the trace."""
        return self._trace[np.isfinite(self._trace[:, DISTANCE]), DESIRED]

    def add(self, times: Array, samples: Array) -> None:
        """Takes the next samples, with a `Sampler`'s columns."""
        kept = self._thinner.pick(times)
        self._times = np.append(self._times, times[kept])
        recent = self._times > times[-1] - self._seconds
        self._times = self._times[recent]
        self._trace, self._latest = np.vstack([self._trace, samples[kept]])[recent], samples[-1:]
        looked_at = samples[np.linspace(0, len(samples) - 1, len(samples) // 20 + 1).astype(int)]
        figures = np.array([stick_figure(self._robot, q) for q in looked_at[:, JOINTS]])
        self._readout_at = readout_place(figures, self._path, self._length, self._readout_at)

    def add_posture(self, q: Array) -> None:
        """Takes the joints at a lap's start. The first and the latest always stay in the fan."""
        if len(self._postures) >= MOST_POSTURES:
            self._stride *= 2
        self._postures = [kept for kept in self._postures if kept[0] % self._stride == 0]
        self._postures.append((self._seen, stick_figure(self._robot, q)))
        self._seen += 1

    def fan(self) -> Drawing:
        """The postures, from blue for the first lap to orange for the latest."""
        if not self._postures:
            return Drawing("postures")
        numbers, figures = (np.array(column) for column in zip(*self._postures, strict=True))
        points = np.repeat(figures, 2, axis=1)[:, 1:-1]
        colors = _OLDEST + np.outer(numbers / max(numbers[-1], 1), _NEWEST - _OLDEST)
        colors = np.repeat(colors, points.shape[1], axis=0)
        width = 0.006 * self._length
        return Drawing("postures", LINE_LIST, width, points.reshape(-1, 3), colors=colors)

    def live(self, lines: list[str], warning: bool) -> list[Drawing]:
        """All that changes from moment to moment. The readout shows `lines` and the error."""
        trace, length = np.vstack([self._trace, self._latest]), self._length
        colors = np.where(trace[:, [DISTANCE]] > self._max_error, _BAD, _GOOD)
        colors[:, 3] = np.linspace(0.0, _HEAD_ALPHA, len(trace))
        comb, gain = self._error_comb(trace[::-2][::-1])
        target = trace[-1:, DESIRED][np.isfinite(trace[-1:, DISTANCE])]
        if len(target) and self._tracked.any():
            lines = [*lines, f"error {trace[-1, DISTANCE]:.1e} m (drawn x{gain})"]
        ink = (1.0, 0.75, 0.2, 1.0) if warning else (1.0, 1.0, 1.0, 1.0)
        place = np.zeros((0, 3)) if self._readout_at is None else self._readout_at[None]
        return [
            Drawing("trace", LINE_STRIP, 0.006 * length, trace[:, TOOL], colors=colors),
            Drawing("target", SPHERE, 0.02 * length, target, (1.0, 1.0, 1.0, 0.8)),
            Drawing("error", LINE_LIST, 0.002 * length, comb, (1.0, 0.4, 0.7, 0.9)),
            Drawing("readout", TEXT, LETTER * length, place, ink, text="\n".join(lines)),
        ]

    def _error_comb(self, trace: Array) -> tuple[Array, int]:
        """Lines from the desired points towards the tool, magnified by a power of ten."""
        known = trace[np.isfinite(trace[:, DISTANCE])]
        room = 0.1 * self._length / max(known[:, DISTANCE].max(initial=0.0), 1e-12)
        gain = min(10 ** max(math.floor(math.log10(room)), 0), MOST_MAGNIFICATION)
        error = (known[:, TOOL] - known[:, DESIRED]) * self._tracked
        foot = known[:, TOOL] - error
        return np.stack([foot, foot + gain * error], axis=1).reshape(-1, 3), gain
