"""Every fault under every command, on a simulated clock. At 0.7 rad/s, 0.2 rad is the furthest."""

import numpy as np
import pytest
from control_rig import COMMANDS, EPOCH_NS, PERIOD, Rig

from robot_tracking.errors import Cause, Fault
from robot_tracking.execution.machine import State
from robot_tracking.execution.status import Phase

KEYS = {"path.size": 0.135}
"""Its fastest joint peaks at just over 0.7 rad/s."""
FURTHEST = 0.2
BLIND = 2e-3
"""How far [m] torque may stray in half a second with no feedback, even on an exact model."""
WAYS = {command: (command, KEYS) for command in COMMANDS}
WAYS["trajectory_by_torque"] = ("trajectory", {**KEYS, "hardware.interface": "effort"})
each_way = pytest.mark.parametrize("way", WAYS)


def set_to(**values):
    return lambda rig: vars(rig).update(values)


def reported(cause):
    return lambda rig: rig.controller.fail(Fault("it was reported", cause))


def freeze_watchdog(rig):
    for step in range(1, 400):
        rig.step()
        rig.controller.silence(Cause.NO_WATCHDOG, step * PERIOD, "the watchdog was silent")


def jam(rig):
    rig.joints.free[np.abs(rig.joints.v).argmax()] = False


def deactivate(rig):
    rig.active = False
    rig.run(0.05).controller.set_inactive("it is inactive")


FAULTS = {
    # What happens, the cause that is given, and whether the arm is left on its path.
    "stop": (lambda rig: rig.controller.stop("asked"), Cause.ASKED, True),
    "node_killed": (reported(Cause.NODE_DIED), Cause.NODE_DIED, True),
    "locked_joint_moved": (reported(Cause.LOCKED_MOVED), Cause.LOCKED_MOVED, True),
    "ik_frozen": (set_to(feeds=False), Cause.NO_REFERENCE, True),
    "watchdog_frozen": (freeze_watchdog, Cause.NO_WATCHDOG, True),
    "states_lost": (set_to(sees=False), Cause.NO_STATES, True),
    "backwards": (set_to(garble=lambda ns, q: [(ns - 10**10, q)]), Cause.BAD_STATES, True),
    "zero_stamps": (set_to(garble=lambda ns, q: [(0, q)]), Cause.BAD_STATES, True),
    "rival": (set_to(garble=lambda ns, q: [(ns, q), (ns + 1000, 0 * q)]), Cause.BAD_STATES, True),
    "rival_on_one_stamp": (
        set_to(garble=lambda ns, q: [(ns, q), (ns, q + 0.3)]),
        Cause.BAD_STATES,
        True,
    ),
    "jam": (jam, Cause.TRACKING_ERROR, False),
    "deactivated": (deactivate, Cause.INACTIVE, False),
    "deactivated_unreported": (set_to(active=False), Cause.STALLED, False),
}


def assert_rests_nearby(rig, first, seconds=1.5, within=FURTHEST):
    rig.run(max(seconds + 0.1 - (len(rig.q) - first) * PERIOD, 0.1))
    assert np.abs(rig.v[first + round(seconds / PERIOD) :]).max() < 0.02
    assert np.abs(np.array(rig.q[first:]) - rig.q[first - 1]).max() < within
    rig.assert_commands_kept_limits()


@each_way
@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_leaves_the_arm_at_rest_nearby_and_on_its_path_if_it_was(way, fault):
    (happen, cause, is_on_path), rig = FAULTS[fault], Rig(*WAYS[way]).at_speed(0.7)
    first, usual = len(rig.q), rig.off_path()
    happen(rig)
    rig.until(lambda it: it.faults)
    if fault == "states_lost":  # Or the run could not end, and an arm under torque would drift.
        rig.sees = True
    assert_rests_nearby(rig.to_end(), first)
    status = rig.controller.status()
    assert status.phase is Phase.STOPPED and status.fault["cause"] == cause.value
    if is_on_path:
        assert rig.off_path(first) < (BLIND if fault == "states_lost" else usual + 5e-5)


@each_way
def test_when_the_controller_dies_the_watchdog_or_the_last_command_stops_the_arm(way):
    rig = Rig(*WAYS[way]).at_speed(0.7)
    first, usual = len(rig.q), rig.off_path()
    rig.lose_controller()
    assert_rests_nearby(rig, first, 0.5)
    if rig.plan.command in ("position", "trajectory"):
        assert rig.off_path(first) < usual + 5e-5


@pytest.mark.parametrize("command", COMMANDS[1:])
def test_a_servoed_arm_stops_even_if_its_states_never_return(command):
    rig = Rig(command, KEYS).at_speed(0.7)
    first, rig.sees = len(rig.q), False
    assert_rests_nearby(rig, first, 0.5)


@each_way
@pytest.mark.parametrize("lost", ["sees", "feeds"])
def test_a_silence_is_a_pause_on_the_path_and_the_run_then_completes(way, lost):
    rig = Rig(*WAYS[way]).at_speed(0.7)
    first, usual = len(rig.q), rig.off_path()
    setattr(rig, lost, False)
    rig.run(0.55)
    assert rig.controller.state is State.PAUSED and np.abs(rig.joints.v).max() < 0.02
    assert np.abs(rig.joints.q - rig.q[first]).max() < FURTHEST
    setattr(rig, lost, True)
    assert rig.to_end().controller.phase is Phase.COMPLETED
    assert rig.off_path() < (BLIND if lost == "sees" else usual + 1e-4)
    assert rig.missed_path() < BLIND
    rig.assert_commands_kept_limits()


@pytest.mark.parametrize("way", ["position", "trajectory", "trajectory_by_torque"])
@pytest.mark.parametrize("seconds", [0.1, 0.14, 0.36, 0.6])
def test_a_stall_of_the_controller_is_a_pause_where_the_arm_stops_by_itself(way, seconds):
    rig = Rig(*WAYS[way]).at_speed(0.7)
    rig.awake = False
    rig.run(seconds).awake = True
    assert rig.to_end().controller.phase is Phase.COMPLETED
    assert max(rig.off_path(), rig.missed_path()) < 1e-3
    assert np.abs(rig.v).max() < 1.5
    if way != "position":  # Which stops dead.
        assert np.abs(np.diff(rig.v, axis=0)).max() / PERIOD < 15


@each_way
def test_commands_that_are_late_by_less_than_the_timeout_are_made_up_for(way):
    rig = Rig(*WAYS[way]).at_speed(0.7)
    rig.awake = False
    rig.run(0.04).awake = True
    assert rig.to_end().controller.phase is Phase.COMPLETED and State.PAUSED not in rig.states


@each_way
def test_a_stall_before_the_start_does_not_end_the_run(way):
    rig = Rig(*WAYS[way]).run(0.2)
    rig.awake = False
    rig.run(0.9).awake = True
    assert np.abs(np.array(rig.q) - rig.plan.initial).max() < 1e-3
    assert rig.into_lap().controller.phase is Phase.TRACKING


@each_way
@pytest.mark.parametrize("fault", ["runaway", "states_lost", "deactivated"])
def test_a_fault_in_the_last_stop_is_not_a_completion(way, fault):
    rig = Rig(*WAYS[way]).into_lap().until(lambda it: it.state is State.FINISHING)
    if fault == "runaway":
        for _ in range(300):
            q, rig.joints.v = rig.joints.q, np.ones(6)
            rig.step()
            rig.joints.q = q + PERIOD
        rig.joints.brake()
    elif fault == "states_lost":
        rig.sees = False
        rig.run(0.8).sees = True
    else:
        deactivate(rig)
    assert rig.to_end().controller.phase is Phase.STOPPED and rig.controller.faults


@each_way
def test_states_that_share_a_stamp_while_the_arm_moves_on_are_followed(way):
    rig = Rig(*WAYS[way]).at_speed(0.7)
    usual, stuck_ns = rig.off_path(), EPOCH_NS + round(rig.time * 1e9)
    rig.garble = lambda ns, q: [(stuck_ns, q)]
    rig.run(0.06).garble = lambda ns, q: [(ns - ns % 6_000_000, q)]
    assert rig.to_end().controller.phase is Phase.COMPLETED
    assert rig.off_path() < usual + 3e-4


@pytest.mark.parametrize("command", COMMANDS)
def test_an_arm_that_is_elsewhere_after_a_silence_does_not_resume(command):
    rig = Rig(command, KEYS).at_speed(0.7)
    rig.sees = False
    moved = rig.run(0.4).joints.q + [0, 0.06, 0, 0, 0, 0]
    rig.active, rig.sees, rig.joints.q = False, True, moved
    rig.run(0.05).active = True
    assert rig.to_end().controller.phase is Phase.STOPPED
    assert np.abs(rig.joints.q - moved).max() < 0.02
