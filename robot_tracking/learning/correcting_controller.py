"""A controller that applies a learned correction, and logs what the learner needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from robot_tracking.control.interfaces.command_interface import PositionInterface
from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.execution.controller import Controller
from robot_tracking.execution.status import Phase
from robot_tracking.learning.correction import SHORTEST_FADE, CorrectionSchedule
from robot_tracking.learning.exchange import BATCH, LapSamples, LearningUpdate, LoopState
from robot_tracking.learning.setup import LearningSetup
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, JointCurve, JointSample

KNOT_SPACING = 0.01
RELEASE = 0.3
"""Seconds in which a torque correction is taken away once the arm brakes."""
THINKING = 0.1
"""Seconds that the learner has for a lap. A later answer comes into force later."""


class CorrectingController(Controller):
    """Adds the correction to each horizon as it comes, so that a control step has little to do.

    It gives `send` a batch of samples now and then, if there is a learner. If it `waits`, it lacks
    its reference while an update is overdue, so that the result doesn't depend on the load.
    """

    def __init__(self, *arguments: Any, setup: LearningSetup) -> None:
        super().__init__(*arguments)
        self.send: Callable[[LapSamples], None] | None = None
        self.waits = False
        self._setup, self._taught = setup, 0
        self._corrections = CorrectionSchedule(setup.path, setup.table, setup.is_torque)
        self._plain: JointCurve | None = None
        self._log: list[tuple[float, bool, Array]] = []
        self._has_left = False
        interface, known = self.interface, setup.known_loop
        if known is not None and isinstance(interface, EffortInterface):
            interface.adaptation = None
            interface.use(known.model)
        if known is not None and isinstance(interface, PositionInterface):
            interface.lead, interface.adapts = known.lead, False

    def add_reference(self, horizon: JointCurve) -> None:
        """Take a horizon of the path that the user asked for."""
        finite = np.isfinite([horizon.q, horizon.v, horizon.a]).all()
        if self.start_time is None or not (finite and np.all(np.diff(horizon.times) > 0)):
            return super().add_reference(horizon)
        plain = self._plain
        if plain is None or horizon.start <= plain.end + TIME_TOLERANCE:
            past = self.state.time - 2 * KNOT_SPACING
            self._plain = horizon if plain is None else plain.since(past).then(horizon)
        return self._follow(horizon)

    def teach(self, update: LearningUpdate) -> None:
        """Take the learner's answer to a lap. One that is beyond the bounds stops the run."""
        if self.start_time is None or self._plain is None or update.lap <= self._taught:
            return
        self._taught = update.lap
        now = (self.status().time_ns - self.epoch_ns) * 1e-9 - self.start_time
        if not len(update.table) or self.phase is not Phase.TRACKING:
            return
        if not self._setup.allows(update.table) or update.fade < SHORTEST_FADE:
            self.stop("a correction from the learner was beyond its bounds")
            return
        begins = (
            max(self._due(update.lap) + BATCH, now) + self.interface.lookahead + 2 * KNOT_SPACING
        )
        self._corrections.change(update.table, begins, update.fade, now)
        self._follow(self._plain)

    def lacks_reference(self, stamp_ns: int) -> bool:
        """Whether a state with this stamp would need more of the path than has come."""
        return super().lacks_reference(stamp_ns) or self.waits and self._is_overdue(stamp_ns)

    def deferred_update(self) -> None:
        """Log the last state, and pass the log on when it is a batch."""
        super().deferred_update()
        interface, state, log = self.interface, self.state, self._log
        if self.phase is not Phase.TRACKING:
            if not self._has_left and (self.phase is Phase.BRAKING or self.phase.final):
                self._leave_path()
            return
        if self.send is not None:
            log.append((state.time, interface.is_saturated(), state.q))
            if state.time - log[0][0] >= BATCH - 1.5 * self.supervisor.period:
                self._send_log()
        if isinstance(interface, PositionInterface) and interface.adapts:
            assert self.start_time is not None
            # A lead is found only in motion, which may begin with the first lap.
            until = self.schedule.first_lap + self.schedule.period * self._setup.path.begins_at_rest
            interface.adapts = state.time < self.start_time + until

    def _due(self, lap: int) -> float:
        """When a lap's update should have come."""
        wait = BATCH + THINKING + 5 * self.supervisor.period
        return self.schedule.first_lap + lap * self.schedule.period + wait

    def _is_overdue(self, stamp_ns: int) -> bool:
        if self.send is None or self.start_time is None or self.phase is not Phase.TRACKING:
            return False
        time = (stamp_ns - self.epoch_ns) * 1e-9 - self.start_time
        return self._taught + 1 < self.schedule.laps and time > self._due(self._taught + 1)

    def _follow(self, horizon: JointCurve) -> None:
        assert self.start_time is not None and self._plain is not None
        if self._corrections.is_zero:
            return super().add_reference(horizon)
        if not isinstance(self.interface, EffortInterface):
            times = _finer(horizon.times)
            times = times[
                min(np.searchsorted(times, self.motion.start - TIME_TOLERANCE), len(times) - 2) :
            ]
            added = self._corrections.sample(times - self.start_time)
            return super().add_reference(JointCurve(times, *np.add(horizon.sample(times), added)))
        if self.phase in (Phase.TRAVELLING, Phase.TRACKING):
            # It is looked up when the torque will act, but a law may read no further ahead.
            early = self._setup.torque_lead - self.interface.lookahead
            times = _finer(self._plain.times)
            torque = JointCurve(times - early, *self._corrections.sample(times - self.start_time))
            torque.at(self.state.time)  # Fits the polynomials now, and not in a control step.
            self.interface.correction = torque
        return super().add_reference(horizon)

    def _leave_path(self) -> None:
        self._has_left, interface, now = True, self.interface, self.state.time
        if self._log:
            self._send_log()
        if isinstance(interface, EffortInterface) and interface.correction is not None:
            held = interface.correction.at(now).q
            ends = [JointSample.at_rest(held), JointSample.at_rest(0 * held)]
            interface.correction = JointCurve.through([now, now + RELEASE], ends)

    def _send_log(self) -> None:
        assert self.start_time is not None and self.send is not None
        (times, saturated, q), interface = (
            map(np.array, zip(*self._log, strict=True)),
            self.interface,
        )
        self._log.clear()
        applied, loop = self._corrections.sample(times - self.start_time).q, self._setup.first_loop
        if isinstance(interface, EffortInterface):
            loop = LoopState(interface.fitted or loop.model, 0.0)
        elif isinstance(interface, PositionInterface):
            loop = loop._replace(lead=interface.lead)
        self.send(LapSamples(times - self.start_time, saturated, q, applied, loop))


def _finer(times: Array) -> Array:
    """With each step split evenly, so that none is longer than the correction's detail."""
    parts = math.ceil(np.diff(times).max() / KNOT_SPACING - 1e-6)
    places = np.arange((len(times) - 1) * parts + 1) / parts
    return np.interp(places, np.arange(len(times)), times)
