"""What the worker orders under launch, and how a run or a replay ends. No ROS is imported."""

from __future__ import annotations

import contextlib
import os
import signal
import sys
from collections.abc import Sequence
from functools import partial
from typing import Any

from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import Fault
from robot_tracking.ros.bringup.ending import RunEnding
from robot_tracking.ros.bringup.graph import NodeSpec, death_notice
from robot_tracking.ros.bringup.launch_link import Orders, Program
from robot_tracking.ros.bringup.launch_view import RVIZ
from robot_tracking.ros.runtime.roles import END_RUN

_PLAIN_OUTPUT = {"PYTHONUNBUFFERED": "1", "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] {message}"}


def node_program(spec: NodeSpec) -> Program:
    """One of our nodes, in this interpreter."""
    environment = _PLAIN_OUTPUT | spec.environment
    return Program(
        spec.name,
        None,
        sys.executable,
        spec.namespace,
        environment,
        spec.arguments,
        spec.parameters,
        kept=True,
    )


class Launched:
    """Programs under launch. If all goes well, the last scene stays on show until RViz is closed.

    It is over once every kept program has ended. A subclass says what ends them.
    """

    def __init__(self) -> None:
        self.running: dict[str, Program] = {}
        self.pids: dict[str, int] = {}
        self.failure: str | None = None
        self.leaving = False
        """Whether launch has been told to end, by Ctrl-C or by a file that includes ours."""
        self._orders, self._lingering = Orders(), False

    def start(self, programs: Sequence[Program]) -> None:
        """Have these started."""
        self.running |= {program.name: program for program in programs}
        self._orders.start += programs

    def send(self, name: str, number: int) -> None:
        """Have a program signalled, as soon as it has started, unless it has ended."""
        self._orders.signals.append((name, int(number)))

    def log(self, line: str) -> None:
        """Have a line logged."""
        self._orders.log.append(line)

    def take_orders(self) -> Orders:
        """The orders since the last call."""
        orders, self._orders = self._orders, Orders()
        return orders

    def step(self, events: Sequence[Sequence[Any]]) -> Orders:
        """Takes what launch has seen since the last step."""
        for kind, *details in events:
            if kind == "started":
                self.pids[details[0]] = details[1]
            elif kind == "exited":
                del self.running[details[0]]
                self.on_exit(*details)
            else:
                self.leaving = True
                self.on_leave(interrupted=kind == "interrupt")
        self.on_tick()
        if not any(program.kept for program in self.running.values()):
            self._end()
        return self.take_orders()

    def on_leave(self, interrupted: bool) -> None:
        """The user has pressed Ctrl-C, or else launch is shutting down for another reason."""

    def on_exit(self, name: str, status: int) -> None:
        """A program has ended."""

    def on_tick(self) -> None:
        """Called at every step."""

    def abandon(self) -> None:
        """Launch is gone, perhaps killed. Our nodes notice that, and other programs don't."""
        for name, program in self.running.items():
            if program.package is not None and name in self.pids:
                with contextlib.suppress(ProcessLookupError):
                    os.kill(self.pids[name], signal.SIGINT)

    def _end(self) -> None:
        if RVIZ in self.running and not (self.leaving or self.failure):
            if not self._lingering:
                self.log("RViz stays open. Close it, or press Ctrl-C.")
            self._lingering = True
        else:
            self._orders.close += self.running
            self.running = {}
            self._orders.over, self._orders.failure = True, self.failure


class LaunchedRun(Launched):
    """A run's nodes. It ends with the summary, and fails unless the run was completed."""

    ending: RunEnding | None = None
    """While the nodes run."""

    def start_run(self, specs: Sequence[NodeSpec], folder: RunFolder) -> None:
        """Have the nodes started."""
        self._folder = folder
        self.ending = RunEnding(specs, folder, self.send, partial(print, flush=True))
        self.start([node_program(spec) for spec in specs])

    def on_leave(self, interrupted: bool) -> None:
        # A shutdown ends the run, but is no sign that a held arm has been handed over.
        if self.ending and (interrupted or self._folder.left_status() is None):
            self.ending.interrupt()

    def on_exit(self, name: str, status: int) -> None:
        if self.ending and name in self.ending.running:
            self.ending.exited(name, status)

    def on_tick(self) -> None:
        if (ending := self.ending) is None:
            return
        try:
            ending.tick()
        except Fault as fault:  # The results can't be written, but the nodes still need ending.
            ending.summary = {"status": "stopped", "reason": str(fault)}
        if not ending.running:
            ending.close()
            self.ending = None
            if ending.exit_status:
                self.failure = f"The run was stopped: {(ending.summary or {}).get('reason')}"


class LaunchedReplay(Launched):
    """The player and the monitor. When one ends, or the user closes RViz, so does the other."""

    _ending = False

    def on_leave(self, interrupted: bool) -> None:
        self._end_nodes()

    def on_exit(self, name: str, status: int) -> None:
        if name in ("player", "monitor") and not self._ending:
            notice = death_notice(name, status)
            self.failure = notice and f"The replay failed: {notice}"
            self._end_nodes()
        elif name == RVIZ and status == 0:
            self._end_nodes()

    def _end_nodes(self) -> None:
        self._ending = True
        for name, program in self.running.items():
            if program.kept:
                self.send(name, END_RUN)
