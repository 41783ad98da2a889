"""The servo of a plan whose path comes from another node."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from robot_tracking.assembly.live import command_lead
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.servo import LIVE_KINDS, build_servo
from robot_tracking.inverse.singularity import singularities_at
from robot_tracking.servo.target_servo import TargetBounds, TargetServo
from robot_tracking.trajectory.joint_curve import JointCurve
from robot_tracking.trajectory.margin import failures


def build_target_servo(plan: Plan) -> TargetServo:
    """A servo that holds every motion to the margins of the check."""
    robot, braking = plan.robot, plan.safety.braking

    def judge(motion: JointCurve) -> str | None:
        margins = plan.limits.margins(motion, only=LIVE_KINDS)
        margins += singularities_at(plan.task, motion.times, motion.knot(slice(None)))
        for margin in failures(margins) or failures(plan.collisions.margins(motion, None)):
            return f"{margin.kind.value}: {replace(margin, time=None).finding}"
        return None

    speed = np.minimum(robot.limits.velocity / 2, np.where(robot.prismatic, 0.4, 1.0))
    bounds = TargetBounds(speed, braking.deceleration / 2, judge, braking.stop, command_lead(plan))
    servo, step = build_servo(plan, speed), max(plan.trajectory.step, 0.005)
    return TargetServo(plan.task, plan.inverter, plan.initial, bounds, step, servo)
