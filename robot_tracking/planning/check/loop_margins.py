"""Whether the feedback loop can do its part, whatever the path."""

import numpy as np

from robot_tracking.assembly.laws import pid_gains
from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.workcell import loop_delay
from robot_tracking.settings.keys import chosen
from robot_tracking.settings.scenario import Settings
from robot_tracking.trajectory.margin import Finding, Kind, Margin

MOST_LAG = 0.9
"""The phase [rad] that the loop's delay may take at its crossover: most of the phase margin."""


def crossover(settings: Settings, command: str, size: int) -> float:
    """Roughly where the loop's gain falls to one [rad/s]; 0 if it is not ours, or not known."""
    if command == "velocity":
        return chosen(settings.controller.bandwidth) / 2
    if command != "effort":
        return 0.0
    if settings.controller.law == "velocity_free":
        return (
            0.0 if settings.controller.kv is not None else 3 * chosen(settings.controller.bandwidth)
        )
    gains = pid_gains(settings.controller, size)
    return float(max(gains.kd.max(), 2 * np.sqrt(gains.kp.max())))


def loop_margins(plan: Plan) -> list[Margin]:
    """Those that are used up: gains too high for the delay, or a start that is a fault at once."""
    settings, robot, margins = plan.settings, plan.robot, []
    delay = loop_delay(settings, settings.plant.lockstep)
    frequency = crossover(settings, plan.command, robot.size)
    if frequency * delay > MOST_LAG and not plan.continuous:
        loop = f"{settings.controller.rate:g} Hz and a plant.delay of {settings.plant.delay:g} s"
        found, most = Finding.GAINS_TOO_HIGH, MOST_LAG / delay
        margins.append(Margin(Kind.GAINS, -1.0, found, "", frequency, most, other=loop))
    distance = np.abs(plan.initial - plan.start)
    recovers = settings.ik.transient or not settings.path.approach
    if recovers and distance.max() > settings.safety.max_error:
        joint = int(distance.argmax())
        figures = float(distance[joint]), settings.safety.max_error, robot.units[joint]
        margins.append(Margin(Kind.START, -1.0, Finding.FAR_START, robot.joints[joint], *figures))
    return margins
