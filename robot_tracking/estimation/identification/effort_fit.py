"""The parameters that explain recorded efforts and are otherwise nearest to the URDF's."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from robot_tracking.estimation.identification.consistent_fit import consistent_fit
from robot_tracking.estimation.identification.equations import HOP, WINDOW_STEPS, Equations
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.model.regressor import as_vector
from robot_tracking.model.robot import Robot

STILL = 2e-3
"""Below this speed in every joint, brakes or stiction may carry any share of the load."""
MOST_INDEPENDENT = 300
"""What a model leaves unexplained repeats with the motion, so more laps soon add no evidence."""
NOISE_FLOOR = 1e-3
"""The share of an effort to which the smoothing itself can be trusted."""


class Evidence:
    """Sums over a recording's equations: all that the fit needs, in a fixed amount of memory.

    `products[j]` is the mean of z zᵀ for joint j, where z = [Y's row, URDF's gravity, τ].
    """

    def __init__(self, robot: Robot, batches: Iterable[Equations]) -> None:
        self.urdf = as_vector(DynamicParameters.from_urdf(robot))
        self.products = np.zeros((robot.size, len(self.urdf) + 2, len(self.urdf) + 2))
        self.recorded = self.count = 0
        lowest, highest = np.full((2, robot.size), np.inf), np.full((2, robot.size), -np.inf)
        self.pose = np.zeros(robot.size)
        for batch in batches:
            moving = np.abs(batch.v).max(axis=1) > STILL
            columns = np.dstack([batch.regressor, batch.gravity, batch.effort])[moving]
            self.products += columns.transpose(1, 2, 0) @ columns.transpose(1, 0, 2)
            self.recorded += len(moving)
            self.count += len(columns)
            self.pose += batch.q[moving].sum(axis=0)
            lowest = np.minimum(lowest, [batch.q.min(axis=0), batch.effort.min(axis=0)])
            highest = np.maximum(highest, [batch.q.max(axis=0), batch.effort.max(axis=0)])
        self.products /= max(self.count, 1)
        self.pose /= max(self.count, 1)
        self.travel, self.effort_range = highest - lowest

    @property
    def effort(self) -> Array:
        """Each joint's RMS effort."""
        return np.sqrt(self.products[:, -1, -1])

    def residual(self, parameters: Array) -> Array:
        """Each joint's RMS of Y π − τ."""
        z = np.concatenate([parameters, [0, -1]])
        return np.sqrt(np.maximum(self.products @ z @ z, 0.0))

    def shares(self, robot: Robot) -> tuple[float, float]:
        """The multiples of the URDF's gravity and inertial torques that the efforts hold.

        Each is 1 where the recording can't tell.
        """
        rigid = 10 * len(robot.moving)
        unit = np.eye(len(self.urdf) + 2)
        gravity = unit[-2]
        inertial = self.urdf[:rigid] @ unit[:rigid] - gravity
        terms = np.vstack([gravity, inertial, unit[rigid : rigid + 2 * robot.size]])
        products = self.products.sum(axis=0)
        doubt = np.zeros(len(terms))
        doubt[:2] = 1e-3 * products[-1, -1]
        normal = terms @ products @ terms.T + np.diag(doubt)
        found = np.linalg.lstsq(normal, terms @ products[-1] + doubt, rcond=None)[0]
        return float(found[0]), float(found[1])

    def add_gravity(self) -> None:
        """Take τ to be the recorded effort plus the URDF's gravity torque."""
        self.products[:, -1] += self.products[:, -2]
        self.products[:, :, -1] += self.products[:, :, -2]


@dataclass(frozen=True)
class Fit:
    """π, its covariance, and how many combinations of it the recording rather than the URDF set."""

    parameters: Array
    covariance: Array
    determined: int


def fit_efforts(robot: Robot, evidence: Evidence) -> Fit:
    """Minimise  Σⱼ ‖Yⱼ π − τⱼ‖² / σⱼ²  +  ‖(π − π_urdf) / width‖²  over consistent π.

    σⱼ is what the fit leaves in joint j, so a wrist's small torques count as much as a shoulder's.
    """
    width = _widths(robot, evidence)
    prior, identity = evidence.urdf / width, np.eye(len(width))
    squares = evidence.products[:, :-2, :-2] * np.outer(width, width)
    crossed = evidence.products[:, :-2, -1] * width
    independent = min(evidence.count * HOP / WINDOW_STEPS, MOST_INDEPENDENT)
    floor = NOISE_FLOOR * _effort_scale(evidence)
    noise = floor
    for _ in range(3):
        weights = independent / noise**2
        hessian = np.tensordot(weights, squares, axes=1) + identity
        found = consistent_fit(hessian, weights @ crossed + prior, len(robot.moving)) * width
        noise = np.maximum(evidence.residual(found), floor)
    # Determined means known at least three times better than before.
    determined = int(np.sum(np.linalg.eigvalsh(hessian) > 9))
    return Fit(found, np.linalg.inv(hessian) * np.outer(width, width), determined)


def _effort_scale(evidence: Evidence) -> Array:
    return np.maximum(evidence.effort, 1e-3 * evidence.effort.max())


def _widths(robot: Robot, evidence: Evidence) -> Array:
    """How far each parameter may be from the URDF's before that counts as a misfit."""
    urdf = DynamicParameters.from_urdf(robot)
    mass = urdf.inertias[:, 0]
    lengths = np.linalg.norm(np.diff(robot.skeleton(evidence.pose)[1:], axis=0), axis=1)
    reach = max(lengths.sum(), 0.1)
    gyration = np.sqrt(urdf.inertias[:, [4, 6, 9]].sum(axis=1) / 2 / np.maximum(mass, 1e-12))
    size = np.maximum(np.maximum(lengths / 2, np.minimum(gyration, reach)), reach / 20)
    effort = _effort_scale(evidence)
    # The mass that such efforts would hold up, for a URDF that gives no idea of it.
    whole = max(mass.sum(), (effort / np.where(robot.prismatic, 1.0, reach / 2)).max() / 9.81)
    doubt = np.where(mass > 0, np.maximum(0.3 * mass, 0.01 * whole), 0.3 * whole)
    # The last body is where unknown tools and loads are.
    doubt[-1] = max(doubt[-1], 0.2 * whole)
    size[-1] = max(size[-1], lengths[-1], reach / 10)
    bodies = doubt[:, None] * size[:, None] ** np.array([0, 1, 1, 1, 2, 2, 2, 2, 2, 2])
    speed = np.where(robot.prismatic, 0.2, 1.0)
    return as_vector(DynamicParameters(bodies, effort / speed, effort, effort / (3 * speed)))
