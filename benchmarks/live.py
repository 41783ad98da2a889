"""Live targets beside pink: lag, distance from the shape and CPU time, on one stream of poses."""

from __future__ import annotations

import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.cases import FR3, plan_of
from benchmarks.effort import Effort
from benchmarks.ik_peers import PEERS, SetUp
from benchmarks.ik_problem import TICK, Problem, chain_file
from benchmarks.live_stream import INTERVAL, SETTLING, Circle
from benchmarks.processes import ROOT, Unmeasured
from benchmarks.ros_run import FORGIVING, ISOLATION
from benchmarks.table import Row
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.target_servo import build_target_servo
from robot_tracking.model.arrays import Array

LAG, OFF_SHAPE = 0.05, 1.0
POLL = 0.01
HURRIED = {"controller.rate": 2000}
"""More than the nodes manage, so that the simulator's clock falls behind the wall's."""


def measure(effort: Effort, scratch: Path) -> Iterator[Row]:
    """Ours in one process, pink at two rates, and ours through the nodes."""
    keys = {**FR3.keys, "path.shape": "external"}
    plan, seconds = plan_of(keys), SETTLING + (0.2 if effort.brief else 6.0)
    circle = Circle(*plan.robot.tool_pose(plan.start))
    times = np.arange(0.0, seconds, TICK)
    for noise in (0.0, 1e-3)[: 2 - effort.brief]:
        random = np.random.default_rng(0)
        stream = np.array([circle.at(when) for when in np.arange(0.0, seconds + 0.1, INTERVAL)])
        stream += random.normal(0.0, noise, stream.shape)
        case = f"{FR3.name}, {'1 mm of noise' if noise else 'exact poses'}"
        yield from _rows(f"{case}, ours", plan, circle, times, *_ours(plan, circle, stream, times))
        for ticks in (20, 1) if effort.peers else ():
            q, cpu = _pink(plan, circle, stream, times, ticks, scratch)
            yield from _rows(f"{case}, pink at {1000 // ticks} Hz", plan, circle, times, q, cpu)
    if find_spec("rclpy") is None:
        raise Unmeasured("rclpy is not installed. See docs/install.md.")
    keys |= FORGIVING if effort.brief else {}
    senders = [("wall", keys, ""), ("simulator", keys | HURRIED, ", on a slow simulator's clock")]
    for clock, given, words in senders[: 2 - effort.brief]:
        times, q = _through_nodes(given, clock, circle, seconds, scratch)
        behind, off = circle.judge(times, plan.robot.tool_poses(q)[0])
        case = f"{FR3.name}, exact poses, ours through the nodes{words}"
        note = f"{behind.max():.3f} at most"
        yield Row(f"{case}: lag", [behind.mean()], "s", at_most=LAG, note=note)
        yield Row(f"{case}: off the shape", [1e3 * off.max()], "mm", at_most=OFF_SHAPE)


def _rows(
    case: str, plan: Plan, circle: Circle, times: Array, q: Array, cpu: float
) -> Iterator[Row]:
    behind, off = circle.judge(times, plan.robot.tool_poses(q)[0])
    peak = np.abs(np.diff(q[times > SETTLING], 2, axis=0)).max() / TICK**2
    note = f"{1e3 * off.max():.2g} mm off the shape; joints at up to {peak:.3g} rad/s²"
    yield Row(f"{case}: lag", [behind.mean()], "s", note=note)
    yield Row(f"{case}: CPU", [cpu], "ms/s")


def _ours(plan: Plan, circle: Circle, stream: Array, times: Array) -> tuple[Array, float]:
    """What the ik node does, without ROS."""
    target_servo = build_target_servo(plan)
    horizons, began = [target_servo.horizon(0.0, plan.horizon)], time.process_time()
    for poll in range(round(times[-1] / POLL)):
        index, between = divmod(poll, round(INTERVAL / POLL))
        if not between:
            target_servo.aim_at(stream[index], circle.rotation, poll * POLL)
        if target_servo.advance(poll * POLL):
            horizons.append(target_servo.horizon(poll * POLL, plan.horizon))
    cpu, motion = 1e3 * (time.process_time() - began) / times[-1], horizons[0]
    for horizon in horizons[1:]:
        motion = motion.then(horizon)
    return motion.sample(times).q, cpu


def _pink(
    plan: Plan, circle: Circle, stream: Array, times: Array, ticks: int, scratch: Path
) -> tuple[Array, float]:
    """A solve every `ticks`, for the newest pose. Its answer is reached by the next solve."""
    solves = times[::ticks]
    poses = np.tile(np.eye(4), (len(solves), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = (
        circle.rotation,
        stream[(solves / INTERVAL + 1e-6).astype(int)],
    )
    problem = Problem(plan, chain_file(plan.robot, scratch), poses, np.array([0, len(solves) // 4]))
    answer = SetUp(PEERS[0], "daqp", posture=True).solve(problem, ticks * TICK)
    q = [np.interp(times, solves + ticks * TICK, joint) for joint in answer.q.T]
    return np.transpose(q), answer.later_laps


def _through_nodes(
    keys: dict[str, object], clock: str, circle: Circle, seconds: float, scratch: Path
) -> tuple[Array, Array]:
    """The joint states of a simulated run, timed by the sender's `clock` from the first pose."""
    namespace = f"live_{os.getpid()}"
    scenario = scratch / "live.yaml"
    scenario.write_text(plan_of(keys | {"namespace": namespace}).settings.to_yaml(), "utf-8")
    np.savez(scratch / "circle.npz", position=circle.position, rotation=circle.rotation)
    run = ["robot_tracking", "run", str(scenario), "--ros", "--out", str(scratch / f"live_{clock}")]
    sender = ["benchmarks.live_sender", namespace, str(seconds), str(scratch), clock]
    options: dict[str, Any] = {
        "cwd": ROOT,
        "env": os.environ | ISOLATION,
        "stderr": subprocess.STDOUT,
    }
    with (scratch / "live.log").open("w") as log:
        nodes = subprocess.Popen([sys.executable, "-m", *run], stdout=log, **options)
        try:
            status = subprocess.call([sys.executable, "-m", *sender], stdout=log, **options)
            ended_early = nodes.poll() is not None
        finally:
            nodes.send_signal(signal.SIGINT)
            nodes.wait(120)
    if status or ended_early:
        raise Unmeasured(f"the live run failed: {(scratch / 'live.log').read_text()[-2000:]}")
    states = np.load(scratch / "states.npy")
    return states[:, 0], states[:, 1:]
