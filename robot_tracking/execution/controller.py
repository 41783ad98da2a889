"""The stages of a run: hold, travel, track, brake, hold."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.control.interfaces.command_interface import (
    ArmState,
    CommandInterface,
    PositionInterface,
)
from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.control.interfaces.trajectory_interface import GRID, TrajectoryInterface
from robot_tracking.control.interfaces.velocity_estimate import FilteredDifference
from robot_tracking.control.safety.following import FollowingCheck, Stalled
from robot_tracking.control.safety.gravity_check import wrong_gravity
from robot_tracking.control.safety.supervisor import AT_REST, Supervisor
from robot_tracking.errors import Fault
from robot_tracking.execution.schedule import Schedule
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.model.arrays import Array
from robot_tracking.servo.late_horizons import LateHorizons
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, Command, JointCurve, JointSample

LONGEST_SETTLING = 1.0
"""Seconds after a stop's end at which the run is over, even if the joints still seem to move."""
SAME_POSE = 1e-3
STALLED = "The ik or the trajectory node is dead or stalled"
MOVED = (
    "a joint has moved by {:.3g} rad since the path was planned. Keep the arm still, and run again"
)


class Controller:
    """Runs once for each joint state, on that state's clock, and latches the first fault.

    `phase` moves through `Phase` in its order. A stop leaves out what lies before `BRAKING`.
    """

    def __init__(
        self,
        interface: CommandInterface,
        supervisor: Supervisor,
        schedule: Schedule,
        velocity_filter: float,
        following: FollowingCheck | None = None,
    ) -> None:
        self.interface, self.supervisor, self.schedule = interface, supervisor, schedule
        self.phase = Phase.WAITING
        self.reason: str | None = None
        self.epoch_ns = 0
        """The first state's stamp. Every time in seconds counts from it."""
        rest = JointSample.at_rest(np.zeros(supervisor.robot.size))
        self.state = ArmState(0.0, 0.0, rest.q, rest.v)
        self.motion = _resting(0.0, rest.q)
        self.start_time: float | None = None
        self.late_horizons: LateHorizons | None = None
        """For live targets, whose horizons may differ from what has already been commanded."""
        self._first_pose, self._stamp_ns = rest.q, 0
        self._velocity, self._following = FilteredDifference(velocity_filter), following
        self._start_asked = self._states_timed_out = self._relieved = False
        self._now = self._next_event = 0.0
        """`_now` is the state's time, or later after a pause in the states."""
        self._active_since: float | None = 0.0
        """None while the arm's controller is known to be inactive."""
        self._reference_heard: float | None = None
        self._still_until = self._lap_ends = math.inf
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

    def set_inactive(self, reason: str | None) -> None:
        """Say why no command reaches the arm just now, or None if they do.

        Until they do, the hold goes wherever the arm goes, so that an activation moves nothing.
        """
        was_active = self._active_since is not None
        if reason is None and was_active:
            return
        if reason and self.phase in (Phase.TRAVELLING, Phase.TRACKING):
            self.stop(reason)
        elif reason and self.phase is Phase.BRAKING and self.reason and was_active:
            self.reason = f"{reason}. Before that was known, {self.reason}"
        self._active_since = None if reason else self._now
        if self.phase is not Phase.WAITING:
            self._hold_at_arm()

    def extrapolate(self, pause: float) -> Command | None:
        """No state has come for `pause` seconds. Returns what keeps a trajectory going."""
        interface = self.interface
        if (
            not isinstance(interface, TrajectoryInterface)
            or self._states_timed_out
            or not self._may_move
        ):
            return None
        self._now = max(self._now, self.state.time + pause)
        self._watch_reference(self._now)
        try:
            return interface.extend(self.state.time, self._now, self.motion)
        except Fault as fault:
            return self.on_state_timeout(str(fault), 0.0)

    def on_state_timeout(self, reason: str, dt: float) -> Command | None:
        """The joint states have failed. Returns what to send until they are back."""
        self.stop(reason)
        self._states_timed_out = self.phase is not Phase.WAITING
        return self.interface.blind(dt)

    def give_up(self) -> None:
        """End the run without having seen the arm come to rest."""
        self.phase = Phase.STOPPED if self.reason else Phase.COMPLETED

    def deferred_update(self) -> None:
        """Do what could wait until the last command had been sent."""
        if isinstance(self.interface, EffortInterface):
            self.interface.deferred_update(stopping=self.reason is not None)

    def add_reference(self, horizon: JointCurve) -> None:
        """Take a horizon, which replaces any earlier one from its first knot on."""
        if self.start_time is None or self._braked_at is not None:
            return None
        if not np.isfinite([horizon.q, horizon.v, horizon.a]).all():
            return self.stop("the joint reference is not finite")
        if horizon.end < self.start_time or not np.all(np.diff(horizon.times) > 0):
            return None
        if self.schedule.initial is None and self._reference_heard is None:
            self.motion = horizon
        elif self.late_horizons is not None:
            try:
                self.motion = self.late_horizons.join(self.motion, horizon, self._now)
            except Fault as fault:
                return self.stop(str(fault))
        else:
            jump = np.abs(self.motion.at(horizon.start).q - horizon.q[0]).max()
            if jump > SAME_POSE and horizon.start <= self.motion.end + TIME_TOLERANCE:
                return self.stop(f"the joint reference jumps by {jump:.3g} rad")
            if horizon.start > self.motion.end + TIME_TOLERANCE:
                return None  # Something before it is missing; the reference will run out.
            self.motion = self.motion.since(self.state.time - 0.02).then(horizon)
        self.motion.at(self.state.time)  # Fits the polynomials now, and not in a control step.
        self._reference_heard, self._next_event = self._now, self.state.time
        return None

    def lacks_reference(self, stamp_ns: int) -> bool:
        """Whether a state with this stamp would need more of the path than has come."""
        return self._lacks_reference((stamp_ns - self.epoch_ns) * 1e-9)

    def begin(self, stamp_ns: int, q: Array, v: Array | None) -> None:
        """Take hold of the arm at its first state. `update` does so too, if this hasn't."""
        self.epoch_ns = self._stamp_ns = stamp_ns
        self.state = ArmState(0.0, 0.0, q, np.zeros(len(q)) if v is None else v)
        self.motion = self.supervisor.braking(0.0, self._measured())
        self.phase, self._first_pose = Phase.HOLDING, self.motion.q[-1]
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
        if time > self._now:
            self._now = time
        try:
            self._watch(reference)
            if self.phase is not Phase.TRACKING or time >= self._next_event:
                self._advance(time)
            return self.interface.command(self.state, self.motion, self.phase is Phase.TRACKING)
        except Fault as fault:
            # An arm that has stalled, or been moved in the hold, is not where a stop would begin.
            astray = isinstance(fault, Stalled) or (self.state.stalled and not self._has_moved)
            if self._braked_at is None:
                self._brake(str(fault), from_arm=self.interface.brakes_from_arm)
            self.reason = self.reason or str(fault)
            if astray:
                self._hold_at_arm()
        try:
            return self.interface.command(self.state, self.motion, False)
        except Fault:
            return self.interface.blind(dt)

    def status(self) -> RunStatus:
        """What to tell the other nodes."""

        def stamp(time: float | None, later: float = 0.0) -> int | None:
            return None if time is None else self.epoch_ns + round((time + later) * 1e9)

        return RunStatus(
            self.phase,
            self._stamp_ns + round((self._now - self.state.time) * 1e9),
            stamp(self.start_time),
            stamp(self.start_time, self.schedule.first_lap),
            self.schedule.period,
            self.schedule.laps,
            self.reason,
            stamp(self._braked_at) if self.reason else None,
        )

    @property
    def _may_move(self) -> bool:
        return self.phase in (Phase.TRAVELLING, Phase.TRACKING, Phase.BRAKING)

    @property
    def _has_moved(self) -> bool:
        return self.state.time >= self._still_until

    def _measured(self) -> JointSample:
        q, v = self.state.q, self.state.v
        return JointSample(q, np.where(np.abs(v) > AT_REST, v, 0.0), np.zeros(len(q)))

    def _watch(self, reference: JointSample) -> None:
        """Fault on a state that is unsafe, and note in it whether the arm has stalled."""
        (time, dt, q, v, _), following = self.state, self._following
        if self._states_timed_out:
            self._states_timed_out = False
            self._brake(self.reason, from_arm=True)
            return
        if self._active_since is None:
            if isinstance(
                self.interface, EffortInterface
            ):  # Its integral would wind up without end.
                self.interface.holding_law.state = np.zeros(len(q))
            if np.abs(q - reference.q).max() > self.supervisor.safety.max_step / 2:
                self._hold_at_arm()
            return
        if following is not None:
            if not self._relieved:
                following.watch(time, q, reference.q)
            if following.stalled or not (self.phase is Phase.TRACKING or reference.v.any()):
                self.state = ArmState(time, dt, q, v, stalled=True)
        if self._braked_at is None:
            try:
                self.supervisor.watch(q, v, reference)
            except Fault:
                if following is not None:
                    # A fast reference may be too far off before a stall counts.
                    following.blame_stall()
                raise

    def _lacks_reference(self, time: float) -> bool:
        if self.start_time is None or self._braked_at is not None:
            return False
        needed = min(time + self.interface.lookahead, self.start_time + self.schedule.duration)
        if self._reference_heard is None:
            return needed >= self.start_time - TIME_TOLERANCE
        return needed > self.motion.end + TIME_TOLERANCE

    def _watch_reference(self, time: float) -> None:
        silence = 0.0 if self._reference_heard is None else time - self._reference_heard
        if self._lacks_reference(time):
            self.stop(f"the joint reference ran out. {STALLED}")
        elif silence > self.schedule.reference_timeout:
            self.stop(f"no joint reference came for {silence:.2f} s. {STALLED}")

    def _advance(self, time: float) -> None:
        """Move on to the next stage, if its time has come."""
        if self._braked_at is not None:
            if self.phase is Phase.BRAKING:
                self._settle(time, self._braked_at)
            return
        if self._active_since is None:
            return
        if not self._has_moved and self.schedule.hold:
            self._check_hold(time)
        held_for = time - self._active_since
        if self.phase is Phase.HOLDING and self._start_asked and held_for >= self.schedule.hold:
            self._announce_start()
        if self.start_time is not None and self._braked_at is None:
            self._follow_path(time, self.start_time)

    def _follow_path(self, time: float, start: float) -> None:
        schedule, end = self.schedule, start + self.schedule.duration - TIME_TOLERANCE
        if time >= start - TIME_TOLERANCE:
            self.phase = Phase.TRACKING
        if self._following is not None and time >= min(self._lap_ends, end):
            lap_is_over, self._lap_ends = (
                self._lap_ends < math.inf,
                start + schedule.lap_end(time - start),
            )
            if lap_is_over:
                self._following.end_lap()
        if time >= end:
            self._brake(None, from_arm=False)
        else:
            self._watch_reference(time)
        self._next_event = min(
            end,
            self._lap_ends if self._following else math.inf,
            self.motion.end - self.interface.lookahead,
            (self._reference_heard or 0.0) + schedule.reference_timeout,
        )

    def _settle(self, time: float, braked_at: float) -> None:
        """End the run, but first take back a setpoint that would press on an obstacle for ever."""
        if self._active_since is None:  # Nothing that we send can bring the arm to rest.
            return self.give_up() if time > braked_at + self.schedule.hold else None
        if time < self.motion.end + self.schedule.hold / 2:
            return None
        fastest, late = np.abs(self.state.v).max(), time > self.motion.end + LONGEST_SETTLING
        if late and self.reason and fastest > 10 * AT_REST:
            self.reason += ". The arm had not come to rest when the run ended"
        if fastest >= AT_REST and not late:
            return None
        held = self.motion.q[-1]
        blocked = np.abs(held - self.state.q) > self.supervisor.safety.max_error / 2
        blocked &= not self.interface.brakes_from_arm
        if blocked.any() and not self.motion.v.any():
            self._hold_at_arm()  # It has been moved while it was held, and may not be listening.
        elif blocked.any() and not self._relieved:
            self._relieved = True
            if self._following is not None:
                self._following.forget()
            begins, found = self.interface.setpoint(time, self.motion)[0], self.state.q
            relief = self.supervisor.approach(begins, held, np.where(blocked, found, held))
            self.motion = self.motion.then(relief)
            return None
        if isinstance(self.interface, EffortInterface):
            self.interface.judge_gravity()
        return self.give_up()

    def _announce_start(self) -> None:
        schedule, held = self.schedule, self.motion.q[-1]
        time = self._still_until = self.state.time + schedule.start_delay
        distance = 0.0 if schedule.initial is None else np.abs(schedule.initial - held).max()
        # A travel has been checked only from where the arm was found.
        moved = np.abs(held - self._first_pose).max()
        if distance > schedule.longest_approach or moved > self.supervisor.safety.max_step:
            return self.stop(MOVED.format(moved or distance))
        if schedule.initial is not None and (distance > 1e-9 or schedule.via):
            travel = self.supervisor.approach(time, held, schedule.initial, schedule.via)
            self.motion = self.motion.then(travel)
            time = self.motion.end
        else:
            self.motion = _resting(time, held)
        self.phase, self.start_time = Phase.TRAVELLING, time
        self._lap_ends = time + schedule.lap_end(0.0)
        return None

    def _check_hold(self, time: float) -> None:
        held, q = self.motion.at(time).q, self.state.q
        moved = np.abs(q - held).max()
        if moved > SAME_POSE and (finding := wrong_gravity(self.interface, held, q)):
            self.stop(finding)
            self.state = self.state._replace(stalled=False)  # It obeys, and must be told.
            return
        starts_from_hold = self.phase is Phase.TRAVELLING and not self.interface.brakes_from_arm
        if starts_from_hold and self.state.stalled and self.supervisor.is_a_step(held, q):
            raise Fault(f"{MOVED.format(moved)}. If it sags that much, raise safety.max_step")

    def _hold_at_arm(self) -> None:
        self.motion = _resting(self.state.time, self.state.q)
        if self._following is not None:
            self._following.forget()
        if isinstance(self.interface, PositionInterface | TrajectoryInterface):
            self.interface.forget()

    def _brake(self, reason: str | None, from_arm: bool) -> None:
        time, start = self.interface.setpoint(self._now, self.motion)
        if from_arm:
            planned = float(np.abs(start.v).max()) if self.phase is Phase.TRACKING else math.inf
            self.motion = self.supervisor.braking(
                self.state.time, self._measured(), planned=planned
            )
            if self._following is not None:
                self._following.forget()
        else:
            grid = GRID if isinstance(self.interface, TrajectoryInterface) else 0.0
            self.motion = self.motion.then(self.supervisor.braking(time, start, grid))
        if not self.phase.final:
            self.phase, self.reason = Phase.BRAKING, reason
        if self._braked_at is None:
            self._braked_at = self._now


def _resting(until: float, q: Array) -> JointCurve:
    return JointCurve.through([until - 1.0, until], [JointSample.at_rest(q)] * 2)
