"""Pauses, overrides and a driver's scaling keep the tool on its path, and the joints in limits."""

import numpy as np
import pytest
from control_rig import COMMANDS, PERIOD, Rig

from robot_tracking.execution.machine import State
from robot_tracking.execution.status import Phase

ACCELERATION, JERK = 3.0, 40.0
LIMITS = {"robot.acceleration_limits": ACCELERATION, "robot.jerk_limits": JERK}
LIMITED = {**LIMITS, "path.period": 2.6, "path.ramp": 1.0}
"""The path itself takes most of the acceleration limit."""
each_command = pytest.mark.parametrize("command", COMMANDS)


def disturb(rig):
    """Each kind of change, and some before the last one has been made."""
    it = rig.controller
    for change, seconds in [
        (it.pause, 0.7),
        (it.resume, 0.06),
        (it.pause, 0.04),
        (it.resume, 0.5),
        (lambda: it.override(0.3), 0.5),
        (lambda: it.override(0.0), 0.4),
        (lambda: it.override(0.8), 0.1),
        (lambda: it.override(1.0), 0.3),
    ]:
        change()
        rig.run(seconds)
    assert rig.to_end().controller.phase is Phase.COMPLETED
    return rig


@pytest.mark.parametrize("law", ["computed_torque", "velocity_free"])
def test_with_an_exact_model_torque_keeps_the_tool_within_50_microns_of_the_path(law):
    rig = Rig("effort", {"controller.law": law}).into_lap()
    assert disturb(rig).off_path() < 5e-5 and rig.missed_path() < 5e-5


@pytest.mark.parametrize("command", COMMANDS[1:])
def test_a_servo_keeps_to_the_path_and_its_commands_to_the_limits(command):
    rig = Rig(command, LIMITED, lag=1e-9).into_lap()
    first = len(rig.q)
    assert disturb(rig).off_path() < 5e-5 and rig.missed_path() < 5e-5
    sent = rig.setpoints[first:]
    sent = np.cumsum(sent, axis=0) * PERIOD if command == "velocity" else sent
    assert np.abs(np.diff(sent, 2, axis=0)).max() / PERIOD**2 <= ACCELERATION * 1.001
    assert np.abs(np.diff(sent, 3, axis=0)).max() / PERIOD**3 <= JERK * 1.001


def test_under_torque_the_joints_themselves_keep_their_acceleration_limit():
    rig = disturb(Rig("effort", LIMITED).into_lap())
    assert np.abs(np.diff(rig.v, axis=0)).max() / PERIOD <= ACCELERATION


@each_command
def test_a_pause_holds_the_arm_for_as_long_as_it_lasts(command):
    rig = Rig(command).at_speed(0.7)
    rig.controller.pause()
    held, reading = rig.run(0.5).joints.q, rig.path_time
    assert np.abs(rig.run(2.0).joints.q - held).max() < 1e-4 and rig.path_time == reading
    assert rig.controller.state is State.PAUSED and rig.controller.status().rate == 0
    rig.controller.stop("asked")
    assert np.abs(rig.to_end().joints.q - held).max() < 1e-4 and rig.controller.reason == "asked"


@each_command
def test_an_override_from_the_start_makes_the_same_motion_that_much_slower(command):
    full, half = (Rig(command, {"speed_override": share}) for share in (1.0, 0.5))
    peaks = [np.abs(rig.into_lap().to_end().v).max() for rig in (full, half)]
    assert peaks[1] == pytest.approx(peaks[0] / 2, rel=0.02)
    assert half.controller.phase is Phase.COMPLETED and half.missed_path() < 3e-4


@each_command
def test_a_pause_before_the_start_keeps_the_arm_where_it_is(command):
    rig = Rig(command, offset=0.05)
    rig.controller.pause()
    rig.controller.start()
    assert np.ptp(rig.run(2.0).q, axis=0).max() < 1e-5
    rig.controller.resume()
    rig.until(lambda _: np.abs(rig.joints.v).max() > 0.1).controller.pause()
    assert np.abs(rig.run(0.5).joints.v).max() < 1e-3 and rig.path_time < 0
    rig.controller.resume()
    assert rig.to_end().controller.phase is Phase.COMPLETED


@pytest.mark.parametrize("share", [-0.1, 1.2, np.nan])
def test_an_override_that_is_no_share_is_refused(share):
    controller = Rig("position").controller
    with pytest.raises(ValueError, match="from 0 to 1"):
        controller.override(share)
    assert controller.pace.override == 1


@each_command
def test_a_drivers_scaling_is_obeyed_down_to_zero_and_back(command):
    rig = Rig(command).into_lap()
    usual = rig.off_path()
    for percent in (80, 50, 20, 0):
        rig.scale(percent)
        reading = rig.run(0.3).path_time
        assert (rig.run(0.1).path_time - reading) / 0.1 == pytest.approx(percent / 100, abs=1e-6)
    held = rig.joints.q
    assert np.abs(rig.run(1.0).joints.q - held).max() < 3e-4
    for percent in range(10, 101, 10):
        rig.scale(percent)
        rig.run(0.03)
    assert rig.to_end().controller.phase is Phase.COMPLETED
    assert max(rig.off_path(), rig.missed_path()) < usual + 1e-4
    assert np.abs(rig.v).max() < 0.95


def test_a_run_that_is_stopped_while_its_controllers_factor_is_zero_stays_stopped():
    rig = Rig("trajectory").at_speed(0.7)
    rig.scale(0)
    held = rig.run(0.2).joints.q
    rig.controller.stop("asked")
    rig.to_end().awake, rig.scaling = False, 1.0
    assert np.abs(rig.run(1.0).joints.q - held).max() < 2e-3


@each_command
def test_the_status_tells_the_clock_by_which_the_arm_moved(command):
    rig = disturb(Rig(command, lag=1e-9).into_lap())
    stamps_ns = rig.controller.epoch_ns + np.arange(len(rig.q)) * round(PERIOD * 1e9)
    times = (rig.clock_record.read(stamps_ns[1:]) - rig.controller.status().start_ns) * 1e-9
    on_path = (times > 0.1) & (times < rig.plan.path.duration)
    tool = np.array([rig.chain.tool_position(q) for q in rig.q[:-1]])[on_path]
    assert np.abs(tool - rig.plan.path.sample(times[on_path]).position).max() < 3e-4
