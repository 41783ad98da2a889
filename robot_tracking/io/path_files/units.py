"""The units that files give, as people spell them, with their factors to SI."""

import math

from robot_tracking.io.text_file import UNREADABLE


def _spelled(factors: dict[str, float]) -> dict[str, float]:
    return {word: factor for words, factor in factors.items() for word in words.split()}


LENGTH_NAMES = ("m", "cm", "mm", "um", "in", "ft")
LENGTHS = _spelled(
    {
        "m meter meters metre metres": 1.0,
        "cm centimeters centimetres": 1e-2,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        f"um µm μm {UNREADABLE}m": 1e-6,
        "in inch inches": 0.0254,
        "ft feet": 0.3048,
    }
)
TIMES = _spelled(
    {
        "s sec secs second seconds": 1.0,
        "ms msec milliseconds": 1e-3,
        f"us µs μs {UNREADABLE}s": 1e-6,
        "ns nsec nanoseconds": 1e-9,
        "min minutes": 60.0,
    }
)
# The degree sign is the one unit of angle that a legacy code page spells with a single odd byte.
TURNS = _spelled({"rad radian radians": 1.0, f"deg degree degrees ° º {UNREADABLE}": math.pi / 180})
SPEEDS = {
    **{
        f"{length}{per}": LENGTHS[length] / seconds
        for per, seconds in (
            *(("/s", 1), ("/min", 60), ("/sec", 1), ("ps", 1), (" s^-1", 1)),
            *(("_s", 1), ("_min", 60), ("_per_s", 1), ("_per_min", 60)),
        )
        for length in ("m", "cm", "mm", "in")
    },
    "ipm": LENGTHS["in"] / 60,
    "ips": LENGTHS["in"],
}
PLAIN = {"-": 1.0, "1": 1.0}
