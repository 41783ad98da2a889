"""Chooses the feedback loop's bandwidth."""

import numpy as np

from robot_tracking.assembly.execution import build_safety, loop_delay
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.plant import sensor_step
from robot_tracking.settings.keys import chosen


def default_bandwidth(plan: Plan, simulated: bool) -> float:
    """40 rad/s, or less to suit the delay, the servo and the sensors."""
    settings, robot = plan.settings, plan.robot
    # The loop crosses over at up to three times the bandwidth, and may lose 30° to its delay.
    delay = loop_delay(settings, lockstep=simulated and settings.plant.lockstep)
    # The two-loop law has its filter's lag besides.
    two_loops = settings.controller.law == "velocity_free" and plan.command == "effort"
    bandwidth = min(40.0, (0.12 if two_loops else 0.17) / delay)
    if plan.command == "velocity" and settings.plant.servo_bandwidth is not None:
        bandwidth = min(bandwidth, settings.plant.servo_bandwidth)  # 45° of phase margin.
    resolution = sensor_step(settings.plant, robot)
    if resolution is not None and plan.dynamics is not None and plan.command == "effort":
        # One count makes the torque jump by about 20 ω² M times its size. If the supervisor had
        # to spread that over many steps, the lag would make the loop unstable. The two-loop law
        # jumps by 50 ω² M, and loses accuracy unless that fits into a single step.
        jump = (100 if two_loops else 20) * np.diag(plan.dynamics.mass(plan.initial)) * resolution
        allowed = (
            2 * build_safety(settings.safety, robot).effort_rate / chosen(settings.controller.rate)
        )
        bandwidth = min(
            bandwidth, np.sqrt(np.min(np.minimum(allowed, robot.limits.effort / 10) / jump))
        )
    return float(bandwidth)
