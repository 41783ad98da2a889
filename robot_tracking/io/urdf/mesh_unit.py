"""The unit of length that a mesh file declares, which RViz heeds and coal's loader doesn't."""

import re
from pathlib import Path

_HEAD = 65_536
_UNIT = re.compile(rb"""<unit\b[^>]*\bmeter\s*=\s*["']\s*(\d*\.?\d+(?:[eE][-+]?\d+)?)""")


def mesh_unit(file: Path) -> float:
    """The metres in one of the file's units. Only COLLADA has any other than 1."""
    if file.suffix.lower() != ".dae":
        return 1.0
    with file.open("rb") as stream:
        found = _UNIT.search(stream.read(_HEAD).partition(b"</asset>")[0])
    return float(found[1]) if found else 1.0
