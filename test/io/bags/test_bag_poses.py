"""Paths in bags that the rosbags library wrote, and as `topic echo` prints them."""

import json
from dataclasses import asdict

import numpy as np
import pytest
import yaml
from cases import bundled_robot
from file_edits import results_of_edits
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

from robot_tracking.assembly.waypoints import file_waypoints
from robot_tracking.errors import InputError
from robot_tracking.io.bags import bag_poses
from robot_tracking.io.path_files.echoed_poses import MOST_ECHO_BYTES
from robot_tracking.io.path_files.waypoint_file import read_waypoints
from robot_tracking.settings.scenario import load_scenario

ROS2, ROS1 = get_typestore(Stores.ROS2_JAZZY), get_typestore(Stores.ROS1_NOETIC)
ROBOT = bundled_robot()
POINTS = np.array([[0.5, -0.1, 0.3], [0.5, 0.0, 0.35], [0.5, 0.1, 0.3]])
DOWN = np.diag([1.0, -1.0, -1.0])


def header(store, seconds, frame):
    stamp = store.types["builtin_interfaces/msg/Time"](int(seconds), round(seconds % 1 * 1e9))
    return store.types["std_msgs/msg/Header"](*[0] * (store is ROS1), stamp, frame)


def poses(times=(7.5, 8.25, 10), frame=ROBOT.root, turn=(1.0, 0.0, 0.0, 0.0), store=ROS2):
    def make(name, *values):
        return store.types[f"geometry_msgs/msg/{name}"](*values)

    return [
        make(
            "PoseStamped",
            header(store, time, frame),
            make("Pose", make("Point", *point), make("Quaternion", *turn)),
        )
        for time, point in zip(times, POINTS.tolist(), strict=False)
    ]


def path(stamped, frame=ROBOT.root):
    return ROS2.types["nav_msgs/msg/Path"](header(ROS2, 0, frame), stamped)


def write(bag, storage="MCAP", **topics):
    if storage == "ROS1":
        writer, store, serialize = rosbag1.Writer(bag), ROS1, ROS1.serialize_ros1
    else:
        writer = rosbag2.Writer(bag, version=9, storage_plugin=rosbag2.StoragePlugin[storage])
        store, serialize = ROS2, ROS2.serialize_cdr
    with writer:
        for topic, messages in topics.items():
            kind = messages[0].__msgtype__
            connection = writer.add_connection(f"/{topic}", kind, typestore=store)
            for count, message in enumerate(messages):
                writer.write(connection, (100 + 2 * count) * 10**9, serialize(message, kind))
    return bag


def read(file, **keys):
    keys = {f"path.{name}": value for name, value in {"file": file, **keys}.items()}
    return file_waypoints(load_scenario(None, keys).path, ROBOT)


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3", "ROS1"])
def test_a_stream_of_poses_keeps_its_stamps(tmp_path, storage):
    messages = poses(store=ROS1 if storage == "ROS1" else ROS2)
    waypoints = read(write(tmp_path / ("a.bag" if storage == "ROS1" else "a"), storage, p=messages))
    assert waypoints.positions == pytest.approx(POINTS)
    assert waypoints.rotations == pytest.approx(np.array([DOWN] * 3))
    assert waypoints.times == pytest.approx([0, 0.75, 2.5])


def test_unstamped_poses_are_timed_as_they_were_recorded(tmp_path):
    for name, messages in (("a", poses((0, 0, 0))), ("b", [each.pose for each in poses()])):
        waypoints = read(write(tmp_path / name, p=messages))
        assert waypoints.times.tolist() == [0, 2, 4] and "recorded" in waypoints.notes[0]


@pytest.mark.parametrize(
    ("stamps", "times"),
    [((1, 2, 4), [0, 1, 3]), ((0, 0, 0), None), ((5, 5.05, 5.1), None)],
    ids=["timed", "unstamped", "stamped as it was made"],
)
def test_the_last_path_with_poses_is_taken_with_stamps_that_time_a_motion(tmp_path, stamps, times):
    messages = [path(poses((1, 2))), path(poses(stamps, frame="")), path([])]
    waypoints = read(write(tmp_path / "a", plan=messages))
    assert waypoints.positions == pytest.approx(POINTS) and waypoints.frame == ROBOT.root
    assert times == (None if waypoints.times is None else waypoints.times.tolist())
    assert "Of the 3 messages on /plan" in waypoints.notes[-1]


def test_orientations_that_nobody_set_give_way_to_the_key(tmp_path):
    bag = write(tmp_path / "a", plan=[path(poses(turn=(0.0, 0.0, 0.0, 1.0)))])
    assert read(bag).rotations[0] == pytest.approx(np.eye(3))
    assert read(bag, orientation=[3, 0, 0]).rotations is None


def test_the_topic_and_the_frame_must_be_clear(tmp_path):
    bag = write(tmp_path / "a", actual=poses(), plan=[path(poses(frame="map"), "map")])
    for keys, cause in (
        ({}, "several topics. Choose path.topic from: /actual, /plan"),
        ({"topic": "pose"}, "no poses on /pose. Choose"),
        ({"topic": "plan"}, "'map' is not a link of arm7.urdf.*path.frame"),
        ({"topic": "plan", "unit": "mm"}, "path.unit: it is for"),
    ):
        with pytest.raises(InputError, match=cause):
            read(bag, **keys)
    assert read(bag, topic="plan", frame=[0, 0, 1]).positions == pytest.approx(POINTS + [0, 0, 1])


def test_a_bag_that_is_cut_off_or_past_a_limit_is_refused(tmp_path, monkeypatch):
    (file,) = write(tmp_path / "a", p=poses()).glob("*.mcap")
    (tmp_path / "cut.mcap").write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match="damaged.*may lack a part"):
        read(tmp_path / "cut.mcap")
    with (tmp_path / "huge.mcap").open("wb") as huge:
        huge.truncate(bag_poses.MOST_BAG_BYTES + 1)
    with pytest.raises(InputError, match="limit of 2000 MB"):
        read(tmp_path / "huge.mcap")
    monkeypatch.setattr(bag_poses, "MOST_WAYPOINTS", 2)
    with pytest.raises(InputError, match="more poses than the limit"):
        read(file)


def echoed(*messages):
    return "".join(yaml.safe_dump(asdict(m), sort_keys=False) + "---\n" for m in messages)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.yaml", echoed(path(poses()))),
        ("a.txt", echoed(*poses())),
        (
            "a.yaml",
            echoed(*poses(store=ROS1)).replace("nanosec", "nsecs").replace(" sec:", " secs:"),
        ),
        ("a.json", json.dumps(asdict(path(poses())))),
    ],
    ids=["path", "stream", "ROS 1", "JSON"],
)
def test_echoed_messages_give_the_same_path(tmp_path, name, text):
    (tmp_path / name).write_text(text)
    waypoints = read(tmp_path / name)
    assert waypoints.positions == pytest.approx(POINTS) and waypoints.frame == ROBOT.root
    assert waypoints.times == pytest.approx([0, 0.75, 2.5])


REFUSED = {
    "--full-length": "poses:\n- position: {x: 0, y: 0, z: 0}\n- '...'",
    "pose 1: it lacks a field": "poses:\n- position: {x: 0, y: 0}",
    "pose 1: a number is not finite": "poses:\n- position: {x: 0, y: 0, z: nan}",
    "this is neither": "waypoints: [[0, 0, 0], [1, 1, 1]]",
    "aliases are not read": "a: &a 1\nposes: [*a]",
    "nested 20 deep": "[" * 21 + "]" * 21,
    "limit of 5 MB": " " * (MOST_ECHO_BYTES + 1),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_other_yaml_is_refused(tmp_path, cause):
    (tmp_path / "a.yaml").write_text(REFUSED[cause])
    with pytest.raises(InputError, match=f"^path.file: .*{cause}"):
        read(tmp_path / "a.yaml")


@pytest.mark.filterwarnings("error")
def test_random_edits_give_sound_waypoints_or_a_refusal(tmp_path):
    def read_bag(file):
        return bag_poses.read_bag_poses(file, None)

    (file,) = write(tmp_path / "a", plan=[path(poses())]).glob("*.mcap")
    results = results_of_edits(read_bag, tmp_path / "b.mcap", file.read_bytes(), 300)
    for text in (echoed(path(poses())), echoed(*poses())):
        results += results_of_edits(read_waypoints, tmp_path / "a.yaml", text.encode(), 300)
    for found in results:
        assert np.isfinite(found.positions).all()
        assert found.times is None or (np.diff(found.times) > 0).all()
