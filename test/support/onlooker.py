"""A node of the test's own beside real node processes, in a domain and a namespace of their own."""

import contextlib
import os
import subprocess
import time
from itertools import count

from robot_tracking.ros.bringup.graph import node_environment

DOMAIN = 40 + os.getpid() % 10
PATIENCE = 90
_NUMBERS = count()


class Onlooker:
    """Processes that it starts log into `folder`, and end with it."""

    def __init__(self, folder, stack):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.namespace = f"/watched_{os.getpid()}_{next(_NUMBERS)}"
        self._folder, self._stack, self._logs = folder, stack, {}
        context = rclpy.Context()
        rclpy.init(context=context, domain_id=DOMAIN)
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("onlooker", namespace=self.namespace, context=context)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def start(self, command, environment=None):
        added = {**node_environment(True), **(environment or {}), "ROS_DOMAIN_ID": str(DOMAIN)}
        log = self._folder / f"process_{len(self._logs)}.log"
        with log.open("w") as file:
            process = subprocess.Popen(
                command,
                env={**os.environ, "ROS_LOG_DIR": str(self._folder / "log"), **added},
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=file,
                cwd=self._folder,
                start_new_session=True,
            )
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        self._logs[process] = log
        return process

    def log(self, process):
        return self._logs[process].read_text()

    def wait(self, condition):
        """The condition's value, once it is true."""
        deadline = time.monotonic() + PATIENCE
        while not (found := condition()):
            assert time.monotonic() < deadline, "\n".join(map(self.log, self._logs))
            self._executor.spin_once(timeout_sec=0.02)
        return found

    def exit_status(self, process):
        self.wait(lambda: process.poll() is not None)
        return process.returncode

    def listen(self, kind, topic, profile=100):
        """A list that grows with the topic's messages while the test waits."""
        heard = []
        self.node.create_subscription(kind, topic, heard.append, profile)
        return heard

    def call(self, kind, service, **fields):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready)
        # A service may be found before its answer can be, and that answer is then lost.
        futures, asked = [], [0.0]

        def answered():
            if time.monotonic() - asked[0] > 2:
                asked[0] = time.monotonic()
                futures.append(client.call_async(kind.Request(**fields)))
            return next((future.result() for future in futures if future.done()), None)

        return self.wait(answered)


@contextlib.contextmanager
def onlooking(folder):
    with contextlib.ExitStack() as stack:
        yield Onlooker(folder, stack)
