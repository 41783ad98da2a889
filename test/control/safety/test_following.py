"""An arm that doesn't obey is a fault, and no activation of its controller steps a joint."""

import numpy as np
import pytest
from control_rig import COMMANDS, PERIOD, Rig

from robot_tracking.execution.machine import State
from robot_tracking.execution.status import Phase

INSTANT = 1e-9
"""The lag of a servo that takes each position within a cycle, as mock hardware does."""
SETPOINTS = ("position", "trajectory")


def largest_step(rig, first):
    return np.abs(np.diff(rig.q[first - 1 :], axis=0)).max()


@pytest.mark.parametrize(
    ("command", "size"),
    [*((it, 0.03) for it in COMMANDS), ("position", 1e-3), ("trajectory", 1e-4)],
)
def test_an_arm_that_never_moves_is_a_fault_on_a_path_of_any_size(command, size):
    rig = Rig(command, {"path.size": size})
    rig.active = False
    rig.controller.start()
    assert rig.to_end().controller.phase is Phase.STOPPED
    assert "doesn't follow" in rig.controller.reason


def test_a_tiny_path_that_is_followed_completes():
    rig = Rig("position", {"path.size": 1e-3}, lag=0.03)
    assert rig.into_lap().to_end().controller.phase is Phase.COMPLETED


@pytest.mark.parametrize("command", SETPOINTS)
@pytest.mark.parametrize(
    ("seconds", "max_error"), [(0.02, 0.1), (0.04, 0.1), (0.15, 0.04), (0.4, 1)]
)
def test_a_deactivation_that_nobody_reports_never_ends_in_a_step(command, seconds, max_error):
    rig = Rig(command, {"safety.max_error": max_error}, lag=INSTANT).into_lap()
    first, rig.active = len(rig.q), False
    rig.run(seconds).active = True
    assert largest_step(rig.run(0.8), first) <= 0.02
    assert seconds < 0.15 or "doesn't follow" in rig.controller.reason


@pytest.mark.parametrize("command", SETPOINTS)
@pytest.mark.parametrize("moved", [0.05, 0.3])
def test_an_arm_that_is_moved_unnoticed_is_not_pulled_back_by_an_activation(command, moved):
    rig = Rig(command, lag=INSTANT).run(0.1)
    rig.active = False
    for _ in range(50):
        rig.joints.q = rig.joints.q + moved / 50
        rig.step()
    first, rig.active = len(rig.q), True
    rig.controller.start()
    assert largest_step(rig.to_end(), first + 1) <= 0.02
    assert (
        rig.controller.phase is Phase.STOPPED and np.ptp(rig.q[first + 1 :], axis=0).max() <= 0.02
    )


@pytest.mark.parametrize("command", COMMANDS)
def test_the_path_waits_for_an_inactive_controller_and_then_runs(command):
    rig = Rig(command, {"controller.integral": True})
    rig.active = False
    rig.run(PERIOD).states.clear()
    rig.controller.set_inactive("it is inactive")
    rig.controller.start()
    rig.run(0.1).joints.q = rig.joints.q + 1e-3  # Enough to wind an integral up.
    rig.run(1.0).controller.set_inactive("it is inactive")
    assert set(rig.run(0.1).states) == {State.INACTIVE}
    found, rig.active = rig.joints.q, True
    assert np.abs(rig.run(0.3).joints.q - found).max() < 1e-4
    rig.controller.set_inactive(None)
    assert rig.into_lap().controller.phase is Phase.TRACKING


@pytest.mark.parametrize("command", COMMANDS)
def test_the_hold_goes_with_an_arm_that_is_guided_by_hand_and_the_path_is_then_refused(command):
    rig = Rig(command).run(0.01)
    rig.active = False
    rig.controller.set_inactive("it is inactive")
    for _ in range(100):
        rig.joints.q = rig.joints.q + 0.004
        rig.step()
    found, rig.active = rig.joints.q, True
    rig.controller.set_inactive(None)
    rig.controller.start()
    assert np.abs(rig.to_end().joints.q - found).max() < 0.02
    assert "has moved" in rig.controller.reason


@pytest.mark.parametrize("command", COMMANDS)
def test_a_deactivation_in_mid_lap_is_named_even_if_the_stall_shows_first(command):
    rig = Rig(command).into_lap()
    rig.active = False
    rig.until(lambda it: it.reason).controller.set_inactive("it is inactive")
    assert rig.to_end().controller.reason.startswith("it is inactive")


@pytest.mark.parametrize("command", SETPOINTS)
def test_a_slow_servo_is_not_taken_for_one_that_has_stalled(command):
    rig = Rig(command, lag=0.08).into_lap().to_end()
    assert rig.controller.phase is Phase.COMPLETED
