"""The two topics of the control loop: joint states in, commands out."""

from __future__ import annotations

import math
import time

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from robot_tracking.io.messages import topics
from robot_tracking.io.messages.wire import decode_command, encode_command, encode_trajectory
from robot_tracking.model.arrays import Array
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.copier import Copier
from robot_tracking.ros.runtime.lean_node import TELLS_SENDING_TIME, Inbox, Listener, listener_name
from robot_tracking.ros.runtime.node import TrackingNode
from robot_tracking.settings.keys import chosen
from robot_tracking.trajectory.joint_curve import Command, JointCurve, JointSample

STATES_QUEUE = 8
"""Enough for a state that is split over several messages, and too few to hold stale ones."""
LONGEST_DRAIN = 0.02


class ArmLink:
    """Joint states come through a `Listener`, so that nothing else delays them."""

    def __init__(self, node: TrackingNode) -> None:
        plan, settings = node.plan, node.plan.settings
        self._node, self._joints = node, plan.robot.joints
        self._order = self._joints if node.simulated else chosen(settings.hardware.joints)
        # The controller may list joints of robot.locked too, which are told to stay where they are.
        held = [name for name in self._order if name not in self._joints]
        self._held = np.array([plan.robot.held[name] for name in held])
        self._names = (*self._joints, *held)
        self._places = np.array([*map(self._names.index, self._order)])
        self._padding = self._held * (plan.command == "position")
        controller = topics.SIMULATOR if node.simulated else chosen(settings.hardware.controller)
        self._topic, self.copier = topics.command_topic(controller, plan.command), Copier(node)
        self._publisher = node.create_publisher(
            JointTrajectory if plan.command == "trajectory" else Float64MultiArray,
            self._topic,
            qos.reliable(100 if node.lockstep else 1),
        )
        self._step = None
        if node.lockstep and plan.command == "trajectory":
            self._step = node.create_publisher(Empty, topics.SIMULATOR_STEP, qos.reliable(1))
        self._listener = Listener(node)
        profile = (qos.reliable if node.lockstep else qos.best_effort)(STATES_QUEUE)
        self._states = self._listener.inbox(JointState, node.states_topic, profile)
        self.states_topic = self._states.topic
        self._commands: Inbox | None = None
        self._backlog_after, self._received = 1.5 * plan.period_ns * 1e-9, 0.0
        self._period_ns, self._least_age_ns = plan.period_ns, math.inf
        # Positions that land in one cycle of the arm add up to a jump.
        spaced = plan.command == "position" and not node.lockstep
        self._spacing, self._sent = spaced * plan.period_ns * 0.5e-9, 0.0

    @property
    def is_heard(self) -> bool:
        """Whether anything but our own nodes subscribes to the commands."""
        ends = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        names = (listener_name("watchdog"), listener_name("recorder"), "recorder")
        ours = sum(end.node_name in names for end in ends)
        return self._publisher.get_subscription_count() > ours

    def receive(self, timeout: float) -> list[bytes]:
        """Wait up to `timeout` seconds for a joint state. Returns all that have come, as CDR."""
        if not self._listener.serve(timeout):
            return [data for data, _ in self._states.take()]
        now, messages = time.monotonic(), self._states.take()
        if not self._node.lockstep:
            if (early := self._sent + self._spacing - now) > 0:
                time.sleep(early)
            # Looking for a backlog would delay every command. There is none without a pause, nor
            # behind a state that has only just been sent.
            is_fresh = bool(messages) and self._is_fresh(messages[-1][1])
            if early > 0 or (now - self._received > self._backlog_after and not is_fresh):
                self._listener.drain(LONGEST_DRAIN)
                messages += self._states.take()
            self._received = now
        return [data for data, _ in messages]

    def overhear(self) -> None:
        """From now on, keep the latest of a forward controller's commands."""
        topic = self._publisher.topic_name
        self._commands = self._listener.inbox(Float64MultiArray, topic, qos.best_effort(1))

    def stop_overhearing(self) -> Array | None:
        """Returns that command, from root to tool, if a sound one has come."""
        if self._commands is None or self._commands.subscription is None:
            return None
        self._listener.drain(LONGEST_DRAIN)
        self._listener.destroy_subscription(self._commands.subscription)
        heard, self._commands = self._commands.take(), None
        for data, _ in heard:
            command = decode_command(data)
            if len(command) == len(self._order) and np.isfinite(command).all():
                return command[np.argsort(self._places)][: len(self._joints)]
        return None

    def send(self, command: Command | None, epoch_ns: int) -> None:
        """Publish a command, in the controller's order. A curve's times count from `epoch_ns`."""
        if isinstance(command, JointCurve):
            message = encode_trajectory(self._names, epoch_ns, self._padded(command))
            self.copier.publish(self._publisher, self._topic, message)
        elif command is not None:
            if self._order != self._joints:
                padded = np.concatenate([command, self._padding]) if len(self._held) else command
                command = padded[self._places]
            self.copier.publish(self._publisher, self._topic, encode_command(command))
            self._sent = time.monotonic()
        if self._step is not None:
            self._step.publish(Empty())

    def _is_fresh(self, sent_ns: int) -> bool:
        """Whether it took about the least time that any has, whatever the hosts' clocks say."""
        age_ns, least_ns = time.time_ns() - sent_ns, self._least_age_ns
        self._least_age_ns = min(age_ns, least_ns + 1e-3 * self._period_ns)  # Clocks drift.
        return TELLS_SENDING_TIME and abs(age_ns - least_ns) < self._period_ns / 2

    def _padded(self, curve: JointCurve) -> JointCurve:
        if not len(self._held):
            return curve
        held = np.tile(self._held, (len(curve.times), 1))
        pairs = zip(curve.knot(slice(None)), JointSample.at_rest(held), strict=True)
        return JointCurve(curve.times, *map(np.hstack, pairs))
