"""The control loop's floor: a bare rclpy node that answers each joint state with its efforts."""

import signal
import time
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

PATIENCE = 60.0
"""Seconds without a joint state after which it gives up, should nobody end it."""


def echo(note: Callable[[int], None]) -> None:
    """Until SIGTERM, call `note` with the stamp of each state that has just been answered."""
    rclpy.init(signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node = rclpy.create_node("echo")
    publisher = node.create_publisher(Float64MultiArray, "simulator/commands", 1)
    heard = time.monotonic()

    def answer(state: JointState) -> None:
        nonlocal heard
        publisher.publish(Float64MultiArray(data=state.effort))
        note(state.header.stamp.sec * 1_000_000_000 + state.header.stamp.nanosec)
        heard = time.monotonic()

    profile = QoSProfile(depth=8, reliability=ReliabilityPolicy.BEST_EFFORT)
    node.create_subscription(JointState, "joint_states", answer, profile)
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    ended: list[int] = []
    signal.signal(signal.SIGTERM, lambda number, _: ended.append(number))
    while not ended and time.monotonic() - heard < PATIENCE:
        executor.spin_once(timeout_sec=0.01)
    node.destroy_node()
    rclpy.try_shutdown()
