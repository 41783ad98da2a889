"""A run's figures, recomputed from its bag with rosbags and the tests' own kinematics."""

from collections import defaultdict

import numpy as np
import plain_kinematics
from rosbags.highlevel import AnyReader


def read_bag(folder):
    """Every message, by topic."""
    messages = defaultdict(list)
    with AnyReader([folder / "bag"]) as reader:
        for connection, _, data in reader.messages():
            messages[connection.topic].append(reader.deserialize(data, connection.msgtype))
    return messages


def stamp_ns(message):
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def recomputed(messages, tool, lap_starts):
    """The largest distance from /tracking/desired_pose in the laps, and each lap's drift."""
    states = {stamp_ns(state): state for state in messages["/joint_states"]}
    first, last = (round(time * 1e9) for time in (lap_starts[0], lap_starts[-1]))
    poses = [pose for pose in messages["/tracking/desired_pose"] if first <= stamp_ns(pose) <= last]
    assert len(poses) >= 100 * (lap_starts[-1] - lap_starts[0]) - 1
    q = [states[stamp_ns(pose)].position for pose in poses]
    urdf, names = messages["/robot_description"][0].data, states[first].name
    reached = plain_kinematics.tool_poses(urdf, tool, names, np.array(q))[0]
    wanted = [[getattr(pose.pose.position, axis) for axis in "xyz"] for pose in poses]
    ends = [states[round(time * 1e9)].position for time in lap_starts]
    drifts = np.linalg.norm(np.diff(ends, axis=0), axis=1)
    return np.linalg.norm(reached - wanted, axis=1).max(), drifts
