"""The two ways a run can fail, and their exit statuses."""

from collections.abc import Iterable
from difflib import get_close_matches

EXIT_REFUSED = 2
EXIT_STOPPED = 3


class InputError(Exception):
    """Input refused before anything moved. The text gives the place, the cause and the way out."""


class Fault(Exception):
    """The motion can't go on safely. The text is the reason that the summary reports."""


def suggest(word: str, choices: Iterable[str], most: int = 12) -> str:
    """A sentence that offers the nearest choice, or lists them when none is near."""
    options = list(choices)
    near = get_close_matches(word, options, n=1, cutoff=0.7)
    containing = [option for option in options if word and word.lower() in option.lower()]
    if near or len(containing) == 1:
        return f"Did you mean '{(near or containing)[0]}'?"
    listed = containing or options
    return f"Choose from: {', '.join(listed[:most])}{', …' if len(listed) > most else '.'}"
