"""`python -m benchmarks.live_sender NAMESPACE SECONDS FOLDER CLOCK`: send the circle.

CLOCK is `wall` or `simulator`. It paces the poses, and times the joint states that are noted.
"""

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
from robot_tracking.io.messages.cdr import NANOSECONDS
from robot_tracking.io.messages.wire import JointStateDecoder
from robot_tracking.ros.runtime import qos
from robot_tracking.ros.runtime.lean_node import LeanNode


def main(namespace: str, seconds: float, folder: Path, clock: str) -> None:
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
    message, decoder = PoseStamped(), JointStateDecoder()
    stamp, point, turn = message.header.stamp, message.pose.position, message.pose.orientation
    turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(circle.rotation).as_quat().tolist()
    rows: list[list[float]] = []
    began_ns, now, due = 0, 0.0, 0.0
    deadline = time.monotonic() + 30 * seconds
    while now < seconds and time.monotonic() < deadline:
        node.drain(0.002)
        for data, sent_ns in states.take():
            state = decoder.decode(data)
            now_ns = sent_ns if clock == "wall" else state.stamp_ns
            began_ns = began_ns or now_ns
            rows.append([(now_ns - began_ns) * 1e-9, *state.position])
        if rows:
            now_ns = time.time_ns() if clock == "wall" else now_ns
            now = (now_ns - began_ns) * 1e-9
        if rows and now >= due:
            point.x, point.y, point.z = circle.at(now).tolist()
            stamp.sec, stamp.nanosec = divmod(now_ns * (clock != "wall"), NANOSECONDS)
            targets.publish(message)
            due = now + INTERVAL - now % INTERVAL
        time.sleep(max(due - now, 0.002))
    np.save(folder / "states.npy", rows)
    rclpy.shutdown()


if __name__ == "__main__":
    main(sys.argv[1], float(sys.argv[2]), Path(sys.argv[3]), sys.argv[4])
