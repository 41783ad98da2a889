"""The two topics of the control loop: joint states in, commands out."""

from __future__ import annotations

import numpy as np
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.parameter import Parameter
from sensor_msgs.msg import JointState
from std_msgs.msg import Empty, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

from robot_tracking.analysis import topics
from robot_tracking.analysis.wire import decode_command, encode_command, encode_trajectory
from robot_tracking.model.arrays import Array
from robot_tracking.paths.joint_curve import Command, JointCurve
from robot_tracking.ros import qos
from robot_tracking.ros.inbox import Inbox
from robot_tracking.ros.node import TrackingNode

STATES_QUEUE = 8
"""Enough for a state that is split over several messages, and too few to hold stale ones."""


class ArmLink:
    """The subscription lives on a hidden node of its own, with an executor of its own.

    rclpy's executor takes longer for every service and subscription that it serves, and a node's
    parameter services alone cost more than the control law.
    """

    def __init__(self, node: TrackingNode) -> None:
        plan, scenario = node.plan, node.plan.scenario
        self._node, self._joints = node, plan.robot.joints
        order = self._joints if node.simulated else scenario["hardware.joints"]
        self._order = None if order == self._joints else np.array([*map(self._joints.index, order)])
        controller = topics.SIMULATOR if node.simulated else scenario["hardware.controller"]
        self._publisher = node.create_publisher(
            JointTrajectory if plan.command == "trajectory" else Float64MultiArray,
            topics.command_topic(controller, plan.command),
            qos.reliable(100 if node.lockstep else 1),
        )
        self._step = None
        if node.lockstep and plan.command == "trajectory":
            self._step = node.create_publisher(Empty, topics.SIMULATOR_STEP, qos.reliable(1))
        self.states_topic: str = node.resolve_topic_name(node.states_topic)
        self._listener = Node(
            f"_{node.get_name()}_states",
            namespace=node.get_namespace(),
            use_global_arguments=False,
            enable_rosout=False,
            start_parameter_services=False,
            parameter_overrides=[Parameter("start_type_description_service", value=False)],
        )
        profile = (qos.reliable if node.lockstep else qos.best_effort)(STATES_QUEUE)
        self._heard: list[bytes] = []
        self._states = self._listener.create_subscription(
            JointState, self.states_topic, self._heard.append, profile, raw=True
        ).handle
        self._commands: Inbox | None = None
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self._listener)

    @property
    def is_heard(self) -> bool:
        """Whether anything but our own nodes subscribes to the commands."""
        ends = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        ours = sum(end.node_name in ("watchdog", "recorder") for end in ends)
        return self._publisher.get_subscription_count() > ours

    def receive(self, timeout: float) -> list[bytes]:
        """Wait up to `timeout` seconds for a joint state. Returns all that have come, as CDR."""
        self._executor.spin_once(timeout_sec=timeout)
        messages = self._heard[:]
        self._heard.clear()
        if messages and not self._node.lockstep:
            with self._states:
                for _ in range(STATES_QUEUE):
                    if (taken := self._states.take_message(JointState, True)) is None:
                        break
                    messages.append(taken[0])
        return messages

    def overhear(self) -> None:
        """From now on, keep the latest of a forward controller's commands."""
        topic = self._publisher.topic_name
        self._commands = Inbox(self._node, Float64MultiArray, topic, qos.best_effort(1))

    def overheard(self) -> Array | None:
        """That command, from root to tool; None if no sound one has come."""
        for data, _ in self._commands.take() if self._commands else ():
            command = decode_command(data)
            if len(command) == len(self._joints) and np.isfinite(command).all():
                return command if self._order is None else command[np.argsort(self._order)]
        return None

    def send(self, command: Command | None, epoch_ns: int) -> None:
        """Publish a command, in the controller's order. A curve's times count from `epoch_ns`."""
        if isinstance(command, JointCurve):
            self._publisher.publish(encode_trajectory(self._joints, epoch_ns, command))
        elif command is not None:
            self._publisher.publish(
                encode_command(command if self._order is None else command[self._order])
            )
        if self._step is not None:
            self._step.publish(Empty())
