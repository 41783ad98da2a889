"""The stages of a run: hold, travel, track, brake, hold."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from robot_tracking.control.drives import ArmState, Drive
from robot_tracking.control.effort_drive import EffortDrive
from robot_tracking.control.status import Phase, RunStatus
from robot_tracking.control.supervisor import AT_REST, Supervisor
from robot_tracking.control.velocity_estimate import FilteredDifference
from robot_tracking.errors import Fault
from robot_tracking.model.arrays import Array
from robot_tracking.paths.joint_curve import TIME_TOLERANCE, Command, JointCurve, JointSample

LONGEST_SETTLING = 1.0
"""Seconds after a stop's end at which the run is over, even if the joints still seem to move."""
SAME_POSE = 1e-3


@dataclass(frozen=True)
class Schedule:
    """The course of a run. Times are seconds; those of the path count from its start."""

    root: Array | None
    """The joints at the path's beginning. None if the law is to recover from wherever it is."""
    longest_travel: float
    """How far [rad] a joint may travel to get there."""
    first_lap: float
    period: float
    laps: int
    duration: float
    hold: float = 0.0
    """The shortest hold before a start, in which a wrong gravity shows."""
    notice: float = 0.0
    """From the start's announcement to the first motion, so that the horizons can arrive."""
    patience: float = math.inf
    """The longest silence of the reference."""


class Controller:
    """Runs once for each joint state, on that state's clock, and latches the first fault."""

    def __init__(
        self, drive: Drive, supervisor: Supervisor, schedule: Schedule, velocity_filter: float
    ) -> None:
        self.drive, self.supervisor, self.schedule = drive, supervisor, schedule
        self.phase = Phase.WAITING
        self.reason: str | None = None
        self.epoch_ns = 0
        """The first state's stamp. Every time in seconds counts from it."""
        rest = JointSample.at_rest(np.zeros(supervisor.robot.size))
        self.state = ArmState(0.0, 0.0, rest.q, rest.v)
        self.motion = JointCurve.through([0.0, 1.0], [rest, rest])
        self.start_time: float | None = None
        self._stamp_ns = 0
        self._velocity = FilteredDifference(velocity_filter)
        self._start_asked = self._lost_sight = self._has_reference = self._relieved = False
        self._reference_heard = self._next_event = 0.0
        self._still_until = math.inf
        self._braked_at: float | None = None

    def start(self) -> None:
        """Start the path as soon as the hold allows."""
        self._start_asked = True

    def stop(self, reason: str) -> None:
        """Brake smoothly and hold, for good. Only the first reason counts."""
        if self.phase is Phase.WAITING:
            self.reason = self.reason or reason
        elif self._braked_at is None:
            self._brake(reason, from_arm=False)

    def lose_sight(self, reason: str, dt: float) -> Command | None:
        """The joint states have failed. Returns what to send until they are back."""
        self.stop(reason)
        self._lost_sight = self.phase is not Phase.WAITING
        return self.drive.blind(dt)

    def give_up(self) -> None:
        """End the run without having seen the arm come to rest."""
        self.phase = Phase.STOPPED if self.reason else Phase.COMPLETED

    def add_reference(self, horizon: JointCurve) -> None:
        """Take a horizon, which replaces any earlier one from its first knot on."""
        if self.start_time is None or self._braked_at is not None:
            return None
        if not np.isfinite([horizon.q, horizon.v, horizon.a]).all():
            return self.stop("the joint reference is not finite")
        if horizon.end < self.start_time or not np.all(np.diff(horizon.times) > 0):
            return None
        if self.schedule.root is None and not self._has_reference:
            self.motion = horizon
        else:
            jump = np.abs(self.motion.at(horizon.start).q - horizon.q[0]).max()
            if jump > SAME_POSE and horizon.start <= self.motion.end + TIME_TOLERANCE:
                return self.stop(f"the joint reference jumps by {jump:.3g} rad")
            if horizon.start > self.motion.end + TIME_TOLERANCE:
                return None  # Something before it is missing; the reference will run out.
            self.motion = self.motion.since(self.state.time - 0.02).then(horizon)
        self.motion.at(self.state.time)  # Fits the polynomials now, and not in a control step.
        self._has_reference = True
        self._reference_heard = self._next_event = self.state.time
        return None

    def lacks_reference(self, stamp_ns: int) -> bool:
        """Whether a state with this stamp would need more of the path than has come."""
        return self._lacks_reference((stamp_ns - self.epoch_ns) * 1e-9)

    def begin(self, stamp_ns: int, q: Array, v: Array | None) -> None:
        """Take hold of the arm at its first state. `update` does so too, if this hasn't."""
        self.epoch_ns = self._stamp_ns = stamp_ns
        self.state = ArmState(0.0, 0.0, q, np.zeros(len(q)) if v is None else v)
        self.motion = self.supervisor.braking(0.0, self._measured())
        self.phase = Phase.HOLDING
        if self.reason is not None:
            self._brake(self.reason, from_arm=True)
        elif self._start_asked and not self.schedule.hold:
            self._announce_start()

    def update(self, stamp_ns: int, q: Array, v: Array | None) -> Command | None:
        """The command for a joint state. Stamps must increase; `v` may be missing."""
        if self.phase is Phase.WAITING:
            self.begin(stamp_ns, q, v)
        time, dt = (stamp_ns - self.epoch_ns) * 1e-9, (stamp_ns - self._stamp_ns) * 1e-9
        reference = self.motion.at(time)
        v = self._velocity.update(q, v, dt, reference.a)
        self._stamp_ns, self.state = stamp_ns, ArmState(time, dt, q, v)
        try:
            if self._lost_sight:
                self._lost_sight = False
                self._brake(self.reason, from_arm=True)
            if self._braked_at is None:
                self.supervisor.watch(q, v, reference)
            if self.phase is not Phase.TRACKING or time >= self._next_event:
                self._advance(time)
            return self.drive.command(self.state, self.motion, self.phase is Phase.TRACKING)
        except Fault as fault:
            if self._braked_at is None:
                self._brake(str(fault), from_arm=self.drive.brakes_from_arm)
            self.reason = self.reason or str(fault)
        try:
            return self.drive.command(self.state, self.motion, False)
        except Fault:
            return self.drive.blind(dt)

    def status(self) -> RunStatus:
        """What to tell the other nodes."""

        def stamp(time: float | None, later: float = 0.0) -> int | None:
            return None if time is None else self.epoch_ns + round((time + later) * 1e9)

        return RunStatus(
            self.phase,
            self._stamp_ns,
            stamp(self.start_time),
            stamp(self.start_time, self.schedule.first_lap),
            self.schedule.period,
            self.schedule.laps,
            self.reason,
            stamp(self._braked_at) if self.reason else None,
        )

    def _measured(self) -> JointSample:
        _, _, q, v = self.state
        return JointSample(q, np.where(np.abs(v) > AT_REST, v, 0.0), np.zeros(len(q)))

    def _lacks_reference(self, time: float) -> bool:
        if self.start_time is None or self._braked_at is not None:
            return False
        needed = min(time + self.drive.lookahead, self.start_time + self.schedule.duration)
        if not self._has_reference:
            return needed >= self.start_time - TIME_TOLERANCE
        return needed > self.motion.end + TIME_TOLERANCE

    def _advance(self, time: float) -> None:
        """Move on to the next stage, if its time has come."""
        if time < self._still_until and self._braked_at is None:
            self._check_gravity()
        if self.phase is Phase.HOLDING and self._start_asked and time >= self.schedule.hold:
            self._announce_start()
        if self.start_time is not None and self._braked_at is None:
            end = self.start_time + self.schedule.duration
            silence = time - self._reference_heard
            if time >= self.start_time - TIME_TOLERANCE:
                self.phase = Phase.TRACKING
            if time >= end - TIME_TOLERANCE:
                self._brake(None, from_arm=False)
            elif self._lacks_reference(time):
                self.stop("the joint reference ran out. Is the ik or the trajectory node stalled?")
            elif self._has_reference and silence > self.schedule.patience:
                self.stop(
                    f"no joint reference came for {silence:.2f} s. Is the ik or the trajectory "
                    "node dead or stalled?"
                )
            self._next_event = min(
                end - TIME_TOLERANCE,
                self.motion.end - self.drive.lookahead,
                self._reference_heard + self.schedule.patience,
            )
        elif self.phase is Phase.BRAKING and time >= self.motion.end + self.schedule.hold / 2:
            still = np.abs(self.state.v).max() < AT_REST
            late = time > self.motion.end + LONGEST_SETTLING
            if late and self.reason and np.abs(self.state.v).max() > 10 * AT_REST:
                self.reason += ". The arm had not come to rest when the run ended"
            if still or late:
                self._settle(time)

    def _settle(self, time: float) -> None:
        """End the run, but first take back a setpoint that would press on an obstacle for ever."""
        held = self.motion.q[-1]
        blocked = np.abs(held - self.state.q) > self.supervisor.safety.max_error / 2
        if blocked.any() and not (self.drive.brakes_from_arm or self._relieved):
            self._relieved = True
            begins, found = self.drive.setpoint(time, self.motion)[0], self.state.q
            relief = self.supervisor.travel(begins, held, np.where(blocked, found, held))
            self.motion = self.motion.then(relief)
            return
        if isinstance(self.drive, EffortDrive):
            self.drive.judge_gravity()
        self.give_up()

    def _announce_start(self) -> None:
        schedule, held = self.schedule, self.motion.q[-1]
        time = self._still_until = self.state.time + schedule.notice
        distance = 0.0 if schedule.root is None else np.abs(schedule.root - held).max()
        if distance > schedule.longest_travel:
            return self.stop(
                f"a joint has moved by {distance:.3g} rad since the path was planned. "
                "Keep the arm still, and run again"
            )
        if schedule.root is not None and distance > 1e-9:
            self.motion = self.motion.then(self.supervisor.travel(time, held, schedule.root))
            time = self.motion.end
        else:
            rest = JointSample.at_rest(held)
            self.motion = JointCurve.through([time - 1.0, time], [rest, rest])
        self.phase, self.start_time = Phase.TRAVELLING, time
        return None

    def _check_gravity(self) -> None:
        drive = self.drive
        if not (self.schedule.hold and isinstance(drive, EffortDrive)):
            return
        moved = np.abs(self.state.q - self.motion.at(self.state.time).q).max()
        if moved > SAME_POSE and (error := drive.judge_gravity()):
            if (error > 0) == drive.robot_adds_gravity:
                advice = f"Try hardware.gravity:={'controller' if error > 0 else 'robot'}"
            else:
                advice = "Check it, robot.gravity, and the masses in the URDF"
            self.stop(
                f"the arm {'sagged' if error > 0 else 'rose'} while it was held, so "
                f"hardware.gravity is likely wrong. {advice}"
            )

    def _brake(self, reason: str | None, from_arm: bool) -> None:
        time, start = self.drive.setpoint(self.state.time, self.motion)
        if from_arm:
            planned = float(np.abs(start.v).max()) if self.phase is Phase.TRACKING else math.inf
            self.motion = self.supervisor.braking(
                self.state.time, self._measured(), planned=planned
            )
        else:
            self.motion = self.motion.then(self.supervisor.braking(time, start))
        if not self.phase.final:
            self.phase, self.reason = Phase.BRAKING, reason
        if self._braked_at is None:
            self._braked_at = self.state.time
