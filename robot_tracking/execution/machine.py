"""The states of a run, and the events that move it between them."""

from __future__ import annotations

from enum import Enum

from robot_tracking.errors import Cause


class State(str, Enum):
    """The arm is supervised in each of them, as long as its joint states come."""

    WAITING = "waiting"
    """For the first joint state."""
    INACTIVE = "inactive"
    """Before the start, while no command reaches the arm. The hold goes wherever the arm goes."""
    HOLDING = "holding"
    EXECUTING = "executing"
    PAUSED = "paused"
    """Braking on the path, or at rest on it, until nothing holds the path up."""
    FINISHING = "finishing"
    """The path has ended, and the arm has yet to be seen at rest there."""
    STOPPING = "stopping"
    """Braking on the path, for good."""
    BRAKING = "braking"
    """Braking in joint space, since the arm is not on its path."""
    RELIEVING = "relieving"
    """Taking back a setpoint that would press on an obstacle for ever."""
    DETACHED = "detached"
    """Ending, while no command reaches the arm."""
    COMPLETED = "completed"
    STOPPED = "stopped"


class Event(Enum):
    """What may happen in any state."""

    ARM_SEEN = "the first joint state"
    DEACTIVATED = "the arm's controller is inactive"
    ACTIVATED = "the arm's controller is active"
    START = "the hold has settled, and a start has been asked for"
    PAUSE = "the user or a silence holds the path up"
    RESUME = "nothing does"
    PATH_ENDED = "the path clock has reached the end"
    STOP = "the run is asked to end"
    FAULT = "a fault that leaves the arm on its path"
    ASTRAY = "a fault that doesn't"
    BLOCKED = "the arm has come to rest away from its setpoint"
    AT_REST = "the arm has come to rest"
    GIVE_UP = "there is no way to see it do so"


_STOPS = {
    Event.STOP: State.STOPPING,
    Event.FAULT: State.STOPPING,
    Event.ASTRAY: State.BRAKING,
    Event.GIVE_UP: State.STOPPED,
}
_MOVING = _STOPS | {Event.DEACTIVATED: State.DETACHED, Event.PATH_ENDED: State.FINISHING}
_ENDING = {
    Event.DEACTIVATED: State.DETACHED,
    Event.AT_REST: State.STOPPED,
    Event.GIVE_UP: State.STOPPED,
}

TRANSITIONS: dict[State, dict[Event, State]] = {
    State.WAITING: {Event.ARM_SEEN: State.HOLDING, Event.GIVE_UP: State.STOPPED},
    State.INACTIVE: {
        Event.DEACTIVATED: State.INACTIVE,
        Event.ACTIVATED: State.HOLDING,
        Event.STOP: State.DETACHED,
        Event.FAULT: State.DETACHED,
        Event.ASTRAY: State.DETACHED,
        Event.GIVE_UP: State.STOPPED,
    },
    State.HOLDING: _STOPS | {Event.DEACTIVATED: State.INACTIVE, Event.START: State.EXECUTING},
    State.EXECUTING: _MOVING | {Event.PAUSE: State.PAUSED},
    State.PAUSED: _MOVING | {Event.RESUME: State.EXECUTING},
    State.FINISHING: _ENDING
    | {Event.FAULT: State.STOPPING, Event.ASTRAY: State.BRAKING, Event.AT_REST: State.COMPLETED},
    State.STOPPING: _ENDING | {Event.ASTRAY: State.BRAKING, Event.BLOCKED: State.RELIEVING},
    State.BRAKING: _ENDING | {Event.BLOCKED: State.RELIEVING},
    State.RELIEVING: _ENDING,
    State.DETACHED: {Event.ACTIVATED: State.BRAKING, Event.GIVE_UP: State.STOPPED},
    State.COMPLETED: {},
    State.STOPPED: {},
}
"""An event that is not listed leaves the state as it is."""

BEFORE_START = frozenset({State.INACTIVE, State.HOLDING})
UNDER_WAY = frozenset({State.EXECUTING, State.PAUSED})
UNHEEDED = frozenset({State.INACTIVE, State.DETACHED})
ENDING = frozenset(
    {State.FINISHING, State.STOPPING, State.BRAKING, State.RELIEVING, State.DETACHED}
)
FINAL = frozenset({State.COMPLETED, State.STOPPED})

_REQUESTS = (Cause.ASKED, Cause.NODE_DIED)
_ELSEWHERE = (Cause.STALLED, Cause.LEFT_PATH, Cause.MOVED)
_OFF_REFERENCE = (Cause.TRACKING_ERROR, Cause.OVERSPEED, Cause.NEAR_LIMIT, Cause.NOT_FOLLOWING)


def event_of(cause: Cause, pursues_setpoint: bool) -> Event:
    """A servo that `pursues_setpoint` goes where that goes, however far behind it is."""
    if cause in _REQUESTS:
        return Event.STOP
    if cause is Cause.INACTIVE:
        return Event.DEACTIVATED
    is_astray = cause in _ELSEWHERE or (cause in _OFF_REFERENCE and not pursues_setpoint)
    return Event.ASTRAY if is_astray else Event.FAULT
