"""A node of the test's own beside real node processes, in a domain and a namespace of their own."""

import contextlib
import os
import time
from itertools import count

from processes import Program, free_domain, wait_for

from robot_tracking.ros.bringup.graph import node_environment

TIMEOUT = 90
_NUMBERS = count()


class Onlooker:
    """Processes that it starts log into `folder`, and end with it."""

    def __init__(self, folder, stack):
        import rclpy
        from rclpy.executors import SingleThreadedExecutor

        self.namespace, self.domain = f"/watched_{os.getpid()}_{next(_NUMBERS)}", free_domain()
        self._folder, self._stack, self._programs = folder, stack, {}
        context = rclpy.Context()
        rclpy.init(context=context, domain_id=self.domain)
        stack.callback(context.try_shutdown)
        self.node = rclpy.create_node("onlooker", namespace=self.namespace, context=context)
        stack.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)

    def start(self, command, environment=None):
        """The command's `Popen`."""
        added = {"ROS_LOG_DIR": str(self._folder / "log"), **node_environment(True)}
        log = self._folder / f"process_{len(self._programs)}.log"
        program = Program(command, log, self.domain, added | (environment or {}), new_session=True)
        self._programs[program.popen] = self._stack.enter_context(program)
        return program.popen

    def log(self, process):
        return self._programs[process].output

    def wait(self, condition):
        """The condition's value, once it is true. The node hears its messages meanwhile."""

        def logs():
            return "\n".join(map(self.log, self._programs))

        return wait_for(condition, logs, TIMEOUT, lambda _: self._executor.spin_once(0.02))

    def exit_status(self, process):
        self.wait(lambda: process.poll() is not None)
        return process.returncode

    def publisher(self, kind, topic, profile):
        """A publisher, once somebody has matched it."""
        publisher = self.node.create_publisher(kind, topic, profile)
        self.wait(publisher.get_subscription_count)
        return publisher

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
