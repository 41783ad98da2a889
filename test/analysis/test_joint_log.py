"""Joint states as they come in the wild."""

import numpy as np
import pytest
from made_bags import joint_state, write_foreign

from robot_tracking.analysis.census import Census
from robot_tracking.analysis.joint_log import BATCH, read_joint_states
from robot_tracking.errors import InputError

STEP = 1_000_000
STAMPS = 1_800_000_000_000_000_000 + STEP * np.arange(BATCH + 700)


def motion(stamps):
    return np.outer((stamps - STAMPS[0]) / 1e9, [3.0, -0.5])


def read(tmp_path, states, joints=("a", "b"), **options):
    """`states` are messages, or pairs of a topic and a message."""
    pairs = (state if isinstance(state, tuple) else ("/joint_states", state) for state in states)
    entries = ((topic, 5 + n * STEP, state) for n, (topic, state) in enumerate(pairs))
    notes = set()
    chunks = read_joint_states(
        write_foreign(tmp_path / "bag", entries), joints, notes=notes, **options
    )
    columns = zip(*chunks, strict=True)
    return *(None if part[0] is None else np.concatenate(part) for part in columns), " ".join(notes)


def test_names_may_come_in_any_order_and_among_others(tmp_path):
    states = [
        joint_state(stamp, "ab", [a, b], [1, 2], [3, 4])
        if stamp % (3 * STEP)
        else joint_state(stamp, "bxa", [b, 9, a], [2, 9, 1], [4, 9, 3])
        for stamp, (a, b) in zip(STAMPS, motion(STAMPS), strict=True)
    ]
    stamps, q, v, effort, notes = read(tmp_path, states)
    assert np.array_equal(stamps, STAMPS)
    assert np.array_equal(q, motion(STAMPS))
    assert (v == [1, 2]).all() and (effort == [3, 4]).all() and not notes


@pytest.mark.parametrize("other_topic", ["/joint_states", "/wrist/joint_states"])
def test_joints_of_two_publishers_are_interpolated_to_common_stamps(tmp_path, other_topic):
    states = []
    for stamp in STAMPS:
        states.append(joint_state(stamp, "a", motion(stamp)[0, :1]))
        if stamp % (10 * STEP) == 0:
            states.append((other_topic, joint_state(stamp + 77, "b", motion(stamp + 77)[0, 1:])))
    stamps, q, v, effort, _ = read(tmp_path, states)
    assert np.array_equal(stamps, STAMPS[1:])
    assert np.allclose(q[:-10], motion(stamps[:-10]), rtol=0, atol=1e-12)
    assert v is None and effort is None


def test_shuffled_and_repeated_states_come_out_once_and_in_order(tmp_path):
    twice = np.concatenate([STAMPS, STAMPS[::7]])
    twice = twice[np.argsort(twice + np.random.default_rng(0).integers(0, 20 * STEP, len(twice)))]
    stamps, q, *_ = read(tmp_path, [joint_state(s, "ab", motion(s)[0]) for s in twice])
    assert np.array_equal(stamps, STAMPS)
    assert np.array_equal(q, motion(STAMPS))


def test_a_continuous_joint_is_unwrapped_across_batches(tmp_path):
    wrapped = (motion(STAMPS) + [np.pi, 9]) % [2 * np.pi, 99] - [np.pi, 9]
    states = [joint_state(stamp, "ab", row) for stamp, row in zip(STAMPS, wrapped, strict=True)]
    q = read(tmp_path, states, continuous=np.array([True, False]))[1]
    assert np.allclose(q, motion(STAMPS), rtol=0, atol=1e-12)


def test_zero_stamps_give_way_to_the_bags_time_and_it_is_said(tmp_path):
    stamps, *_, notes = read(tmp_path, [joint_state(0, "ab", [n, 0]) for n in range(9)])
    assert np.array_equal(stamps, 5 + STEP * np.arange(9))
    assert "the bag's own times" in notes


def test_a_blank_first_stamp_does_not_stretch_the_recording_over_decades(tmp_path):
    stamps = read(tmp_path, [joint_state(stamp, "ab", [0, 0]) for stamp in [0, *STAMPS[:5]]])[0]
    assert np.array_equal(stamps, STAMPS[:5])


def test_values_that_are_not_numbers_are_left_out(tmp_path):
    rows = [[0, 0], [np.nan, np.inf], [2, 2]]
    states = [joint_state(n + 1, "ab", row, [np.nan] * 2, [1]) for n, row in enumerate(rows)]
    stamps, q, v, effort, notes = read(tmp_path, states)
    assert "1 message on /joint_states was left out: there is no finite position" in notes
    assert (stamps.tolist(), q.tolist(), v, effort) == ([1, 3], [[0, 0], [2, 2]], None, None)


def test_every_state_that_gives_no_row_is_counted_with_its_cause(tmp_path):
    states = [joint_state(stamp, "a", [0]) for stamp in STAMPS[:3]]
    states += [joint_state(stamp, "ab", [0, 0]) for stamp in STAMPS[3:]]
    states += [joint_state(stamp, "ab", [1, 1]) for stamp in [*STAMPS[5:10], *STAMPS[-2:], 0]]
    stamps, *_, notes = read(tmp_path, states)
    assert np.array_equal(stamps, STAMPS[3:])
    for count, cause in (
        ("3 messages", "were left out: some joint had not been reported yet"),
        ("5 messages", "were left out: the stamps go back in time"),
        ("1 message", "was left out: the stamp is zero"),
    ):
        assert f"{count} on /joint_states {cause}" in notes


def test_of_states_with_one_stamp_the_first_counts_and_none_is_lost(tmp_path):
    """As in Gazebo, with one stall across the end of a batch and one of 0.3 s."""
    stale = np.random.default_rng(0).random(len(STAMPS)) < 0.17
    stale[0], stale[BATCH - 7 : BATCH + 7], stale[1000:1300] = False, True, True
    stamped, census = np.maximum.accumulate(np.where(stale, 0, STAMPS)), Census()
    states = [joint_state(s, "ab", q) for s, q in zip(stamped, motion(STAMPS), strict=True)]
    stamps, q, *_, notes = read(tmp_path, states, census=census)
    assert np.array_equal(stamps, STAMPS[~stale]) and np.array_equal(q, motion(stamps))
    assert (census.repeated, census.lost, census.gaps, notes) == (stale.sum(), 0, [], "")


@pytest.mark.parametrize("share", [0.0, 0.3])
def test_lost_and_shuffled_states_are_counted_whatever_their_jitter(tmp_path, share):
    random, census = np.random.default_rng(1), Census()
    kept = np.repeat(random.random(len(STAMPS) // 4) >= share, 4)
    kept[:4] = kept[-4:] = True
    stamps = (STAMPS + random.integers(0, STEP // 4, len(STAMPS)))[kept]
    stamps[100:200] = stamps[100:200].reshape(-1, 2)[:, ::-1].ravel()
    read(tmp_path, [joint_state(stamp, "ab", [0, 0]) for stamp in stamps], census=census)
    assert census.lost == pytest.approx(np.sum(~kept), rel=0.05)
    assert (census.out_of_order, census.repeated) == (50, 0)


def test_the_topic_that_has_the_joints_is_found(tmp_path):
    states = [joint_state(1, ["finger"], [0]), ("/arm/states", joint_state(2, "ab", [3, 4]))]
    assert read(tmp_path, states)[1].tolist() == [[3, 4]]


def test_a_missing_joint_or_topic_is_refused_with_what_there_is(tmp_path):
    states = [joint_state(1, ["a", "finger"], [0, 0])]
    with pytest.raises(InputError, match="lack the joint 'b'. They have: a, finger"):
        read(tmp_path / "1", states)
    with pytest.raises(InputError, match="Did you mean '/joint_states'"):
        read(tmp_path / "2", states, topic="joint_state")
