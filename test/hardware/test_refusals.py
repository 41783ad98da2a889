"""What must never reach an arm is refused with status 2, before any command is sent."""

import re

import pytest
from hardware_bench import JOINTS, cases

pytestmark = pytest.mark.realtime
BRIEFLY = {"hardware.wait": 3}

# The command, our keys, the arm's options, and what the message says.
REFUSALS = {
    "no_gravity": ("effort", {"hardware.gravity": None}, {}, "hardware.gravity: say who"),
    "other_interface": ("effort", {"hardware.command": "position"}, {}, "takes effort commands"),
    "not_forward": ("trajectory", {"hardware.command": "position"}, {}, "takes trajectory"),
    "not_trajectory": ("velocity", {"hardware.command": "trajectory"}, {}, "takes velocity"),
    "unknown_order": ("position", {}, {"answers": False}, "never guessed"),
    "other_order": ("position", {"hardware.joints": JOINTS}, {}, "differs from the order"),
    "other_joints": ("position", {}, {"parameters": {"joints": JOINTS[:6]}}, "exactly those"),
    "restarts_horizons": (
        "trajectory",
        {},
        {"parameters": {"allow_trajectory_replacement": True}},
        "allow_trajectory_replacement",
    ),
    "no_description": (
        "position",
        BRIEFLY,
        {"describes": False},
        "Waiting: .*/robot_description.*robot.urdf: after 3 s",
    ),
    "no_controller": (
        "position",
        BRIEFLY,
        {"listens": False},
        "Waiting: .*/arm_controller/commands.*hardware.controller: after 3 s",
    ),
    "no_states": (
        "position",
        BRIEFLY,
        {"silent": True},
        "Waiting: .*/joint_states.*hardware.joint_states: after 3 s",
    ),
    "low_rate": ("effort", {}, {"rate": 30.0}, "30 Hz"),
    "high_gains": ("effort", {"controller.bandwidth": 60}, {"rate": 125.0}, "125 Hz.*the gains"),
    "zero_stamps": ("position", {}, {"zero_stamps": True}, "zero stamps"),
    "rival": ("position", {}, {"rival": True}, "two publishers"),
    "too_fast": ("position", {"path.period": 0.5}, {}, "can't be followed"),
    "misplaced_lock": (
        "position",
        {"robot.locked": {"joint3": 0.2}},
        {},
        "joint3 is at 0.0000 rad, and robot.locked says 0.2.*robot.locked.joint3:=0.0000",
    ),
    "lock_under_torque": ("effort", {"robot.locked": {"joint3": 0}}, {}, "can't hold a locked"),
    "no_effort_interface": ("trajectory", {"hardware.feedforward": True}, {}, "commands position"),
    "far_away": ("position", {"path.center": [0.45, 0, 0.45]}, {}, "begins away from the arm"),
}
ALWAYS = ["other_interface", "unknown_order", "no_states", "low_rate", "zero_stamps", "rival"]


@pytest.mark.parametrize("case", cases(REFUSALS, always=ALWAYS))
def test_it_is_refused_with_the_cause_and_nothing_is_sent(bench, case):
    command, keys, arm, message = REFUSALS[case]
    it = bench(command, keys, **arm)
    assert it.run.wait() == 2, it.run.output
    assert re.search(message, it.run.output, re.DOTALL) and "Traceback" not in it.run.output
    it.arm.run_on()
    assert not it.arm.rows("command") and not it.arm.rows("rejected")
    assert not it.run.out.exists()


@pytest.mark.exhaustive
def test_a_second_run_is_refused_while_the_first_commands_the_arm(bench, tmp_path):
    it = bench("position", {"hardware.autostart": None})
    it.until_ready()
    second = it.another_run(tmp_path)
    assert second.wait(30) == 2 and "already" in second.output
