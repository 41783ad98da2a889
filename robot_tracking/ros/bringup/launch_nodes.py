"""Carries out the worker's orders under launch, which starts processes but leaves their end to us.

Left to itself, launch follows Ctrl-C with SIGTERM and SIGKILL, and may add a SIGINT to the
terminal's. Any of those would make a controller let go of an arm that it has to keep holding.
"""

from __future__ import annotations

import asyncio
import shlex
import shutil
import signal
import sys
from collections.abc import Callable
from typing import Any

from launch.action import Action
from launch.event import Event
from launch.event_handler import EventHandler
from launch.events import matches_action
from launch.events.process import ProcessExited, ProcessStarted, ShutdownProcess, SignalProcess
from launch.launch_context import LaunchContext
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from robot_tracking.errors import Fault, InputError
from robot_tracking.io.urdf.bundled import PACKAGE
from robot_tracking.ros.bringup.launch_link import INTERRUPTED, Orders, Program, WorkerLink

TICK = 0.05
_SETSID = "import os, sys; os.setsid(); os.execv(sys.argv[1], sys.argv[1:])"
_IN_OWN_SESSION = ["setsid"] if shutil.which("setsid") else [sys.executable, "-Sc", _SETSID]


class KeptNode(Node):
    """A node that gets no signal but those that are sent to it on purpose."""

    def _shutdown_process(self, context: LaunchContext, *, send_sigint: bool) -> None:
        """Takes no part in launch's shutdown."""


def _node(program: Program) -> Node:
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in program.parameters.items()
    }
    options: dict[str, Any] = {"output": "log"}
    if program.kept:
        # Out of the terminal's process group, each Ctrl-C reaches the node exactly once.
        options = {"output": "screen", "prefix": shlex.join(_IN_OWN_SESSION)}
    return (KeptNode if program.kept else Node)(
        package=program.package,
        executable=program.executable,
        arguments=program.arguments,
        # A name would be forced on every node of the process, such as a manager's controllers.
        name=None if program.package else program.name,
        exec_name=program.name,
        namespace=program.namespace,
        parameters=[parameters] if parameters else None,
        remappings=list(program.remappings.items()),
        additional_env=program.environment,
        **options,
    )


class _Tick(Event):
    name = "robot_tracking.Tick"


class WorkerOrders(Action):
    """Tells a worker of each start, each exit and each Ctrl-C, and does what it answers."""

    def __init__(self, interpreter: str, kind: str, own: list[str], alone: bool) -> None:
        super().__init__()
        self._interpreter, self._kind, self._own, self._alone = interpreter, kind, own, alone
        self._running: dict[str, Node] = {}
        self._events: list[list[Any]] = []
        self._unsent: list[tuple[str, int]] = []
        self._interrupted = self._shutdown_told = self._over = False
        self._worker_lost: str | None = None
        self._ticking: asyncio.Task[None] | None = None

    def execute(self, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        self._context, self._link = context, WorkerLink(self._interpreter)
        # launch reports only the first Ctrl-C, and it is the second that releases a held arm.
        self._earlier_handler = signal.signal(signal.SIGINT, self._on_interrupt)
        given = {name: str(text) for name, text in context.launch_configurations.items()}
        try:
            orders = self._link.orders("begin", self._kind, given, self._own, self._alone)
        except (InputError, Fault) as error:
            self._finish()
            # launch shows an exception as one line, and exits with 1.
            raise InputError(INTERRUPTED if self._interrupted else str(error)) from None
        for kind, callback in (
            (ProcessStarted, self._on_start),
            (ProcessExited, self._on_exit),
            (_Tick, self._on_tick),
        ):
            context.register_event_handler(_Callback(kind, callback))
        self._ticking = context.asyncio_loop.create_task(self._tick())
        return self._obey(orders)

    def get_asyncio_future(self) -> asyncio.Future[None] | None:
        """Keeps launch alive, through any shutdown, until the last node has gone."""
        return self._ticking

    def _on_interrupt(self, _number: int, _frame: object) -> None:
        self._interrupted = True
        self._events.append(["interrupt"])
        self._link.interrupt()

    def _on_start(self, event: ProcessStarted) -> None:
        for name, node in self._running.items():
            if event.action is node:
                self._events.append(["started", name, event.pid])

    def _on_exit(self, event: ProcessExited) -> None:
        for name, node in list(self._running.items()):
            if event.action is node:
                del self._running[name]
                self._events.append(["exited", name, event.returncode])

    async def _tick(self) -> None:
        while not self._over:
            self._context.emit_event_sync(_Tick())
            await asyncio.sleep(TICK)

    def _on_tick(self, _: _Tick) -> list[Action]:
        if self._over:
            return []
        if self._context.is_shutdown and not (self._interrupted or self._shutdown_told):
            self._shutdown_told = True
            self._events.append(["shutdown"])
        events, self._events = self._events, []
        if self._worker_lost is None:
            try:
                orders = self._link.orders("step", events)
            except (InputError, Fault) as error:
                self._worker_lost = str(error)
                self._unsent += [(name, signal.SIGUSR1) for name in self._kept]
            else:
                return self._obey(orders)
        # With no worker, the nodes end the run by themselves, and Ctrl-C still reaches them.
        signals = [(name, int(signal.SIGTERM)) for name in self._kept if ["interrupt"] in events]
        failure = f"The run was stopped: {self._worker_lost}"
        return self._obey(Orders(signals=signals, over=not self._kept, failure=failure))

    @property
    def _kept(self) -> list[str]:
        return [name for name, node in self._running.items() if isinstance(node, KeptNode)]

    def _obey(self, orders: Orders) -> list[Action]:
        for line in orders.log:
            get_logger(PACKAGE).info(line)
        started = {program.name: _node(program) for program in orders.start}
        if self._context.is_shutdown:  # launch would start no process, and so report no exit.
            self._events += [["exited", name, -signal.SIGTERM] for name in started]
            started = {}
        self._running |= started
        unsent, self._unsent = [*self._unsent, *orders.signals], []
        for name, number in unsent:
            node = self._running.get(name)
            if node is not None and "pid" in (node.process_details or {}):
                event = SignalProcess(
                    signal_number=signal.Signals(number), process_matcher=matches_action(node)
                )
                self._context.emit_event_sync(event)
            elif node is not None:
                self._unsent.append((name, number))
        for name in set(orders.close) & set(self._running):
            matcher = matches_action(self._running[name])
            self._context.emit_event_sync(ShutdownProcess(process_matcher=matcher))
        if orders.over:
            self._finish()
            if orders.failure:
                raise Fault(orders.failure)
        return list(started.values())

    def _finish(self) -> None:
        self._over = True
        signal.signal(signal.SIGINT, self._earlier_handler)
        self._link.close()


class _Callback(EventHandler):
    def __init__(self, kind: type, callback: Callable[[Any], list[Action] | None]) -> None:
        super().__init__(matcher=lambda event: isinstance(event, kind))
        self._callback = callback

    def handle(self, event: Event, context: LaunchContext) -> list[Action] | None:
        return self._callback(event)
