"""Whatever fails in mid-lap, the arm is at rest within 1.5 s and 0.2 rad.

These are the real processes. test/execution has every case on a simulated clock.
"""

import re
import time
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hardware_bench import (
    COMMANDS,
    FURTHEST_STOP,
    KEEPS_HOLDING,
    LONGEST_STOP,
    START,
    cases,
)
from processes import is_alive, wait_for

pytestmark = pytest.mark.realtime
SIGNALS = ("SIGKILL", "SIGSTOP")


@pytest.mark.parametrize(
    ("command", "node", "signal"),
    cases(
        product(COMMANDS, ("controller", "ik", "trajectory", "watchdog"), SIGNALS),
        always=[
            ("effort", "controller", "SIGKILL"),
            ("position", "trajectory", "SIGKILL"),
        ],
    ),
)
def test_losing_a_node_stops_the_arm(bench, command, node, signal, record_property):
    it = bench(command)
    it.until_mid_lap()
    it.assert_stopped(it.send(signal, node), node, record_property)
    assert not any(map(is_alive, it.run.pids.values()))


@pytest.mark.parametrize("command", cases(COMMANDS, always=[]))
def test_losing_the_controller_stops_an_fr3(bench, command, record_property):
    it = bench(command, arm="fr3")
    it.until_mid_lap()
    it.assert_stopped(it.send("SIGKILL", "controller"), "controller", record_property)


@pytest.mark.parametrize("command", cases(COMMANDS, always=["velocity"]))
def test_a_controller_that_wakes_up_leaves_the_arm_to_the_watchdog(bench, command, record_property):
    it = bench(command)
    it.until_mid_lap()
    since = it.send("SIGSTOP", "controller")
    it.until_phase("braking", "stopped")
    woken = it.send("SIGCONT", "controller")
    it.assert_stopped(since, "watchdog", record_property)
    # Two senders would make two commands a cycle, and so would a flood from one.
    stopped = it.arm.rows("command")[-1][0]
    for until in (woken + 0.2, woken + 0.5, stopped + 0.01):
        cycles, sent = (
            sum(woken < row[0] < until for row in it.arm.rows(kind))
            for kind in ("state", "command")
        )
        assert sent <= (0 if command == "trajectory" else cycles + 3)


@pytest.mark.parametrize("node", cases(["controller", "watchdog"], always=[]))
def test_a_stall_before_the_start_does_not_end_the_run(bench, node, record_property):
    it = bench("effort", {"hardware.autostart": None})
    it.until_ready()
    it.arm.run_on(0.4, it.send("SIGSTOP", node))
    it.send("SIGCONT", node)
    it.arm.run_on(0.2)
    assert np.abs(it.arm.states().q - START).max() < 1e-4
    assert it.user.call("start").success
    it.assert_tracked(record_property)


@pytest.mark.parametrize("command", cases(COMMANDS, always=[]))
def test_commands_that_are_late_by_less_than_the_timeout_are_made_up_for(
    bench, command, record_property
):
    it = bench(command, core=None)
    it.until_mid_lap()
    since = it.send("SIGSTOP", "controller")
    time.sleep(0.04)
    it.send("SIGCONT", "controller")
    assert it.finish() == 0, it.run.output
    fastest = np.abs(it.arm.states(since).v) / it.arm.chain.model.velocityLimit
    record_property("error", f"{1e3 * it.run.summary['position_error']['max']:.3f} mm")
    assert fastest.max() < 1


@pytest.mark.parametrize(
    ("command", "nodes", "signal"),
    cases(
        [
            *product(COMMANDS, ("monitor", "recorder"), SIGNALS),
            *product(["effort"], ["monitor recorder"], SIGNALS),
        ],
        always=[("effort", "monitor recorder", "SIGSTOP")],
    ),
)
def test_losing_an_onlooker_never_disturbs_the_motion(
    bench, command, nodes, signal, record_property
):
    it = bench(command)
    it.until_mid_lap()
    since = it.send(signal, *nodes.split())
    it.until_phase("completed", "stopped")
    # The stand-in's clock waits for it, so a driver held up by the middleware shows only here.
    record_property("pause", pause := np.diff(it.arm.states(since).wall).max())
    assert pause < 0.1
    if signal == "SIGSTOP":
        it.send("SIGKILL", *nodes.split())  # The launcher would, but only after a while.
    it.assert_tracked(record_property)


@pytest.mark.parametrize("command", cases(COMMANDS, always=["effort"]))
def test_too_long_a_gap_in_the_joint_states_stops_the_arm(bench, command, record_property):
    it = bench(command, {"hardware.max_pause": 0})
    it.until_mid_lap()
    began = it.arm.change(silent=True)
    it.arm.run_on(0.5, began)
    it.arm.change(silent=False)
    it.assert_stopped(began, "no joint states", record_property)
    assert any("no joint states" in error for error in it.user.errors)
    remedy = re.search(r"list_controllers.*export FAST\w+=(\S+xml)", it.run.summary["reason"])
    assert remedy and Path(remedy[1]).is_file()


@pytest.mark.parametrize("command", cases(COMMANDS, always=["trajectory"]))
def test_a_silence_is_a_pause_on_the_path(bench, command, record_property):
    it = bench(command)
    it.until_mid_lap()
    it.arm.run_on(0.42, began := it.arm.change(silent=True))
    it.arm.change(silent=False)
    _, _, q, v = (rows[:210] for rows in it.arm.states(began))
    assert np.abs(q - q[0]).max() < FURTHEST_STOP and np.abs(v[-1]).max() < 0.05
    if command in ("position", "trajectory"):  # The middleware's stall may strike our nodes too.
        it.until_rate(1.0)
        nodes = ("controller", "watchdog", "ik", "trajectory")
        it.send("SIGSTOP", *nodes)
        time.sleep(1 / 3)
        it.send("SIGCONT", *nodes)
    it.assert_drew_the_circle(record_property, 3e-3 if command == "effort" else None)


@pytest.mark.parametrize("command", cases(COMMANDS[1:], always=[]))
def test_a_servoed_arm_stops_even_if_its_states_never_return(bench, command, record_property):
    it = bench(command)
    it.until_mid_lap()
    it.assert_stopped(it.arm.change(silent=True), "no joint states", record_property)


FINDINGS = {
    "backwards": ({"clock_offset": 3590.0}, "time went backwards"),
    "zero_stamps": ({"zero_stamps": True}, "zero stamps"),
    "rival": ({"rival": True}, "two publishers"),
    "jam": ({"jammed": 1}, "from its reference"),
}


@pytest.mark.parametrize(("command", "fault"), cases(product(COMMANDS, FINDINGS), always=[]))
def test_a_fault_that_shows_in_the_states_stops_the_arm(bench, command, fault, record_property):
    change, finding = FINDINGS[fault]
    it = bench(command)
    it.until_mid_lap()
    it.assert_stopped(it.arm.change(**change), finding, record_property)
    assert any(finding in error for error in it.user.errors)


GRAVITIES = [("robot", "sagged.*gravity:=controller"), ("controller", "rose.*gravity:=robot")]


@pytest.mark.parametrize(
    ("said", "finding"),
    cases(GRAVITIES, always=GRAVITIES[:1]),
)
def test_a_wrong_gravity_is_named_and_the_arm_is_held(bench, said, finding, record_property):
    it = bench("effort", {"hardware.gravity": said}, adds_gravity=said == "controller")
    assert it.finish() == 3
    assert re.search(finding, it.run.summary["reason"]) and KEEPS_HOLDING in it.run.output
    assert not it.run.summary["lap_starts"] and it.user.status["phase"] == "stopped"
    seconds, distance = it.arm.stop_since(it.arm.rows("command")[0][0])
    record_property("stop", f"{seconds:.2f} s, {distance:.3f} rad")
    assert seconds < LONGEST_STOP and distance < FURTHEST_STOP
    # The torque that is left is the one that was found to hold the arm.
    bearing = it.arm.chain.gravity(it.arm.states().q[-1]) * (said == "robot")
    np.testing.assert_allclose(it.arm.commands()[-1], bearing, atol=0.3)


def test_under_trajectory_the_arm_stops_when_everything_is_killed(bench, record_property):
    it = bench("trajectory")
    it.until_mid_lap()
    since = it.send("SIGKILL", *it.run.pids)
    it.run.popen.kill()
    it.arm.run_on(LONGEST_STOP + 0.3, since)
    seconds, distance = it.arm.stop_since(since)
    record_property("stop", f"{seconds:.2f} s, {distance:.3f} rad")
    assert seconds < LONGEST_STOP and 0.02 < distance < FURTHEST_STOP
    it.arm.assert_commands_were_sound()


@pytest.mark.exhaustive
def test_the_nodes_stop_the_arm_and_exit_when_their_launcher_is_killed(bench):
    it = bench("velocity")
    since = it.until_mid_lap()
    it.run.popen.kill()
    wait_for(lambda: not any(map(is_alive, it.run.pids.values())), "the nodes' exit")
    it.arm.run_on(0.3)
    seconds, distance = it.arm.stop_since(since)
    assert seconds < LONGEST_STOP and distance < FURTHEST_STOP
    it.assert_left_safe()


@pytest.mark.exhaustive
def test_the_watchdog_takes_over_a_hold_that_outlasts_the_run(bench):
    it = bench("effort", {"hardware.autostart": None})
    it.until_ready()
    it.user.call("stop")
    it.until(lambda: "Report: " in it.run.output, "report")
    it.arm.run_on(6.0, it.send("SIGKILL", "controller"))  # Past the launcher's timeout.
    assert len(it.arm.commands(time.monotonic() - 0.5)) > 50
    assert it.finish() == 3 and np.abs(it.arm.states().q - START).max() < 0.01
