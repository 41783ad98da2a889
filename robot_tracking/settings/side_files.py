"""Large values, which a stored scenario keeps in files beside it and names in their place."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from robot_tracking.errors import InputError
from robot_tracking.io.text_file import MEGABYTE, read_text

FORMAT = 1
SIDE_FILES = {"path.timing": "timing.json", "ik.guide": "guide.json", "path.points": "points.json"}
"""The keys that may be large, and the names of their files."""
MOST_INLINE = 2000
"""Characters of a value that stay in a scenario file that has a folder."""
MOST_EMBEDDED = 300_000
"""The same in a bag, a report or a ROS parameter, which have no files beside them."""
_MOST_BYTES = 200 * MEGABYTE
_CHARACTERS_PER_NUMBER = 20


def size_of(value: Any) -> int:
    """About how many characters the value of one of `SIDE_FILES` takes."""
    if not value:
        return 0
    return (
        len(value)
        if isinstance(value, str)
        else _CHARACTERS_PER_NUMBER * len(value) * len(value[0])
    )


def names_a_file(key: str, value: Any) -> bool:
    """Whether a key's value stands for that in a file."""
    return key in SIDE_FILES and isinstance(value, str) and value.lower().endswith(".json")


def write_value(file: Path, value: Any) -> None:
    """A timing is JSON with a format of its own. Rows are given one."""
    text = value if isinstance(value, str) else json.dumps({"format": FORMAT, "rows": value})
    file.write_text(text + "\n", encoding="utf-8")


def read_value(key: str, file: Path) -> Any:
    """What `write_value` wrote, or a ValueError with the way out."""
    way_out = "Keep it beside the scenario" + f", or use {key}:=null" * (key != "path.points")
    try:
        text = read_text(file, key, _MOST_BYTES).strip()
    except InputError as error:
        raise ValueError(f"{str(error).removeprefix(f'{key}: ')} {way_out}.") from None
    if key == "path.timing":
        return text
    try:
        fields = json.loads(text)
        if fields["format"] == FORMAT:
            return fields["rows"]
    except (ValueError, TypeError, LookupError, RecursionError):
        raise ValueError(f"{file} is not a file that a run has stored. {way_out}.") from None
    raise ValueError(f"this version reads format {FORMAT} of {file.name}. Upgrade robot_tracking.")
