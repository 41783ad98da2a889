"""Records and messages in the forms that other libraries give them. None is dropped in silence."""

import sqlite3
import struct
from contextlib import closing
from dataclasses import make_dataclass

import numpy as np
import pytest
from made_bags import PPR_JOINTS, ROS1, ROS2, CircleRun, header, joint_state, message, write_foreign
from mcap import records
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer
from pycdr2 import Endianness, IdlStruct, annotations, types

from robot_tracking.analysis.summary_table import summary_table
from robot_tracking.commands.analyze import analyze
from robot_tracking.errors import InputError
from robot_tracking.io.bags.bag_reader import read_messages
from robot_tracking.io.messages.message_types import JOINT_STATE
from robot_tracking.io.messages.xcdr2 import from_xcdr2

STAMPS = (10**9 + 4_000_000 * np.arange(915)).tolist()
ROWS = CircleRun(drift=0.1).joints(np.arange(915) * 0.004)
PLAIN = [
    bytes(ROS2.serialize_cdr(joint_state(stamp, PPR_JOINTS, q, -q), JOINT_STATE))
    for stamp, q in zip(STAMPS, ROWS, strict=True)
]


def write_mcap(path, datas, encoding="cdr", msgtype=JOINT_STATE, **options):
    with path.open("wb") as file:
        writer = Writer(file, 20_000, **options)
        writer.start()
        schema = writer.register_schema(msgtype, "", b"")
        channel = writer.register_channel("/joint_states", encoding, schema, {"a": "b"})
        for stamp, data in zip(STAMPS, datas, strict=True):
            writer.add_message(channel, stamp, data, stamp)
        writer.finish()
    return path


def read(bag):
    notes = set()
    return [found.data for found in read_messages(bag, notes=notes)], notes


def idl(form, **fields):
    """A type of Cyclone DDS's serialiser."""
    return getattr(annotations, form)(make_dataclass("Type", fields.items(), bases=(IdlStruct,)))


def idl_header(form):
    time = idl(form, sec=types.int32, nanosec=types.uint32)
    kind = idl(form, stamp=time, frame_id=str)
    return kind, lambda stamp_ns: kind(time(*divmod(stamp_ns, 10**9)), "base")


def xcdr2_states(form, order=Endianness.Little):
    (head, make_head), floats = idl_header(form), types.sequence[types.float64]
    state = idl(form, header=head, name=types.sequence[str], q=floats, v=floats, effort=floats)
    return [
        state(make_head(stamp), PPR_JOINTS, q.tolist(), (-q).tolist(), []).serialize(
            endianness=order, use_version_2=True
        )
        for stamp, q in zip(STAMPS, ROWS, strict=True)
    ]


@pytest.mark.parametrize("compression", [None, CompressionType.NONE, CompressionType.ZSTD])
def test_fields_of_a_later_version_at_the_end_of_a_record_are_skipped(
    tmp_path, monkeypatch, compression
):
    finish, extra = records.RecordBuilder.finish_record, struct.pack("<BQ", 5, 40) + b"\xff" * 3

    for kind in (records.Header, records.Schema, records.Channel, records.Chunk):

        def write_longer(record, builder, write=kind.write):
            with monkeypatch.context() as patch:
                patch.setattr(
                    type(builder), "finish_record", lambda it: (it.write(extra), finish(it))
                )
                write(record, builder)

        monkeypatch.setattr(kind, "write", write_longer)
    options = {"compression": compression} if compression else {"use_chunking": False}
    bag = write_mcap(tmp_path / "x.mcap", PLAIN, **options)
    assert bag.read_bytes().count(extra) >= 3
    with bag.open("rb") as file:
        assert make_reader(file).get_summary().statistics.message_count == len(PLAIN)
    assert read(bag) == (PLAIN, set())


@pytest.mark.parametrize("order", [Endianness.Little, Endianness.Big])
@pytest.mark.parametrize("form", ["final", "appendable"])
def test_xcdr2_gives_the_same_states_as_plain_cdr(tmp_path, form, order):
    assert read(write_mcap(tmp_path / "x.mcap", xcdr2_states(form, order))) == (PLAIN, set())


@pytest.mark.parametrize("form", ["final", "appendable"])
def test_xcdr2_is_read_with_sequences_of_structures_too(form):
    head, make_head = idl_header(form)
    vector = idl(form, **dict.fromkeys("xyz", types.float64))
    quaternion = idl(form, **dict.fromkeys("xyzw", types.float64))
    pose = idl(form, position=vector, orientation=quaternion)
    poses = [pose(vector(n, 2.0, 3.0), quaternion(0.0, 0.0, 0.6, 0.8)) for n in (0.5, 1.5)]
    data = idl(form, header=head, poses=types.sequence[pose])(make_head(7), poses)
    name = "geometry_msgs/msg/PoseArray"
    found = ROS2.deserialize_cdr(from_xcdr2(data.serialize(use_version_2=True), name), name)
    assert found.header == header(7, "base")
    assert [(it.position.x, it.orientation.w) for it in found.poses] == [(0.5, 0.8), (1.5, 0.8)]


def test_an_encoding_that_is_not_read_is_refused_by_name(tmp_path):
    for name, datas, encoding in (
        ("PL_CDR2", xcdr2_states("mutable"), "cdr"),
        ("json", [b"{}"] * len(STAMPS), "json"),
    ):
        bag = write_mcap(tmp_path / f"{name}.mcap", datas, encoding)
        with pytest.raises(InputError, match=f"915 messages on /joint_states .*{name}"):
            analyze(bag, {"robot.urdf": "ppr"}, tmp_path / "out")


@pytest.mark.parametrize("defect", ["PL_CDR2", "not a JointState", "cut short"])
def test_the_first_line_counts_the_states_that_could_not_be_read(tmp_path, defect):
    if defect == "not a JointState":
        bad = [data[:-20] for data in PLAIN]
    else:
        bad = [data[:-20] for data in xcdr2_states("mutable" if defect == "PL_CDR2" else "final")]
    bag = write_mcap(tmp_path / "x.mcap", [PLAIN[0], *bad[1:]])
    line = summary_table(analyze(bag, {"robot.urdf": "ppr"}, tmp_path / "out")).splitlines()[0]
    assert "but 914 messages on /joint_states were left out" in line and defect in line


def test_ros1_messages_in_mcap_are_read(tmp_path):
    datas = [
        bytes(ROS1.serialize_ros1(joint_state(stamp, PPR_JOINTS, q, -q, store=ROS1), JOINT_STATE))
        for stamp, q in zip(STAMPS, ROWS, strict=True)
    ]
    bag = write_mcap(tmp_path / "x.mcap", datas, "ros1", "sensor_msgs/JointState")
    assert read(bag) == (PLAIN, set())
    summary = analyze(bag, {"robot.urdf": "ppr"}, tmp_path / "out")
    assert [lap["drift"][2] for lap in summary["laps"]] == pytest.approx([0.1] * 3, abs=1e-5)


def test_a_ros1_message_that_does_not_fit_its_type_is_counted(tmp_path):
    states = [("/j", n, joint_state(n, "a", [n], store=ROS1)) for n in range(3)]
    states.append(("/j", 3, message(ROS1, "std_msgs/String", "no state")))
    found, notes = read(write_foreign(tmp_path / "x.bag", states, "ROS1"))
    assert len(found) == 3
    assert notes == {f"1 message on /j was left out: the ROS 1 data don't fit {JOINT_STATE}."}


def test_a_corrupt_chunk_of_a_ros1_bag_is_told(tmp_path):
    states = [("/j", n, joint_state(n, "abc", q, store=ROS1)) for n, q in enumerate(ROWS)]
    bag = write_foreign(tmp_path / "x.bag", states, "ROS1", "BZ2")
    data = bag.read_bytes()
    place = data.rindex(b"BZh9")
    bag.write_bytes(data[:place] + b"????" + data[place + 4 :])
    found, notes = read(bag)
    assert 0 < len(found) < len(states) and "corrupt" in notes.pop()


def test_rows_of_sqlite_that_hold_no_message_are_counted(tmp_path):
    states = [("/j", n, joint_state(n, "a", [n])) for n in range(5)]
    bag = write_foreign(tmp_path / "x", states, "SQLITE3")
    with closing(sqlite3.connect(bag / "x.db3")) as database, database:
        database.execute("UPDATE messages SET data = 'text' WHERE timestamp < 2")
    found, notes = read(bag)
    assert len(found) == 3 and "2 messages lack their data" in notes.pop()
