"""One pass over a bag's joint states, which gathers all that the summary and the report show."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.bag_contents import Survey
from robot_tracking.analysis.downsample import Peaks, Thinned
from robot_tracking.analysis.joint_log import JointChunk, Untimed, read_joint_states
from robot_tracking.analysis.laps.cutter import Lap, LapCutter
from robot_tracking.analysis.laps.repeatability import Repeatability
from robot_tracking.analysis.laps.tally import LapTally, Schedule
from robot_tracking.analysis.reference_log import ReferenceLog
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task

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
    """Position [m] and orientation [rad]."""


@dataclass(frozen=True)
class Trace:
    """A few thousand rows of the motion, evenly spaced except where laps are left out."""

    times: Array
    q: Array
    v: Array
    position: Array
    desired: Array


class Measurement:
    """Times in its curves and its trace are seconds since `epoch_ns`, the first joint state."""

    def __init__(self, survey: Survey, task: Task, schedule: Schedule) -> None:
        self.survey, self.task, self.robot = survey, task, task.robot
        joints = self.robot.size
        self.tally, self.repeatability = LapTally(schedule, joints), Repeatability()
        self.reference = ReferenceLog.open(survey, self.robot)
        self.epoch_ns = self.last_ns = self.count = 0
        self.differenced = False
        most = min(3000, 32_000 // joints)  # Keeps the report's size in bounds on any arm.
        self.q, self.v, self.effort = (Peaks(joints, most) for _ in range(3))
        self.errors, self.intervals = Peaks(2, 6000), Peaks(1)
        self._early, self._late = Thinned(2 * joints + 7, 5000), Thinned(2 * joints + 7, 1000)
        laps = schedule.whole_laps
        self._cutter = LapCutter(0.0, schedule.period, laps) if laps else None

    def add(self, chunk: JointChunk) -> Samples:
        """Take in the next joint states."""
        samples = self._complete(chunk)
        stamps = samples.stamps_ns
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
        tracking = times <= self.end_time
        self.errors.add(times[tracking], samples.errors[tracking])
        self.tally.add(stamps, samples.q, samples.errors)
        self._add_paths(times, samples)
        return samples

    def finish(self) -> None:
        """After the last joint state."""
        self.tally.finish()
        if self._cutter is not None:
            self._add_laps(self._cutter.finish())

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
        schedule = self.tally.schedule
        if self.survey.status is None:
            return math.inf
        return (schedule.first_ns - self.epoch_ns + schedule.end) / NANOSECONDS

    def trace(self, until: float = math.inf) -> Trace:
        """The motion from the path's start on."""
        rows, joints = np.vstack([self._early.rows(), self._late.rows()]), self.robot.size
        rows = rows[rows[:, 0] <= until]
        times, *columns = np.split(rows, np.cumsum([1, joints, joints, 3]), axis=1)
        return Trace(times[:, 0], *columns)

    def _complete(self, chunk: JointChunk) -> Samples:
        stamps, q, v, effort = chunk
        position, rotation = self.robot.tool_poses(q)
        desired, errors = np.full((len(q), 3), np.nan), np.full((len(q), 2), np.nan)
        covered, poses = self.reference.sample(stamps) if self.reference else (None, None)
        if poses is not None:
            # An axis that isn't tracked has no desired value but the tool's own.
            tracked = np.isin(range(3), self.task.linear)
            desired[covered] = np.where(tracked, poses.position, position[covered])
            errors[covered] = np.column_stack(
                self.task.errors(
                    position[covered], rotation[covered], poses.position, poses.rotation
                )
            )
        absent = np.full(q.shape, np.nan)
        if v is None and not self.timed:
            v = absent
        elif v is None:
            self.differenced = True
            times = (stamps - stamps[0]) / NANOSECONDS
            v = np.gradient(q, times, axis=0) if len(q) > 1 else absent
        return Samples(
            stamps, q, v, absent if effort is None else effort, position, desired, errors
        )

    def _add_paths(self, times: Array, samples: Samples) -> None:
        schedule, status = self.tally.schedule, self.survey.status
        offsets = (samples.stamps_ns - schedule.first_ns).astype(float)
        early = samples.stamps_ns >= (status.start_ns or 0 if status else 0)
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
        if self._cutter is not None:
            self._add_laps(self._cutter.add(schedule.evened(offsets / NANOSECONDS), rows[:, -6:]))

    def _add_laps(self, laps: list[Lap]) -> None:
        for lap in laps:
            self.repeatability.add_lap(lap.times, lap.values[:, :3], lap.values[:, 3:])


def measure(
    survey: Survey,
    task: Task,
    topic: str | None = None,
    sink: Callable[[Samples], None] | None = None,
) -> Measurement:
    """Measure the joint states on `topic`, or on the likeliest. `sink` is given every sample."""
    measurement = Measurement(survey, task, _schedule(survey, task, topic))
    for chunk in _states(survey, task, topic):
        samples = measurement.add(chunk)
        if sink is not None:
            sink(samples)
    measurement.finish()
    return measurement


def _is_timed(survey: Survey) -> bool:
    return not any(isinstance(note, Untimed) for note in survey.notes)


def _states(survey: Survey, task: Task, topic: str | None) -> Iterator[JointChunk]:
    """The joint states, with a simulator's exact positions in place of its encoders' readings."""
    if message_types.JOINT_STATE not in survey.types.values():
        return
    robot = task.robot
    chunks = read_joint_states(survey.bag, robot.joints, topic, robot.continuous, survey.notes)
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
        return Schedule(status.first_lap_ns, status.period, status.laps, status.braked_ns)

    from robot_tracking.analysis.laps.cycle import find_cycle

    first_ns, until_ns = (status.start_ns, status.braked_ns) if status else (None, None)
    thinned = Thinned(1 + task.robot.size, 50_000)
    for stamps, q, _, _ in _states(survey, task, topic):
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
