"""What the check finds, as data. It is put into words last, and no logic reads those."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum


class Kind(str, Enum):
    """What a margin is of. The value is its label in a report, which has them in this order."""

    GAINS = "gains"
    START = "start"
    REACH = "reach"
    SPEED = "speed"
    ACCELERATION = "acceleration"
    JERK = "jerk"
    POSITION = "position"
    SINGULARITY = "kinematic singularity"
    ALGORITHMIC = "algorithmic singularity"
    EFFORT = "effort"
    EFFORT_RATE = "effort rate"
    SELF_COLLISION = "self-collision"
    CLEARANCE = "clearance"
    RESIDUAL = "residual"
    KNOTS = "knots"
    CLOSURE = "closure"
    DEVIATION = "straying"
    TIMING = "timing"
    SEARCH = "search"


POWERS = {Kind.SPEED: 1, Kind.ACCELERATION: 2, Kind.JERK: 3, Kind.EFFORT: 2, Kind.EFFORT_RATE: 3}
"""The kinds that a slower lap relieves, and the power of the pace that each grows with."""
COLLISIONS = (Kind.CLEARANCE, Kind.SELF_COLLISION)


class Finding(Enum):
    """What was found. The value words it, from the fields of a `Margin` and from `when`."""

    NO_LIMITS = "no limits"
    NEEDS = "{subject} needs {value:.3g} {unit}{when}, and its limit is {limit:.3g}"
    NEEDS_NEAR_END = (
        "{subject} needs {value:.3g} {unit}{when}, and its limit so near the end of its range is "
        "{limit:.3g}"
    )
    UNBEARABLE = "{subject} needs {value:.3g} {unit}{when}, which hardly any arm would bear"
    NEAR_LIMIT = "{subject} comes within {value:.3g} {unit} of its limit of {limit:.3f}{when}"
    PAST_LIMIT = "{subject} goes {value:.3g} {unit} past its limit of {limit:.3f}{when}"
    NO_ROOM_TO_STOP = (
        "{subject} comes within {value:.3g} {unit} of its limit of {limit:.3f}{when}, at "
        "{extra:.3g} {unit}/s, too near to stop"
    )
    REGULAR = "the margin is {value:.2g}{when}, and must be {limit:g}"
    SINGULAR = (
        "the margin is {value:.2g}{when}, and must be {limit:g}; {subject} moves fastest there"
    )
    SINGULAR_FOR_THE_LAW = (
        "the margin is {value:.2g}{when}, and must be {limit:g}; {subject} moves fastest there, "
        "since the torque law inverts J"
    )
    BEARABLY_SINGULAR = (
        "the margin is {value:.2g}{when}, which a law on the joints' errors can bear"
    )
    NO_CONTACT = "none"
    ALL_CONTACT_ALLOWED = "robot.srdf lets every link touch every obstacle"
    HITS = "{subject} hits {other}{when}"
    PASSES = "{subject} comes within {value:.3g} m of {other}{when}"
    PASSES_WITH_CLEARANCE = (
        "{subject} comes within {value:.3g} m of {other}{when}, and scene.clearance is {limit:g}"
    )
    ON_PATH = "the tool keeps within {value:.2g} m and {extra:.2g} rad of the path"
    OFF_PATH = "the arm is singular{when}, and misses the path by {value:.2g} m and {extra:.2g} rad"
    KNOTS_FOLLOW = "between its knots, the tool keeps within {value:.2g} m of the path"
    KNOTS_MISS = (
        "the path moves too quickly for knots {extra:g} s apart{when}: they miss it by "
        "{value:.2g} m, and may by {limit:.2g}"
    )
    COULD_GROW = "the path could be at least {value:.0%} larger, and still in reach"
    COULD_HARDLY_GROW = "the path could be less than {value:.0%} larger, and still in reach"
    OUT_OF_REACH = (
        "the path leaves the arm's reach{when}{rising}, and goes {value:.2g} m or rad beyond it"
    )
    ROWS_LOSE_HOLD = "ik.rows lose their hold{when}{rising}"
    LOST_IN_SINGULARITY = "the arm is singular{when}{rising}"
    SINGULAR_START = "the arm is singular at robot.start"
    NO_CONVERGENCE = "the inverter does not converge from ik.initial and ik.initial_inverse"
    NO_LAW = "the solver found no timing within the limits, as happens right beside a singularity"
    OPEN = "the path is open"
    CLOSES = "the joint path closes{other}"
    DRIFTS = "the joint path does not close: it drifts {value:.3g} rad in the first lap{other}"
    KEEPS_TO_LINES = "the path keeps to the straight lines between its waypoints{other}"
    STRAYS = (
        "the path strays up to {value:.3g} mm from the straight lines between its waypoints, "
        "after {subject}{other}"
    )
    GAINS_TOO_HIGH = (
        "the gains are too high for {other}: the loop crosses over at {value:.3g} rad/s, and may "
        "at {limit:.3g}"
    )
    FAR_START = (
        "{subject} starts {value:.3g} {unit} from its reference, and safety.max_error is {limit:g}"
    )


@dataclass(frozen=True)
class Margin:
    """The worst case of one kind. `slack` is negative past the limit, and about 1 when ample."""

    kind: Kind
    slack: float
    found: Finding
    subject: str = ""
    """The joint or the link."""
    value: float = 0.0
    limit: float = 0.0
    unit: str = ""
    time: float | None = None
    """Seconds from the path's start, or from the approach move's."""
    other: str = ""
    """What the link comes near, or a remark."""
    extra: float = 0.0
    """A second figure, where the finding has one."""
    place: str | None = None
    """The waypoint or the line of the user's file."""
    on_approach: bool = False

    @property
    def failed(self) -> bool:
        """Whether it is used up. So is one that is not a number."""
        return not self.slack >= 0

    @property
    def finding(self) -> str:
        """In words."""
        when = "" if self.time is None else f" at {self.time:.2f} s"
        if self.place:
            when += f" ({self.place})" if when else f" at {self.place}"
        rising = f", with {self.subject} at {self.extra:.3g} {self.unit} and rising"
        fields = {**vars(self), "when": when, "rising": rising * bool(self.subject)}
        return "on the way to the path, " * self.on_approach + self.found.value.format(**fields)


def worst_of_each(margins: Iterable[Margin]) -> list[Margin]:
    """One of each kind, in the order in which the kinds first come. Of equals, the first."""
    worst: dict[Kind, Margin] = {}
    for margin in margins:
        known = worst.setdefault(margin.kind, margin)
        if margin.slack < known.slack or (margin.failed and not known.failed):
            worst[margin.kind] = margin
    return list(worst.values())


def failures(margins: Iterable[Margin]) -> list[Margin]:
    """Those that are used up, causes before their effects."""
    failed = [margin for margin in margins if margin.failed]
    return sorted(failed, key=lambda margin: margin.found is Finding.NO_ROOM_TO_STOP)
