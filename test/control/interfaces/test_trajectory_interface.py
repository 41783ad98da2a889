"""Efforts in trajectories, against the stand-in's own PID controller and dynamics."""

import re

import numpy as np
import pytest
from control_rig import Rig
from rosbags.typesys import Stores, get_typestore

from robot_tracking.io.messages.wire import decode_trajectory, encode_trajectory

PID = {"hardware.interface": "effort"}
each_gravity = pytest.mark.parametrize("robot_adds", [True, False])


def rig_with(robot_adds, keys=None):
    said = {"hardware.gravity": "robot" if robot_adds else "controller"}
    return Rig("trajectory", {**PID, **said, **(keys or {})}, adds_gravity=robot_adds)


def error_in_lap(rig):
    rig.into_lap()
    errors = [rig.run(0.02).controller.course.at(rig.time).q - rig.joints.q for _ in range(40)]
    return np.abs(errors).max()


@each_gravity
def test_efforts_cut_the_error_of_the_same_pid_to_a_third_at_least(robot_adds):
    alone = error_in_lap(rig_with(True, {"hardware.feedforward": False}))
    assert error_in_lap(rig_with(robot_adds)) < alone / 3


@each_gravity
def test_when_the_horizons_stop_the_arm_brakes_on_the_tail_and_is_held_there(robot_adds):
    rig = rig_with(robot_adds).into_lap()
    last, rig.awake = next(it for it in rig.commands[::-1] if it is not None), False
    first = len(rig.q)
    wanted = last.sample(rig.time + 0.002 * np.arange(1, 751)).q
    assert np.abs(rig.run(1.5).q[first:] - wanted).max() < 2e-3
    assert np.abs(rig.joints.v).max() < 1e-3
    bearing = rig.chain.gravity(last.q[-1]) * (not robot_adds)
    np.testing.assert_allclose(last.effort[-1], bearing, atol=1e-9)


@pytest.mark.parametrize(
    ("said", "finding"),
    [("robot", "sagged.*gravity:=controller"), ("controller", "rose.*gravity:=robot")],
)
def test_a_wrong_gravity_is_named_and_no_doubled_weight_is_left_behind(said, finding):
    rig = Rig("trajectory", {**PID, "hardware.gravity": said}, adds_gravity=said == "controller")
    rig.controller.start()
    assert re.search(finding, rig.to_end().controller.reason)
    assert rig.controller.reference.start is None
    last = next(it for it in rig.commands[::-1] if it is not None)
    assert last.effort is None or not last.effort.any()


def test_efforts_reach_the_wire_as_another_decoder_reads_it():
    horizon, names = rig_with(False).run(0.01).commands[0], list("abcdef")
    data, store = encode_trajectory(names, 10**9, horizon), get_typestore(Stores.ROS2_JAZZY)
    message = store.deserialize_cdr(data, "trajectory_msgs/msg/JointTrajectory")
    assert np.array_equal([point.effort for point in message.points], horizon.effort)
    assert np.array_equal([point.positions for point in message.points], horizon.q)
    found = decode_trajectory(data).in_order(tuple(names[::-1])).curve(10**9)
    assert horizon.effort.any() and np.array_equal(found.effort[:, ::-1], horizon.effort)


def test_a_position_controller_is_sent_no_efforts():
    assert Rig("trajectory").run(0.01).commands[0].effort is None
