"""Roberts and Maciejewski's direct method: the rows V nearest to a desired inverse."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize

from robot_tracking.inverse.generalized import GeneralizedInverse
from robot_tracking.inverse.singularity import algorithmic_margin, null_spaces
from robot_tracking.model.arrays import Array
from robot_tracking.model.task import Task

CLEARANCE = 0.2
"""The design keeps `algorithmic_margin` above this at every posture, where it can."""


def region_postures(region: Array) -> Array:
    """Postures spread evenly over a box of [lowest, highest] joint positions, and symmetrically."""
    from scipy.stats import qmc  # Slow to import, and seldom needed.

    half = (qmc.Sobol(len(region), scramble=False).random(256) + 1 / 512 - 0.5) * np.ptp(region, 1)
    return region.mean(axis=1) + np.vstack([half, -half])


class RowDesign:
    """The distance from the inverse that V gives to a desired inverse G_d, over some postures.

        G_r = G_d − N (V N)⁻¹ V G_d,    cost = mean ‖(V N)⁻¹ V G_d‖²

    These are equations 14 and 16, with a column of N and a row of V for each spare joint. The
    norm is Frobenius's, which is the paper's when one joint is spare.
    """

    def __init__(self, task: Task, desired: GeneralizedInverse, postures: Array) -> None:
        self._spare = task.spare
        self._jacobians = np.array([task.jacobian(q)[: task.size] for q in postures])
        self._nulls = null_spaces(self._jacobians)
        self._desired = np.array(list(map(desired, postures, self._jacobians)))

    def cost(self, rows: Array) -> tuple[float, Array]:
        """The mean distance, and its gradient in V."""
        inverse = np.linalg.pinv(rows @ self._nulls)
        offset = inverse @ rows @ self._desired
        repeatable = self._desired - self._nulls @ offset
        gradient = 2 * inverse.swapaxes(1, 2) @ offset @ repeatable.swapaxes(1, 2)
        return float(np.sum(offset**2) / len(offset)), gradient.mean(axis=0)

    def optimum(self, bound: float | None = None) -> Array:
        """The best orthonormal V; or, given a bound, the best V = [R I] with ‖R‖ ≤ bound."""
        # The directions most nearly common to all the null spaces are a good first guess.
        spread = np.mean(self._nulls @ self._nulls.swapaxes(1, 2), axis=0)
        guess = np.linalg.eigh(spread)[1][:, -self._spare :].T
        if bound is not None:
            return self._bounded(guess, bound)

        def objective(flat: Array) -> tuple[float, Array]:
            cost, gradient = self.cost(flat.reshape(guess.shape))
            return np.log(cost + 1e-12), gradient.ravel() / (cost + 1e-12)

        found = minimize(objective, guess.ravel(), jac=True, method="BFGS", options={"maxiter": 60})
        best = np.linalg.qr(found.x.reshape(guess.shape).T)[0].T
        guess = best @ guess.T @ guess  # The same rows, in the basis nearest to the optimum.
        # The cost is infinite at a singularity, but only where a posture happens to fall on it.
        for share in np.linspace(0.0, 1.0, 6):
            rows = np.linalg.qr(((1 - share) * best + share * guess).T)[0].T
            if self._clear(rows):
                return rows
        return best

    def _clear(self, rows: Array) -> bool:
        stacked = np.broadcast_to(rows, (len(self._jacobians), *rows.shape))
        signs = np.sign(np.linalg.det(np.concatenate([self._jacobians, stacked], axis=1)))
        margin = algorithmic_margin(rows, self._nulls).min()
        return bool(margin >= CLEARANCE and np.all(signs == signs[0]))

    def _bounded(self, guess: Array, bound: float) -> Array:
        spare = self._spare

        def rows_of(flat: Array) -> Array:
            return np.hstack([flat.reshape(spare, -1), np.eye(spare)])

        def objective(flat: Array) -> tuple[float, Array]:
            cost, gradient = self.cost(rows_of(flat))
            return np.log(cost + 1e-12), gradient[:, :-spare].ravel() / (cost + 1e-12)

        first = (np.linalg.pinv(guess[:, -spare:]) @ guess[:, :-spare]).ravel()
        found = minimize(
            objective,
            first * min(1.0, 0.5 * bound / max(float(np.linalg.norm(first)), 1e-12)),
            jac=True,
            method="SLSQP",
            constraints={
                "type": "ineq",
                "fun": lambda r: bound**2 - r @ r,
                "jac": lambda r: -2 * r,
            },
            options={"ftol": 1e-14, "maxiter": 200},
        )
        return rows_of(found.x)
