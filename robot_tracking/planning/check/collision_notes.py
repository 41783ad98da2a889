"""What was not checked for collisions."""

from __future__ import annotations

from collections.abc import Iterator

from robot_tracking.assembly.collisions import link_moves, self_collision
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.io.path_files.waypoints import listed


def collision_notes(cell: Workcell) -> Iterator[str]:
    """What was not checked for collisions, a sentence for each."""
    settings, robot = cell.settings, cell.robot
    if not settings.safety.self_collision:
        yield "Self-collision was not checked: safety.self_collision is false."
        if settings.scene.is_empty:
            return
    links = self_collision(robot, settings.robot.srdf)
    if settings.safety.self_collision and links.unchecked:
        yield links.unchecked
    known = {*robot.description.links, *(one.name for one in settings.scene.obstacles or ())}
    if unknown := sorted(links.allowed.names - known):
        yield f"robot.srdf names what is neither a link nor an obstacle: {listed(unknown, 4)}."
    if settings.scene.is_empty:
        if settings.scene.clearance:
            yield "scene.clearance has no effect without scene.obstacles or scene.floor."
        return
    bare = [
        name
        for name, link in robot.description.links.items()
        if link_moves(robot, name)
        and link.element.find("visual") is not None
        and link.element.find("collision") is None
    ]
    if bare:
        yield f"Not checked against the scene, for lack of a <collision>: {listed(bare, 4)}."
