"""Which nodes make up a run, and what each is to the others. No ROS is imported."""

import signal

from robot_tracking.settings.scenario import Settings

END_RUN = signal.SIGUSR1
"""Asks a node to end the run. Unlike Ctrl-C, it never makes a node let go of the arm."""
ARM_KEEPERS = ("controller", "watchdog")
ONLOOKERS = ("monitor", "recorder", "learner")
"""The arm moves safely without these."""


def node_names(settings: Settings, simulated: bool) -> list[str]:
    """The nodes that run a resolved scenario."""
    names = ["controller", "simulator" if simulated else "watchdog", "ik", "monitor", "recorder"]
    if settings.path.shape != "external":
        names.append("trajectory")
    if simulated and not settings.plant.lockstep:
        names.append("watchdog")
    if settings.controller.learning:
        names.append("learner")
    return names
