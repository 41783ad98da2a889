"""Joint states as they really come give the same whole states as a clean stream."""

import math

import numpy as np
import pytest

from robot_tracking.control.interfaces.joint_states import JointStateMerger
from robot_tracking.io.urdf.urdf_source import UrdfSource
from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot

NAMES = ("a", "b", "spin")
STEP_NS, FIRST_NS = 2_000_000, 3600 * 10**9
SPEEDS = np.array([0.5, -0.3, 2.0])


@pytest.fixture(scope="module")
def robot():
    joints = "".join(
        f'<link name="l{index + 1}"/><joint name="{name}" type="{kind}"><parent link="l{index}"/>'
        f'<child link="l{index + 1}"/><limit lower="-3" upper="3" velocity="3" effort="9"/></joint>'
        for index, (name, kind) in enumerate(
            zip(NAMES, ("revolute", "revolute", "continuous"), strict=True)
        )
    )
    source = UrdfSource(f'<robot name="r"><link name="l0"/>{joints}</robot>', "r.urdf", None)
    return Robot(read_description(source), "l3")


def truth(step):
    return np.array([0.01, 1.0, 3.0]) + SPEEDS * step * STEP_NS * 1e-9


class Stream:
    def __init__(self, robot, near=None):
        self.merger, self.states = JointStateMerger(robot, near, 0.15), []

    def send(self, step, names=NAMES, velocity="given", stamp_ns=None, q=None):
        """The arm at `step`, with its continuous joint wrapped, among other joints."""
        q = truth(step) if q is None else np.array(q)
        q[2] = (q[2] + math.pi) % math.tau - math.pi
        position, v = (
            np.array([dict(zip(NAMES, row, strict=True)).get(name, 7.0) for name in names])
            for row in (q, SPEEDS)
        )
        v = {"given": v, "empty": np.zeros(0), "nan": v * np.nan}[velocity]
        stamp_ns = FIRST_NS + step * STEP_NS if stamp_ns is None else stamp_ns
        state = self.merger.add(stamp_ns, tuple(names), position, v, step * STEP_NS * 1e-9)
        self.states += [state] if state else []

    def assert_true(self, steps):
        assert [state.stamp_ns for state in self.states] == [FIRST_NS + n * STEP_NS for n in steps]
        np.testing.assert_allclose([state.q for state in self.states], [*map(truth, steps)])
        assert self.merger.trouble is None


@pytest.mark.parametrize("velocity", ["given", "empty", "nan"])
@pytest.mark.parametrize("seed", range(3))
def test_shuffled_split_repeated_skipped_and_wrapped_states_come_out_whole(robot, seed, velocity):
    random, stream = np.random.default_rng(seed), Stream(robot)
    steps = [0, *(step for step in range(1, 400) if random.random() < 0.8)]
    for step in steps:
        names, cut = random.permutation([*NAMES, "finger"]).tolist(), random.integers(5)
        for part in [names[:cut], names[cut:]] * random.integers(1, 3):
            stream.send(step, part, velocity)
    stream.assert_true(steps)
    assert stream.states[-1].q[2] > math.pi
    for state in stream.states:
        assert np.array_equal(state.v, SPEEDS) if velocity == "given" else state.v is None


def test_split_states_pair_up_again_after_one_part_is_lost(robot):
    stream = Stream(robot)
    stream.send(0, NAMES[1:], "empty")
    for step in range(1, 6):
        stream.send(step, NAMES[:1], "empty")
        stream.send(step, NAMES[1:], "empty")
    del stream.states[0]
    stream.assert_true(range(2, 6))


def test_parts_with_different_stamps_are_brought_to_one_instant(robot):
    stream = Stream(robot)
    for step in range(0, 10, 2):
        stream.send(step, NAMES[:1])
        stream.send(step + 1, NAMES[1:])
    stream.assert_true(range(1, 10, 2))


def test_a_continuous_joint_begins_on_the_turn_that_was_planned(robot):
    stream = Stream(robot, near=truth(0) + [0, 0, 2 * math.tau])
    stream.send(0)
    assert stream.states[0].q[2] == pytest.approx(3.0 + 2 * math.tau)


def test_late_messages_and_positions_that_are_not_finite_are_dropped(robot):
    stream = Stream(robot)
    stream.send(0, q=[math.nan, 1.0, 3.0])
    assert stream.merger.unseen == ["a"]
    for step in (1, 3, 2):
        stream.send(step)
    stream.send(4, q=[0.01, math.inf, 3.0])
    assert stream.merger.add(FIRST_NS + 5 * STEP_NS, NAMES, np.zeros(2), np.zeros(0), 0.01) is None
    stream.send(6)
    stream.assert_true([1, 3, 6])


@pytest.mark.parametrize(
    ("stamp", "finding"),
    [
        (lambda ns: ns - 10**9, "backwards by 0.998 s"),
        (lambda ns: ns + 60 * 10**9, "forwards by 60 s"),
        (lambda ns: 0, "zero stamps"),
    ],
)
def test_a_broken_clock_is_named_and_states_go_on_for_the_stop(robot, stamp, finding):
    stream = Stream(robot)
    for step in range(20):
        stream.send(step, stamp_ns=stamp(FIRST_NS + step * STEP_NS) if 5 <= step < 15 else None)
    assert finding in stream.merger.trouble
    stream.merger.trouble = None
    stream.assert_true(range(20))


def test_zero_stamps_from_the_start_give_no_state(robot):
    stream = Stream(robot)
    stream.send(0, stamp_ns=0)
    assert stream.merger.trouble is None  # A simulator's first state is truly at zero.
    for step in range(1, 20):
        stream.send(step, stamp_ns=0)
    assert "zero stamps" in stream.merger.trouble and not stream.states


@pytest.mark.parametrize("ahead_ns", [-1000, 0, 1000, 100_000_000])
def test_a_contradiction_is_named_and_none_of_it_is_believed(robot, ahead_ns):
    stream = Stream(robot)
    for step in range(10):
        stream.send(step)
        stream.send(step, stamp_ns=FIRST_NS + step * STEP_NS + ahead_ns, q=[0.0, 0.0, 0.0])
    assert "b is at both" in stream.merger.trouble and "two publishers" in stream.merger.trouble
    stream.merger.trouble = None
    stream.assert_true(range(10))


def test_an_arm_that_reports_a_runaway_speed_is_believed(robot):
    merger, v = JointStateMerger(robot, None, 0.15), np.full(3, 40.0)
    for step in range(5):
        assert merger.add(FIRST_NS + step * STEP_NS, NAMES, v * step * 0.002, v, step * 0.002)
    assert merger.trouble is None
