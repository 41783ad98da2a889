"""The monitor without ROS: joint states in; lap reports and RViz's messages out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.laps.cutter import Lap, LapCutter, Thinner
from robot_tracking.execution.status import RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.io.messages import view_messages as messages
from robot_tracking.io.messages.wire import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.model.view.scenery import Scenery
from robot_tracking.model.view.visuals import arm_length
from robot_tracking.monitor import lap_text
from robot_tracking.monitor.lap_monitor import (
    DESIRED,
    DISTANCE,
    JOINTS,
    TOOL,
    LapMonitor,
    LapReport,
    Thresholds,
    Warnings,
    warnings_for,
)
from robot_tracking.monitor.lap_search import STILL, LapSearch
from robot_tracking.monitor.scene import Scene, scenery_drawings
from robot_tracking.trajectory.pose_curve import PoseCurve
from robot_tracking.trajectory.timed_path import TimedPath

SPACING = 0.01
"""Seconds between the states that are looked at, or a hundredth of a lap if that is less."""
REPEAT = 2.0
"""Seconds after which what seldom changes is sent again, for whoever has come late."""
PATH_POINTS = 400
SILENCE = 5.0
"""Seconds after its last status at which a controller counts as gone, and another may take over."""


class Message(NamedTuple):
    """A serialised message, for a publisher or a bag. The topic is relative."""

    topic: str
    msgtype: str
    time_ns: int
    data: bytes


@dataclass(frozen=True)
class LapNews:
    """All that is told of a lap."""

    report: LapReport
    warnings: Warnings
    line: str

    @property
    def warning(self) -> bool:
        """Whether anything is past a threshold."""
        return self.warnings != Warnings()


class Watcher:
    """Watches one arm on one clock, in bounded memory.

    Laps come from the controller's status, or else from `period`, or else from the joints. The
    desired pose comes from `path`, or else from the horizons given to `hear_reference`.
    """

    def __init__(
        self,
        task: Task,
        thresholds: Thresholds,
        path: TimedPath | None = None,
        period: float | None = None,
        closed: bool | None = None,
        scenery: Scenery | None = None,
        learns: bool = False,
    ) -> None:
        self._task, self._thresholds, self._path, self._learns = task, thresholds, path, learns
        self._period = path.period if path else period
        self._closed = path.shape.closed if path else closed
        self._status: RunStatus | None = None
        self._reference: PoseCurve | None = None
        self._epoch_ns: int | None = None
        self._thinner = Thinner(min(SPACING, (self._period or np.inf) / 100))
        self._stamp_ns = self._repeat_ns = self._told_ns = 0
        self._path_sent = False
        self._points = np.zeros((0, 3))
        if path:
            self._points = path.shape.sample(np.linspace(0.0, 1.0, PATH_POINTS + 1)).position
        self._scenery = scenery_drawings(scenery or Scenery(), arm_length(task.robot))
        self._outbox: list[Message] = []
        self._begin(None)

    def hear_status(self, status: RunStatus) -> None:
        """Takes the controller's latest status."""
        earlier, self._status = self._status, status
        if _laps_of(status) != _laps_of(earlier):
            cutter = None
            if status.first_lap_ns is not None and status.period > 0:
                first = self._seconds(status.first_lap_ns)
                cutter = LapCutter(first, status.period, status.laps or None)
                # On this grid every lap's start is a sample, where the states have one there.
                steps = max(round(status.period / SPACING), 100)
                self._thinner = Thinner(status.period / steps, first)
            self._begin(cutter)

    def hear_reference(self, stamp_ns: int, horizon: PoseCurve) -> None:
        """Takes a horizon whose times count from `stamp_ns`."""
        horizon = replace(horizon, times=horizon.times + self._seconds(stamp_ns))
        if self._reference is not None:
            # Trimmed by the horizons' own times, so that it stays short even with no states.
            kept = self._reference.since(horizon.times[0] - 5.0)
            horizon = kept.then(horizon) if horizon.times[0] < kept.times[-1] + 0.1 else horizon
        self._reference = horizon

    def add(self, stamps_ns: Array, q: Array, last: bool = False) -> list[LapNews]:
        """Takes the next joint positions, and tells of the laps that they end."""
        laps: list[Lap] = []
        if len(stamps_ns):
            times = self._seconds(int(stamps_ns[0])) + (stamps_ns - stamps_ns[0]) / NANOSECONDS
            self._stamp_ns = int(stamps_ns[-1])
            silent_ns = self._stamp_ns - self._status.time_ns if self._status else 0
            if not self._path and _laps_of(self._status) and silent_ns > SILENCE * NANOSECONDS:
                self._status = None
                self._begin(None)
            if len(kept := self._thinner.pick(times)):
                laps = self._cut(times[kept], self._samples(times[kept], q[kept]))
        if last and self._cutter:
            laps += self._cutter.finish()
        return [self._tell(lap) for lap in laps if self._counts(lap)]

    def laps_left_out(self) -> list[str]:
        """A sentence for each lap since the last call that had too few states to be measured."""
        return self._cutter.take_omissions() if self._cutter else []

    def messages(self, everything: bool = False) -> list[Message]:
        """What there is to publish now: any new diagnostics, and the scene as it stands.

        Each message of markers holds the whole scene, as a slow RViz takes only the newest.
        """
        root, now = self._task.robot.root, self._stamp_ns
        if self._path and not self._path_sent:
            self._path_sent = True
            data = messages.encode_path(root, self._points)
            self._send(topics.DESIRED_PATH, messages.PATH_TYPE, data)
        if self._drawn:
            drawings = self._scene.live(self._readout(), bool(self._news and self._news.warning))
            if everything or now >= self._repeat_ns:
                self._repeat_ns = now + round(REPEAT * NANOSECONDS)
                self._send_slow_news()
            data = messages.encode_markers(root, [*drawings, self._scene.fan(), *self._scenery])
            self._send(topics.MARKERS, messages.MARKERS_TYPE, data)
        outbox, self._outbox = self._outbox, []
        return outbox

    def _begin(self, cutter: LapCutter | None) -> None:
        """Forget any earlier laps."""
        self._cutter, self._search = cutter, LapSearch(self._period)
        self._monitor = LapMonitor(self._task, self._closed, self._learns)
        seconds = min(max(cutter.period if cutter else self._period or 5.0, 1.0), 60.0)
        self._scene = Scene(self._task, self._thresholds.max_error, seconds, self._points)
        self._news: LapNews | None = None
        self._drawn, self._repeat_ns = False, 0

    def _seconds(self, stamp_ns: int) -> float:
        """On a time axis near zero, where a float keeps every nanosecond."""
        if self._epoch_ns is None:
            self._epoch_ns = stamp_ns - stamp_ns % NANOSECONDS
        return (stamp_ns - self._epoch_ns) / NANOSECONDS

    def _samples(self, times: Array, q: Array) -> Array:
        samples = np.full((len(times), JOINTS.start + q.shape[1]), np.nan)
        position, rotation = self._task.robot.tool_poses(q)
        samples[:, TOOL], samples[:, JOINTS] = position, q
        status, source = self._status, self._path or self._reference
        known = np.zeros(len(times), bool)
        if self._path and status and status.start_ns is not None:
            on_source = times - self._seconds(status.start_ns)
            known = on_source > -1e-7
        elif not self._path and self._reference:
            on_source, (first, last) = times, self._reference.times[[0, -1]]
            known = (times > first - 1e-7) & (times < last + 1e-7)
        if status and status.braked_ns is not None:
            known &= times <= self._seconds(status.braked_ns)
        if source and known.any():
            desired = source.sample(on_source[known])
            errors = self._task.errors(
                position[known], rotation[known], desired.position, desired.rotation
            )
            samples[known, DESIRED.start : DISTANCE + 2] = np.column_stack(
                [desired.position, *errors]
            )
        return samples

    def _cut(self, times: Array, samples: Array) -> list[Lap]:
        seen = times, samples
        if not self._path and not _laps_of(self._status):
            if self._cutter and self._cutter.done:
                self._begin(None)
            if not self._cutter and (cutter := self._search.add(times, samples)):
                seen = self._search.history()
                self._begin(cutter)
        self._scene.add(*seen)
        self._drawn = True
        return self._cutter.add(*seen) if self._cutter else []

    def _counts(self, lap: Lap) -> bool:
        status = self._status
        if status and status.braked_ns is not None:
            return lap.times[-1] <= self._seconds(status.braked_ns)
        if not _laps_of(status) and np.ptp(lap.values[:, JOINTS], axis=0).max() < STILL:
            self._begin(None)  # The arm has stopped, and may start again at any phase.
            return False
        return True

    def _tell(self, lap: Lap) -> LapNews:
        if self._news is None:
            self._scene.add_posture(lap.values[0, JOINTS])
        self._scene.add_posture(lap.values[-1, JOINTS])
        report = self._monitor.measure(lap)
        warnings = warnings_for(report, self._task, self._thresholds)
        laps = self._cutter.laps if self._cutter else None
        line = lap_text.log_line(report, warnings, self._task.robot, laps)
        self._news, self._repeat_ns = LapNews(report, warnings, line), 0
        self._send_diagnostics(self._news)
        return self._news

    def _send_slow_news(self) -> None:
        # Diagnostic viewers mark an entry stale after five seconds, and a lap may take longer.
        if self._news and self._stamp_ns - self._told_ns >= REPEAT * NANOSECONDS:
            self._send_diagnostics(self._news)
        if not self._path and len(points := self._scene.desired_trace):
            data = messages.encode_path(self._task.robot.root, points)
            self._send(topics.DESIRED_PATH, messages.PATH_TYPE, data)

    def _send_diagnostics(self, news: LapNews) -> None:
        robot, self._told_ns = self._task.robot, self._stamp_ns
        entries = lap_text.diagnostics(news.report, news.warnings, robot)
        data = messages.encode_diagnostics(self._stamp_ns, robot.tool, entries)
        self._send(topics.DIAGNOSTICS, messages.DIAGNOSTICS_TYPE, data)

    def _send(self, topic: str, msgtype: str, data: bytes) -> None:
        self._outbox.append(Message(topic, msgtype, self._stamp_ns, data))

    def _readout(self) -> list[str]:
        """In ASCII, which is all that RViz's font has."""
        status, cutter = self._status, self._cutter
        words = [status.phase.value] if status else []
        braked = status is not None and status.braked_ns is not None
        if cutter and not braked and self._seconds(self._stamp_ns) >= cutter.start:
            words.append(lap_text.lap_label(cutter.number - cutter.done, cutter.laps))
        lines = [" ".join(words) or "looking for a cycle"]
        if self._news and (drift := lap_text.largest_drift(self._news.report, self._task.robot)):
            lines.append(f"drift {drift}/lap")
            if (left := self._news.report.laps_left) is not None and left < 1e6:
                lines.append(f"{int(left)} laps to a limit")
        return lines


def _laps_of(status: RunStatus | None) -> tuple[int, float, int] | None:
    if status is None or status.first_lap_ns is None or status.period <= 0:
        return None
    return status.first_lap_ns, status.period, status.laps
