"""A `--hardware` run against the stand-in arm, and a bystander that listens and calls services."""

import json
import os
import signal
import time
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
import pytest
from processes import Run, free_domain, wait_for
from stand_in_log import StandIn

from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.ros.runtime.transport import without_shared_memory

COMMANDS = ("effort", "velocity", "position", "trajectory")
START = [0, -0.3, 0, 1.9, 0, 1.54, 0]
"""arm7 with its tool down, where the circle takes its joints as fast as it takes the FR3's."""
JOINTS = [f"joint{number}" for number in range(1, 8)]
URDF = str(bundled_arms()["arm7"])
TARGETS = {"effort": 1e-3, "velocity": 2e-3, "position": 1e-3, "trajectory": 1e-3}
LONGEST_STOP, FURTHEST_STOP = 1.5, 0.2
KEEPS_HOLDING = "switch_controllers --deactivate"


def fr3(test_data):
    """The options of a stand-in that is an FR3 at its ready pose."""
    start = [0, -0.785398, 0, -2.356194, 0, 1.570796, 0.785398]
    return {"urdf": str(test_data / "robots/fr3/fr3.urdf"), "tool": "fr3_hand_tcp", "start": start}


def cases(combinations, always):
    """Parameters for every combination. Those that aren't in `always` are `exhaustive`."""
    combinations = [case if isinstance(case, tuple) else (case,) for case in combinations]
    always = [case if isinstance(case, tuple) else (case,) for case in always]
    assert all(case in combinations for case in always)
    return [
        pytest.param(*case, marks=[] if case in always else [pytest.mark.exhaustive])
        for case in combinations
    ]


class Bystander:
    """What a user's own node sees of a run."""

    def __init__(self, domain, namespace):
        import rclpy
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.executors import SingleThreadedExecutor
        from rclpy.qos import qos_profile_sensor_data as latest
        from rclpy.signals import SignalHandlerOptions
        from std_msgs.msg import Float64, String
        from std_srvs.srv import Trigger

        self.status, self.errors = {"phase": None}, set()
        self._context, self._request = rclpy.Context(), Trigger.Request()
        no_handlers = SignalHandlerOptions.NO
        rclpy.init(
            args=[], context=self._context, domain_id=domain, signal_handler_options=no_handlers
        )
        self._node = node = rclpy.create_node("user", namespace=namespace, context=self._context)
        node.create_subscription(String, "tracking/status", self._on_status, latest)
        node.create_subscription(DiagnosticArray, "diagnostics", self._on_diagnostics, 100)
        self._clients = {
            name: node.create_client(Trigger, f"tracking/{name}")
            for name in ("start", "stop", "pause", "resume")
        }
        overrides = node.create_publisher(Float64, "tracking/speed_override", 1)
        self.override = lambda share: overrides.publish(Float64(data=share))
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(node)

    def close(self):
        self._executor.shutdown()
        self._node.destroy_node()
        self._context.try_shutdown()

    def listen(self):
        for _ in range(2):
            self._executor.spin_once(timeout_sec=0)

    def call(self, name):
        client = self._clients[name]
        wait_for(client.service_is_ready, f"the {name} service", 20)
        answer = client.call_async(self._request)
        wait_for(lambda: self.listen() or answer.done(), f"an answer from {name}")
        return answer.result()

    def _on_status(self, message):
        self.status = json.loads(message.data)

    def _on_diagnostics(self, message):
        self.errors |= {line.message for line in message.status if line.level == line.ERROR}


class Bench(ExitStack):
    """arm7 on a 0.3 m circle at 4 s a lap, unless `keys` and the arm's options say otherwise.

    A virtual machine loses a core for tens of milliseconds at a time, and no code can answer then.
    So the arm shares the controller's `core`, below its priority: what stalls the one stops the
    other's clock. With `core=None` they run apart, and each stall is a late command.
    """

    def __init__(self, folder, command, keys=None, domain=None, hosts=None, **arm):
        super().__init__()
        if (core := arm.pop("core", 0)) is not None:
            cpus = sorted(os.sched_getaffinity(0))
            arm |= {"cpu": cpus[core % len(cpus)], "priority": 39}
        folder.mkdir(exist_ok=True)
        self.command, self._folder, self._hosts = command, folder, hosts or ({}, {})
        self.domain = free_domain() if domain is None else domain
        self._arm = {"urdf": URDF, "tool": "tool0", "start": START, "command": command} | arm
        self.start_pose = self._arm["start"]
        self.keys = {
            "robot.tool": self._arm["tool"],
            "path.size": 0.3,
            "path.period": 4,
            "path.plane": "xy",
            "path.phase": 0.5,
            "path.ramp": 0.5,
            "path.settle": 0.2,
            "laps": 1,
            "namespace": arm.get("namespace"),
            "hardware.command": command,
            "hardware.controller": arm.get("name", "arm_controller"),
            "hardware.gravity": "robot" if arm.get("adds_gravity") else "controller",
            "hardware.autostart": True,
            "controller.priority": 40,  # As the manual advises. A refusal is only a warning.
            "controller.cpu": arm.get("cpu"),
            **(keys or {}),
        }

    def start(self, scenario="circle"):
        options = {**self._hosts[0], **self._arm}
        with patch.dict(os.environ, without_shared_memory()):  # As the manual advises.
            self.arm = self.enter_context(StandIn(self._folder, self.domain, **options))
            self.user = Bystander(self.domain, self._arm.get("namespace", "/"))
        self.callback(self.user.close)
        self.arm.run_on()
        self._settings = scenario
        self.run = self.another_run(self._folder)
        return self

    def another_run(self, folder):
        typed = [f"{key}:={json.dumps(it)}" for key, it in self.keys.items() if it is not None]
        host = self._hosts[1]
        options = {"prefix": host.get("prefix", ()), **host.get("environment", {})}
        arguments = [self._settings, *typed, "--hardware"]
        return self.enter_context(Run(arguments, folder, self.domain, **options))

    def until(self, condition, what):
        """Wait for something that must happen before the run has exited."""

        def met():
            self.user.listen()
            exited, found = self.run.popen.poll() is not None, condition()
            assert found or not exited, f"no {what}:\n{self.run.output}"
            return found

        return wait_for(met, lambda: f"{what}:\n{self.run.output}")

    def until_phase(self, *phases):
        self.until(lambda: self.user.status["phase"] in (*phases, "stopped"), " or ".join(phases))
        assert self.user.status["phase"] in phases, self.run.output

    def until_ready(self):
        self.until(lambda: "tracking/start" in self.run.output or self.user.errors, "advice")
        assert not self.user.errors, self.run.output

    def until_mid_lap(self):
        """Until the joints are at about their fastest. Returns the wall time."""

        def in_lap():
            status = self.user.status
            assert not status.get("reason"), self.run.output
            begun = status["phase"] == "tracking" and status["time_ns"] > status["first_lap_ns"]
            return np.abs(self.arm.rows("state")[-1][4]).max() > 0.65 and begun

        self.until(in_lap, "lap")
        return time.monotonic()

    def send(self, name, *nodes):
        """Send some nodes a signal by its name. Returns the wall time just before."""
        pids, now = self.run.pids, time.monotonic()
        for node in nodes:
            os.kill(pids[node], signal.Signals[name])
        return now

    def press_ctrl_c(self):
        self.run.popen.send_signal(signal.SIGINT)

    def finish(self, sound=True):
        """Wait for the end, let go of an arm that is being held, and return the exit status."""
        self.until(lambda: "Report: " in self.run.output, "report")
        self.until(
            lambda: KEEPS_HOLDING in self.run.output or self.run.popen.poll() is not None, "end"
        )
        if KEEPS_HOLDING in self.run.output:
            self.arm.run_on(0.5)
            assert self.run.popen.poll() is None, self.run.output
            self.arm.change(braked=True)  # As the message asks.
            self.press_ctrl_c()
        status = self.run.wait(30)
        self.arm.run_on(0.3)
        if sound:  # Across a deactivation, one command need not follow on from the last.
            self.arm.assert_commands_were_sound()
        assert not self.arm.rows("rejected")
        assert "Traceback" not in self.run.output
        return status

    def assert_stopped(self, since, reason, record):
        """The run ends as a fault should, with the arm soon at rest nearby, and left so."""
        assert self.finish() == 3, self.run.output
        seconds, distance = self.arm.stop_since(since)
        record("stop", f"{seconds:.2f} s, {distance:.3f} rad")
        assert seconds < LONGEST_STOP and distance < FURTHEST_STOP, self.run.output
        summary = self.run.summary
        assert summary["status"] == "stopped" and reason in summary["reason"], self.run.output
        assert self.user.errors, "/diagnostics has no error"
        assert (self.run.out / "bag" / "metadata.yaml").exists()
        self.assert_left_safe()

    def assert_left_safe(self):
        """The command that stays in force asks for no motion."""
        last, q = self.arm.commands()[-1], self.arm.states().q[-1]
        if self.command == "velocity" or (
            self.command == "effort" and self._arm.get("adds_gravity")
        ):
            assert not last.any()
        elif self.command == "effort":
            assert KEEPS_HOLDING in self.run.output
            np.testing.assert_allclose(last, self.arm.chain.gravity(q), atol=0.25)  # Friction.
        else:
            np.testing.assert_allclose(last, q, atol=1e-3)

    def until_rate(self, rate):
        """Until the path clock has this rate, and the arm has had time to follow."""
        self.until(lambda: abs(self.user.status["rate"] - rate) < 1e-6, f"a rate of {rate}")
        self.arm.run_on(0.1)

    def assert_drew_the_circle(self, record, within=None):
        """The run completes, and the true joints drew the whole circle, at whatever pace."""
        assert self.finish() == 0, self.run.output
        chain, radius = self.arm.chain, self.keys["path.size"] / 2
        centre = chain.tool_position(self._arm["start"]) + [radius, 0, 0]
        x, y, z = np.transpose([chain.tool_position(q) - centre for q in self.arm.states().q])
        error, turned = np.hypot(np.hypot(x, y) - radius, z).max(), np.unwrap(np.arctan2(y, x))
        record("error", f"{1e3 * error:.3f} mm")
        assert error < (within or TARGETS[self.command]), self.run.output
        seconds = self.keys["path.period"] + self.keys["path.ramp"] + self.keys["path.settle"]
        assert (turned[-1] - turned[0]) / (2 * np.pi) == pytest.approx(
            seconds / self.keys["path.period"], abs=2e-3
        )
        # In path time, the summary sees no more than the lag of the arm's servos besides.
        assert self.run.summary["position_error"]["max"] < error + 1e-3
        self.assert_left_safe()

    def assert_tracked(self, record, start=None):
        """The run completes, and the true joints drew the circle on time, within the target."""
        assert self.finish() == 0, self.run.output
        summary, (_, stamps_ns, q, _) = self.run.summary, self.arm.states()
        assert summary["status"] == "completed"
        period, radius = self.keys["path.period"], self.keys["path.size"] / 2
        # Without its recorder a run has no laps in its summary, and on another host no bystander.
        first = self.user.status.get("first_lap_ns", 0) * 1e-9 or summary["lap_starts"][0]
        # The tool leaves the circle's −x end from rest, at half speed on average in the ramp.
        lead_in = self.keys["path.ramp"] / 2 + self.keys["path.settle"]
        times = stamps_ns * 1e-9 - first
        in_lap = (times >= 0) & (times <= period * self.keys["laps"])
        angles = np.pi + 2 * np.pi * (times[in_lap] + lead_in) / period
        centre = self.arm.chain.tool_position(start or self._arm["start"]) + [radius, 0, 0]
        wanted = centre + radius * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        drawn = np.array([self.arm.chain.tool_position(row) for row in q[in_lap]])
        error = np.linalg.norm(drawn - wanted, axis=1).max()
        record("error", f"{1e3 * error:.3f} mm")
        assert error < TARGETS[self.command], self.run.output
        self.assert_left_safe()
        return error
