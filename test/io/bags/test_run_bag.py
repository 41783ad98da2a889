"""Our bags as two other readers see them: rosbags, and the format's own library."""

import signal
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pinocchio as pin
import pytest
from made_bags import ROS2, CircleRun
from mcap.reader import NonSeekingReader, make_reader
from rosbags.interfaces import QosDurability
from rosbags.rosbag2 import Reader

from robot_tracking.assembly.arm import build_robot
from robot_tracking.errors import InputError
from robot_tracking.io.bags.bag_reader import read_messages
from robot_tracking.io.bags.run_bag import RunBag, finish_bag
from robot_tracking.io.messages import message_types
from robot_tracking.io.messages.cdr import encode_text
from robot_tracking.settings.scenario import load_scenario


def robot_of(urdf, tool=None):
    return build_robot(load_scenario(None, {"robot.urdf": str(urdf), "robot.tool": tool}).robot)


def read_with_rosbags(folder):
    with Reader(folder) as reader:
        found = [(c.topic, c.msgtype, time, bytes(data)) for c, time, data in reader.messages()]
        assert reader.message_count == len(found)
        return found


def test_rosbags_and_mcap_read_what_we_read(tmp_path):
    bag = CircleRun(laps=1).write(tmp_path / "bag")
    ours = list(read_messages(bag))
    assert [found.topic for found in ours[:4]] == [
        "/robot_description",
        "/tracking/scenario",
        "/tracking/view_description",
        "/tf_static",
    ]
    assert sum(found.topic == "/joint_states" for found in ours) == 1751
    assert [found.time_ns for found in ours] == sorted(found.time_ns for found in ours)
    assert sorted(read_with_rosbags(bag)) == sorted(ours)
    for open_reader in (make_reader, NonSeekingReader):
        with (bag / "bag_0.mcap").open("rb") as file:
            triples = open_reader(file, validate_crcs=True).iter_messages()
            assert sorted((c.topic, s.name, m.log_time, m.data) for s, c, m in triples) == sorted(
                ours
            )


def test_the_message_indexes_point_at_their_messages(tmp_path):
    data = (CircleRun(laps=1).write(tmp_path / "bag") / "bag_0.mcap").read_bytes()
    with (tmp_path / "bag" / "bag_0.mcap").open("rb") as file:
        summary = make_reader(file).get_summary()
    count = 0
    for chunk in summary.chunk_indexes:
        records = chunk.chunk_start_offset + chunk.chunk_length - chunk.uncompressed_size
        for channel, place in chunk.message_index_offsets.items():
            size = int.from_bytes(data[place + 11 : place + 15], "little")
            for time, offset in np.frombuffer(data, "<u8", size // 8, place + 15).reshape(-1, 2):
                head = np.frombuffer(data, "u1,<u8,<u2,<u4,<u8", 1, records + int(offset))[0]
                assert (head[0], head[2], head[4]) == (5, channel, time)
                count += 1
    assert count == summary.statistics.message_count > 1751


def test_what_a_late_subscriber_needs_is_offered_transient_local(tmp_path):
    with RunBag(tmp_path, robot_of("ppr"), "", 0) as bag:
        for topic in ("tracking/desired_path", "tracking/markers", "joint_states"):
            bag.write(topic, message_types.STRING, 1, encode_text(""))
    with Reader(tmp_path) as reader:
        latched = {
            connection.topic
            for connection in reader.connections
            for profile in connection.ext.offered_qos_profiles
            if profile.durability == QosDurability.TRANSIENT_LOCAL
        }
    assert latched == {
        *("/robot_description", "/tracking/scenario", "/tf_static", "/tracking/status"),
        *("/tracking/view_description", "/tracking/desired_path", "/tracking/markers"),
    }


@pytest.mark.parametrize("arm", ["arm7", "ppr", "fr3"])
def test_the_transforms_lead_from_the_root_to_every_link(tmp_path, arm, request):
    if arm == "fr3":
        robot = robot_of(
            request.getfixturevalue("test_data") / "robots/fr3/fr3.urdf", "fr3_hand_tcp"
        )
    else:
        robot = robot_of(arm)
    q = np.random.default_rng(0).uniform(-2, 2, robot.size)
    with RunBag(tmp_path, robot, "", 5) as bag:
        bag.write_transforms(6, 7, q)
    edges = {
        edge.child_frame_id: edge
        for _, msgtype, _, data in read_with_rosbags(tmp_path)
        if msgtype == message_types.TRANSFORMS
        for edge in ROS2.deserialize_cdr(data, msgtype).transforms
    }
    assert set(edges) == set(robot.description.links) - {robot.root}
    pose, link = pin.SE3.Identity(), robot.tool
    while link != robot.root:
        shift, turn = edges[link].transform.translation, edges[link].transform.rotation
        pose = pin.XYZQUATToSE3([shift.x, shift.y, shift.z, turn.x, turn.y, turn.z, turn.w]) * pose
        link = edges[link].header.frame_id
    position, rotation = robot.tool_pose(q)
    assert np.allclose(pose.translation, position, atol=1e-12)
    assert np.allclose(pose.rotation, rotation, atol=1e-12)


def test_a_killed_writer_leaves_all_that_it_flushed(tmp_path):
    script = (
        "import os, sys, pathlib, made_bags\n"
        "made_bags.CircleRun(laps=1).write(pathlib.Path(sys.argv[1]), close=False)\n"
        "os.kill(os.getpid(), 9)"
    )
    tests = Path(__file__).parents[2]
    command = [
        sys.executable,
        "-c",
        f"import sys; sys.path[:0] = {[str(tests / 'support'), str(tests.parent)]}\n{script}",
    ]
    assert subprocess.run([*command, tmp_path], timeout=120).returncode == -signal.SIGKILL
    left = list(read_messages(tmp_path))
    assert sum(found.topic == "/joint_states" for found in left) == 1751
    finish_bag(tmp_path)
    assert sorted(read_with_rosbags(tmp_path)) == sorted(left)


def test_a_file_cut_anywhere_is_finished_with_all_that_it_holds(tmp_path):
    whole = (CircleRun(laps=1, rate=50).write(tmp_path / "bag") / "bag_0.mcap").read_bytes()
    counts = []
    for length in [*range(0, len(whole), len(whole) // 40), len(whole) - 1]:
        folder = tmp_path / str(length)
        folder.mkdir()
        (folder / "bag_0.mcap").write_bytes(whole[:length])
        left = list(read_messages(folder))
        finish_bag(folder)
        if length:
            assert sorted(read_with_rosbags(folder)) == sorted(left)
        counts.append(len(left))
    assert counts == sorted(counts)
    assert len(set(counts)) > 10
    assert counts[-1] == len(list(read_messages(tmp_path / "bag")))


def test_memory_does_not_grow_with_the_run(tmp_path):
    data = encode_text("x" * 100)
    with RunBag(tmp_path, robot_of("ppr"), "", 0) as bag:
        tracemalloc.start()
        for chunk in range(2000):
            bag.write("text", message_types.STRING, chunk, data)
            bag.flush()
        grown = tracemalloc.get_traced_memory()[0]
        tracemalloc.stop()
    assert grown < 50_000


def test_an_earlier_bag_is_never_overwritten(tmp_path):
    RunBag(tmp_path, robot_of("ppr"), "", 0).close()
    with pytest.raises(InputError, match="another folder"):
        RunBag(tmp_path, robot_of("ppr"), "", 0)
