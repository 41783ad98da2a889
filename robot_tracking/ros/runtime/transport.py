"""Keeps Fast DDS off shared memory, by which one process can stall others. No ROS is imported."""

from __future__ import annotations

import os
import shlex
from functools import cache

from robot_tracking.io.urdf.bundled import share_directory

_PROFILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"
_OURS_ALONE = "ROBOT_TRACKING_OWN_PROFILE"
"""Tells a node that its profile is from the launcher, and that other programs lack it."""


def without_shared_memory() -> dict[str, str]:
    """The variables for that, unless the user has set any."""
    if any(os.environ.get(name) for name in (*_PROFILES, _TRANSPORTS)):
        return {}
    # The first is ignored where discovery is confined to one host, and by Humble.
    return {_TRANSPORTS: "UDPv4", **dict([_profile()])}


def for_our_nodes() -> dict[str, str]:
    """The same, for the nodes of a run."""
    added = without_shared_memory()
    return added | {_OURS_ALONE: "1"} if added else {}


@cache
def shared_memory_advice() -> str | None:
    """The likeliest cause of a silence and its remedy, where it can be the cause."""
    is_fast_dds = "fast" in os.environ.get("RMW_IMPLEMENTATION", "fast")
    is_exported = any(map(os.environ.get, _PROFILES)) and not os.environ.get(_OURS_ALONE)
    if is_exported or not is_fast_dds:
        return None
    name, file = _profile()
    return (
        "If no process died, a ROS tool that joined, such as 'ros2 control list_controllers', has "
        "likely caused this silence through Fast DDS's shared memory. To prevent that, run this "
        f"first in every terminal, the driver's too: export {name}={shlex.quote(file)}"
    )


def _profile() -> tuple[str, str]:
    older = os.environ.get("ROS_DISTRO") in ("humble", "iron", "jazzy")
    return _PROFILES[older], str(share_directory() / "config" / "fastdds_udp.xml")
