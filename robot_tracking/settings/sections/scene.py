"""The `scene` keys."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from robot_tracking.collision.obstacles import Obstacle
from robot_tracking.errors import suggest
from robot_tracking.settings.keys import key
from robot_tracking.settings.value_types import (
    TEXT,
    VECTOR,
    ValueType,
    as_plain,
    list_of,
    number,
    one_or_list,
    shown,
)

MOST_OBSTACLES = 500

_LENGTH = number(0, 1e4, above=True)
_SHAPES: dict[str, ValueType[Any]] = {
    "box": list_of(_LENGTH, "three sides", 3),
    "sphere": _LENGTH,
    "cylinder": list_of(_LENGTH, "[radius, length]", 2),
    "mesh": TEXT,
}
_FIELDS: dict[str, ValueType[Any]] = {
    **_SHAPES,
    "scale": one_or_list(_LENGTH, "one factor, or three", 3),
    "name": TEXT,
    "position": VECTOR,
    "rpy": VECTOR,
}
_EXAMPLE = "{box: [0.1, 0.1, 0.5], position: [0.4, 0, 0.25]}"


def _obstacle(value: Any) -> dict[str, Any]:
    """The checked fields of one entry."""
    value = as_plain(value)
    if not isinstance(value, dict):
        raise ValueError(f"{shown(value)} is not an obstacle. Write it as in {_EXAMPLE}.")
    fields = {}
    for name, entry in value.items():
        if name not in _FIELDS:
            raise ValueError(f"'{name}' is not a part of one. {suggest(str(name), _FIELDS)}")
        try:
            fields[name] = _FIELDS[name].check(str(entry) if isinstance(entry, Path) else entry)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    if len(fields.keys() & _SHAPES.keys()) != 1:
        raise ValueError(f"give exactly one of {', '.join(_SHAPES)}, as in {_EXAMPLE}.")
    if "scale" in fields and "mesh" not in fields:
        raise ValueError("only a mesh has a scale. Give the shape's own size instead.")
    if isinstance(fields.get("scale"), float):
        fields["scale"] = (fields["scale"],) * 3
    return fields


def _obstacles(value: Any) -> tuple[Obstacle, ...]:
    if not isinstance(value, list | tuple):
        raise ValueError(f"{shown(value)} is not a list. Write it as in [{_EXAMPLE}].")
    if len(value) > MOST_OBSTACLES:
        raise ValueError(
            f"there are {len(value)}, and the limit is {MOST_OBSTACLES}. Join some in one mesh."
        )
    obstacles = []
    for place, entry in enumerate(value, 1):
        try:
            fields = _obstacle(entry)
        except ValueError as error:
            raise ValueError(f"obstacle {place}: {error}") from None
        (shape,) = fields.keys() & _SHAPES.keys()
        obstacles.append(Obstacle(**{"name": f"{shape} {place}", **fields}))
    return tuple(obstacles)


def _with_meshes_in(obstacles: tuple[Obstacle, ...], folder: Path) -> tuple[Obstacle, ...]:
    return tuple(
        replace(obstacle, mesh=str(folder / Path(obstacle.mesh).expanduser()))
        if obstacle.mesh and "://" not in obstacle.mesh
        else obstacle
        for obstacle in obstacles
    )


@dataclass(frozen=True)
class SceneSettings:
    """What the arm must keep clear of."""

    obstacles: tuple[Obstacle, ...] | None = key(
        ValueType("a list of obstacles", _obstacles, anchor=_with_meshes_in),
        "Each has one of `box: [x, y, z]`, `sphere: r`, `cylinder: [r, length]` and `mesh: FILE` "
        "(with `scale`), and may have `name`, `position` and `rpy`, in the root frame.",
        unit="m, rad",
    )
    floor: float | None = key(
        number(-1e4, 1e4), "The height of a plane that the arm stays above.", unit="m"
    )
    clearance: float = key(
        number(0, 10),
        "The distance to keep from the obstacles and the floor. 0 allows anything short of "
        "touching.",
        default=0.0,
        unit="m",
    )

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to keep clear of."""
        return not self.obstacles and self.floor is None
