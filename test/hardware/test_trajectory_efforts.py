"""A trajectory controller that commands torque gets the inverse dynamics."""

import re

import numpy as np
import pytest
from hardware_bench import FURTHEST_STOP, LONGEST_STOP, cases

pytestmark = pytest.mark.realtime
GAINS = [[40, 1.5], [2600, 104], [35, 1.4], [500, 20], [65, 2.5], [48, 1.9], [13, 0.5]]


@pytest.mark.parametrize("robot_adds", cases([True, False], always=[False]))
def test_it_tracks_by_torque_and_leaves_the_arm_held(bench, robot_adds, record_property):
    it = bench("trajectory", gains=GAINS, adds_gravity=robot_adds)
    it.assert_tracked(record_property)
    assert "gets the inverse dynamics" in it.run.output
    assert re.search(r"joint1: \{p: [\d.]+, .*# It has p: 40.0, i: 0.0, d: 1.5", it.run.output)
    bearing = it.arm.chain.gravity(it.arm.states().q[-1]) * (not robot_adds)
    np.testing.assert_allclose(it.arm.rows("command")[-1][5], bearing, atol=0.05)


@pytest.mark.exhaustive
def test_the_arm_brakes_and_is_held_when_everything_is_killed(bench, record_property):
    it = bench("trajectory", gains=GAINS)
    it.until_mid_lap()
    since = it.send("SIGKILL", *it.run.pids)
    it.run.popen.kill()
    it.arm.run_on(LONGEST_STOP + 0.3, since)
    seconds, distance = it.arm.stop_since(since)
    record_property("stop", f"{seconds:.2f} s, {distance:.3f} rad")
    assert seconds < LONGEST_STOP and 0.02 < distance < FURTHEST_STOP
    np.testing.assert_allclose(it.arm.states().q[-1], it.arm.commands()[-1], atol=1e-3)


@pytest.mark.parametrize(
    ("keys", "humble", "why"),
    cases([({}, True, "4.22"), ({"hardware.gravity": None}, False, "who adds gravity")], always=[]),
)
def test_it_says_why_no_efforts_are_sent_and_sends_none(bench, keys, humble, why):
    keys = {**keys, "hardware.autostart": None}
    it = bench("trajectory", keys, gains=GAINS, humble=humble, adds_gravity=True)
    it.until_ready()
    it.user.call("stop")
    assert it.finish() == 3 and re.search(f"No efforts are sent: .*{why}", it.run.output)
    assert not np.any([row[5] for row in it.arm.rows("command")])
