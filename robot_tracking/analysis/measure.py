"""One pass over a bag's joint states, which gathers all that the summary and the report show."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.bag_contents import Survey
from robot_tracking.analysis.census import Census
from robot_tracking.analysis.downsample import Peaks, Thinned
from robot_tracking.analysis.joint_log import JointChunk, Untimed, read_joint_states
from robot_tracking.analysis.laps.cutter import Lap
from robot_tracking.analysis.laps.meter import Errors, LapMeter, LapReport, Part, PartTallies
from robot_tracking.analysis.laps.samples import (
    DESIRED,
    DISTANCE,
    JOINT_LENGTH,
    LAG,
    RATE,
    TOOL,
    Sampler,
)
from robot_tracking.analysis.laps.schedule import Schedule
from robot_tracking.analysis.reference_log import ReferenceLog
from robot_tracking.execution.status import Phase
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task

COVERED = 0.99
"""The share of a run's joint states that must have a desired pose."""
TRACED_LAPS = 10
"""Paths are drawn for this many laps and the last. More would leave too few points in each."""
_NEVER_NS = 2**62


class Samples(NamedTuple):
    """Rows of everything at the joint states' stamps. What the bag lacks is NaN."""

    stamps_ns: Array
    q: Array
    v: Array
    effort: Array
    position: Array
    desired: Array
    errors: Array
    """Position [m], orientation [rad], deviation from the path [m] and lag along it [m]."""


@dataclass(frozen=True)
class Trace:
    """A few thousand rows of the motion, evenly spaced except where laps are left out."""

    times: Array
    q: Array
    v: Array
    position: Array
    desired: Array


class Measurement:
    """Its figures are in path time. Times in its curves and its trace are on the arm's clock, in
    seconds since `epoch_ns`, the first joint state."""

    def __init__(self, survey: Survey, task: Task, schedule: Schedule, meter: LapMeter) -> None:
        self.survey, self.task, self.robot, self.schedule = survey, task, task.robot, schedule
        joints, self.clock = self.robot.size, survey.path_clock
        self.reference = ReferenceLog.open(survey, self.robot)
        self.laps: list[LapReport] = []
        self.parts, self.census = PartTallies(0.0, schedule.end), Census()
        self.epoch_ns = self.last_ns = self.count = 0
        self.joint_path_length = 0.0
        self.differenced = False
        most = min(3000, 32_000 // joints)  # Keeps the report's size in bounds on any arm.
        self.q, self.v, self.effort = (Peaks(joints, most) for _ in range(3))
        self.errors, self.intervals = Peaks(4, 6000), Peaks(1)
        self._early, self._late = Thinned(2 * joints + 7, 5000), Thinned(2 * joints + 7, 1000)
        self._sampler, self._cutter, self._meter = Sampler(task), schedule.cutter(), meter
        self._latest = np.zeros((0, 2))
        """The path time and the joint path's length at the latest sample."""
        self._until_ns = _last_on_path(survey)
        self._span = self._judged_span()

    def add(self, chunk: JointChunk) -> Samples:
        """Take in the next joint states."""
        stamps = chunk.stamps_ns
        path_times = self.path_times(stamps)
        desired = self.reference.desired(stamps) if self.reference else None
        rows = self._sampler.rows(path_times, self.clock.rates(stamps), chunk.q, desired)
        samples = self._complete(chunk, rows)
        self.epoch_ns = self.epoch_ns if self.count else int(stamps[0])
        times = self.seconds(stamps)
        intervals = np.diff(stamps, prepend=self.last_ns) / NANOSECONDS
        intervals[0] = intervals[0] if self.count else np.nan
        self.count, self.last_ns = self.count + len(stamps), int(stamps[-1])
        self.intervals.add(times, intervals[:, None])
        for peaks, values in (
            (self.q, samples.q),
            (self.v, samples.v),
            (self.effort, samples.effort),
        ):
            peaks.add(times, values)
        on_path = stamps <= self._until_ns
        judged = on_path & (path_times >= self._span[0]) & (path_times <= self._span[1] + 1e-10)
        shown = judged | (times <= self.end_time)
        self.errors.add(times[shown], samples.errors[shown])
        self.parts.add(path_times[judged], rows[judged])
        self._add_laps(path_times[on_path], rows[on_path])
        self._add_paths(times, path_times, samples)
        return samples

    def finish(self) -> None:
        """After the last joint state."""
        self._measure(self._cutter.finish() if self._cutter else [])

    def errors_of(self, part: Part) -> Errors:
        """The errors in a stretch of the motion."""
        return Errors.of(self.parts.tallies[part], self.task)

    def path_times(self, stamps_ns: Array) -> Array:
        """Seconds of the path past its first lap's start, at rising stamps of the arm."""
        return self.schedule.times(self.clock.read(stamps_ns))

    def stamp_at(self, path_time: float) -> int:
        """The arm's stamp at which the path was this many seconds past its first lap's start."""
        return self.clock.stamp_at(self.schedule.reading(path_time))

    def stamps(self, times: Array) -> Array:
        """Times of the curves as stamps."""
        return self.epoch_ns + np.rint(times * NANOSECONDS).astype(np.int64)

    @property
    def unseen(self) -> float:
        """The seconds of the path that lie in gaps between the joint states."""
        stamps = np.minimum(np.array(self.census.gaps, np.int64).ravel(), self._until_ns)
        times = np.clip(self.path_times(stamps), 0, max(self.schedule.end, 0))
        return float(np.sum(times[1::2] - times[::2]))

    def seconds(self, stamps_ns: Array | int) -> Array:
        """Stamps as times of the curves."""
        return (np.asarray(stamps_ns) - self.epoch_ns) / NANOSECONDS

    @property
    def timed(self) -> bool:
        """Whether the stamps are those of the motion. Known once a joint state has been read."""
        return _is_timed(self.survey)

    @property
    def end_time(self) -> float:
        """When a run's laps end. From then on its arm may brake, and leave the path."""
        if self.survey.status is None or self.schedule.end == math.inf:
            return math.inf
        stopped = self.schedule.end < self.schedule.boundary(self.schedule.laps)
        if stopped and self._until_ns < _NEVER_NS:
            return float(self.seconds(self._until_ns))
        return float(self.seconds(self.stamp_at(self.schedule.end)))

    def trace(self, until: float = math.inf) -> Trace:
        """The motion from the path's start on."""
        rows, joints = np.vstack([self._early.rows(), self._late.rows()]), self.robot.size
        rows = rows[rows[:, 0] <= until]
        times, *columns = np.split(rows, np.cumsum([1, joints, joints, 3]), axis=1)
        return Trace(times[:, 0], *columns)

    def _judged_span(self) -> tuple[float, float]:
        """The path times whose errors count: the laps, and the rest of a path of our own."""
        status, schedule = self.survey.status, self.schedule
        if status is None or self.survey.external or not schedule.period:
            return 0.0, schedule.end
        end_ns = schedule.reading(schedule.end)
        completed = status.phase is Phase.COMPLETED and status.reason is None
        rests = completed and self.reference is not None and self.reference.hold_end(end_ns)
        return -math.inf, math.inf if rests else schedule.end

    def _complete(self, chunk: JointChunk, rows: Array) -> Samples:
        stamps, q, v, effort = chunk
        absent = np.full(q.shape, np.nan)
        if v is None and not self.timed:
            v = absent
        elif v is None:
            self.differenced = True
            times = (stamps - stamps[0]) / NANOSECONDS
            v = np.gradient(q, times, axis=0) if len(q) > 1 else absent
        effort, errors = absent if effort is None else effort, rows[:, DISTANCE : LAG + 1]
        return Samples(stamps, q, v, effort, rows[:, TOOL], rows[:, DESIRED], errors)

    def _add_paths(self, times: Array, offsets: Array, samples: Samples) -> None:
        schedule, status = self.schedule, self.survey.status
        early = samples.stamps_ns >= self.clock.stamp_at(status.start_ns or 0 if status else 0)
        late = np.zeros_like(early)
        if (laps := schedule.whole_laps) > TRACED_LAPS + 1:
            early &= offsets <= schedule.boundary(TRACED_LAPS)
            late = offsets >= schedule.boundary(laps - 1)
        if status is not None and status.phase.final:  # An arm may be held for long after that.
            moving = samples.stamps_ns <= (status.braked_ns or _NEVER_NS) + 5 * NANOSECONDS
            early, late = early & moving, late & moving
        rows = np.column_stack([times, samples.q, samples.v, samples.position, samples.desired])
        self._early.add(rows[early])
        self._late.add(rows[late])

    def _add_laps(self, times: Array, rows: Array) -> None:
        if not len(times):
            return
        lengths = np.vstack([self._latest, np.column_stack([times, rows[:, JOINT_LENGTH]])])
        self._latest = lengths[-1:]
        before, after = np.interp([0.0, max(self.schedule.end, 0.0)], *lengths.T)
        self.joint_path_length += float(after - before)
        self._measure(self._cutter.add(times, rows, rows[:, RATE]) if self._cutter else [])

    def _measure(self, laps: list[Lap]) -> None:
        self.laps += map(self._meter.measure, laps)


def measure(
    survey: Survey,
    task: Task,
    meter: LapMeter,
    topic: str | None = None,
    sink: Callable[[Samples], None] | None = None,
) -> Measurement:
    """Measure the joint states on `topic`, or on the likeliest. `sink` is given every sample."""
    measurement = Measurement(survey, task, _schedule(survey, task, topic), meter)
    for chunk in _states(survey, task, topic, measurement.census):
        samples = measurement.add(chunk)
        if sink is not None:
            sink(samples)
    measurement.finish()
    return measurement


def _last_on_path(survey: Survey) -> int:
    """The stamp after which the arm no longer tracks: it has left its path, or the run is over."""
    status = survey.status
    if status is None:
        return _NEVER_NS
    if status.braked_ns is not None:
        return status.braked_ns
    return (survey.ended_ns or status.time_ns or _NEVER_NS) if status.phase.final else _NEVER_NS


def _is_timed(survey: Survey) -> bool:
    return not any(isinstance(note, Untimed) for note in survey.notes)


def _states(survey: Survey, task: Task, topic: str | None, census: Census) -> Iterator[JointChunk]:
    """The joint states, with a simulator's exact positions in place of its encoders' readings."""
    if message_types.JOINT_STATE not in survey.types.values():
        return
    robot = task.robot
    chunks = read_joint_states(
        survey.bag, robot.joints, topic, robot.continuous, survey.notes, census
    )
    exact_topic = survey.find(topics.TRUE_POSITIONS, message_types.JOINT_STATE)
    if exact_topic is None or topic is not None:
        yield from chunks
        return
    survey.notes.add("Positions are the simulator's true ones, not its encoders' readings.")
    exact = read_joint_states(survey.bag, robot.joints, exact_topic, robot.continuous, survey.notes)
    stamps, q = np.zeros(0, np.int64), np.zeros((0, robot.size))
    for chunk in chunks:
        while not (len(stamps) and stamps[-1] >= chunk.stamps_ns[-1]):
            if (more := next(exact, None)) is None:
                break
            stamps, q = np.append(stamps, more.stamps_ns), np.vstack([q, more.q])
        _, rows, exact_rows = np.intersect1d(chunk.stamps_ns, stamps, True, return_indices=True)
        census.lose(len(chunk.stamps_ns) - len(rows))
        if len(rows):
            v, effort = (None if field is None else field[rows] for field in chunk[2:])
            yield JointChunk(chunk.stamps_ns[rows], q[exact_rows], v, effort)
        later = stamps > chunk.stamps_ns[-1]
        stamps, q = stamps[later], q[later]


def _schedule(survey: Survey, task: Task, topic: str | None) -> Schedule:
    status = survey.status
    if status is not None and status.period > 0:
        if status.first_lap_ns is None:  # The run ended before it began.
            return Schedule(0, until_ns=-1)
        stamp_ns = _last_on_path(survey)
        cut_short = stamp_ns < _NEVER_NS and status.phase is not Phase.COMPLETED
        until_ns = survey.path_clock.reading_at(stamp_ns) if cut_short else None
        return Schedule(status.first_lap_ns, status.period, status.laps, until_ns)

    from robot_tracking.analysis.laps.cycle import find_cycle

    first_ns, until_ns = (status.start_ns, status.braked_ns) if status else (None, None)
    thinned = Thinned(1 + task.robot.size, 50_000)
    for stamps, q, _, _ in _states(survey, task, topic, Census()):
        first_ns = int(stamps[0]) if first_ns is None else first_ns
        inside = (stamps >= first_ns) & (stamps <= (until_ns or _NEVER_NS))
        thinned.add(np.column_stack([(stamps - first_ns) / NANOSECONDS, q])[inside])
    times, q = thinned.rows()[:, 0], thinned.rows()[:, 1:]
    if first_ns is None or not len(times):
        return Schedule(0, until_ns=-1)
    # The tool comes first, since it repeats its path even where spare joints drift.
    cycle = find_cycle(times, task.robot.tool_poses(q)[0]) or find_cycle(times, q)
    if cycle is None:
        survey.notes.add("The motion has no cycle, so there are no laps and no drift to tell.")
        return Schedule(first_ns, until_ns=until_ns)
    length = f": a cycle of {cycle.period:.6g} s" if _is_timed(survey) else ""
    survey.notes.add(f"The laps were found from the joints{length}.")
    if cycle.uneven_ends:
        survey.notes.add("The laps differ in duration, so each ends where the first began.")
    first_ns += round(cycle.start * NANOSECONDS)
    return Schedule(first_ns, cycle.period, cycle.laps, until_ns, cycle.uneven_ends)
