"""The stand-in arm's ros2_control: its controller and its manager, as they are in Jazzy."""

import math
import random

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.callback_groups import CallbackGroup
from rclpy.qos import QoSProfile, ReliabilityPolicy
from stand_in_joints import Spline
from std_msgs.msg import Float64, Float64MultiArray
from trajectory_msgs.msg import JointTrajectory

FLOAT_EPSILON = 1.2e-7


def shuffled(items, seed):
    return random.Random(seed).sample(list(items), len(items))


class Manager:
    """Says once a second which controllers are active, and in each cycle what the slider says."""

    def __init__(self, options):
        self._node = node = rclpy.create_node(
            "controller_manager", namespace=options.namespace, start_parameter_services=False
        )
        if options.reports:
            self._reports = node.create_publisher(DiagnosticArray, "/diagnostics", 1)
        if options.speed_scaling is not None:
            topic = "speed_scaling_state_broadcaster/speed_scaling"
            self._speeds = node.create_publisher(Float64, topic, 1)

    def publish(self, cycle, options):
        if options.speed_scaling is not None:
            self._speeds.publish(Float64(data=float(options.speed_scaling)))
        if options.reports and cycle % round(options.rate) == 0:
            values = {
                "joint_state_broadcaster.state": "active",
                "joint_state_broadcaster.execution_time": "Avg: 9.10 [2.00 - 80.00] us, StdDev: 4",
                f"{options.name}.state": "active" if options.active else "inactive",
            }
            entry = DiagnosticStatus(
                name="controller_manager: Controllers Activity",
                message=f"{'All' if options.active else 'Not all'} controllers are active",
                hardware_id="ros2_control",
                values=[KeyValue(key=key, value=value) for key, value in values.items()],
            )
            self._reports.publish(DiagnosticArray(status=[entry]))


class Controller:
    """A forward command controller, or a joint_trajectory_controller.

    It subscribes whether it is active or not, and forgets its command when it is deactivated.
    """

    def __init__(self, node, chain, options, log):
        self.command, self._failed, self._clock = None, False, 0.0
        self._names, self._log, self._start = chain.names, log, np.array(options.start, float)
        trajectory = options.command == "trajectory"
        parameters = {"joints": shuffled(chain.names, 3)}
        self._takes_efforts = options.gains is not None and not options.humble
        if trajectory:
            interface = "position" if options.gains is None else "effort"
            parameters |= {"command_interfaces": [interface], "state_interfaces": ["position"]}
            parameters |= {} if options.humble else {"interpolate_from_desired_state": False}
            if options.speed_scaling is not None and not options.name.startswith("scaled_"):
                parameters["speed_scaling.state_interface"] = "speed_scaling/speed_scaling_factor"
            for name, (p, d) in zip(chain.names, options.gains or (), strict=False):
                gains = zip("pid", (p, 0, d), strict=True)
                parameters |= {f"gains.{name}.{term}": float(gain) for term, gain in gains}
        else:
            parameters |= {"interface_name": options.command}
        parameters |= options.parameters or {}
        for name, value in parameters.items():
            node.declare_parameter(name, value)
        self._joints = parameters["joints"]
        self._kind = JointTrajectory if trajectory else Float64MultiArray
        # Best effort is what the controllers' "system default" comes to with Fast DDS.
        self._subscription = options.listens and node.create_subscription(
            self._kind,
            "~/joint_trajectory" if trajectory else "~/commands",
            lambda _: None,
            QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT),
            callback_group=_NeverServed(),
        )

    def receive(self, now, epoch_ns, joints, options):
        """Take what has come. `now` is seconds since `epoch_ns` on the arm's clock."""
        active = options.active and not self._failed
        self.command = self.command if active else None
        while self._subscription:
            with self._subscription.handle:
                taken = self._subscription.handle.take_message(self._kind, False)
            if taken is None:
                return
            if not active:
                self._log("ignored")
            elif self._kind is JointTrajectory:
                self._take_trajectory(taken[0], now, epoch_ns, joints)
            else:
                rest = self._start * (options.command == "position")
                self._take_values(list(taken[0].data), rest)

    def advance(self, period, options):
        """Speed scaling slows a trajectory's time, which each new one sets to the present."""
        scale = 1.0 if options.speed_scaling is None else options.speed_scaling / 100
        self._clock += scale * period
        return self._clock

    def _take_values(self, values, rest):
        if not all(map(math.isfinite, values)):
            self._log("rejected", "a value is not finite")
        elif len(values) != len(self._joints):
            self._log("rejected", "the wrong length, so the controller is deactivated")
            self._failed = True
        else:
            given = dict(zip(self._joints, values, strict=True))
            self.command = np.array([*map(given.get, self._names, rest)])
            self._log("command", self.command.tolist())

    def _take_trajectory(self, message, now, epoch_ns, joints):
        stamp_ns = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        begins = (stamp_ns - epoch_ns) * 1e-9 if stamp_ns else now
        offsets = [point.time_from_start for point in message.points]
        times = [begins + offset.sec + offset.nanosec * 1e-9 for offset in offsets]
        if reason := self._objection(message, times, now):
            return self._log("rejected", reason)
        order = [message.joint_names.index(name) for name in self._names]
        none = [0.0] * len(order)
        fields = [
            [p.positions, p.velocities, p.accelerations, p.effort or none] for p in message.points
        ]
        points = np.array(fields)[:, :, order]
        before = None if self.command is None else self.command.position(self._clock)
        self.command = Spline(times, list(points[:, :3]), now, joints.q, joints.v, points[:, 3])
        self._clock = now
        jump = self.command.position(now) - (joints.q if before is None else before)
        # Logged as the last point, the highest speeds, the setpoint's jump, and the last efforts.
        logged = (points[-1, 0], np.abs(points[:, 1]).max(axis=0), jump, points[-1, 3])
        return self._log("command", *(values.tolist() for values in logged))

    def _objection(self, message, times, now):
        if sorted(message.joint_names) != sorted(self._joints):
            return "the joints are not the controller's"
        if not times:
            return "no points"
        if any(abs(speed) > FLOAT_EPSILON for speed in message.points[-1].velocities):
            return "it ends in motion"
        if times[-1] < now:
            return "it ends in the past"
        if np.any(np.diff(times) <= 0):
            return "its times don't increase"
        for point in message.points:
            fields = (point.positions, point.velocities, point.accelerations)
            if any(len(field) != len(self._joints) for field in fields):
                return "a point lacks a position, velocity or acceleration"
            if point.effort and not self._takes_efforts:
                return "a point has efforts, and this controller takes none"
        return None


class _NeverServed(CallbackGroup):
    """Leaves a subscription to the cycle, as the executor would cost more than the dynamics."""

    def can_execute(self, entity):
        return False

    def beginning_execution(self, entity):
        return False

    def ending_execution(self, entity):
        pass
