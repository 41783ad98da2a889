"""A node graph under launch, which starts the processes but leaves their ending to us.

Left to itself, launch follows Ctrl-C with SIGTERM and SIGKILL, and may add a SIGINT to the
terminal's. Any of those would make a controller let go of an arm that it has to keep holding.
"""

from __future__ import annotations

import asyncio
import shlex
import shutil
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

from launch.action import Action
from launch.event import Event
from launch.event_handler import EventHandler
from launch.events import matches_action
from launch.events.process import ProcessExited, ShutdownProcess, SignalProcess
from launch.launch_context import LaunchContext
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robot_tracking.ros.bringup.graph import NodeSpec

TICK = 0.05
_SETSID = "import os, sys; os.setsid(); os.execv(sys.argv[1], sys.argv[1:])"
_IN_OWN_SESSION = ["setsid"] if shutil.which("setsid") else [sys.executable, "-Sc", _SETSID]


class KeptNode(Node):
    """A node that gets no signal but those that are sent to it on purpose."""

    def __init__(self, spec: NodeSpec) -> None:
        parameters = {
            name: ParameterValue(value, value_type=type(value))
            for name, value in spec.parameters.items()
        }
        super().__init__(
            executable=sys.executable,
            arguments=spec.arguments,
            name=spec.name,
            exec_name=spec.name,
            namespace=spec.namespace,
            parameters=[parameters],
            additional_env={
                "PYTHONUNBUFFERED": "1",
                "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{severity}] {message}",
                **spec.environment,
            },
            # Out of the terminal's process group, each Ctrl-C reaches the node exactly once.
            prefix=shlex.join(_IN_OWN_SESSION),
            output="screen",
        )

    def _shutdown_process(self, context: LaunchContext, *, send_sigint: bool) -> None:
        """Takes no part in launch's shutdown."""


class _Tick(Event):
    name = "robot_tracking.Tick"


class NodeGroup(Action):
    """Starts the nodes, and tells its subclass of each exit, each Ctrl-C and the passing time."""

    def __init__(self, specs: Sequence[NodeSpec]) -> None:
        super().__init__()
        self.running = {spec.name: KeptNode(spec) for spec in specs}
        self._interrupts = self._interrupts_told = 0
        self._shutdown_told = False
        self._ticking: asyncio.Task[None] | None = None
        self._unsent: list[tuple[str, int]] = []
        self._over = False

    def execute(self, context: LaunchContext) -> list[Action]:
        self._context = context
        if context.is_shutdown:  # launch would start no process, and so report no exit.
            return []
        # launch reports only the first Ctrl-C, and it is the second that releases a held arm.
        self._earlier_handler = signal.signal(signal.SIGINT, self._count_interrupt)
        self._handle(ProcessExited, self._on_exit)
        self._handle(_Tick, self._on_tick)
        self._ticking = context.asyncio_loop.create_task(self._tick())
        return list(self.running.values())

    def get_asyncio_future(self) -> asyncio.Future[None] | None:
        """Keeps launch alive, through any shutdown, until the last node has gone."""
        return self._ticking

    def on_interrupt(self) -> None:
        """The user has pressed Ctrl-C."""

    def on_shutdown(self) -> None:
        """Launch is shutting down with no Ctrl-C, as a file that includes ours may ask it to."""

    def on_exit(self, name: str, status: int) -> None:
        """A node has ended."""

    def on_tick(self) -> None:
        """Called every `TICK` seconds."""

    def on_end(self) -> None:
        """The last node has ended. An exception is what makes launch exit with status 1."""

    def send(self, name: str, number: int) -> None:
        """Signal a node, as soon as it has started, unless it has ended."""
        self._unsent.append((name, number))

    def close(self, actions: Sequence[Action]) -> None:
        """End other processes in launch's usual way."""
        for action in actions:
            self._context.emit_event_sync(ShutdownProcess(process_matcher=matches_action(action)))

    def _handle(self, kind: type, callback: Callable[[Any], None]) -> None:
        self._context.register_event_handler(_Callback(kind, callback))

    def _count_interrupt(self, _number: int, _frame: object) -> None:
        self._interrupts += 1

    async def _tick(self) -> None:
        while not self._over:
            self._context.emit_event_sync(_Tick())
            await asyncio.sleep(TICK)

    def _on_exit(self, event: ProcessExited) -> None:
        for name, node in list(self.running.items()):
            if event.action is node:
                del self.running[name]
                self.on_exit(name, event.returncode)

    def _on_tick(self, _: _Tick) -> None:
        if self._over:
            return
        if not self.running:
            self._over = True
            try:
                self.on_end()
            finally:
                signal.signal(signal.SIGINT, self._earlier_handler)
            return
        if self._interrupts_told < self._interrupts:
            self._interrupts_told = self._interrupts
            self.on_interrupt()
        elif self._context.is_shutdown and not (self._interrupts or self._shutdown_told):
            self._shutdown_told = True
            self.on_shutdown()
        self.on_tick()
        unsent, self._unsent = self._unsent, []
        for name, number in unsent:
            node = self.running.get(name)
            if node is not None and "pid" in (node.process_details or {}):
                event = SignalProcess(
                    signal_number=signal.Signals(number), process_matcher=matches_action(node)
                )
                self._context.emit_event_sync(event)
            elif node is not None:
                self.send(name, number)


class _Callback(EventHandler):
    def __init__(self, kind: type, callback: Callable[[Any], None]) -> None:
        super().__init__(matcher=lambda event: isinstance(event, kind))
        self._callback = callback

    def handle(self, event: Event, context: LaunchContext) -> None:
        self._callback(event)
