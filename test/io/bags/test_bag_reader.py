"""Bags that other programs wrote, in every container, whole and damaged."""

import shutil
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from made_bags import ROS1, ROS2, joint_state, message, write_foreign
from mcap.writer import CompressionType, Writer

from robot_tracking.errors import InputError
from robot_tracking.io.bags.bag_reader import read_messages, read_text_topic
from robot_tracking.io.messages.message_types import JOINT_STATE

COUNT = 3000
KINDS = [
    *((storage, mode) for storage in ("MCAP", "SQLITE3") for mode in ("NONE", "FILE", "MESSAGE")),
    ("MCAP", "STORAGE"),
    *(("ROS1", mode) for mode in ("NONE", "BZ2", "LZ4")),
]


def entries(store=ROS2, numbers=range(COUNT)):
    yield "/left/robot_description", numbers[0], message(store, "std_msgs/String", "<robot/>")
    for number in numbers:
        q = np.sin(number + np.arange(6.0))
        yield "/joint_states", number, joint_state(number, "abcdef", q, q, q, store)


def states(numbers=range(COUNT)):
    return [
        (topic, JOINT_STATE, time, bytes(ROS2.serialize_cdr(content, JOINT_STATE)))
        for topic, time, content in entries(numbers=numbers)
        if topic == "/joint_states"
    ]


STATES = states()


def read(bag, notes=None):
    return list(read_messages(bag, ["joint_states"], notes=notes))


def written(tmp_path, storage, compression):
    """The bag, and its one file."""
    if storage == "ROS1":
        return 2 * [write_foreign(tmp_path / "x.bag", entries(ROS1), storage, compression)]
    bag = write_foreign(tmp_path / "x", entries(), storage, compression)
    return bag, next(bag.glob("x.*"))


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_every_container_gives_the_same_messages(tmp_path, storage, compression):
    bag, file = written(tmp_path, storage, compression)
    notes, before = set(), sorted(tmp_path.rglob("*"))
    assert read(bag, notes) == read(file, notes) == STATES
    assert read_text_topic(bag, "robot_description") == "<robot/>"
    assert read_text_topic(bag, "tracking/scenario") is None
    assert not notes
    assert sorted(tmp_path.rglob("*")) == before
    (file.parent / "metadata.yaml").unlink(missing_ok=True)
    assert read(file.parent) == STATES


@pytest.mark.parametrize(("storage", "compression"), KINDS)
def test_a_file_cut_off_gives_its_beginning_and_says_so(tmp_path, storage, compression):
    bag, file = written(tmp_path, storage, compression)
    file.write_bytes(file.read_bytes()[: int(0.7 * file.stat().st_size)])
    notes = set()
    found = read(bag, notes)
    assert found == STATES[: len(found)]
    # A compressor's last block is lost whole, and SQLite's index takes a share of the file.
    assert len(found) > (0.65 if compression == "NONE" and storage != "SQLITE3" else 0.3) * COUNT
    assert "is damaged" in notes.pop()


@pytest.mark.parametrize("chunked", [False, True])
def test_the_mcap_librarys_own_files_are_read(tmp_path, chunked):
    with (tmp_path / "x.mcap").open("wb") as file:
        writer = Writer(file, 30_000, CompressionType.LZ4, use_chunking=chunked)
        writer.start("ros2")
        schema = writer.register_schema(JOINT_STATE, "ros2msg", b"")
        channel = writer.register_channel("/joint_states", "cdr", schema)
        other = writer.register_channel("/notes", "json", 0)
        for _, _, time, data in STATES:
            writer.add_message(channel, time, data, time)
            writer.add_message(other, time, b"{}", time)
        writer.finish()
    assert list(read_messages(tmp_path / "x.mcap")) == STATES


def test_a_corrupt_chunk_costs_only_its_own_messages(tmp_path):
    with (tmp_path / "x.mcap").open("wb") as file:
        writer = Writer(file, 30_000, CompressionType.NONE)
        writer.start("ros2")
        schema = writer.register_schema(JOINT_STATE, "ros2msg", b"")
        channel = writer.register_channel("/joint_states", "cdr", schema)
        for _, _, time, data in STATES:
            writer.add_message(channel, time, data, time)
        writer.finish()
    data, victim = (tmp_path / "x.mcap").read_bytes(), STATES[1500][3]
    (tmp_path / "x.mcap").write_bytes(data.replace(victim, victim[:-1] + b"?"))
    notes = set()
    found = read(tmp_path, notes)
    assert set(found) < set(STATES)
    assert len(found) > 0.9 * COUNT
    assert "corrupt" in notes.pop()


def test_a_split_bag_is_read_in_the_order_of_its_numbers(tmp_path):
    (tmp_path / "bag").mkdir()
    for part in range(12):
        piece = write_foreign(
            tmp_path / str(part), entries(numbers=range(10 * part, 10 * part + 10))
        )
        shutil.move(piece / f"{part}.mcap", tmp_path / "bag" / f"bag_{part}.mcap")
    assert read(tmp_path / "bag") == read(tmp_path) == STATES[:120]


def test_messages_that_a_crash_left_in_sqlites_journal_are_read(tmp_path):
    bag = write_foreign(tmp_path / "x", entries(numbers=range(5)), "SQLITE3")
    with closing(sqlite3.connect(bag / "x.db3")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        insert = "INSERT INTO messages (topic_id, timestamp, data) VALUES (2, ?, ?)"
        database.executemany(insert, [state[2:] for state in STATES[5:9]])
        database.commit()
        shutil.copytree(bag, tmp_path / "crashed")
    assert read(tmp_path / "crashed") == STATES[:9]


def test_what_is_no_bag_is_refused_with_the_way_out(tmp_path):
    (tmp_path / "notes.txt").write_text("not a bag at all")
    for path, finding in (
        (tmp_path / "missing", "neither a file nor a folder"),
        (tmp_path, "holds no bag"),
        (tmp_path / "notes.txt", "is not a bag"),
    ):
        with pytest.raises(InputError, match=f"{finding}. Give a run's folder"):
            read(path)
