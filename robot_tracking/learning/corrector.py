"""The part of a controller that applies a learned correction, and logs what the learner needs."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from robot_tracking.control.interfaces.command_interface import CommandInterface
from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.errors import Cause, Fault
from robot_tracking.execution.controller import Controller
from robot_tracking.execution.machine import ENDING, UNDER_WAY, State
from robot_tracking.execution.parts import Part
from robot_tracking.execution.status import Phase
from robot_tracking.learning.correction import SHORTEST_FADE, CorrectionSchedule
from robot_tracking.learning.exchange import BATCH, LapSamples, LearningUpdate, LoopState
from robot_tracking.learning.setup import LearningSetup
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.course import Course, Withheld
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample
from robot_tracking.trajectory.path_clock import PathClock

KNOT_SPACING = 0.01
RELEASE = 0.3
"""Seconds in which a torque correction comes to what an arm at rest needs, once it brakes."""
THINKING = 0.1
"""Seconds that the learner has for a lap. A later answer comes into force later."""
SPARE = 0.2
"""The share of the limits that the clock's ramps leave for fading a correction of the reference."""


class Corrector(Part, ABC):
    """Works the correction out for each horizon, so that a control step has little to do.

    It was learned at full speed. At the rate r, what it takes away has shrunk by r² at most, as
    inertial forces do. So r² of it is applied, which never leaves more error than none would.
    Only its mean over a closed lap stays whole: that bears a load.

    It gives `send` a batch of samples now and then, if there is a learner. If it `waits`, the arm
    does so while an update is overdue, so that the result doesn't depend on the load.
    """

    def __init__(self, setup: LearningSetup, interface: CommandInterface) -> None:
        self.send: Callable[[LapSamples], None] | None = None
        self.waits = False
        self._setup, self._interface, self._taught = setup, interface, 0
        self._corrections = CorrectionSchedule(setup.path, setup.table, setup.is_torque)
        self._updates: list[LearningUpdate] = []
        self._log: list[tuple[float, bool, bool, Array]] = []
        self._logged, self._at_speed_from = -math.inf, 0.0

    def teach(self, update: LearningUpdate) -> None:
        """Take the learner's answer to a lap. One that is beyond the bounds stops the run."""
        if update.lap > self._taught:
            self._taught = update.lap
            self._updates += [update] * bool(len(update.table))

    def is_behind(self, reading: float, controller: Controller) -> bool:
        """Whether an update is overdue."""
        lap, start = self._taught + 1, controller.reference.start
        if not self.waits or start is None or lap >= controller.schedule.laps:
            return False
        return reading - start > self._due(lap, controller)

    def after_command(self, controller: Controller) -> bool:
        """Log the last state, and take up any update."""
        start, schedule, interface = (
            controller.reference.start,
            controller.schedule,
            self._interface,
        )
        if controller.phase is not Phase.TRACKING or start is None:
            if self._log:
                self._send_log()
            return False
        tick, arm, period = (
            controller.playhead.tick(controller.now),
            controller.arm,
            controller.supervisor.period,
        )
        time = tick.reading - start
        if self.send is not None:
            if tick.rate != 1.0 or interface.scaling != 1.0:
                self._at_speed_from = max(self._at_speed_from, tick.time + period)
            if time >= self._logged + period / 10:
                slowed, self._logged = tick.time < self._at_speed_from, time
                self._log.append((time, interface.is_saturated(), slowed, arm.q))
                if time - self._log[0][0] >= BATCH - 1.5 * period:
                    self._send_log()
        if interface.adapts:  # A lead is found only in motion, which may begin with the first lap.
            rests = self._setup.path.begins_at_rest
            interface.adapts = time < schedule.first_lap + schedule.period * rests
        updates, self._updates = self._updates, []
        for lap, fade, table in updates:
            if not self._setup.allows(table) or fade < SHORTEST_FADE:
                finding = "a correction from the learner was beyond its bounds"
                raise Fault(finding, Cause.BAD_CORRECTION)
            begins = max(self._due(lap, controller) + BATCH, time) + interface.lookahead
            self._corrections.change(table, begins + 2 * KNOT_SPACING, fade, time)
        return bool(updates)

    @abstractmethod
    def shape(self, course: Course, controller: Controller) -> Course:
        """With the correction."""

    @abstractmethod
    def _fade(self, size: Array, course: Course) -> float:
        """The seconds in which a correction this large on each joint may come or go."""

    def _due(self, lap: int, controller: Controller) -> float:
        """When a lap's update should have come."""
        wait = BATCH + THINKING + 5 * controller.supervisor.period
        return controller.schedule.first_lap + lap * controller.schedule.period + wait

    def _correction(
        self, times: Array, controller: Controller, varying: bool = False
    ) -> JointCurve:
        """At readings of the clock. After the path's end it stays as it is."""
        start, end = controller.reference.start or 0.0, controller.reference.end
        q, v, a = self._corrections.sample(np.minimum(times, end) - start, varying)
        v[times > end] = a[times > end] = 0.0
        return JointCurve(times, q, v, a)

    def _withheld(self, course: Course, times: Array, controller: Controller) -> Withheld | None:
        """`course.withheld` goes on, and fades anew if the clock is heading for another rate."""
        wanted = np.array([1.0 - (course.clock.last.rate * self._interface.scaling) ** 2])
        time = controller.playhead.earliest(controller.now)
        share = course.withheld and course.withheld.share
        share = share or JointCurve.at_rest(np.array([-2.0, -1.0]), np.zeros((2, 1)))
        if controller.playhead.tick(controller.now).reading <= controller.playhead.moves_at:
            share = replace(share, q=np.array([wanted, wanted]))
        elif share.q[-1] != wanted:
            fade = self._fade(self._corrections.largest, course)
            ends = [share.at(time), JointSample.at_rest(wanted)]
            later = JointCurve.through([time, time + fade], ends)
            share = share.since(time - 1.0).then(later)
        self._at_speed_from = max(self._at_speed_from, share.end)
        if not share.q[-1].any() and share.end < time - 1.0:
            return None
        return Withheld(self._correction(times, controller, varying=True), share)

    def _send_log(self) -> None:
        assert self.send is not None
        times, saturated, slowed, q = map(np.array, zip(*self._log, strict=True))
        self._log.clear()
        interface, applied = self._interface, self._corrections.sample(times).q
        loop = LoopState(interface.fitted or self._setup.first_loop.model, interface.lead)
        self.send(LapSamples(times, saturated, q, applied, loop, slowed))


class ReferenceCorrector(Corrector):
    """For an arm with servos of its own: the correction is added to the joint reference."""

    def __init__(self, setup: LearningSetup, interface: CommandInterface) -> None:
        super().__init__(setup, interface)
        if setup.known_loop is not None:
            interface.lead, interface.adapts = setup.known_loop.lead, False

    def shape(self, course: Course, controller: Controller) -> Course:
        """With the correction added to its curve."""
        plain, start = course.curve, controller.reference.start
        if start is None or self._corrections.is_zero or plain.end <= start + TIME_TOLERANCE:
            return course
        times = _finer(plain.since(start).times)
        added = self._correction(times, controller).knot(slice(None))
        curve = plain.then(JointCurve(times, *np.add(plain.sample(times), added)))
        ramps = replace(course.ramps, spare=SPARE)
        return Course(curve, course.clock, ramps, self._withheld(course, times, controller))

    def _fade(self, size: Array, course: Course) -> float:
        """A quintic over D in T seconds peaks at 5.8 D / T², and at 60 D / T³."""
        limits, braking = course.ramps.check.limits, course.ramps.check.braking
        hardest = np.minimum(SPARE * limits.acceleration, braking.deceleration / 2)
        times = np.maximum(
            np.sqrt(5.8 * size / hardest), np.cbrt(60 * size / (SPARE * limits.jerk))
        )
        return max(float(times.max()), SHORTEST_FADE)


class TorqueCorrector(Corrector):
    """Under effort commands: the correction is added to the law's torque."""

    def __init__(self, setup: LearningSetup, interface: EffortInterface) -> None:
        super().__init__(setup, interface)
        self._effort, self._is_released = interface, False
        if setup.known_loop is not None:
            interface.use(setup.known_loop.model)

    def shape(self, course: Course, controller: Controller) -> Course:
        """As it is. The interface gets the torque, on the same clock."""
        plain, start, effort = course.curve, controller.reference.start, self._effort
        if start is None or self._corrections.is_zero or plain.end <= start + TIME_TOLERANCE:
            return course
        if controller.state in UNDER_WAY:
            # It is looked up when the torque will act, but a law may read no further ahead.
            early, times = (
                self._setup.torque_lead - effort.lookahead,
                _finer(plain.since(start).times),
            )
            before = replace(course, withheld=(effort.correction or course).withheld)
            withheld = self._withheld(before, times, controller)
            if withheld is not None:
                withheld = withheld._replace(part=replace(withheld.part, times=times - early))
            torque = replace(self._correction(times, controller), times=times - early)
            torque.at(start)  # Fits the polynomials now, and not in a control step.
            effort.correction = replace(course, curve=torque, withheld=withheld)
        return course

    def after_command(self, controller: Controller) -> bool:
        """Once the arm brakes for good, go over to the torque that it needs at rest."""
        correction, now = self._effort.correction, controller.now
        if controller.state in ENDING and correction is not None and not self._is_released:
            self._is_released, held = True, correction.at(now).q
            has_arrived = controller.state is State.FINISHING and self._setup.path.begins_at_rest
            stays = has_arrived or not held.any()  # None has been applied before the path's start.
            ends = np.array([held, held if stays else self._corrections.steady])
            release = JointCurve.at_rest(np.array([now, now + RELEASE]), ends)
            self._effort.correction = Course(release, PathClock(), correction.ramps)
        return super().after_command(controller)

    def _fade(self, size: Array, course: Course) -> float:
        """At a tenth of the effort rate, which the clock's ramps leave."""
        return max(SHORTEST_FADE, float(np.max(19 * size / course.ramps.check.effort_rate)))


def _finer(times: Array) -> Array:
    """With each step split evenly, so that none is longer than the correction's detail."""
    parts = np.ceil(np.diff(times) / KNOT_SPACING - 1e-6).clip(1)
    places = np.append(0.0, np.cumsum(parts))
    return np.interp(np.arange(places[-1] + 1), places, times)
