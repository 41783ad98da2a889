"""The nodes that give references, each started alone from ROS parameters."""

import math
import signal
import sys

import numpy as np
import plain_kinematics
import pytest
from cases import BENT
from onlooker import onlooking

from robot_tracking.io.urdf.bundled import bundled_arms

JOINTS = [f"joint{number}" for number in range(1, 8)]


@pytest.fixture
def onlooker(require, tmp_path):
    require("rclpy")
    with onlooking(tmp_path) as found:
        yield found


def start_alone(onlooker, node, *parameters):
    ros = ["--ros-args", "-r", f"__ns:={onlooker.namespace}", "-p", f"robot.start:={BENT.tolist()}"]
    ros += [word for parameter in parameters for word in ("-p", parameter)]
    return onlooker.start([sys.executable, "-m", f"robot_tracking.ros.{node}", *ros])


def tool_at(positions):
    return plain_kinematics.tool_poses(
        bundled_arms()["arm7"].read_text(), "tool0", JOINTS, positions
    )


def nanoseconds(time):
    return time.sec * 10**9 + time.nanosec


def test_ik_follows_a_target_and_holds_while_it_is_bad(onlooker):
    from diagnostic_msgs.msg import DiagnosticArray
    from geometry_msgs.msg import Point, Pose, PoseStamped, Quaternion
    from std_msgs.msg import Header
    from trajectory_msgs.msg import JointTrajectory

    ik = start_alone(onlooker, "ik")
    horizons = onlooker.listen(JointTrajectory, "tracking/joint_reference")
    reports = onlooker.listen(DiagnosticArray, "diagnostics")
    publisher = onlooker.node.create_publisher(PoseStamped, "tracking/target", 1)
    (home,), rotation = tool_at(BENT)

    def aim(point, until, frame="base_link", turn=1.0):
        orientation = Quaternion(**dict(zip("xyzw", turn * rotation.as_quat()[0], strict=True)))
        pose = Pose(position=Point(**dict(zip("xyz", point, strict=True))), orientation=orientation)
        message = PoseStamped(header=Header(frame_id=frame), pose=pose)
        onlooker.wait(lambda: publisher.publish(message) or (horizons and reports and until()))

    def is_at(point):
        return np.linalg.norm(tool_at(horizons[-1].points[0].positions)[0][0] - point) < 1e-6

    def says(text):
        return lambda: text in reports[-1].status[0].message

    first, second = home + [-0.05, 0.08, 0.0], home + [0.0, 0.0, 0.05]
    aim(first, lambda: is_at(first))
    aim(second, says("its frame is 'camera'"), frame="camera")
    aim(second, says("quaternion is zero"), turn=0.0)
    aim([math.nan, 0.0, 0.0], says("not finite"))
    aim([400.0, 0.0, 300.0], says("Give it in metres"))
    assert is_at(first)
    aim([3.0, 0.0, 0.0], says("Staying as near as it can: the target is out of reach"))
    aim(second, lambda: is_at(second) and says("Following")())
    ik.send_signal(signal.SIGINT)
    assert onlooker.exit_status(ik) == 0


def test_ik_follows_a_velocity_until_the_messages_stop(onlooker):
    from geometry_msgs.msg import TwistStamped
    from trajectory_msgs.msg import JointTrajectory

    start_alone(onlooker, "ik")
    horizons = onlooker.listen(JointTrajectory, "tracking/joint_reference")
    publisher, message = onlooker.publisher(TwistStamped, "tracking/twist", 1), TwistStamped()
    message.twist.linear.y = -0.05
    onlooker.wait(lambda: horizons)

    def moved():
        return tool_at(horizons[-1].points[0].positions)[0][0] - tool_at(BENT)[0][0]

    onlooker.wait(lambda: publisher.publish(message) or moved()[1] < -0.04)
    onlooker.wait(lambda: not np.any([point.velocities for point in horizons[-1].points]))
    assert np.abs(moved()[[0, 2]]).max() < 1e-3 and moved()[1] > -0.15
    assert not np.any([horizon.points[-1].velocities for horizon in horizons])


def test_ik_alone_follows_the_trajectory_node_alone(onlooker):
    from geometry_msgs.msg import PoseStamped
    from trajectory_msgs.msg import JointTrajectory

    start_alone(onlooker, "ik")
    horizons = onlooker.listen(JointTrajectory, "tracking/joint_reference")
    poses = onlooker.listen(PoseStamped, "tracking/desired_pose")
    onlooker.wait(lambda: horizons)
    start_alone(onlooker, "trajectory", "scenario:=circle", "path.size:=0.1", "laps:=100")

    def on_the_path():
        if len(poses) < 150:
            return False
        times = [
            nanoseconds(pose.header.stamp) - nanoseconds(poses[0].header.stamp) for pose in poses
        ]
        horizon = horizons[-10]
        now = nanoseconds(horizon.header.stamp) - nanoseconds(poses[0].header.stamp)
        wanted = [
            np.interp(now, times, [getattr(pose.pose.position, axis) for pose in poses])
            for axis in "xyz"
        ]
        point = horizon.points[0]
        moving = np.abs(point.velocities).max() > 0.1
        return moving and np.linalg.norm(tool_at(point.positions)[0][0] - wanted) < 2e-5

    assert onlooker.wait(on_the_path)


def test_a_node_refuses_a_bad_parameter_with_status_2(onlooker):
    node = start_alone(onlooker, "trajectory", "path.size:=-1.0")
    assert onlooker.exit_status(node) == 2
    assert "path.size: -1.0 is out of range" in onlooker.log(node)
    assert "Traceback" not in onlooker.log(node)
