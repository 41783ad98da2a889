"""Starts a run's nodes as plain processes, with no launch_ros."""

from __future__ import annotations

import os
import signal
import subprocess
import time
from functools import partial

from robot_tracking.assembly.plan import Plan
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.ros.bringup.ending import RunEnding
from robot_tracking.ros.bringup.graph import node_graph

_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


def run_nodes(plan: Plan, folder: RunFolder, simulated: bool) -> int:
    """Run the graph until every process has ended. Returns the exit status."""
    specs = node_graph(plan.settings, folder, simulated)
    processes: dict[str, subprocess.Popen[bytes]] = {}
    received: list[int] = []
    say = partial(print, flush=True)
    ending = RunEnding(specs, folder, lambda name, number: processes[name].send_signal(number), say)
    earlier = [signal.signal(number, lambda got, _: received.append(got)) for number in _SIGNALS]
    plain_logs = {"RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}"}
    try:
        for spec in specs:
            # In a session of its own, a node gets only the signals that are meant for it.
            processes[spec.name] = subprocess.Popen(
                spec.command(),
                env={**plain_logs, **os.environ, **spec.environment},
                stdin=subprocess.DEVNULL,
                start_new_session=True,
            )
            say(f"started {spec.name} (pid {processes[spec.name].pid})")
        while ending.running:
            time.sleep(0.02)
            if received:
                # A closed terminal ends the run, but is no sign that the arm has been handed over.
                if received[-1] != signal.SIGHUP or folder.left_status() is None:
                    ending.interrupt()
                received.clear()
            for name in list(ending.running):
                if (status := processes[name].poll()) is not None:
                    ending.exited(name, status)
            ending.tick()
        ending.close()
    finally:
        for number, handler in zip(_SIGNALS, earlier, strict=True):
            signal.signal(number, handler)
    return ending.exit_status
