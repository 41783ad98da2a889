"""Closed plane curves, as functions of the fraction of a lap."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSamples

Derivatives = tuple[Array, Array, Array]
PLANES = {"xy": (0, 1), "xz": (0, 2), "yz": (1, 2)}
EASE = 0.2
"""The part of an open lap that is spent speeding up, and again slowing down."""


class Shape(Protocol):
    """A lap without its timing: derivatives are per unit of phase, not per second."""

    @property
    def closed(self) -> bool:
        """Whether the lap ends where it begins. An open shape is at rest at both ends."""

    def sample(self, phase: Array, /) -> PoseSamples:
        """The poses at each phase, from 0 to 1, in the root frame."""


def is_at_rest(shape: Shape, phase: float) -> bool:
    """Whether the shape halts at this phase, however fast the phase goes on."""
    there = shape.sample(np.array([phase]))
    return bool(max(np.abs(there.twist).max(), np.abs(there.acceleration).max()) < 1e-7)


def rest_to_rest(u: Array) -> Derivatives:
    """The minimum-jerk move from 0 to 1, and its two derivatives."""
    u = np.clip(u, 0.0, 1.0)
    return (
        u**3 * (10 - 15 * u + 6 * u**2),
        30 * (u * (1 - u)) ** 2,
        60 * u * (1 - u) * (1 - 2 * u),
    )


def ease_ends(phase: Array) -> Derivatives:
    """Progress from 0 to 1 that is steady between a smooth start and a smooth stop."""
    second_half = phase > 0.5
    from_end = np.where(second_half, 1 - phase, phase)
    u = np.minimum(from_end / EASE, 1.0)
    speed, change, _ = rest_to_rest(u)
    covered = EASE * u**4 * (2.5 - 3 * u + u**2) + np.maximum(from_end - EASE, 0.0)
    top = 1 / (1 - EASE)
    return (
        np.where(second_half, 1 - top * covered, top * covered),
        top * speed,
        np.where(second_half, -top, top) * change / EASE,
    )


def _lissajous(phase: Array, cycles: int) -> Derivatives:
    rates = 2 * np.pi * np.array([1, cycles])
    angles = phase[:, None] * rates - np.array([0, np.pi / 2])
    point = np.cos(angles) / 2
    return point, -rates / 2 * np.sin(angles), -(rates**2) * point


def _square(phase: Array) -> Derivatives:
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1], [-1, -1]]) / 2
    side = np.minimum((4 * phase).astype(int), 3)
    along = corners[side + 1] - corners[side]
    s, ds, dds = rest_to_rest(4 * phase[:, None] - side[:, None])
    return corners[side] + s * along, 4 * ds * along, 16 * dds * along


@dataclass(frozen=True)
class Outline:
    """A counter-clockwise curve that fills the unit square about the origin."""

    curve: Callable[[Array], Derivatives]
    aspect: float = 1.0
    """Height over width, when only one size is given."""


OUTLINES = {
    "figure_eight": Outline(lambda phase: _lissajous(phase, 2), aspect=0.5),
    "circle": Outline(lambda phase: _lissajous(phase, 1)),
    "square": Outline(_square),
}


@dataclass(frozen=True)
class PlaneShape:
    """An outline of some width and height [m], about the origin in a plane of `axes`."""

    outline: Outline
    size: tuple[float, float]
    plane: str
    rotation: Array
    closed: bool = True
    axes: Array = field(default_factory=lambda: np.eye(3))
    """Columns x, y and z, in the root frame."""

    def sample(self, phase: Array, /) -> PoseSamples:
        """The poses at each phase, all with the same orientation."""
        spread = np.zeros((2, 6))
        spread[:, :3] = self.axes.T[list(PLANES[self.plane])] * np.array(self.size)[:, None]
        point, velocity, acceleration = self.outline.curve(phase)
        return PoseSamples(
            point @ spread[:, :3],
            np.tile(self.rotation, (len(phase), 1, 1)),
            velocity @ spread,
            acceleration @ spread,
        )


@dataclass(frozen=True)
class MovedShape:
    """A shape whose positions p become p + shift."""

    shape: Shape
    shift: Array

    @property
    def closed(self) -> bool:
        """As the shape that it moves."""
        return self.shape.closed

    def sample(self, phase: Array, /) -> PoseSamples:
        """The shape's poses, moved."""
        poses = self.shape.sample(phase)
        return replace(poses, position=poses.position + self.shift)


@dataclass(frozen=True)
class HeldShape:
    """A shape that doesn't turn, with this orientation in place of its own."""

    shape: Shape
    rotation: Array

    @property
    def closed(self) -> bool:
        """As the shape that it holds."""
        return self.shape.closed

    def sample(self, phase: Array, /) -> PoseSamples:
        """The shape's poses, all with the one orientation."""
        return replace(
            self.shape.sample(phase), rotation=np.tile(self.rotation, (len(phase), 1, 1))
        )


@dataclass(frozen=True)
class TurningShape:
    """A shape whose tool swings to and fro once a lap, about a fixed axis of the root frame.

    R(s) = exp(sin(2π (s − s₀)) [turn]×) R_shape(s)

    On an open shape the swing eases in and out, so that the ends stay at rest.
    """

    shape: Shape
    turn: Array
    first_phase: float

    @property
    def closed(self) -> bool:
        """As the shape that it turns."""
        return self.shape.closed

    def sample(self, phase: Array, /) -> PoseSamples:
        """The shape's poses, turned."""
        poses = self.shape.sample(phase)
        ones = np.ones(len(phase))
        progress = (phase, ones, 0 * ones) if self.closed else ease_ends(np.clip(phase, 0.0, 1.0))
        covered, speed, bend = (2 * np.pi * part[:, None] for part in progress)
        angle = covered - 2 * np.pi * self.first_phase
        swing = Rotation.from_rotvec(np.sin(angle) * self.turn)
        rate = speed * np.cos(angle) * self.turn
        own_rate = swing.apply(poses.twist[:, 3:])
        change = (bend * np.cos(angle) - speed**2 * np.sin(angle)) * self.turn
        change += np.cross(rate, own_rate) + swing.apply(poses.acceleration[:, 3:])
        return PoseSamples(
            poses.position,
            swing.as_matrix() @ poses.rotation,
            np.hstack([poses.twist[:, :3], rate + own_rate]),
            np.hstack([poses.acceleration[:, :3], change]),
        )


@dataclass(frozen=True)
class OpenedShape:
    """Once round a closed shape from `first_phase`, from rest to rest."""

    shape: Shape
    first_phase: float
    closed: bool = False

    def sample(self, phase: Array, /) -> PoseSamples:
        """The shape's poses, eased in and out."""
        covered, rate, change = ease_ends(np.clip(phase, 0.0, 1.0))
        poses = self.shape.sample((self.first_phase + covered) % 1.0)
        rate, change = rate[:, None], change[:, None]
        return replace(
            poses,
            twist=poses.twist * rate,
            acceleration=poses.acceleration * rate**2 + poses.twist * change,
        )
