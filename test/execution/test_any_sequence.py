"""Whatever happens in whatever order, commands keep the limits, and `completed` is the truth."""

import os

import hypothesis
import numpy as np
import pytest
from control_rig import COMMANDS, PERIOD, Rig
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from robot_tracking.errors import Cause, Fault
from robot_tracking.execution.machine import FINAL, TRANSITIONS, State
from robot_tracking.execution.status import Phase

SEEDED = settings(
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
    max_examples=int(os.environ.get("ROBOT_TRACKING_SEQUENCES", 10)),
    stateful_step_count=12,
    phases=[hypothesis.Phase.generate],
)
ACCELERATION, JERK = 6.0, 150.0
KEYS = {"robot.acceleration_limits": ACCELERATION, "robot.jerk_limits": JERK}
seconds = st.sampled_from([0.002, 0.02, 0.08, 0.17, 0.3, 0.5])
shares = st.sampled_from([0.0, 0.05, 0.4, 0.9, 1.0])


class Run(RuleBasedStateMachine):
    def __init__(self, command):
        super().__init__()
        self.rig = Rig(command, KEYS, lag=1e-9)
        self.was_faulted = self.may_stop = self.was_jolted = False

    @initialize(wait=st.sampled_from([0.002, 0.9, 1.6, 2.3, 3.0, 3.9, 4.3]))
    def start(self, wait):
        self.rig.controller.start()
        self.rig.run(wait)

    @rule(then=seconds)
    def pause(self, then):
        self.rig.controller.pause()
        self.rig.run(then)

    @rule(then=seconds)
    def resume(self, then):
        self.rig.controller.resume()
        self.rig.run(then)

    @rule(share=shares, then=seconds)
    def override(self, share, then):
        self.rig.controller.override(share)
        self.rig.run(then)

    @rule(share=shares, then=seconds)
    def scale(self, share, then):
        self.was_jolted |= self.rig.plan.command == "trajectory"  # By its controller's own doing.
        self.rig.scale(100 * share)
        self.rig.run(then)

    @rule(what=st.sampled_from(["sees", "feeds", "awake"]), length=seconds, then=seconds)
    def fall_silent(self, what, length, then):
        rig, command = self.rig, self.rig.plan.command
        if what == "awake" and command in ("effort", "velocity"):  # Or the watchdog takes over.
            length = min(length, 0.02)
        self.was_jolted |= what != "feeds" and command != "trajectory"
        self.may_stop |= length >= 0.3  # Two in a row are longer than is waited for.
        setattr(rig, what, False)
        setattr(rig.run(length), what, True)
        rig.run(then)

    @precondition(lambda self: self.rig.time > 3.5)
    @rule(length=seconds, is_reported=st.booleans())
    def deactivate(self, length, is_reported):
        rig, self.may_stop, self.was_jolted = self.rig, True, True
        rig.active = False
        if is_reported:
            self.was_faulted |= rig.controller.state not in (*FINAL, State.HOLDING)
            rig.controller.set_inactive("it is inactive")
        rig.run(length).active = True
        if is_reported:
            rig.controller.set_inactive(None)

    @precondition(lambda self: self.rig.time > 4.0)
    @rule(cause=st.sampled_from([Cause.LOCKED_MOVED, Cause.NO_WATCHDOG, Cause.BAD_REFERENCE]))
    def fail(self, cause):
        self.was_faulted |= self.rig.controller.state not in FINAL
        self.rig.controller.fail(Fault("it failed", cause))

    def teardown(self):
        rig, controller = self.rig, self.rig.controller
        controller.resume(), controller.override(1.0), rig.scale(100)
        rig.to_end().run(0.3)
        rig.assert_commands_kept_limits()
        assert np.abs(rig.joints.v).max() < 0.02
        if controller.phase is Phase.COMPLETED:
            assert not self.was_faulted and rig.missed_path() < 3e-3
            end = rig.plan.path.sample(np.array([rig.plan.path.duration])).position
            assert np.abs(rig.chain.tool_position(rig.joints.q) - end).max() < 1e-3
        else:
            assert self.was_faulted or self.may_stop, controller.reason
        if not self.was_jolted and rig.plan.command != "effort":
            assert np.abs(np.diff(rig.v, axis=0)).max() / PERIOD <= ACCELERATION * 1.001
            assert np.abs(np.diff(rig.v, 2, axis=0)).max() / PERIOD**2 <= JERK * 1.001
            assert rig.off_path() < 2e-4


@pytest.mark.parametrize("command", COMMANDS)
def test_under_any_sequence_commands_keep_the_limits_and_completed_means_the_whole_path(command):
    run_state_machine_as_test(lambda: Run(command), settings=SEEDED)


def test_every_state_can_end_and_only_the_paths_end_leads_to_completed():
    def reachable(state, without=None):
        found, edge = set(), {state}
        while edge:
            found |= edge
            edge = {it for one in edge for it in TRANSITIONS[one].values()} - found - {without}
        return found

    assert reachable(State.WAITING) == set(State)
    assert all(reachable(state) & FINAL for state in State)
    assert State.COMPLETED not in reachable(State.WAITING, without=State.FINISHING)
    for ending in (State.STOPPING, State.BRAKING, State.DETACHED):
        assert not reachable(ending) & {State.EXECUTING, State.COMPLETED}
