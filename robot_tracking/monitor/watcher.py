"""The monitor without ROS: joint states in; lap reports and RViz's messages out."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.findings import Criteria, Finding, judge_error, judge_lap
from robot_tracking.analysis.laps.cutter import Lap, LapCutter, Thinner
from robot_tracking.analysis.laps.meter import Errors, LapMeter, LapReport, Part, PartTallies
from robot_tracking.analysis.laps.samples import JOINTS, RATE, Desired, Sampler, ends_at_rest
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.io.messages import topics
from robot_tracking.io.messages import view_messages as messages
from robot_tracking.io.messages.view_messages import Diagnostic
from robot_tracking.io.messages.wire import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task
from robot_tracking.model.view.scenery import Scenery
from robot_tracking.model.view.visuals import arm_length
from robot_tracking.monitor import lap_text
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
_PART_NAMES = {Part.LEAD_IN: "lead-in", Part.LAST_STOP: "last stop"}


class Message(NamedTuple):
    """A serialised message, for a publisher or a bag. The topic is relative."""

    topic: str
    msgtype: str
    time_ns: int
    data: bytes


@dataclass(frozen=True)
class LapNews:
    """All that is told of a lap; or, with no `report`, of a poor lead-in or last stop."""

    report: LapReport | None
    findings: list[Finding]
    line: str

    @property
    def warning(self) -> bool:
        """Whether anything is past a threshold."""
        return bool(self.findings)


class Watcher:
    """Watches one arm on one clock, in bounded memory.

    Laps come from the controller's status, or else from `period`, or else from the joints. The
    desired pose comes from `path`, or else from the horizons given to `hear_reference`. Both
    go by the path clock that the statuses tell of, unless the targets are `external`.
    """

    def __init__(
        self,
        task: Task,
        criteria: Criteria,
        path: TimedPath | None = None,
        period: float | None = None,
        closed: bool | None = None,
        scenery: Scenery | None = None,
        external: bool = False,
    ) -> None:
        self._task, self._criteria, self._path, self._external = task, criteria, path, external
        self._clock, self._sampler = ClockRecord(), Sampler(task)
        self._parts: PartTallies | None = None
        self._ended_ns: int | None = None
        self._period = path.period if path else period
        self._closed = path.shape.closed if path else closed
        self._status: RunStatus | None = None
        self._reference: PoseCurve | None = None
        self._epoch_ns: int | None = None
        self._thinner = Thinner(min(SPACING, (self._period or np.inf) / 100))
        self._stamp_ns = self._repeat_ns = self._told_ns = 0
        self._path_sent, self._braked_time = False, 0.0
        self._points = np.zeros((0, 3))
        if path:
            self._points = path.shape.sample(np.linspace(0.0, 1.0, PATH_POINTS + 1)).position
        self._scenery = scenery_drawings(scenery or Scenery(), arm_length(task.robot))
        self._outbox: list[Message] = []
        self._begin(None)

    def hear_status(self, status: RunStatus) -> None:
        """Takes the controller's latest status."""
        earlier, self._status = self._status, status
        if self._clock.was_slowed and not status.clock:  # It is another controller's.
            self._clock = ClockRecord()
        if not self._external:
            self._clock.add(status)
        self._ended_ns = (self._ended_ns or status.time_ns) if status.phase.final else None
        if status.braked_ns is not None and not (earlier and earlier.braked_ns == status.braked_ns):
            self._braked_time = self._path_time(status.braked_ns)  # While the clock has it.
        if _laps_of(status) != _laps_of(earlier):
            cutter, self._sampler = None, Sampler(self._task)
            if status.first_lap_ns is not None and status.period > 0:
                first = self._seconds(status.first_lap_ns)
                cutter = LapCutter(first, status.period, status.laps or None)
                # On this grid every lap's start is a sample, where the states have one there.
                steps = max(round(status.period / SPACING), 100)
                self._thinner = Thinner(status.period / steps, first)
            self._begin(cutter)
            if cutter and cutter.laps and not self._external:
                self._parts = PartTallies(cutter.start, cutter.start + cutter.laps * cutter.period)

    def hear_reference(self, stamp_ns: int, horizon: PoseCurve) -> None:
        """Takes a horizon whose times count from `stamp_ns`."""
        horizon = replace(horizon, times=horizon.times + self._seconds(stamp_ns))
        if self._reference is not None:
            # Trimmed by the horizons' own times, so that it stays short even with no states.
            kept = self._reference.since(horizon.times[0] - 5.0)
            horizon = kept.then(horizon) if horizon.times[0] < kept.times[-1] + 0.1 else horizon
        self._reference = horizon

    def ready(self, stamps_ns: Array) -> int:
        """How many of these states need wait for no later status, to tell their path time."""
        status = self._status
        if status is None or status.phase.final or not len(stamps_ns):
            return len(stamps_ns)
        if stamps_ns[-1] - status.time_ns > SILENCE * NANOSECONDS:
            return len(stamps_ns)
        return int(np.searchsorted(stamps_ns, status.time_ns, "right"))

    def add(self, stamps_ns: Array, q: Array, last: bool = False) -> list[LapNews]:
        """Takes the next joint positions, and tells of the laps that they end."""
        laps: list[Lap] = []
        if len(stamps_ns):
            self._stamp_ns = int(stamps_ns[-1])
            silent_ns = self._stamp_ns - self._status.time_ns if self._status else 0
            if not self._path and _laps_of(self._status) and silent_ns > SILENCE * NANOSECONDS:
                self._status, self._clock, self._ended_ns = None, ClockRecord(), None
                self._begin(None)
            if len(kept := self._thinner.pick(self._times(stamps_ns))):
                laps = self._cut(*self._samples(stamps_ns[kept], q[kept]))
            self._clock.forget_before(self._stamp_ns - NANOSECONDS)
        if last and self._cutter:
            laps += self._cutter.finish()
        news = self._tell_part(Part.LEAD_IN) if self._is_in_laps() else []
        news += [self._tell(lap) for lap in laps if self._counts(lap)]
        if self._ended_ns is not None and (
            last or self._ended_ns - self._stamp_ns < SPACING * NANOSECONDS
        ):
            news += self._tell_part(Part.LAST_STOP)
        return news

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
            drawings = self._scene.live(self._readout(), self._warned)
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
        self._meter = LapMeter(self._task, self._closed, self._criteria.converges)
        self._parts = None
        self._untold = {Part.LAST_STOP} if self._criteria.converges else set(_PART_NAMES)
        seconds = min(max(cutter.period if cutter else self._period or 5.0, 1.0), 60.0)
        self._scene = Scene(self._task, self._criteria.max_error, seconds, self._points)
        self._report: LapReport | None = None
        self._entries: dict[Part, list[Diagnostic]] = {}
        self._drawn, self._warned, self._repeat_ns = False, False, 0

    def _seconds(self, stamp_ns: int) -> float:
        """On a time axis near zero, where a float keeps every nanosecond."""
        if self._epoch_ns is None:
            self._epoch_ns = stamp_ns - stamp_ns % NANOSECONDS
        return (stamp_ns - self._epoch_ns) / NANOSECONDS

    def _times(self, stamps_ns: Array) -> Array:
        return self._seconds(int(stamps_ns[0])) + (stamps_ns - stamps_ns[0]) / NANOSECONDS

    def _path_time(self, stamp_ns: int) -> float:
        return self._seconds(self._clock.reading_at(stamp_ns))

    def _is_in_laps(self) -> bool:
        """Or past them."""
        return self._parts is not None and self._path_time(self._stamp_ns) >= self._parts.first

    def _rests(self) -> bool:
        """Whether the path ends at rest after its laps, so that the last stop has a pose."""
        if self._path:
            return ends_at_rest(self._path.sample(np.array([self._path.duration])).twist[0])
        if not (self._parts and self._reference):
            return False
        after_laps = self._reference.times[-1] > self._parts.last - 1e-7
        return after_laps and ends_at_rest(self._reference.knots.twist[-1])

    def _samples(self, stamps_ns: Array, q: Array) -> tuple[Array, Array]:
        """Their path times, and their rows."""
        status, source = self._status, self._path or self._reference
        times, known = self._times(self._clock.read(stamps_ns)), self._clock.knows(stamps_ns)
        on_source = times
        if self._path and status and status.start_ns is not None:
            on_source = times - self._seconds(status.start_ns)
            known &= on_source > -1e-7
        elif not self._path and self._reference:
            first, last = self._reference.times[[0, -1]]
            known &= (times > first - 1e-7) & ((times < last + 1e-7) | self._rests())
        else:
            known[:] = False
        if status and (until_ns := status.braked_ns or self._ended_ns):
            known &= stamps_ns <= until_ns
        desired = Desired(known, source, on_source[known]) if source and known.any() else None
        samples = self._sampler.rows(times, self._clock.rates(stamps_ns), q, desired)
        if self._parts:
            self._parts.add(times, samples)
        return times, samples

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
        return self._cutter.add(*seen, seen[1][:, RATE]) if self._cutter else []

    def _counts(self, lap: Lap) -> bool:
        status = self._status
        if lap.flaw:
            return False
        if status and status.braked_ns is not None:
            return lap.times[-1] <= self._braked_time + 1e-9
        if not _laps_of(status) and np.ptp(lap.values[:, JOINTS], axis=0).max() < STILL:
            self._begin(None)  # The arm has stopped, and may start again at any phase.
            return False
        return True

    def _tell(self, lap: Lap) -> LapNews:
        if self._report is None:
            self._scene.add_posture(lap.values[0, JOINTS])
        self._scene.add_posture(lap.values[-1, JOINTS])
        robot, report = self._task.robot, self._meter.measure(lap)
        findings = judge_lap(report, robot, self._criteria)
        self._report, laps = report, self._cutter.laps if self._cutter else None
        self._publish(Part.LAPS, lap_text.diagnostics(report, findings, robot), bool(findings))
        return LapNews(report, findings, lap_text.log_line(report, findings, robot, laps))

    def _tell_part(self, part: Part) -> list[LapNews]:
        """Once, and only if it is cause to warn."""
        if self._parts is None or self._status is None or part not in self._untold:
            return []
        self._untold.remove(part)
        if part is Part.LAST_STOP and not (self._status.phase is Phase.COMPLETED and self._rests()):
            return []
        errors, name = Errors.of(self._parts.tallies[part], self._task), _PART_NAMES[part]
        if not (findings := judge_error(errors, self._criteria, part)):
            return []
        self._publish(part, [lap_text.part_diagnostic(name, errors, findings)], True)
        return [LapNews(None, findings, lap_text.part_line(name, errors, findings))]

    def _publish(self, part: Part, entries: list[Diagnostic], warning: bool) -> None:
        self._entries[part], self._warned, self._repeat_ns = entries, warning, 0
        self._send_diagnostics()

    def _send_slow_news(self) -> None:
        # Diagnostic viewers mark an entry stale after five seconds, and a lap may take longer.
        if self._entries and self._stamp_ns - self._told_ns >= REPEAT * NANOSECONDS:
            self._send_diagnostics()
        if not self._path and len(points := self._scene.desired_trace):
            data = messages.encode_path(self._task.robot.root, points)
            self._send(topics.DESIRED_PATH, messages.PATH_TYPE, data)

    def _send_diagnostics(self) -> None:
        robot, self._told_ns = self._task.robot, self._stamp_ns
        entries = [entry for entries in self._entries.values() for entry in entries]
        data = messages.encode_diagnostics(self._stamp_ns, robot.tool, entries)
        self._send(topics.DIAGNOSTICS, messages.DIAGNOSTICS_TYPE, data)

    def _send(self, topic: str, msgtype: str, data: bytes) -> None:
        self._outbox.append(Message(topic, msgtype, self._stamp_ns, data))

    def _readout(self) -> list[str]:
        """In ASCII, which is all that RViz's font has."""
        status, cutter = self._status, self._cutter
        words = []
        if status:
            words.append("paused" if status.state == "paused" else status.phase.value)
        braked = status is not None and status.braked_ns is not None
        if cutter and not braked and self._path_time(self._stamp_ns) >= cutter.start:
            words.append(lap_text.lap_label(cutter.number - cutter.done, cutter.laps))
        if status and status.phase is Phase.TRACKING and 0.005 < status.rate < 0.995:
            words.append(f"at {status.rate:.0%}")
        lines = [" ".join(words) or "looking for a cycle"]
        if self._report and (drift := lap_text.largest_drift(self._report, self._task.robot)):
            lines.append(f"drift {drift}/lap")
            if (left := self._report.laps_left) is not None and left < 1e6:
                lines.append(f"{int(left)} laps to a limit")
        return lines


def _laps_of(status: RunStatus | None) -> tuple[int, float, int] | None:
    if status is None or status.first_lap_ns is None or status.period <= 0:
        return None
    return status.first_lap_ns, status.period, status.laps
