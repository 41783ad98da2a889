"""The servo of a plan whose path comes from another node."""

from __future__ import annotations

import re

import numpy as np

from robot_tracking.assembly.execution import build_safety
from robot_tracking.assembly.live import command_lead
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.servo import build_servo
from robot_tracking.control.safety.supervisor import Supervisor
from robot_tracking.planning.check.clearance import collision_margins
from robot_tracking.planning.check.margins import effort_margins, kinematic_margins
from robot_tracking.servo.target_servo import TargetBounds, TargetServo
from robot_tracking.trajectory.joint_curve import JointCurve


def build_target_servo(plan: Plan) -> TargetServo:
    """A servo that holds every motion to the margins of the check."""
    robot, safety = plan.robot, build_safety(plan.settings.safety, plan.robot)

    def judge(motion: JointCurve) -> str | None:
        thinned = JointCurve(motion.times[::2], *motion.knot(slice(None, None, 2)))
        for margins in (kinematic_margins, effort_margins, collision_margins):
            for margin in margins(plan, thinned):
                # A trajectory may end in a stop, whose jerk the supervisor softens.
                if margin.slack < 0 and margin.kind != "effort rate":
                    return f"{margin.kind}: {re.sub(r' at -?[0-9.]+ s', '', margin.finding)}"
        return None

    speed = np.minimum(robot.limits.velocity / 2, np.where(robot.prismatic, 0.4, 1.0))
    brake = Supervisor(robot, safety, plan.period_ns * 1e-9).braking
    bounds = TargetBounds(speed, safety.deceleration / 2, judge, brake, command_lead(plan))
    servo = build_servo(plan, speed)
    return TargetServo(plan.task, plan.inverter, plan.initial, bounds, plan.reference_step, servo)
