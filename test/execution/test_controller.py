"""The stages of a run, and the latched stop, against joints with dynamics of their own."""

import re
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from control_rig import COMMANDS, PERIOD, Rig

from robot_tracking.execution.machine import State
from robot_tracking.execution.status import Phase

each_command = pytest.mark.parametrize("command", COMMANDS)


def assert_stops(rig, finding, within=0.35):
    """From now on, the run stops for that reason, and the arm comes to rest nearby."""
    first = len(rig.q)
    rig.to_end().run(0.1)
    assert rig.controller.phase is Phase.STOPPED and finding in rig.controller.reason
    moving = np.abs(rig.v[first:]).max(axis=1) > 0.02
    assert not moving[-50:].any() and not moving[round(1.5 / PERIOD) :].any()
    assert np.abs(np.array(rig.q[first:]) - rig.q[first - 1]).max() < within


@each_command
def test_a_run_holds_until_started_and_passes_each_stage_once(command):
    rig = Rig(command).run(0.8)
    assert set(rig.states) == {State.HOLDING}
    rig.into_lap().to_end()
    stages = ["holding", "executing", "finishing", "completed"]
    assert [state.value for state, _ in groupby(rig.states)] == stages
    assert rig.controller.status().reason is None and np.abs(rig.joints.v).max() < 0.02


@each_command
def test_a_stop_is_smooth_and_for_good(command):
    rig = Rig(command).into_lap()
    first = len(rig.v)
    rig.controller.stop("asked")
    rig.controller.stop("asked again")
    assert_stops(rig, "asked", within=0.15)
    assert np.abs(np.diff(rig.v[first - 1 :], axis=0)).max() / PERIOD < 1.5 * 8.0
    q = rig.joints.q
    rig.controller.start()
    rig.run(1.2)
    assert rig.controller.reason == "asked" and np.abs(rig.joints.q - q).max() < 1e-3


@each_command
def test_without_any_reference_the_arm_never_moves(command):
    rig = Rig(command).run(0.01)
    rig.feeds = False
    rig.controller.start()
    assert_stops(rig.run(0.6), "no joint reference came", within=1e-6)


@each_command
def test_a_jammed_joint_stops_the_arm(command):
    rig = Rig(command).into_lap()
    joint = np.abs(rig.joints.v).argmax()
    rig.joints.free[joint] = False
    assert_stops(rig, "from its reference")
    # What persists must not go on pressing against the obstacle.
    rig.joints.free[joint], q = True, rig.joints.q
    assert np.abs(rig.run(0.3).joints.q - q).max() < 0.01


@pytest.mark.parametrize(("change", "finding"), [(np.nan, "not finite"), (0.05, "jumps")])
def test_a_spoilt_reference_is_never_followed(change, finding):
    rig = Rig("position").into_lap()
    horizon = rig.controller.course.curve.since(rig.time + 0.1)
    rig.controller.add_reference(replace(horizon, q=horizon.q + change))
    assert_stops(rig, finding, within=0.15)


@pytest.mark.parametrize("integral", [False, True])
@pytest.mark.parametrize(
    ("said", "robot_adds", "finding"),
    [("robot", False, "sagged.*gravity:=controller"), ("controller", True, "rose.*gravity:=robot")],
)
def test_a_wrong_gravity_is_named_and_the_path_never_starts(said, robot_adds, finding, integral):
    keys = {"hardware.gravity": said, "controller.integral": integral}
    rig = Rig("effort", keys, adds_gravity=robot_adds)
    rig.controller.start()
    rig.to_end()
    assert re.search(finding, rig.controller.reason)
    assert rig.controller.reference.start is None and not rig.controller.interface.can_be_left()
    assert np.abs(np.array(rig.q) - rig.plan.initial).max() < 0.35


@each_command
def test_travel_to_the_start_is_slow(command):
    rig = Rig(command, offset=0.15)
    rig.controller.start()
    rig.until(lambda it: it.phase is Phase.TRACKING)
    assert 0.2 < np.abs(rig.v).max() < 0.26
    np.testing.assert_allclose(rig.joints.q, rig.plan.initial, atol=2e-3)


def test_an_arm_that_has_been_moved_does_not_travel_unasked():
    rig = Rig("position", {"hardware.travel": False}, offset=0.1).run(0.01)
    rig.controller.start()
    assert_stops(rig, "has moved", within=1e-9)


def test_a_stop_before_the_first_state_holds_the_arm_and_ends_the_run():
    rig = Rig("effort")
    rig.controller.start()
    rig.controller.stop("early")
    assert_stops(rig.run(0.01), "early", within=1e-6)


@each_command
def test_positions_alone_track_as_well_as_with_velocities(command):
    clean, bare = Rig(command), Rig(command)
    bare.reports_velocity = False
    assert np.abs(np.subtract(clean.into_lap().q, bare.into_lap().q)).max() < 2e-3
    assert bare.controller.phase is Phase.TRACKING


def test_a_wrong_gravity_that_shows_only_after_the_announcement_still_stops_the_run():
    rig = Rig("effort", {"hardware.gravity": "robot"})
    rig.joints.free[:] = False
    rig.controller.start()
    rig.until(lambda it: it.phase is Phase.TRAVELLING).joints.free[:] = True
    assert_stops(rig, "sagged")
    assert rig.path_time < 0 or not rig.controller.course.curve.v.any()


def test_an_arm_with_a_wrong_gravity_is_not_let_go_when_something_bears_it():
    rig = Rig("effort", {"hardware.gravity": "robot"}).run(0.01).to_end()
    holding = rig.commands[-1]
    rig.sees = False
    assert np.array_equal(rig.run(0.1).commands[-1], holding)
    rig.sees, rig.joints.free[:] = True, False
    assert not rig.run(0.3).controller.interface.can_be_left()


def test_after_the_end_a_gap_does_not_make_the_arm_spring_back():
    rig = Rig("effort").run(0.01)
    rig.controller.stop("asked")
    rig.to_end().sees = False
    moved = rig.run(0.2).joints.q = rig.joints.q + 0.3
    rig.sees = True
    assert np.abs(rig.run(0.5).joints.q - moved).max() < 0.02
    assert rig.controller.phase is Phase.STOPPED


def test_a_stop_does_not_pull_an_arm_to_a_path_that_it_is_far_from():
    rig = Rig("effort", {"safety.max_error": 1.0}).into_lap()
    for _ in range(50):
        turned, rig.joints.v[5] = rig.joints.q[5] + 0.01, 0.0
        rig.step()
        rig.joints.q[5], rig.joints.v[5] = turned, 0.0
    rig.controller.stop("asked")
    assert_stops(rig, "asked", within=0.15)


def test_joints_that_a_fault_has_flung_are_stopped_as_soon_as_slow_ones():
    rig = Rig("effort").into_lap()
    rig.joints.v = rig.joints.v + [0, 0, 0, 0, 0, 12.0]
    assert_stops(rig, "rad/s", within=1.0)  # At safety.deceleration it would take 13 rad.
