"""`python -m benchmarks.live_sender NAMESPACE SECONDS FOLDER`: send the circle, note the joints."""

import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import PoseStamped
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from benchmarks.live_stream import INTERVAL, Circle
from robot_tracking.io.messages import topics
from robot_tracking.io.messages.wire import JointStateDecoder
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import LeanNode


def main(namespace: str, seconds: float, folder: Path) -> None:
    """Each pose is the circle's at the instant of sending."""
    rclpy.init()
    node, circle = LeanNode("sender", namespace=namespace), Circle(**np.load(folder / "circle.npz"))
    targets = node.create_publisher(PoseStamped, topics.TARGET, qos.reliable(1))
    statuses = node.inbox(String, topics.STATUS, qos.newest())
    states = node.inbox(JointState, topics.JOINT_STATES, qos.best_effort(1))
    deadline, tracking = time.monotonic() + 90, False
    while not (tracking and targets.get_subscription_count() >= 2):  # The ik node, the recorder.
        if time.monotonic() > deadline:
            sys.exit("The run did not start.")
        time.sleep(0.1)
        node.drain(0.01)
        tracking = tracking or any(b'"tracking"' in data for data, _ in statuses.take())
    message, heard = PoseStamped(), []
    point, turn = message.pose.position, message.pose.orientation
    turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(circle.rotation).as_quat().tolist()
    began = time.time()
    while (now := time.time() - began) < seconds:
        point.x, point.y, point.z = circle.at(now).tolist()
        targets.publish(message)
        node.drain(0.002)
        heard += states.take()
        time.sleep(INTERVAL - (time.time() - began) % INTERVAL)
    decoder = JointStateDecoder()
    rows = [[sent_ns * 1e-9 - began, *decoder.decode(data)[2]] for data, sent_ns in heard]
    np.save(folder / "states.npy", rows)
    rclpy.shutdown()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), Path(sys.argv[3]))
