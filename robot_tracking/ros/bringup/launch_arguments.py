"""The launch files' arguments: the key table's, and a few of their own. No ROS is imported."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from robot_tracking.errors import InputError, suggest
from robot_tracking.settings.scenario import KEYS, parse_key

_SECTIONS = {name.split(".")[0] for name in KEYS if "." in name}
_OF_LAUNCH = (
    *("launch-prefix", "launch-prefix-filter", "emulate_tty", "sigterm_timeout", "sigkill_timeout"),
    *("ros_namespace", "ros_remaps", "global_params"),
)


def key_descriptions() -> dict[str, str]:
    """What `ros2 launch --show-args` says of each key."""
    return {
        name: key.meaning
        + (f" [{key.unit}]" if key.unit else "")
        + ("" if key.default is None else f" Unless the scenario has it: {key.default}.")
        for name, key in KEYS.items()
    }


def key_overrides(given: Mapping[str, Any], own: Collection[str], alone: bool) -> dict[str, Any]:
    """The keys among the launch configurations, for a scenario to check. Empty means not given.

    A launch file that another includes sees that one's arguments too. So unless it runs `alone`,
    only a name within a section of ours, such as `path.sise`, can be called a mistake.
    """
    overrides = {}
    for name, text in given.items():
        if name in own or name in _OF_LAUNCH or text == "":
            continue
        if name in KEYS or ("." in name and name.split(".")[0] in _SECTIONS):
            overrides[name] = parse_key(name, str(text))
        elif alone and name in _SECTIONS:
            overrides[name] = text  # The scenario's refusal lists the section's keys.
        elif alone:
            raise InputError(f"'{name}' is not a key. {suggest(name, [*own, *KEYS], 20)}")
    return overrides


def parse_switch(name: str, text: str) -> bool:
    """The value of an argument that is true or false."""
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name}: '{text}' is neither true nor false. Write {name}:=false.")
    return text.lower() in ("true", "1")


def parse_speed(text: str) -> float:
    """The value of a replay's `speed`."""
    try:
        speed = float(text)
    except ValueError:
        speed = 0.0
    if not 0.01 <= speed <= 20:
        raise InputError(f"speed: '{text}' is not a number from 0.01 to 20. Write speed:=0.5.")
    return speed
