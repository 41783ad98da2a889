"""Our encoders and decoders against rosbags' serialiser."""

import numpy as np
import pytest
from made_bags import ROS2, header, joint_state, message
from scipy.spatial.transform import Rotation

from robot_tracking.io.messages import cdr, message_types, pose_wire, wire
from robot_tracking.model.poses import PoseSamples
from robot_tracking.trajectory.joint_curve import JointCurve

STAMP = 1_800_000_000_123_456_789
# Names of every length put the numbers that follow at every alignment.
NAMES = [["j" * size, "é", "wrist"][:count] for size in range(1, 9) for count in (1, 3)]
random = np.random.default_rng(0)


def serialized(content, little_endian=True):
    return bytes(ROS2.serialize_cdr(content, content.__msgtype__, little_endian=little_endian))


def duration(nanoseconds):
    return message(ROS2, "builtin_interfaces/Duration", *divmod(int(nanoseconds), 10**9))


def trajectory(names, offsets_ns, values, efforts=0):
    points = [
        message(ROS2, "trajectory_msgs/JointTrajectoryPoint", *point, np.ones(efforts), duration(t))
        for t, point in zip(offsets_ns, values.swapaxes(0, 1), strict=True)
    ]
    return message(ROS2, "trajectory_msgs/JointTrajectory", header(STAMP), names, points)


def pose_trajectory(frame, tool, offsets_ns, rows, derivatives=1):
    def vector(values):
        return message(ROS2, "geometry_msgs/Vector3", *values)

    points = []
    for offset, row in zip(offsets_ns, rows, strict=True):
        turn = message(ROS2, "geometry_msgs/Quaternion", *row[3:7])
        pose = message(ROS2, "geometry_msgs/Transform", vector(row[:3]), turn)
        twists = [
            [message(ROS2, "geometry_msgs/Twist", vector(part[:3]), vector(part[3:]))] * derivatives
            for part in (row[7:13], row[13:])
        ]
        kind = "trajectory_msgs/MultiDOFJointTrajectoryPoint"
        points.append(message(ROS2, kind, [pose], *twists, duration(offset)))
    kind = "trajectory_msgs/MultiDOFJointTrajectory"
    return message(ROS2, kind, header(STAMP, frame), [tool], points)


def random_poses(count):
    rotation = Rotation.random(count, random_state=1).as_matrix()
    poses = PoseSamples(
        random.normal(size=(count, 3)), rotation, *random.normal(size=(2, count, 6))
    )
    turns = Rotation.from_matrix(rotation).as_quat()
    return poses, np.hstack([poses.position, turns, poses.twist, poses.acceleration])


@pytest.mark.parametrize("velocity", [True, False])
@pytest.mark.parametrize("effort", [True, False])
def test_joint_states_are_encoded_as_rosbags_encodes_them(velocity, effort):
    for names in NAMES:
        q, v, tau = random.normal(size=(3, len(names)))
        expected = joint_state(STAMP, names, q, v if velocity else (), tau if effort else ())
        expected.header.frame_id = ""
        encoder = wire.JointStateEncoder(names, velocity, effort)
        assert encoder.encode(STAMP, q, v, tau) == serialized(expected)


@pytest.mark.parametrize("little_endian", [True, False])
def test_one_decoder_follows_joint_states_whose_names_change(little_endian):
    decoder = wire.JointStateDecoder()
    for names in [*NAMES, *NAMES[::-1]]:
        q, effort = random.normal(size=(2, len(names)))
        state = decoder.decode(serialized(joint_state(STAMP, names, q, (), effort), little_endian))
        assert (state.stamp_ns, list(state.names), len(state.velocity)) == (STAMP, names, 0)
        assert np.array_equal([state.position, state.effort], [q, effort])


@pytest.mark.parametrize("count", [1, 7])
def test_commands_match_rosbags_both_ways(count):
    def command(dimensions):
        layout = message(ROS2, "std_msgs/MultiArrayLayout", dimensions, 0)
        return serialized(message(ROS2, "std_msgs/Float64MultiArray", layout, values))

    values = random.normal(size=count)
    assert wire.encode_command(values) == command([])
    labelled = command([message(ROS2, "std_msgs/MultiArrayDimension", "joints", count, 1)])
    assert np.array_equal(wire.decode_command(labelled), values)


@pytest.mark.parametrize("points", [1, 2, 60])
def test_joint_horizons_match_rosbags_both_ways(points):
    offsets = np.arange(points) * 30_000_000
    for names in NAMES:
        values = random.normal(size=(3, points, len(names)))
        curve = JointCurve(2.0 + offsets / 1e9, *values)
        encoded = wire.encode_trajectory(names, STAMP - 2 * 10**9, curve)
        assert encoded == serialized(trajectory(names, offsets, values))
        for efforts, little_endian in ((0, True), (0, False), (len(names), True)):
            data = serialized(trajectory(names, offsets, values, efforts), little_endian)
            found = wire.decode_trajectory(data)
            assert (found.stamp_ns, list(found.names)) == (STAMP, names)
            assert np.array_equal(found.offsets_ns, offsets)
            assert np.array_equal(found.values, values)


def test_a_joint_horizon_without_accelerations_is_refused():
    content = trajectory(["a", "b"], [0, 1, 2], np.ones((3, 3, 2)))
    content.points[2].accelerations = np.zeros(0)
    with pytest.raises(ValueError, match="lacks"):
        wire.decode_trajectory(serialized(content))


@pytest.mark.parametrize("points", [1, 2, 40])
def test_pose_horizons_match_rosbags_both_ways(points):
    offsets, (poses, rows) = np.arange(points) * 30_000_000, random_poses(points)
    for tool, *_ in NAMES[::2]:
        content = pose_trajectory("base", tool, offsets, rows)
        assert pose_wire.encode_reference("base", tool, STAMP + offsets, poses) == serialized(
            content
        )
        for little_endian in (True, False):
            found = pose_wire.decode_reference(serialized(content, little_endian))
            assert found.frame == "base"
            assert np.array_equal(found.stamps_ns, STAMP + offsets)
            assert np.array_equal(found.values, rows)


def test_a_pose_horizon_without_derivatives_has_nan_for_them():
    rows = random_poses(3)[1]
    found = pose_wire.decode_reference(serialized(pose_trajectory("", "t", [0, 5, 9], rows, 0)))
    assert np.array_equal(found.values[:, :7], rows[:, :7])
    assert np.isnan(found.values[:, 7:]).all()


def test_stamped_poses_and_texts_match_rosbags():
    poses, rows = random_poses(2)
    data = pose_wire.encode_poses("world", STAMP + np.arange(2), poses)[1]
    found = ROS2.deserialize_cdr(data, message_types.POSE)
    assert (found.header, found.pose.position.y) == (header(STAMP + 1, "world"), rows[1, 1])
    assert found.pose.orientation.w == rows[1, 6]
    assert np.array_equal(pose_wire.decode_pose(data).values[0, :7], rows[1, :7])
    assert cdr.encode_text("größe") == serialized(message(ROS2, "std_msgs/String", "größe"))


def test_a_message_cut_anywhere_raises_what_callers_catch():
    cases = [
        (wire.JointStateDecoder().decode, joint_state(1, ["a"], [1], [2], [3])),
        (wire.decode_trajectory, trajectory(["a"], [0, 1, 2], np.ones((3, 3, 1)))),
        (pose_wire.decode_reference, pose_trajectory("", "t", [0, 1], random_poses(2)[1])),
    ]
    for decode, content in cases:
        data = serialized(content)
        for length in range(len(data)):
            with pytest.raises(cdr.MALFORMED):
                decode(data[:length])
