"""The two ways a run can fail, and their exit statuses."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import Enum
from math import isfinite

EXIT_REFUSED = 2
EXIT_STOPPED = 3


class InputError(Exception):
    """Input refused before anything moved. The text gives the place, the cause and the way out."""


class Cause(str, Enum):
    """Why a motion can't go on. The status and the summary give these names."""

    ASKED = "asked"
    NOT_READY = "not_ready"
    NODE_DIED = "node_died"
    NO_STATES = "no_states"
    NO_REFERENCE = "no_reference"
    NO_WATCHDOG = "no_watchdog"
    CONTROLLER_SILENT = "controller_silent"
    BAD_STATES = "bad_states"
    BAD_REFERENCE = "bad_reference"
    BAD_COMMAND = "bad_command"
    BAD_CORRECTION = "bad_correction"
    TRACKING_ERROR = "tracking_error"
    OVERSPEED = "overspeed"
    NEAR_LIMIT = "near_limit"
    LEFT_PATH = "left_path"
    NOT_FOLLOWING = "not_following"
    STALLED = "stalled"
    INACTIVE = "inactive"
    MOVED = "moved"
    LOCKED_MOVED = "locked_moved"
    WRONG_GRAVITY = "wrong_gravity"
    NOT_AT_REST = "not_at_rest"
    OTHER = "other"


class Fault(Exception):
    """The motion can't go on safely. Its text is the reason that the summary reports.

    That is the `finding`, and then any `advice`. No logic reads either.
    """

    def __init__(
        self,
        finding: str = "",
        cause: Cause = Cause.OTHER,
        advice: str = "",
        *,
        joint: str | None = None,
        value: float | None = None,
        limit: float | None = None,
    ) -> None:
        super().__init__(f"{finding}. {advice}" if advice else finding)
        self.finding, self.cause, self.advice = finding, cause, advice
        self.joint, self.value, self.limit = joint, value, limit

    def as_data(self) -> dict[str, str | float]:
        """The cause, with the joint, the value and the limit where it has them."""
        figures = {"value": self.value, "limit": self.limit}
        found: dict[str, str | float] = {"cause": self.cause.value}
        found |= {"joint": self.joint} if self.joint else {}
        return found | {k: float(x) for k, x in figures.items() if x is not None and isfinite(x)}


def suggest(word: str, choices: Iterable[str], most: int = 12) -> str:
    """A sentence that offers the nearest choice, or lists them when none is near."""
    options = list(choices)
    near = get_close_matches(word, options, n=1, cutoff=0.7)
    containing = [option for option in options if word and word.lower() in option.lower()]
    if near or len(containing) == 1:
        return f"Did you mean '{(near or containing)[0]}'?"
    listed = containing or options
    return f"Choose from: {', '.join(listed[:most])}{', …' if len(listed) > most else '.'}"
