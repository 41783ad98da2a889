"""ROS pose messages as `ros2 topic echo` and `rostopic echo` print them, in YAML or JSON."""

from types import SimpleNamespace
from typing import Any

import yaml

from robot_tracking.io.path_files.pose_messages import list_waypoints, stream_waypoints
from robot_tracking.io.path_files.waypoints import FileError, FileOptions, LineError, Waypoints
from robot_tracking.io.text_file import MEGABYTE

MOST_ECHO_BYTES = 5 * MEGABYTE
MOST_DEPTH = 20
MOST_VALUES = 600_000

_POSE_FIELDS = ("pose", "position", "transform", "point")


def read_echoed_poses(text: str, _options: FileOptions) -> Waypoints:
    """The last Path or PoseArray of the file, or else its stream of poses."""
    messages = [document for document in _documents(text) if document != ""]
    if len(messages) == 1 and isinstance(messages[0], list):
        messages = messages[0]
    lists = [message for message in messages if isinstance(getattr(message, "poses", None), list)]
    if not lists:
        if not any(hasattr(message, field) for message in messages[:1] for field in _POSE_FIELDS):
            raise FileError(
                "at its top: YAML and JSON are read only as a nav_msgs/Path or as ROS poses, and "
                "this is neither. Export the waypoints as CSV."
            )
        return stream_waypoints(messages)
    if "..." in lists[-1].poses:
        raise FileError("at its end: the list of poses was cut short. Echo it with --full-length.")
    try:
        found = list_waypoints(lists[-1])
    except FileError:
        raise
    except (TypeError, ValueError):
        raise FileError("at its header: the stamp is not two whole numbers. Correct it.") from None
    return found.noting(f"Of the {len(lists)} paths, the last is taken.") if lists[1:] else found


def _documents(text: str) -> list[Any]:
    """Built from the parser's events, so that no tag or alias is acted on. Scalars stay text."""
    open_lists: list[list[Any]] = [[]]
    try:
        loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
        for count, event in enumerate(yaml.parse(text.replace("\xa0", " "), loader)):
            line = getattr(event.start_mark, "line", 0) + 1
            if count > MOST_VALUES or len(open_lists) > MOST_DEPTH:
                limit = f"{MOST_VALUES} values, nested {MOST_DEPTH} deep"
                raise LineError(line, f"it is past the limit of {limit}. Record a bag instead.")
            if isinstance(event, yaml.AliasEvent):
                raise LineError(line, "aliases are not read. Write the value out.")
            if isinstance(event, yaml.ScalarEvent):
                open_lists[-1].append(event.value)
            elif isinstance(event, yaml.CollectionStartEvent):
                open_lists.append([])
            elif isinstance(event, yaml.CollectionEndEvent):
                items = open_lists.pop()
                is_mapping = isinstance(event, yaml.MappingEndEvent)
                open_lists[-1].append(_message(items, line) if is_mapping else items)
    except yaml.YAMLError as error:
        line = getattr(getattr(error, "problem_mark", None), "line", 0) + 1
        raise LineError(line, "broken YAML. Check the indents, brackets and quotes.") from None
    return open_lists[0]


def _message(items: list[Any], line: int) -> SimpleNamespace:
    fields = dict(zip(map(str, items[::2]), items[1::2], strict=True))
    if 2 * len(fields) < len(items):
        raise LineError(line, "a field above is given twice. Put --- between messages.")
    return SimpleNamespace(**fields)
