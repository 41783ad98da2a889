"""The fixed things around an arm, as a scenario describes them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array

FLOOR = "the floor"


@dataclass(frozen=True)
class Obstacle:
    """One of four shapes, centred at `position` in the root frame. Lengths are in metres."""

    name: str
    box: tuple[float, ...] | None = None
    """The three sides."""
    sphere: float | None = None
    """The radius."""
    cylinder: tuple[float, ...] | None = None
    """The radius, and the length along its own z axis."""
    mesh: str | None = None
    """A file or a package:// address. Its own origin is put at `position`."""
    scale: tuple[float, ...] | None = None
    """Of a mesh, along each of its axes."""
    position: tuple[float, ...] = (0.0, 0.0, 0.0)
    rpy: tuple[float, ...] = (0.0, 0.0, 0.0)

    @property
    def pose(self) -> Array:
        """Its frame in the root's, as a 4 × 4 matrix."""
        rotation = pin.rpy.rpyToMatrix(np.array(self.rpy))
        return pin.SE3(rotation, np.array(self.position)).homogeneous
