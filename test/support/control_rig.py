"""The controller and the stand-in's joints in one process, step by step, without ROS."""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.spatial import KDTree
from stand_in_joints import Chain, Joints, Spline

from robot_tracking.assembly.arm import build_robot
from robot_tracking.assembly.execution import build_controller, longest_silence
from robot_tracking.assembly.plan import build_plan
from robot_tracking.control.interfaces.joint_states import JointStateMerger
from robot_tracking.errors import Cause, Fault
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.execution.schedule import HANDOVER
from robot_tracking.execution.status import Phase
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.tuning.joint_pid import build_pid

COMMANDS = ("effort", "velocity", "position", "trajectory")
PERIOD = 0.002
EPOCH_NS = 1_700_000_000 * 10**9


@cache
def _circle(size):
    keys = {"robot.urdf": "arm6", "path.period": 2.0, "path.size": size, "laps": 1}
    return resolve(load_scenario("circle").updated({**keys, "controller.rate": 1 / PERIOD}))


def circle_plan(command="effort", keys=None):
    """A six-joint arm's circle, with any keys changed."""
    plan = _circle((keys or {}).get("path.size", 0.15))
    chosen = {
        "hardware.command": command,
        "hardware.gravity": "controller",
        "hardware.travel": True,
        "plant.lockstep": False,
        **(keys or {}),
    }
    settings = plan.settings.updated(chosen)
    changes_robot = any(key.startswith("robot.") for key in chosen)
    return build_plan(settings, build_robot(settings.robot) if changes_robot else plan.robot)


@cache
def _knots(plan):
    return JointCurve.joined(list(plan.trajectory.windows()))


def _desired_track(plan):
    return plan.path.sample(np.linspace(0.0, plan.path.duration, 4000)).position


def _furthest(points, line):
    """Of the points, from a polyline."""
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(line, axis=0), axis=1)))
    # One corner in each 0.2 mm, so that a rest doesn't hide a second pass from the search.
    line = np.vstack([line[np.unique(lengths // 2e-4, return_index=True)[1]], line[-1:]])
    nearest = KDTree(line[:-1]).query(points, k=min(12, len(line) - 1))[1].reshape(len(points), -1)
    nearest = np.hstack([nearest, np.maximum(nearest - 1, 0)])
    steps, gaps = line[nearest + 1] - line[nearest], points[:, None] - line[nearest]
    along = np.sum(gaps * steps, axis=2) / np.maximum(np.sum(steps**2, axis=2), 1e-30)
    gaps -= np.clip(along, 0, 1)[..., None] * steps
    return np.linalg.norm(gaps, axis=2).min(axis=1).max()


class Rig:
    """`q`, `v` and `commands` have an entry for each step so far.

    While not `active`, the arm's controller drops every command, and the arm stands still. While
    it `sees` nothing, our controller gets no joint states; while not `awake`, it does nothing.
    Unless it `feeds`, no reference comes.
    """

    def __init__(self, command, keys=None, adds_gravity=False, offset=0.0, lag=0.003, plan=None):
        self.plan = plan = plan or circle_plan(command, keys)
        self.controller = build_controller(plan, lockstep=False, simulated=False)
        self.chain = Chain(bundled_arms()[plan.settings.robot.urdf], "tool0")
        self.joints = Joints(self.chain, plan.initial + offset, PERIOD, lag)
        self.q, self.v, self.commands, self.states, self.setpoints = [], [], [], [], []
        self.feeds = self.sees = self.reports_velocity = self.awake = self.active = True
        self.gains, self.clock_record = None, ClockRecord()
        if plan.settings.hardware.pid_loop:
            p, _, d = build_pid(plan, plan.initial[None])
            self.gains = np.column_stack([p, d])
        self.scaling = 1.0
        """By which a trajectory controller slows its own clock."""
        self.garble = lambda stamp_ns, q: [(stamp_ns, q)]
        """Gives the messages for a state."""
        self._merger = JointStateMerger(plan.robot, None, plan.settings.hardware.timeout)
        self._adds_gravity, self._last, self._was_inactive = adds_gravity, None, False
        self._seen_at = self._spline_time = 0.0

    @property
    def time(self):
        return len(self.q) * PERIOD

    @property
    def path_time(self):
        """Seconds of the path, by the controller's clock."""
        controller = self.controller
        start = controller.reference.start
        return (
            -np.inf if start is None else controller.playhead.tick(controller.now).reading - start
        )

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            self.step()
        return self

    def until(self, condition, longest=30.0):
        while not condition(self.controller):
            assert self.time < longest, self.controller.status()
            self.step()
        return self

    def into_lap(self, seconds=1.3):
        self.controller.start()
        return self.until(lambda _: self.path_time > seconds)

    def at_speed(self, speed):
        """Until the fastest joint, in the lap, has just come up to this speed."""
        self.into_lap().until(lambda _: np.abs(self.joints.v).max() < speed)
        return self.until(lambda _: np.abs(self.joints.v).max() >= speed)

    def scale(self, percent):
        """Move a pendant's slider, which only a trajectory controller on positions heeds itself."""
        if self.plan.command == "trajectory" and self.gains is None:
            self.scaling = percent / 100
            self.run(0.004).controller.scale(1.0, self.scaling, self.time - 0.004)
        else:
            self.controller.scale(percent / 100)

    def lose_controller(self):
        """It falls silent, and after the timeout the watchdog's own takes over if it must."""
        self.awake = False
        if self.plan.command in ("effort", "velocity"):
            self.run(longest_silence(self.plan) + HANDOVER).awake = True
            self.controller = build_controller(self.plan, lockstep=False, simulated=False)
            self.controller.fail(Fault("the controller died", Cause.CONTROLLER_SILENT))
            self.controller.interface.take_over(self._last)

    def to_end(self):
        return self.until(lambda it: it.phase.final)

    def off_path(self, first=0):
        """The furthest [m] that the true tool has been from the desired one's track."""
        return _furthest(self._tool_track(first), _desired_track(self.plan))

    def missed_path(self):
        """And the furthest that any point of the path is from the true tool's track."""
        return _furthest(_desired_track(self.plan)[::5], self._tool_track(0))

    def assert_commands_kept_limits(self):
        """The URDF's, and the effort rate. No setpoint steps by more than its speed allows."""
        model, kind = self.chain.model, self.plan.command
        sent = np.array([it for it in self.setpoints if it is not None])
        steps = np.abs(np.diff(sent, axis=0))
        if kind in ("effort", "velocity"):
            most = model.effortLimit if kind == "effort" else model.velocityLimit
            assert np.all(np.abs(sent) <= most)
            assert kind == "velocity" or np.all(
                steps <= self.plan.safety.effort_rate * PERIOD + 1e-9
            )
        else:
            assert np.all((model.lowerPositionLimit <= sent) & (sent <= model.upperPositionLimit))
            if not self._was_inactive:
                assert np.all(steps <= model.velocityLimit * PERIOD + 1e-9)

    def _tool_track(self, first):
        return np.array([self.chain.tool_position(q) for q in self.q[first::3]])

    def step(self):
        controller, joints = self.controller, self.joints
        if self.feeds and self.awake and len(self.q) % 25 == 0:
            self._feed()
        command = self._answer() if self.awake else None
        self._obey(command)
        self.q.append(joints.q)
        self.v.append(joints.v)
        self.commands.append(command)
        self.states.append(controller.state)

    def _answer(self):
        controller, joints, merger = self.controller, self.joints, self._merger
        v, state = joints.v if self.reports_velocity else np.zeros(0), None
        messages = self.garble(EPOCH_NS + round(self.time * 1e9), joints.q) if self.sees else ()
        for stamp_ns, q in messages:
            state = merger.add(stamp_ns, tuple(self.chain.names), q, v, self.time) or state
        if merger.trouble:
            controller.distrust_stamps(Fault(merger.trouble, Cause.BAD_STATES))
        if state is None:
            silence = self.time - self._seen_at
            return controller.unseen(silence, PERIOD) if silence > 0.01 else None
        self._seen_at, command = self.time, controller.update(*state)
        controller.after_command()
        return command

    def _feed(self):
        """As the trajectory and ik nodes do, by the status."""
        self.clock_record.add(status := self.controller.status())
        if status.phase in (Phase.TRAVELLING, Phase.TRACKING):
            knots, now = _knots(self.plan), max(status.path_ns - status.start_ns, 0) * 1e-9
            ahead = now + max(self.plan.horizon, status.horizon)
            first, last = np.searchsorted(knots.times, [now, ahead])
            horizon = knots.part(min(max(first - 1, 0), len(knots.times) - 2), last)
            start = (status.start_ns - self.controller.epoch_ns) * 1e-9
            self.controller.add_reference(replace(horizon, times=horizon.times + start))

    def _obey(self, command):
        joints, kind = self.joints, self.plan.command
        if command is not None and kind == "trajectory":
            points = list(np.stack([command.q, command.v, command.a], axis=1))
            self._spline_time, efforts = self.time, command.effort
            now = self.time + 1e-9
            command = Spline(list(command.times), points, now, joints.q, joints.v, efforts)
        self._last = self._last if command is None else command
        if not self.active:
            self._last, self._was_inactive = None, True
        setpoint = self._last
        if self._last is None:
            joints.brake()
        elif kind == "effort":
            joints.apply_effort(self._last, self._adds_gravity)
        elif kind == "velocity":
            joints.follow_velocity(self._last)
        elif kind == "position":
            joints.follow_position(self._last)
        elif self.gains is not None:
            torque = self._last.torque(self.time, PERIOD, joints, self.gains)
            joints.apply_effort(torque, self._adds_gravity)
            setpoint = self._last.position(self.time)
        else:
            self._spline_time += self.scaling * PERIOD
            joints.follow_position(setpoint := self._last.position(self._spline_time))
        self.setpoints.append(setpoint)
