"""The one-process run, from a plan to its folder of results."""

from __future__ import annotations

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from robot_tracking.assembly.plan import POSE_INTERVAL_NS, Plan, desired_poses
from robot_tracking.assembly.watch import RunWatcher
from robot_tracking.commands.analyze import finish_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.execution.clock_record import ClockRecord
from robot_tracking.io.bags.run_bag import RunBag
from robot_tracking.io.messages import message_types, topics
from robot_tracking.io.messages.cdr import encode_clock, encode_text
from robot_tracking.io.messages.view_messages import (
    DIAGNOSTICS_TYPE,
    ERROR,
    Diagnostic,
    encode_diagnostics,
)
from robot_tracking.io.messages.wire import (
    JointStateEncoder,
    encode_command,
    encode_trajectory,
)
from robot_tracking.model.arrays import Array
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.progress import activity
from robot_tracking.settings.scenario import Settings
from robot_tracking.simulation.one_process import Simulation, Steps
from robot_tracking.simulation.plant.controlled_arm import FIRST_STAMP_NS
from robot_tracking.trajectory.joint_curve import JointCurve

TRANSFORM_INTERVAL_NS = 20_000_000


def run(settings: Settings, out: str | Path) -> dict[str, Any]:
    """Check a scenario and run it into a new folder. Returns the summary."""
    folder = RunFolder.choose(out, "")
    return run_plan(checked_plan(settings), folder)


def run_plan(
    plan: Plan, folder: RunFolder, progress: Callable[[str], None] = lambda _: None
) -> dict[str, Any]:
    """Simulate, record and analyse. `progress` gets a line for each lap. Returns the summary."""
    return run_simulation(Simulation(plan), plan, folder, progress)


def run_simulation(
    simulation: Simulation, plan: Plan, folder: RunFolder, progress: Callable[[str], None]
) -> dict[str, Any]:
    """The same, for a simulation that has been made already."""
    watcher, clock = RunWatcher(plan), ClockRecord()
    folder.create(plan)
    with (
        _interruptions() as interrupts,
        RunBag(folder.bag, plan.robot, plan.settings.to_yaml(), FIRST_STAMP_NS) as bag,
        activity("Running") as running,
    ):
        for steps in simulation:
            _write_loop(bag, plan, steps)
            clock.forget_before(int(steps.stamps_ns[0]))
            clock.add(steps.status)
            _write_references(bag, plan, steps, clock)
            q = steps.q if steps.true_q is None else steps.true_q
            for message in watcher.update(steps.stamps_ns, q, steps.status):
                bag.write(*message)
            for news in steps.learning:
                bag.write(
                    topics.LEARNING, message_types.STRING, steps.status.time_ns, encode_text(news)
                )
            bag.flush()
            running.share = simulation.share
            for line in (*(lap.line for lap in watcher.news), *steps.learning):
                progress(line)
            if simulation.learning is not None and (watcher.news or steps.status.phase.final):
                simulation.learning.store(folder.learned)
            if interrupts:
                simulation.controller.stop("interrupted by the user")
        bag.close()
        return finish_run(folder)


@contextmanager
def _interruptions() -> Iterator[list[int]]:
    """Collects Ctrl-C and SIGTERM, so that the run can end in order."""
    received: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM) * (
        threading.current_thread() is threading.main_thread()
    )
    earlier = [signal.signal(number, lambda got, _: received.append(got)) for number in numbers]
    try:
        yield received
    finally:
        for number, handler in zip(numbers, earlier, strict=True):
            signal.signal(number, handler)


def _write_loop(bag: RunBag, plan: Plan, steps: Steps) -> None:
    """What the simulator and the controller would have published."""
    joints, stamps, status = plan.robot.joints, steps.stamps_ns.tolist(), steps.status
    streams = [(topics.JOINT_STATES, steps.q, steps.v, steps.effort)]
    if steps.true_q is not None:
        streams.append((topics.TRUE_POSITIONS, steps.true_q, None, None))
    for topic, q, v, effort in streams:
        encoder = JointStateEncoder(joints, v is not None, effort is not None)
        rows = zip(stamps, q, q if v is None else v, q if effort is None else effort, strict=True)
        for state in rows:
            bag.write(topic, message_types.JOINT_STATE, state[0], encoder.encode(*state))
    topic = topics.command_topic(topics.SIMULATOR, plan.command)
    for stamp_ns, command in zip(stamps, steps.commands, strict=True):
        if isinstance(command, JointCurve):
            data = encode_trajectory(joints, FIRST_STAMP_NS, command)
            bag.write(topic, message_types.JOINT_TRAJECTORY, stamp_ns, data)
        elif command is not None:
            bag.write(topic, message_types.COMMAND, stamp_ns, encode_command(command))
    elapsed_ns = steps.stamps_ns - FIRST_STAMP_NS
    for row in np.flatnonzero(elapsed_ns % TRANSFORM_INTERVAL_NS < plan.period_ns).tolist():
        bag.write_transforms(stamps[row], stamps[row], steps.q[row])
    for stamp_ns in steps.stamps_ns[elapsed_ns % POSE_INTERVAL_NS < plan.period_ns].tolist():
        bag.write(topics.CLOCK, message_types.CLOCK, stamp_ns, encode_clock(stamp_ns))
    bag.write(topics.STATUS, message_types.STRING, stamps[-1], encode_text(status.to_json()))
    if status.reason:
        entry = Diagnostic(
            "robot_tracking: controller", ERROR, f"{status.phase.value}: {status.reason}", {}
        )
        bag.write(
            topics.DIAGNOSTICS,
            DIAGNOSTICS_TYPE,
            stamps[-1],
            encode_diagnostics(stamps[-1], "", [entry]),
        )


def _write_references(bag: RunBag, plan: Plan, steps: Steps, clock: ClockRecord) -> None:
    """What the trajectory and ik nodes would have published, without the horizons' overlap."""
    path, start_ns = plan.path, steps.status.start_ns
    if path is None or start_ns is None:
        return
    now_ns = int(steps.stamps_ns[0])
    for curve in steps.joint_reference:
        first_ns, last_ns = (
            FIRST_STAMP_NS + round(time * 1e9) for time in (curve.start, curve.end)
        )
        data = encode_trajectory(plan.robot.joints, FIRST_STAMP_NS, curve)
        bag.write(topics.JOINT_REFERENCE, message_types.JOINT_TRAJECTORY, now_ns, data)
        step_ns = round(plan.trajectory.step * 1e9)
        offsets_ns = _grid(
            first_ns - start_ns - step_ns + 1, last_ns - start_ns + step_ns - 1, step_ns
        )
        bag.write_reference(start_ns + offsets_ns, path.sample(offsets_ns * 1e-9), now_ns)
    last_ns = (steps.status.braked_ns or steps.status.time_ns + plan.period_ns - 1) - start_ns
    stamps_ns = start_ns + _grid(now_ns - start_ns, last_ns, POSE_INTERVAL_NS)
    bag.write_desired_poses(*desired_poses(path, start_ns, stamps_ns, clock))


def _grid(first_ns: int, last_ns: int, step_ns: int) -> Array:
    """The multiples of the step from the first to the last, and never below zero."""
    return step_ns * np.arange(max(-(-first_ns // step_ns), 0), last_ns // step_ns + 1)
