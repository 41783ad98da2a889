"""The names of the message types in a run's bag, and their definitions."""

from functools import cache
from typing import Any

JOINT_STATE = "sensor_msgs/msg/JointState"
STRING = "std_msgs/msg/String"
CLOCK = "rosgraph_msgs/msg/Clock"
COMMAND = "std_msgs/msg/Float64MultiArray"
JOINT_TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
POSE_TRAJECTORY = "trajectory_msgs/msg/MultiDOFJointTrajectory"
POSE = "geometry_msgs/msg/PoseStamped"
TRANSFORMS = "tf2_msgs/msg/TFMessage"


@cache
def type_store() -> Any:
    """rosbags' definitions of the standard messages."""
    from rosbags.typesys import Stores, get_typestore  # Slow, and reading a ROS 2 bag needs none.

    return get_typestore(Stores.ROS2_JAZZY)
