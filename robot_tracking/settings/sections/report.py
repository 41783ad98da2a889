"""The `report` keys."""

from dataclasses import dataclass

from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    choice,
)

PAPERS = ("getz_marsden", "gilbert_ha", "moreno_valenzuela", "roberts_maciejewski")


@dataclass(frozen=True)
class ReportSettings:
    """What the report shows."""

    figures: str | None = key(
        choice(*PAPERS), "Add the figures that this paper draws to the report."
    )
