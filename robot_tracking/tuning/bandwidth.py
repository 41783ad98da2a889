"""Chooses the feedback loop's bandwidth."""

import numpy as np

from robot_tracking.assembly.workcell import Workcell, loop_delay
from robot_tracking.model.arrays import Array
from robot_tracking.settings.keys import chosen


def default_bandwidth(cell: Workcell, simulated: bool, q: Array, resolution: Array | None) -> float:
    """40 rad/s, or less to suit the delay, the servo and sensors of this `resolution` at q."""
    settings, robot = cell.settings, cell.robot
    # The loop crosses over at up to three times the bandwidth, and may lose 30° to its delay.
    delay = loop_delay(settings, lockstep=simulated and settings.plant.lockstep)
    # The two-loop law has its filter's lag besides.
    two_loops = settings.controller.law == "velocity_free" and cell.command == "effort"
    bandwidth = min(40.0, (0.12 if two_loops else 0.17) / delay)
    if cell.command == "velocity" and settings.plant.servo_bandwidth is not None:
        bandwidth = min(bandwidth, settings.plant.servo_bandwidth)  # 45° of phase margin.
    if resolution is not None and cell.dynamics is not None and cell.command == "effort":
        # One count makes the torque jump by about 20 ω² M times its size. If the supervisor had
        # to spread that over many steps, the lag would make the loop unstable. The two-loop law
        # jumps by 50 ω² M, and loses accuracy unless that fits into a single step.
        jump = (100 if two_loops else 20) * np.diag(cell.dynamics.mass(q)) * resolution
        allowed = 2 * cell.safety.effort_rate / chosen(settings.controller.rate)
        bandwidth = min(
            bandwidth, np.sqrt(np.min(np.minimum(allowed, robot.limits.effort / 10) / jump))
        )
    return float(bandwidth)
