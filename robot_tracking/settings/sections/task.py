"""The `task` keys."""

from dataclasses import dataclass

from robot_tracking.model.task import AXES
from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    choice,
    words,
)


@dataclass(frozen=True)
class TaskSettings:
    """Which axes of the tool are tracked."""

    axes: tuple[str, ...] | None = key(
        words(choice(*AXES), "a list from x y z rx ry rz"),
        "From `x y z` (root axes) and `rx ry rz` (tool axes). When absent, all six with six "
        "joints or more, otherwise the position axes that the arm has.",
    )
