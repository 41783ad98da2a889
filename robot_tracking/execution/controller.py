"""The controller: a state machine that supervises the arm, and runs the path by its clock."""

from __future__ import annotations

import math

import numpy as np

from robot_tracking.control.interfaces.command_interface import ArmState, CommandInterface
from robot_tracking.control.interfaces.velocity_estimate import FilteredDifference
from robot_tracking.control.safety.following import FollowingCheck
from robot_tracking.control.safety.gravity_check import wrong_gravity
from robot_tracking.control.safety.supervisor import AT_REST, Supervisor
from robot_tracking.errors import Cause, Fault
from robot_tracking.execution.machine import (
    BEFORE_START,
    ENDING,
    FINAL,
    TRANSITIONS,
    UNDER_WAY,
    UNHEEDED,
    Event,
    State,
    event_of,
)
from robot_tracking.execution.pace import Pace
from robot_tracking.execution.parts import Part
from robot_tracking.execution.playhead import Playhead
from robot_tracking.execution.reference import SAME_POSE, Reference
from robot_tracking.execution.schedule import HOLD_GRACE, Schedule
from robot_tracking.execution.status import Phase, RunStatus
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.course import Course
from robot_tracking.trajectory.joint_curve import TIME_TOLERANCE, Command, JointCurve, JointSample
from robot_tracking.trajectory.rate_ramp import RateRamps

LONGEST_SETTLING = 1.0
"""Seconds after a stop's end at which the run is over, even if the joints still seem to move."""
TRANSIT = 0.15
"""Seconds that a horizon may be old when the next one comes."""
FAR_OFF = 0.1
"""An arm this far [rad] from its reference, as in a transient, is not pulled there to stop."""
STALLED = "The ik or the trajectory node is dead or stalled"
MOVED = "a joint has moved by {:.3g} rad since the path was planned"
KEEP_STILL = "Keep the arm still, and run again"


class Controller:
    """Runs once for each joint state, on that state's clock. Seconds count from the first state.

    `state` moves only by the table in `machine`. A request or a fault may come at any time.
    """

    def __init__(
        self,
        interface: CommandInterface,
        supervisor: Supervisor,
        schedule: Schedule,
        reference: Reference,
        ramps: RateRamps,
        velocity_filter: float,
        following: FollowingCheck | None = None,
    ) -> None:
        self.interface, self.supervisor, self.schedule = interface, supervisor, schedule
        self.reference, self.pace = reference, Pace(schedule.override)
        self.playhead = Playhead(interface, reference, ramps, supervisor.period, self._shaped)
        self.parts: list[Part] = []
        self.state, self.phase = State.WAITING, Phase.WAITING
        self.faults: list[Fault] = []
        """Why the run is ending early: the first of each cause, in their order."""
        self.later_faults: list[Fault] = []
        """The same, of what has gone wrong since the run's end."""
        self.epoch_ns = self._stamp_ns = 0
        self.arm = ArmState(0.0, 0.0, *reference.curve.knot(0)[:2])
        self.now = 0.0
        """The last state's time, or later in a silence."""
        self._velocity, self._following = FilteredDifference(velocity_filter), following
        self._first_pose = self.arm.q
        self._longest_gap = (
            min(schedule.timeout, interface.longest_gap) if schedule.hold else math.inf
        )
        self._since = self._next_event = self._reference_heard = self._stopped_at = 0.0
        self._lap_ends = math.inf

    @property
    def course(self) -> Course:
        """What the arm follows."""
        return self.playhead.course

    @property
    def rate(self) -> float:
        """The path clock's, for each second of the arm."""
        return min(max(self.playhead.tick(self.now).rate, 0.0), 1.0) * self.interface.scaling

    @property
    def reason(self) -> str | None:
        """The faults in words."""
        later = "".join(f". After that, {fault.finding}" for fault in self.faults[1:])
        return f"{str(self.faults[0]).rstrip('.' * bool(later))}{later}" if self.faults else None

    def start(self) -> None:
        """Start the path as soon as the hold allows."""
        self.pace.wants_start = True

    def pause(self) -> None:
        """Brake on the path, and hold there."""
        self.pace.holds[Cause.ASKED] = "paused by the user"
        self._keep_pace()

    def resume(self) -> None:
        """Go on from a pause."""
        self.pace.holds.pop(Cause.ASKED, None)
        self._keep_pace()

    def override(self, share: float) -> None:
        """Run at this share of the planned speed. ValueError unless it is from 0 to 1."""
        if not 0 <= share <= 1:
            raise ValueError(f"{share:g} is not a share from 0 to 1")
        self.pace.override = share
        self._keep_pace()

    def scale(self, asked: float, applied: float = 1.0, since: float | None = None) -> None:
        """Obey the driver: one factor is `asked` of us, and one `applied` by its controller."""
        self.pace.scaling = asked
        if applied != self.interface.scaling:
            since = self.now if since is None else since
            self.playhead.log.record(self.course.clock, min(since, self.arm.time))
            self.interface.scale(since, applied)
        self._keep_pace()

    def stop(self, reason: str) -> None:
        """Brake on the path and hold, for good."""
        self.fail(Fault(reason, Cause.ASKED))

    def fail(self, fault: Fault) -> None:
        """End the run for this fault, in whatever way suits it. Only a cause's first counts."""
        faults = self.later_faults if self.state in FINAL else self.faults
        # A servo that stands away from a setpoint at rest must not be pulled there.
        pursues = not (self.interface.brakes_from_arm or self.arm.stalled and self._is_held())
        event = event_of(fault.cause, pursues)
        is_moot = event is Event.STOP and (self.state in ENDING or self.state in FINAL or faults)
        if is_moot or any(known.cause is fault.cause for known in faults):
            return
        if not self.faults:
            self._stopped_at = self.now
        # The manager's word comes late, and explains whatever has been seen before it.
        explains = fault.cause is Cause.INACTIVE and faults and faults[0].cause is not Cause.ASKED
        faults.insert(0 if explains else len(faults), fault)
        is_astray = event is not Event.DEACTIVATED and self._is_far_off()
        self._on(Event.ASTRAY if is_astray else event)

    def set_inactive(self, reason: str | None) -> None:
        """Say why no command reaches the arm just now, or None if they do."""
        if reason is None:
            self._on(Event.ACTIVATED)
        elif self.state in BEFORE_START:
            self._on(Event.DEACTIVATED)
        elif self.state in UNDER_WAY or self.state in ENDING:
            self.fail(Fault(reason, Cause.INACTIVE))
            self._on(Event.DEACTIVATED)

    def silence(self, cause: Cause, seconds: float, finding: str, advice: str = "") -> None:
        """Say for how long something has not been heard. It pauses the path, and later ends it."""
        schedule, holds = self.schedule, self.pace.holds
        longest = max(schedule.max_pause, HOLD_GRACE * (self.state in BEFORE_START))
        if seconds > schedule.timeout + longest:
            self.fail(Fault(f"{finding} for {schedule.timeout + longest:g} s", cause, advice))
        if (seconds > schedule.timeout) != (cause in holds):
            if holds.pop(cause, None) is None:
                holds[cause] = finding
            self._keep_pace()

    def distrust_stamps(self, fault: Fault) -> None:
        """The joint states contradict each other, or their clock has jumped."""
        self.interface.distrust_stamps()
        self.fail(fault)

    def give_up(self, fault: Fault) -> None:
        """End the run without having seen the arm come to rest."""
        self.fail(fault)
        if self._on(Event.GIVE_UP) and not self.faults:
            self.faults.append(fault)

    def add_reference(self, horizon: JointCurve) -> None:
        """Take a horizon, whose times are readings of the path clock."""
        if self.state not in UNDER_WAY:
            return
        seen, now = (self.playhead.tick(time).reading for time in (self.arm.time, self.now))
        known_until, self._reference_heard = self.reference.curve.end, self.now
        try:
            if self.reference.add(horizon, seen, now):
                self.playhead.refresh(self.now, known_until)
                self._next_event = 0.0
        except Fault as fault:
            self.fail(fault)

    def lacks_reference(self, stamp_ns: int, ahead: float = 0.0) -> bool:
        """Whether a state with this stamp would need more of the path than has come."""
        if self.state not in UNDER_WAY:
            return False
        reading = self.playhead.tick((stamp_ns - self.epoch_ns) * 1e-9).reading
        lacks = reading + ahead > self.reference.lasts_until
        return lacks or any(part.is_behind(reading, self) for part in self.parts)

    def begin(self, stamp_ns: int, q: Array, v: Array | None) -> None:
        """Take hold of the arm at its first state. `update` does so too, if this hasn't."""
        self.epoch_ns = self._stamp_ns = stamp_ns
        self.arm = ArmState(0.0, 0.0, q, np.zeros(len(q)) if v is None else v)
        self._on(Event.ARM_SEEN)
        self._first_pose = self.course.curve.q[-1]
        if self.faults:
            self._on(Event.ASTRAY)
        elif self.pace.wants_start and not self.schedule.hold:
            self._start_path()

    def update(self, stamp_ns: int, q: Array, v: Array | None) -> Command | None:
        """The command for a joint state. Stamps must increase; `v` may be missing."""
        if self.state is State.WAITING:
            self.begin(stamp_ns, q, v)
        now, dt = (stamp_ns - self.epoch_ns) * 1e-9, (stamp_ns - self._stamp_ns) * 1e-9
        interface, playhead = self.interface, self.playhead
        time, self.now = interface.course_time(now), now
        if time > interface.bound_from:
            self._go_with_arm()
        reference = playhead.course.at(time)
        v = self._velocity.update(q, v, dt, reference.a)
        self._stamp_ns, self.arm = stamp_ns, ArmState(now, dt, q, v)
        if dt > self._longest_gap or Cause.NO_STATES in self.pace.holds:
            self._end_silence()
            reference = playhead.course.at(time)
        try:
            self._watch(reference)
        except Fault as fault:
            self.fail(fault)
        if now >= self._next_event:
            self._advance()
        try:
            return interface.command(self.arm, playhead.course, self.phase is Phase.TRACKING)
        except Fault as fault:
            self.fail(fault)
        try:
            return interface.command(self.arm, playhead.course, False)
        except Fault:
            return interface.release(dt)

    def after_command(self) -> None:
        """Do what could wait until the last command had been sent."""
        for part in self.parts:
            try:
                if part.after_command(self) and self.state in UNDER_WAY:
                    self.playhead.refresh(self.now)
            except Fault as fault:
                self.fail(fault)

    def unseen(self, silence: float, dt: float) -> Command | None:
        """What to send, `dt` seconds after the last, when no state has come for `silence`."""
        interface = self.interface
        if self.state is State.WAITING:
            return interface.release(dt)
        self.now = self.arm.time + silence
        self.silence(Cause.NO_STATES, silence, self.schedule.no_states)
        if (self.faults or self.state in FINAL) and self.playhead.rests(self.now):
            return interface.release(dt)
        try:
            return interface.unseen(self.now, dt, self.course)
        except Fault as fault:
            self.fail(fault)
            return interface.release(dt)

    def status(self) -> RunStatus:
        """What to tell the other nodes. The clock's older marks are told only once."""

        def stamp(time: float | None, later: float = 0.0) -> int | None:
            return None if time is None else self.epoch_ns + round((time + later) * 1e9)

        schedule, start, log = self.schedule, self.reference.start, self.playhead.log
        log.record(self.course.clock, self.arm.time)
        return RunStatus(
            self.phase,
            self._stamp_ns,
            stamp(start),
            stamp(start, schedule.first_lap),
            schedule.period,
            schedule.laps,
            self.reason,
            stamp(self._stopped_at) if self.faults and self.epoch_ns else None,
            state=self.state.value,
            fault=self.faults[0].as_data() if self.faults else None,
            rate=self.rate,
            override=self.pace.override,
            clock=log.take(self.epoch_ns),
            horizon=self.horizon,
        )

    @property
    def horizon(self) -> float:
        """Seconds of the path that are wanted ahead of the clock, to stop on even in a silence."""
        silence = self.schedule.timeout if self.schedule.timeout < math.inf else 0.0
        return self.interface.lookahead + max(silence, TRANSIT) + self.reference.stop_length

    def _on(self, event: Event) -> bool:
        """Move by the table, and do what the new state begins with. False if it has no entry."""
        before, state = self.state, TRANSITIONS[self.state].get(event)
        if state is None:
            return False
        self.state, self._since, self._next_event = state, self.now, 0.0
        self._note_phase()
        if before is State.WAITING and state is State.HOLDING:
            self._brake_from_arm()
        elif state in UNHEEDED or before in UNHEEDED:
            self._hold(self.arm.q)
        elif state is State.BRAKING:
            self._brake_from_arm()
        elif state is State.STOPPING:
            self._keep_pace()
        return True

    def _note_phase(self) -> None:
        state, start = self.state, self.reference.start
        if state in UNDER_WAY and start is not None:
            on_path = self.playhead.tick(self.now).reading >= start - TIME_TOLERANCE
            self.phase = Phase.TRACKING if on_path else Phase.TRAVELLING
        elif state in BEFORE_START or state in ENDING:
            self.phase = Phase.BRAKING if state in ENDING else Phase.HOLDING
        elif state in FINAL:
            self.phase = Phase(state.value)

    def _keep_pace(self) -> None:
        """Have the clock head for the rate that is wanted."""
        self._on(Event.PAUSE if self.pace.holds else Event.RESUME)
        playhead, state = self.playhead, self.state
        rate = self.pace.rate if state is State.EXECUTING else 0.0
        if self.interface.is_halted and not rate and (state in UNDER_WAY or state in ENDING):
            if not playhead.rests(self.now):
                playhead.halt(self.now)
        elif rate != self.course.clock.last.rate and (
            state in UNDER_WAY or (state is State.STOPPING and self.reference.start is not None)
        ):
            playhead.change_rate(self.now, rate)
            self._next_event = 0.0

    def _shaped(self, course: Course) -> Course:
        for part in self.parts:
            course = part.shape(course, self)
        return course

    def _go_with_arm(self) -> None:
        """A horizon has come too late to keep the arm off the last one's tail."""
        self.playhead.course = self.interface.take_sent_course()
        if self.state in UNDER_WAY:
            self.playhead.refresh(self.now)
            self._keep_pace()
        elif self.state is State.FINISHING and not self._has_passed(self.reference.end):
            self.playhead.change_rate(self.now, self.pace.rate)

    def _end_silence(self) -> None:
        """Find the arm again, after a time in which it went unseen."""
        now, dt, q, v, _ = self.arm
        self.silence(Cause.NO_STATES, dt, self.schedule.no_states)
        if not self.interface.keeps_course and self.state not in UNHEEDED:
            most = self.supervisor.safety.max_step
            if self.state in UNDER_WAY or (self.state is State.STOPPING and self.reference.start):
                distance = self.playhead.rejoin(now - dt, now, q, v)
            else:
                distance = float(np.abs(self.course.at(now).q - q).max())
            if distance > most:
                finding = f"the arm is {distance:.3g} rad from its path after a silence"
                self.fail(Fault(finding, Cause.LEFT_PATH, value=distance, limit=most))
                self._brake_from_arm()
            elif self._following is not None:
                self._following.forget_motion()
        self.pace.holds.pop(Cause.NO_STATES, None)
        self._reference_heard = max(self._reference_heard, now - self.schedule.timeout / 2)
        self._keep_pace()

    def _watch(self, reference: JointSample) -> None:
        """Fault on a state that is unsafe, and note in it whether the arm may not be obeying."""
        (now, dt, q, v, _), following, state = self.arm, self._following, self.state
        if state in UNHEEDED:
            self.interface.idle()
            if np.abs(q - reference.q).max() > self.supervisor.safety.max_step / 2:
                self._hold(q)
            return None
        if following is None or state is State.RELIEVING:
            return self.supervisor.watch(q, v, reference)
        try:
            following.watch(now, q, reference.q)
        finally:
            rests = state is not State.EXECUTING or self.phase is not Phase.TRACKING
            if following.stalled or (rests and not reference.v.any()):
                self.arm = ArmState(now, dt, q, v, stalled=True)
        try:
            return self.supervisor.watch(q, v, reference)
        except Fault:
            following.blame_stall()  # A fast reference may be too far off before a stall counts.
            raise

    def _advance(self) -> None:
        """Raise the events whose time has come."""
        try:
            if self.state is State.HOLDING or self.phase is Phase.TRAVELLING:
                self._check_hold()
            if self.state is State.HOLDING:
                if self.pace.wants_start and self.now - self._since >= self.schedule.hold:
                    self._start_path()
            elif self.state in ENDING:
                self._settle()
            if self.state in UNDER_WAY:
                self._follow_path()
        except Fault as fault:
            self.fail(fault)

    def _start_path(self) -> None:
        schedule, held = self.schedule, self.course.curve.q[-1]
        moves_at = self.playhead.tick(self.now).reading + schedule.start_delay
        distance = 0.0 if schedule.initial is None else np.abs(schedule.initial - held).max()
        # An approach has been checked only from where the arm was found.
        moved = np.abs(held - self._first_pose).max()
        if distance > schedule.longest_approach or moved > self.supervisor.safety.max_step:
            return self.fail(Fault(MOVED.format(moved or distance), Cause.MOVED, KEEP_STILL))
        curve = _resting(moves_at, held)
        if schedule.initial is not None and (distance > 1e-9 or schedule.via):
            approach = self.supervisor.approach(moves_at, held, schedule.initial, schedule.via)
            curve = self.course.curve.then(approach)
        self.reference.begin(curve, schedule.duration, replaced=schedule.initial is None)
        self._lap_ends = curve.end + schedule.lap_end(0.0)
        self._reference_heard = self.now + schedule.start_delay
        self.playhead.start(moves_at, self.pace.rate)
        self._on(Event.START)
        return self._keep_pace()

    def _follow_path(self) -> None:
        reference, schedule, reading = (
            self.reference,
            self.schedule,
            self.playhead.tick(self.now).reading,
        )
        assert reference.start is not None
        self._note_phase()
        end = reference.end - TIME_TOLERANCE
        if self._following is not None and reading >= min(self._lap_ends, end):
            lap_is_over = self._lap_ends < math.inf
            self._lap_ends = reference.start + schedule.lap_end(reading - reference.start)
            if lap_is_over:
                self._following.end_lap()
        if reading >= end and reference.is_complete:
            self._on(Event.PATH_ENDED)
            return
        self._watch_reference(reading)
        lap_ends = self._lap_ends if self._following else math.inf
        if self.state is State.EXECUTING and self.phase is Phase.TRACKING:
            # The clock is never faster than the arm's.
            ahead = min(end, lap_ends, reference.lasts_until) - reading
            silent = self._reference_heard + schedule.timeout
            self._next_event = min(self.now + ahead - TIME_TOLERANCE, silent)

    def _watch_reference(self, reading: float) -> None:
        reference, timeout = self.reference, self.schedule.timeout
        if not reference.is_complete and self._has_passed(reference.curve.end + TIME_TOLERANCE):
            raise Fault("the joint reference ran out", Cause.NO_REFERENCE, STALLED)
        silence = 0.0 if reference.is_complete else self.now - self._reference_heard
        finding = "no joint reference came"
        if reading > reference.lasts_until and timeout < math.inf:
            paused = self.now - self._since if self.state is State.PAUSED else 0.0
            if silence <= timeout:
                finding, silence = "the joint reference ran out", timeout + paused + 1e-9
        self.silence(Cause.NO_REFERENCE, silence, finding, STALLED)

    def _has_passed(self, reading: float) -> bool:
        return self.course.clock.at(self.playhead.earliest(self.now)).reading >= reading

    def _is_far_off(self) -> bool:
        gaps = np.abs(self.course.at(self.arm.time).q - self.arm.q)
        return self.interface.brakes_from_arm and gaps.max() > FAR_OFF

    def _is_held(self) -> bool:
        return not self.course.at(self.interface.course_time(self.now)).v.any()

    def _check_hold(self) -> None:
        reading = self.playhead.tick(self.now).reading
        if not self.schedule.hold or reading >= self.playhead.moves_at:
            return
        held, q = self.course.curve.at(reading).q, self.arm.q
        moved = np.abs(q - held).max()
        if moved > SAME_POSE and (fault := wrong_gravity(self.interface, held, q)):
            self.arm = self.arm._replace(stalled=False)  # It obeys, and must be told.
            raise fault
        starts_from_hold = self.state in UNDER_WAY and not self.interface.brakes_from_arm
        if starts_from_hold and self.arm.stalled and self.supervisor.is_a_step(held, q):
            advice = f"{KEEP_STILL}. If it sags that much, raise safety.max_step"
            raise Fault(MOVED.format(moved), Cause.MOVED, advice)

    def _settle(self) -> None:
        """End the run, but first take back a setpoint that would press on an obstacle for ever."""
        now, hold = self.now, self.schedule.hold
        if self.state is State.DETACHED:  # Nothing that we send can bring the arm to rest.
            if now > self._since + hold:
                self._on(Event.GIVE_UP)
            return
        if not self.playhead.rests(now):
            self._since = now
        fastest, late = np.abs(self.arm.v).max(), now > self._since + LONGEST_SETTLING
        if now <= self._since + hold / 2 or (fastest >= AT_REST and not late):
            return
        if fastest > 10 * AT_REST:
            finding = "the arm had not come to rest when the run ended"
            self.fail(Fault(finding, Cause.NOT_AT_REST, value=fastest, limit=10 * AT_REST))
        time = self.interface.course_time(now)
        held, found = self.course.at(time).q, self.arm.q
        gaps, most = np.abs(held - found), self.supervisor.safety.max_error / 2
        if gaps.max() > most and not self.interface.brakes_from_arm:
            if self.state is State.FINISHING:
                finding = f"the arm has stopped {gaps.max():.3g} rad short of the path's end"
                self.arm = self.arm._replace(stalled=False)
                self.fail(Fault(finding, Cause.NOT_FOLLOWING, value=gaps.max(), limit=most))
            if self.reference.start is None:  # Moved while it was held, it may not be listening.
                self._hold(found)
            elif self._on(Event.BLOCKED):
                begins, relieved = self.playhead.earliest(now), np.where(gaps > most, found, held)
                self._leave_path(self.supervisor.approach(begins, held, relieved))
                self.interface.replan(begins)
                return
        self.interface.before_release()
        self._on(Event.AT_REST)

    def _brake_from_arm(self) -> None:
        """A servo is only held where it is, since it follows no reference that it may lag."""
        time, (_, _, q, v, _) = self.interface.course_time(self.now), self.arm
        if self.state is not State.HOLDING and not self.interface.brakes_from_arm:
            return self._hold(q)
        planned = math.inf if self.reference.start is None else np.abs(self.course.at(time).v).max()
        # Where no limit forbids it, feedback alone takes off the speed that a fault has added.
        most = np.where(np.isfinite(self.supervisor.robot.limits.acceleration), math.inf, planned)
        measured = JointSample(q, np.clip(v, -most, most) * (np.abs(v) > AT_REST), np.zeros(len(q)))
        return self._leave_path(self.supervisor.braking(time, measured, planned=planned))

    def _hold(self, q: Array) -> None:
        self._leave_path(_resting(self.interface.course_time(self.now), q))
        self.interface.forget()

    def _leave_path(self, curve: JointCurve) -> None:
        self.playhead.leave_path(self.arm.time, curve)
        if self._following is not None:
            self._following.forget()


def _resting(until: float, q: Array) -> JointCurve:
    return JointCurve.through([until - 1.0, until], [JointSample.at_rest(q)] * 2)
