"""A process that behaves as an arm behind ros2_control does, and never waits for anybody.

    python stand_in_arm.py LOG '{"urdf": ..., "tool": ..., "start": [...], "command": "effort"}'

Each line of JSON on its standard input changes some `Options`, and the end of the input ends it.
LOG gets a line of JSON for each cycle, command and rejection: [kind, time.monotonic(), the arm's
time, ...], with joints from root to tool. It imports nothing from the package that it tests.
"""

import contextlib
import gc
import json
import math
import os
import random
import select
import sys
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import rclpy
from builtin_interfaces.msg import Time
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from stand_in_controllers import Controller, Manager, shuffled
from stand_in_joints import Chain, Joints
from std_msgs.msg import String

LIFETIME = 300.0
EXTRA_JOINTS = ["left_finger", "right_finger"]


@dataclass(frozen=True)
class Options:
    urdf: str
    tool: str
    start: list
    command: str
    name: str = "arm_controller"
    namespace: str = "/"
    topic: str = "joint_states"
    rate: float = 500.0
    lag: float = 0.003
    """The time constant of the position and velocity servos."""
    adds_gravity: bool = False
    payload: float = 0.0
    """A mass at the tool that the URDF doesn't state. Nor does the gravity that the arm adds."""
    coulomb: float | list = 0.0
    """Friction besides the URDF's, for all joints or for each; `rotor_inertia` likewise."""
    rotor_inertia: float | list = 0.0
    gains: list | None = None
    """[p, d] for each joint, if the trajectory controller commands torque."""
    humble: bool = False
    """Whether that controller is too old to take efforts."""
    active: bool = True
    """While its controller is inactive, the arm stands still, as a Universal Robots arm does."""
    falls: bool = False
    """Under an active effort controller that has had no command, as in Gazebo."""
    reports: bool = True
    """Whether the controller manager publishes its diagnostics."""
    speed_scaling: float | None = None
    """In percent, if the driver has any."""
    pushed: list | None = None
    """Velocities at which something else moves the joints."""
    clock_offset: float = 3600.0
    """Lower it while running, and time goes backwards."""
    simulated: bool = False
    """Whether it publishes /clock, as Gazebo does."""
    frozen: bool = False
    """Then its simulation can be paused."""
    stamps_stuck: bool = False
    """And the bridge from its clock can stall, while the physics goes on."""
    describes: bool = True
    parameters: dict | None = None
    """Replace or add to the controller's parameters."""
    answers: bool = True
    """Whether the controller's parameters can be asked for."""
    listens: bool = True
    """Whether there is a controller at all."""
    silent: bool = False
    split: bool = False
    velocity: str = "given"
    """Or "empty", or "nan"; `effort` likewise."""
    effort: str = "given"
    uneven: bool = False
    """Repeat some states, and skip others."""
    zero_stamps: bool = False
    rival: bool = False
    """A second publisher that says that every joint is at zero, as joint_state_publisher does."""
    jammed: int | None = None
    braked: bool = False
    priority: int = 50
    """The cycle's real-time priority, if permitted. The middleware's threads keep this default."""
    cpu: int | None = None


class Broadcaster:
    """Joint states in an order of their own, among other joints."""

    def __init__(self, node, chain, options):
        self._names, self._continuous = chain.names + EXTRA_JOINTS, chain.continuous
        order = shuffled(range(len(self._names)), 1)
        self._parts = [
            (node.create_publisher(JointState, options.topic, 1), self._message(part), part)
            for part in ([order[:4], order[4:]] if options.split else [order])
        ]
        self._rival = node.create_publisher(JointState, options.topic, 1)
        self._random = random.Random(2)

    def publish(self, cycle, stamp_ns, joints, options):
        copies = self._random.choice([0, 1, 1, 1, 1, 1, 1, 2]) if options.uneven else 1
        q = np.where(self._continuous, (joints.q + math.pi) % math.tau - math.pi, joints.q)
        q, v, effort = ([*x.tolist(), 0.01, 0.01] for x in (q, joints.v, joints.effort))
        stamp = divmod(0 if options.zero_stamps else stamp_ns, 10**9)
        for publisher, message, part in self._parts * (0 if options.silent else copies):
            message.header.stamp.sec, message.header.stamp.nanosec = stamp
            message.position = [q[joint] for joint in part]
            message.velocity = self._field(v, part, options.velocity)
            message.effort = self._field(effort, part, options.effort)
            publisher.publish(message)
        if options.rival and cycle % 50 == 0:
            message = self._message(range(len(q)))
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(
                stamp_ns + 300_000, 10**9
            )
            message.position = [0.0] * len(q)
            self._rival.publish(message)

    def _message(self, part):
        return JointState(name=[self._names[joint] for joint in part])

    @staticmethod
    def _field(values, part, how):
        return [] if how == "empty" else [math.nan if how == "nan" else values[j] for j in part]


class StandInArm:
    def __init__(self, options, log_file):
        self.options, self._file, self._cycle = options, log_file, 0
        self._period_ns, self._epoch_ns = round(1e9 / options.rate), time.time_ns()
        chain = Chain(options.urdf, options.tool)
        self._joints = Joints(chain, options.start, self._period_ns * 1e-9, options.lag)
        self._joints.add_unknowns(options.payload, options.coulomb, options.rotor_inertia)
        self._node = node = rclpy.create_node(
            options.name, namespace=options.namespace, start_parameter_services=options.answers
        )
        self._broadcaster = Broadcaster(node, chain, options)
        self._controller = Controller(node, chain, options, self._log)
        self._manager = Manager(options)
        self._stamp_ns = 0
        if options.simulated:
            self._ticks = node.create_publisher(Clock, "/clock", 1)
        if options.describes:
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._description = node.create_publisher(String, "robot_description", latched)
            self._description.publish(String(data=Path(options.urdf).read_text()))

    def run(self):
        executor = SingleThreadedExecutor()
        executor.add_node(self._node)
        period, due = self._period_ns * 1e-9, time.monotonic()
        chores = max(1, round(0.04 / period))
        for turn in range(round(LIFETIME / period)):
            began = time.monotonic()
            if not self.options.frozen:
                self._step()
                self._cycle += 1
            if turn % chores == 0:
                executor.spin_once(timeout_sec=0)
                self._file.flush()
            # If this process is itself held up, its clock waits: a real arm would not have
            # stalled, and catching up would charge the stall to the nodes under test.
            due = max(due + period, began + 0.6 * period)
            while select.select([0], [], [], max(due - time.monotonic(), 0))[0]:
                if not (lines := os.read(0, 4096).splitlines()):
                    return
                for line in lines:
                    self.options = replace(self.options, **json.loads(line))
                    self._log("changed", json.loads(line))

    def _step(self):
        """Report the state, and obey the latest command: an answer acts a cycle later at best."""
        options, joints, controller = self.options, self._joints, self._controller
        period, epoch_ns = (
            self._period_ns * 1e-9,
            self._epoch_ns + round(options.clock_offset * 1e9),
        )
        now = self._cycle * period
        controller.receive(now, epoch_ns, joints, options)
        stamp_ns = epoch_ns + self._cycle * self._period_ns
        if not options.stamps_stuck:
            self._stamp_ns = stamp_ns
            if options.simulated and self._cycle % 5 == 0:
                seconds, rest = divmod(stamp_ns, 10**9)
                self._ticks.publish(Clock(clock=Time(sec=seconds, nanosec=rest)))
        self._broadcaster.publish(self._cycle, self._stamp_ns, joints, options)
        self._log("state", stamp_ns, joints.q.tolist(), joints.v.tolist())
        self._manager.publish(self._cycle, options)
        joints.free = np.arange(len(joints.q)) != options.jammed
        if options.pushed is not None:
            joints.follow_velocity(np.array(options.pushed))
        elif controller.command is None and options.active and options.falls:
            joints.apply_effort(0 * joints.q, options.adds_gravity)
        elif controller.command is None or options.braked:
            joints.brake()
        elif options.command == "effort":
            joints.apply_effort(controller.command, options.adds_gravity)
        elif options.command == "velocity":
            joints.follow_velocity(controller.command)
        elif options.command == "position":
            joints.follow_position(controller.command)
        elif options.gains is None:
            joints.follow_position(controller.command.position(controller.advance(period, options)))
        else:
            controller.advance(period, options)
            torque = controller.command.torque(now, period, joints, options.gains)
            joints.apply_effort(torque, options.adds_gravity)

    def _log(self, kind, *values):
        arm_time = self._cycle * self._period_ns * 1e-9
        self._file.write(json.dumps([kind, time.monotonic(), arm_time, *values]) + "\n")


def main():
    log, options = sys.argv[1], Options(**json.loads(sys.argv[2]))
    rclpy.init(args=[])
    with open(log, "a") as file:
        arm = StandInArm(options, file)
        gc.freeze()
        for thread in map(int, os.listdir("/proc/self/task")):
            if options.cpu is not None:
                os.sched_setaffinity(thread, {options.cpu})
            priority = options.priority if thread == os.getpid() else Options.priority
            with contextlib.suppress(PermissionError):
                os.sched_setscheduler(thread, os.SCHED_FIFO, os.sched_param(priority))
        arm.run()
    rclpy.shutdown()


if __name__ == "__main__":
    main()
