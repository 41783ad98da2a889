"""Whole runs against the stand-in arm: at 500 Hz, with shuffled joints and a clock an hour off."""

import math
import time
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from hardware_bench import COMMANDS, JOINTS, KEEPS_HOLDING, START, URDF, cases

pytestmark = pytest.mark.realtime


@pytest.mark.parametrize(
    ("command", "arm"),
    cases(
        product(COMMANDS, ("arm7", "fr3")),
        always=list(product(COMMANDS, ["arm7"])),
    ),
)
def test_the_arm_is_held_until_started_then_tracks_and_is_left_safe(
    bench, command, arm, record_property
):
    it = bench(command, {"hardware.autostart": None}, arm=arm)
    start = it.start_pose
    it.until_ready()
    it.arm.run_on(0.7)
    assert np.abs(it.arm.states().q - start).max() < 1e-5
    holding = {"effort": it.arm.chain.gravity(start), "velocity": 0}.get(command, start)
    assert np.abs(it.arm.commands() - holding).max() < 1e-4
    assert it.user.call("start").success
    error = it.assert_tracked(record_property)
    assert it.run.summary["position_error"]["max"] == pytest.approx(error, rel=0.2, abs=2e-5)
    assert not it.user.errors
    assert (KEEPS_HOLDING in it.run.output) == (command == "effort")


@pytest.mark.parametrize(
    ("command", "how"),
    cases(
        [(command, how) for command in COMMANDS for how in ("service", "ctrl_c")],
        always=[("effort", "ctrl_c")],
    ),
)
def test_the_user_can_brake_smoothly_and_for_good(bench, command, how, record_property):
    it = bench(command, adds_gravity=command == "effort")
    since = it.until_mid_lap()
    if how == "service":
        assert it.user.call("stop").success
        assert not it.user.call("start").success
    else:
        it.press_ctrl_c()
    it.assert_stopped(since, "/tracking/stop" if how == "service" else "user", record_property)
    # Over 40 ms, as a late position makes the speed of one cycle meaningless.
    q = it.arm.states(since).q[::20]
    assert np.abs(np.diff(q, 2, axis=0)).max() / 0.04**2 < 10
    assert KEEPS_HOLDING not in it.run.output


@pytest.mark.parametrize("command", cases(COMMANDS, always=["velocity"]))
def test_the_user_can_pause_slow_down_and_resume(bench, command, record_property):
    it = bench(command)
    it.until_mid_lap()
    assert it.user.call("pause").success
    it.until_rate(0.0)
    since = time.monotonic()
    for share in (1.5, 0.5):
        it.user.override(share)
        it.arm.run_on(0.3)
    assert np.ptp(it.arm.states(since).q, axis=0).max() < 1e-3
    assert it.user.status["state"] == "paused" and "It stays 1" in it.run.output
    assert it.user.call("resume").success
    it.until_rate(0.5)
    it.user.override(1.0)
    it.assert_drew_the_circle(record_property)


@pytest.mark.exhaustive
def test_ctrl_c_during_the_hold_ends_the_run_with_the_arm_unmoved(bench):
    it = bench("effort", {"hardware.autostart": None})
    it.until_phase("holding")
    it.press_ctrl_c()
    assert it.finish() == 3
    it.assert_left_safe()
    assert np.abs(it.arm.states().q - START).max() < 1e-4


@pytest.mark.parametrize(
    ("command", "velocity"),
    cases(
        [*((command, "nan") for command in COMMANDS), ("effort", "empty"), ("effort", "given")],
        always=[],
    ),
)
def test_split_uneven_states_without_velocity_track_as_clean_ones_do(
    bench, command, velocity, record_property
):
    effort = "empty" if velocity == "nan" else "nan"
    quirks = {"split": True, "uneven": True, "velocity": velocity, "effort": effort}
    it = bench(command, clock_offset=-3600.0, adds_gravity=command == "effort", **quirks)
    it.assert_tracked(record_property)


@pytest.fixture(params=["arm7", "kinova_gen3"])
def wrapping_arm(request, tmp_path):
    """An arm whose first joint is continuous, and a pose of it just short of π."""
    if request.param == "kinova_gen3":
        urdf = request.getfixturevalue("test_data") / "robots/kinova_gen3/kinova_gen3.urdf"
        start = [math.pi - 0.05, 0.26, math.pi, -2.0, 0.0, 0.96, 1.57]
        return {"urdf": str(urdf), "tool": "tool_frame"}, start
    urdf, text = tmp_path / "wrapping.urdf", Path(URDF).read_text()
    urdf.write_text(text.replace('"joint1" type="revolute"', '"joint1" type="continuous"'))
    return {"urdf": str(urdf)}, [math.pi - 0.05, 0.2, 0, 1.5, 0, 1.4, 0]


@pytest.mark.parametrize("command", cases(COMMANDS[1:], always=[]))
def test_the_arm_travels_slowly_to_its_start_and_tracks_through_a_wrap(
    bench, command, wrapping_arm, record_property
):
    arm, start = wrapping_arm
    found = np.add(start, [0.15, 0.1, -0.1, 0.1, 0.1, 0.1, 0.1]).tolist()
    keys = {"robot.start": start, "path.size": 0.1, "path.period": 2}
    if command != "velocity":
        # The probe sees a joint just past π as just past −π, and positions go out on that turn.
        found[0] -= 2 * math.pi
    it = bench(command, keys, start=found, **arm)
    it.until_phase("tracking")
    travel = it.arm.states().q[:-50:25]
    assert 0.1 < np.abs(np.diff(travel, axis=0)).max() / 0.05 < 0.25 * 1.2
    began = time.monotonic()
    it.assert_tracked(record_property, start)
    first_joint = it.arm.states(began).q[:, 0] % (2 * math.pi)
    assert first_joint.min() < math.pi < first_joint.max()


@pytest.mark.exhaustive
def test_the_urdf_and_the_order_can_be_given_for_an_arm_that_tells_neither(bench, record_property):
    order = [f"joint{number}" for number in (3, 1, 7, 2, 6, 4, 5)]
    keys = {"robot.urdf": URDF, "hardware.joints": order}
    it = bench("velocity", keys, describes=False, answers=False, parameters={"joints": order})
    it.assert_tracked(record_property)


@pytest.mark.parametrize(
    ("command", "listed"), cases([*product(COMMANDS[1:], [True]), ("position", False)], always=[])
)
def test_a_locked_joint_stays_still_whether_the_controller_lists_it_or_not(
    bench, command, listed, record_property
):
    joints = [name for name in JOINTS if listed or name != "joint3"]
    start, keys = [0, -0.3, 0.1, 1.9, 0, 1.54, 0], {"robot.locked": {"joint3": 0.1}}
    it = bench(command, keys, start=start, parameters={"joints": joints[::-1]})
    it.assert_tracked(record_property)
    assert np.abs(it.arm.states().q[:, 2] - 0.1).max() < 1e-9
