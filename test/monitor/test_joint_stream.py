import numpy as np
import pytest

from robot_tracking.io.messages.message_types import JOINT_STATE, type_store
from robot_tracking.monitor.joint_stream import ClockReset, JointStream

MS = 1_000_000
EPOCH = 1_800_000_000_000 * MS


def state(stamp_ns, arrived_ns=0, **positions):
    types, none = type_store().types, np.zeros(0)
    stamp = types["builtin_interfaces/msg/Time"](*divmod(stamp_ns, 1000 * MS))
    header = types["std_msgs/msg/Header"](stamp, "")
    values = np.array(list(positions.values()), float)
    message = types[JOINT_STATE](header, list(positions), values, none, none)
    return bytes(type_store().serialize_cdr(message, JOINT_STATE)), arrived_ns


def stream(continuous=(False, False)):
    return JointStream(["a", "b"], np.array(continuous))


def test_order_other_joints_repeats_and_rubbish_change_nothing():
    stamps, q = stream().add(
        [
            state(EPOCH, b=10, finger=5, a=0),
            state(EPOCH, a=0, b=10),
            (b"\x00\x01\x00\x00\x01", 0),
            state(EPOCH + 9000 * MS, wheel=3),
            state(EPOCH + MS, a=np.nan, b=np.inf),
            state(EPOCH + 2 * MS, a=2, b=12),
            state(EPOCH + MS, a=1, b=11),
        ]
    )
    assert stamps.tolist() == [EPOCH, EPOCH + MS, EPOCH + 2 * MS]
    assert q.tolist() == [[0, 10], [1, 11], [2, 12]]


def test_joints_from_two_publishers_are_brought_to_the_same_instants():
    joints, rows = stream(), []
    for tick in range(100):
        messages = [state(EPOCH + tick * MS, a=tick)]
        if tick % 7 == 3:
            messages.append(state(EPOCH + tick * MS + MS // 2, b=-(tick + 0.5)))
        rows += joints.add(messages)[1].tolist()
    assert np.array(rows) == pytest.approx(np.outer(np.arange(4, 95), [1, -1]))


def test_a_joint_that_is_reported_only_once_holds_its_place():
    joints = stream()
    joints.add([state(EPOCH, a=0)])
    assert joints.missing == ["b"]
    _, q = joints.add([state(EPOCH, b=7), *(state(EPOCH + n * 100 * MS, a=n) for n in range(10))])
    assert q.tolist() == [[n, 7] for n in range(5)] and not joints.missing


def test_only_continuous_joints_are_unwrapped():
    joints, angles = stream((True, False)), np.arange(20.0)
    wrapped = (angles + np.pi) % (2 * np.pi) - np.pi
    q = np.vstack([joints.add([state(EPOCH + n, a=x, b=x)])[1] for n, x in enumerate(wrapped)])
    assert q == pytest.approx(np.column_stack([angles, wrapped]))


def test_zero_stamps_give_way_to_the_time_of_arrival():
    joints = stream()
    stamps, _ = joints.add([state(0, EPOCH + n, a=n, b=n) for n in range(4)])
    assert joints.unstamped and stamps.tolist() == [EPOCH + 1, EPOCH + 2, EPOCH + 3]


def test_a_clock_that_starts_at_zero_is_not_taken_for_missing_stamps():
    joints = stream()
    stamps, _ = joints.add([state(n * MS, EPOCH, a=n, b=n) for n in range(3)])
    assert not joints.unstamped and stamps.tolist() == [MS, 2 * MS]


def test_an_encoding_that_is_not_read_is_named():
    joints, (data, _) = stream(), state(EPOCH, a=0, b=0)
    assert not len(joints.add([(b"\0\7" + data[2:], 0)])[0])
    assert joints.defects == {"the encoding is XCDR2, and not plain CDR"}


def test_a_clock_that_goes_back_is_told():
    joints = stream()
    joints.add([state(EPOCH, a=0, b=0)])
    with pytest.raises(ClockReset):
        joints.add([state(EPOCH - 5000 * MS, a=0, b=0)])
