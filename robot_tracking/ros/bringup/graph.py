"""A run's nodes as plain data, for launch_ros and the command line alike. No ROS is imported."""

from __future__ import annotations

import json
import os
import signal
import sys
from dataclasses import dataclass
from pathlib import Path

import robot_tracking
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.errors import EXIT_REFUSED, EXIT_STOPPED
from robot_tracking.ros.runtime.roles import ARM_KEEPERS, ONLOOKERS, node_names
from robot_tracking.ros.runtime.transport import for_our_nodes
from robot_tracking.settings.scenario import Settings

GRACE = 5.0
"""Seconds that the other nodes have to exit once the arm has been left safe."""


@dataclass(frozen=True)
class NodeSpec:
    """One process. If an `essential` one dies, the run ends."""

    name: str
    namespace: str
    parameters: dict[str, str | bool]
    environment: dict[str, str]
    essential: bool

    @property
    def arguments(self) -> list[str]:
        """What follows the Python interpreter, before the ROS arguments."""
        return ["-m", f"robot_tracking.ros.{self.name}"]

    def command(self) -> list[str]:
        """The whole command line."""
        ros = ["-r", f"__node:={self.name}", "-r", f"__ns:={self.namespace}"]
        for name, value in self.parameters.items():
            ros += ["-p", f"{name}:={json.dumps(value, ensure_ascii=False)}"]
        return [sys.executable, *self.arguments, "--ros-args", *ros]


def node_graph(settings: Settings, folder: RunFolder, simulated: bool) -> list[NodeSpec]:
    """The nodes that run a resolved scenario, which `folder` already holds."""
    return [
        NodeSpec(
            name,
            namespace_of(settings),
            {"run_folder": str(folder.path), "simulated": simulated},
            node_environment(simulated, not (simulated and settings.plant.lockstep)),
            essential=simulated or name not in ONLOOKERS,
        )
        for name in node_names(settings, simulated)
    ]


def namespace_of(settings: Settings) -> str:
    """The absolute namespace of the run's nodes."""
    return "/" + (settings.namespace or "").strip("/")


def node_environment(simulated: bool, free_running: bool = False) -> dict[str, str]:
    """Variables to add to the environment of every process of a run."""
    # Threads of a linear algebra library only fight the control loop for the cores.
    added = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    package_root = Path(robot_tracking.__file__).resolve().parents[1]
    if (package_root / "package.xml").is_file():  # A checkout, which may not be installed.
        paths = [str(package_root), os.environ.get("PYTHONPATH", "")]
        added["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    if simulated and os.environ.get("ROS_DISTRO") == "humble":
        added["ROS_LOCALHOST_ONLY"] = "1"
    elif simulated and os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "SUBNET") == "SUBNET":
        # A sourced ROS 2 exports SUBNET by itself, so that value is no sign of the user's wish.
        added["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    return added | for_our_nodes() if free_running else added


def localhost_only() -> dict[str, str]:
    """Unlike a simulation, a replay or a mock keeps to this machine whatever the user has set."""
    environment = node_environment(simulated=True)
    if os.environ.get("ROS_DISTRO") != "humble":
        environment |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": ""}
    return environment


def death_notice(name: str, status: int) -> str | None:
    """Why a node's exit status is a death; None if the node ended of its own accord."""
    if status == 0 or (name in ARM_KEEPERS and status in (EXIT_REFUSED, EXIT_STOPPED)):
        return None
    cause = f"signal {signal.Signals(-status).name}" if status < 0 else f"exit status {status}"
    return f"the {name} node died ({cause})"
