"""A controller that isn't in charge, and a driver that scales the speed."""

import time
from itertools import product

import numpy as np
import pytest
from hardware_bench import COMMANDS, KEEPS_HOLDING, START, cases

pytestmark = pytest.mark.realtime
INSTANT = 1e-9
"""The lag of a servo that takes each position within a cycle, as mock hardware does."""
SUCCESSOR = "joint_trajectory_controller"


def largest_step(it):
    return np.abs(np.diff(it.arm.states().q, axis=0)).max()


def assert_waits(it, finding):
    it.until(lambda: finding in it.run.output and "[controller] holding" in it.run.output, finding)
    it.arm.run_on(1.0)
    it.user.listen()
    assert it.user.status["phase"] == "holding" and np.ptp(it.arm.states().q, axis=0).max() < 1e-6


def move_slider(it, *percents):
    """As a pendant does, in small steps."""
    for percent in percents:
        it.arm.change(speed_scaling=percent)


def obeys_the_slider(it, record_property):
    it.until_mid_lap()
    move_slider(it, 80, 60, 40, 20, 0)
    it.until_rate(0.0)
    since = time.monotonic()
    it.arm.run_on(0.8)
    assert np.ptp(it.arm.states(since).q, axis=0).max() < 1e-3
    move_slider(it, 20, 40, 60, 80, 100)
    it.assert_drew_the_circle(record_property)


def test_a_universal_robots_arm_starts_once_it_plays_and_obeys_its_slider(bench, record_property):
    """As Lyrical's driver has it, with no scaled controller."""
    keys = {"hardware.controller": None, "hardware.autostart": None}
    arm = {"name": SUCCESSOR, "active": False, "speed_scaling": 0}
    it = bench("trajectory", keys, "universal_robots", **arm)
    assert_waits(it, f"{SUCCESSOR} is inactive")
    assert "press Play" in it.run.output and "inactive" in it.user.call("start").message
    it.arm.change(active=True, speed_scaling=100)
    obeys_the_slider(it, record_property)


@pytest.mark.parametrize("command", cases(COMMANDS[:3], always=[]))
def test_a_forward_controller_is_sent_what_the_slider_asks_for(bench, command, record_property):
    obeys_the_slider(bench(command, speed_scaling=100), record_property)


@pytest.mark.exhaustive
def test_the_scaled_controller_is_used_where_the_driver_has_it(bench, record_property):
    arm = {"name": f"scaled_{SUCCESSOR}", "speed_scaling": 100}
    it = bench("trajectory", {"hardware.controller": None}, "universal_robots", **arm)
    obeys_the_slider(it, record_property)


@pytest.mark.parametrize("command", cases(COMMANDS, always=[]))
def test_the_path_starts_only_once_the_controller_is_active(bench, command, record_property):
    it = bench(command, active=False, falls=command == "effort")
    assert_waits(it, "arm_controller is inactive")
    assert "press Play" not in it.run.output
    assert it.arm.rows("ignored"), "it must be held from the first cycle, or Gazebo would drop it"
    activated = it.arm.change(active=True)
    it.until_phase("travelling")
    assert np.abs(it.arm.states(activated).q - START).max() < 1e-3
    it.assert_tracked(record_property)


@pytest.mark.exhaustive
def test_a_controller_that_is_never_activated_ends_an_unattended_run(bench):
    it = bench("position", active=False)
    assert it.finish(sound=False) == 3 and "is inactive" in it.run.summary["reason"]


@pytest.mark.parametrize("command", cases(COMMANDS[1:], always=[]))
def test_without_a_managers_word_an_arm_that_never_moves_is_still_a_fault(bench, command):
    it = bench(command, {"path.size": 0.03}, active=False, reports=False)
    assert it.finish(sound=False) == 3 and "doesn't follow" in it.run.summary["reason"]


@pytest.mark.parametrize(
    ("command", "reports"),
    cases(product(("position", "trajectory"), (True, False)), always=[("position", False)]),
)
def test_a_short_deactivation_stops_the_run_and_steps_no_joint(bench, command, reports):
    it = bench(command, lag=INSTANT, reports=reports)
    it.until_mid_lap()
    it.arm.run_on(0.15, it.arm.change(active=False))
    it.arm.change(active=True)
    assert it.finish(sound=False) == 3
    reason = it.run.summary["reason"]
    assert ("doesn't follow" in reason or "inactive" in reason) and "publishers" not in reason
    assert largest_step(it) <= 0.02


def test_under_effort_a_deactivated_arm_is_not_said_to_be_held(bench):
    it = bench("effort")
    it.until_mid_lap()
    it.arm.change(active=False)
    assert it.finish(sound=False) == 3
    assert "arm_controller is inactive" in it.run.output and KEEPS_HOLDING not in it.run.output


@pytest.mark.exhaustive
def test_a_held_arm_is_let_go_once_it_has_been_handed_to_another_controller(bench):
    it = bench("effort", {"hardware.autostart": None})
    it.until_ready()
    it.user.call("stop")
    it.until(lambda: KEEPS_HOLDING in it.run.output, "hold")
    it.arm.change(active=False)
    assert it.run.wait(30) == 3


@pytest.mark.exhaustive
def test_another_arms_inactive_controller_of_the_same_name_does_not_hold_this_one_up(
    bench, record_property
):
    left = bench("trajectory", namespace="left", rate=125.0, active=False)
    right = bench("velocity", rate=125.0, domain=left.domain, namespace="right", core=1)
    right.assert_tracked(record_property)
    assert left.user.status["phase"] != "completed"


@pytest.mark.exhaustive
def test_a_locked_joint_that_moves_stops_the_run(bench):
    it = bench("position", {"robot.locked": {"joint3": 0}, "hardware.autostart": None})
    it.until_ready()
    it.arm.change(pushed=[0, 0, 0.1, 0, 0, 0, 0])
    began = time.monotonic()
    it.until_phase("braking", "stopped")
    it.arm.change(pushed=None)
    assert it.finish() == 3 and "a locked joint has moved: joint3" in it.run.summary["reason"]
    assert np.abs(it.arm.states(began).q[:, 2]).max() < 0.1


@pytest.mark.parametrize("command", cases(COMMANDS, always=["effort"]))
def test_a_simulators_clock_may_stall_and_its_user_may_pause_it(bench, command, record_property):
    it = bench(command, simulated=True)
    it.until_mid_lap()
    it.arm.run_on(0.06, it.arm.change(stamps_stuck=True))
    it.arm.run_on(0.3, it.arm.change(stamps_stuck=False))
    it.arm.change(frozen=True)
    time.sleep(1.2)  # Longer than any silence is waited for.
    it.arm.change(frozen=False)
    it.assert_tracked(record_property)
