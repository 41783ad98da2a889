"""Least squares over the parameters that a real mechanism can have."""

from __future__ import annotations

import numpy as np
from scipy.linalg import block_diag

from robot_tracking.model.arrays import Array

_LAST_BARRIER = 1e-10
_BARRIER_RESIDUE = 5e-5
"""How far, in widths, the last barrier holds an unobserved parameter from zero."""


def pseudo_inertia(body: Array) -> Array:
    """J = ∫ [x; 1] [x; 1]ᵀ dm, from Pinocchio's ten parameters.

    Some distribution of mass has these parameters just when J is positive semidefinite: that is
    a positive mass, positive principal moments, and the triangle inequalities between them.
    """
    mass, hx, hy, hz, xx, xy, yy, xz, yz, zz = body
    half = (xx + yy + zz) / 2
    return np.array(
        [
            [half - xx, -xy, -xz, hx],
            [-xy, half - yy, -yz, hy],
            [-xz, -yz, half - zz, hz],
            [hx, hy, hz, mass],
        ]
    )


_BASIS = np.array([pseudo_inertia(unit) for unit in np.eye(10)])
_BALL = np.array([1.0, 0, 0, 0, 1, 0, 1, 0, 0, 1])


def consistent_fit(hessian: Array, target: Array, bodies: int) -> Array:
    """The x that minimises ½ xᵀ H x − targetᵀ x, by Newton's method along a log-det barrier.

    x has ten parameters for each of `bodies`, whose pseudo-inertias must be positive
    semidefinite, then numbers that must not be negative. Each body may have its own units of
    mass and length, and they should make x of order one. The problem is convex.
    """
    x = np.concatenate([np.tile(_BALL, bodies), np.ones(len(target) - 10 * bodies)])
    weight = max(float(np.abs(hessian @ x - target).max()), 1.0)
    while weight > _LAST_BARRIER:
        weight = max(weight / 10, _LAST_BARRIER)
        x = _centered(x, hessian / weight, target / weight, bodies)
    inertias, others = x[: 10 * bodies].reshape(-1, 10), x[10 * bodies :]
    inertias[np.abs(inertias).max(axis=1) < _BARRIER_RESIDUE] = 0.0
    others[others < _BARRIER_RESIDUE] = 0.0
    return x


def _centered(x: Array, hessian: Array, target: Array, bodies: int) -> Array:
    for _ in range(60):
        others = x[10 * bodies :]
        # J⁻¹ ∂J/∂xₖ, for each body and each k.
        slopes = np.linalg.inv(_pseudo_inertias(x, bodies))[:, None] @ _BASIS
        push = np.concatenate([np.einsum("bkii->bk", slopes).ravel(), 1 / others])
        curvature = hessian + block_diag(
            *np.einsum("bkij,blji->bkl", slopes, slopes), np.diag(others**-2)
        )
        gradient = hessian @ x - target - push
        try:
            step = -np.linalg.solve(curvature, gradient)
        except np.linalg.LinAlgError:
            break
        decrement = np.sqrt(max(-gradient @ step, 0.0))
        # This damped step stays inside a self-concordant barrier, until rounding takes over.
        moved = x + step / (1 + decrement)
        if not _inside(moved, bodies):
            break
        x = moved
        if decrement < 0.05:
            break
    return x


def _pseudo_inertias(x: Array, bodies: int) -> Array:
    return np.tensordot(x[: 10 * bodies].reshape(-1, 10), _BASIS, axes=1)


def _inside(x: Array, bodies: int) -> bool:
    if not np.isfinite(x).all() or x[10 * bodies :].min() <= 0:
        return False
    moments = np.linalg.eigvalsh(_pseudo_inertias(x, bodies))
    return bool(np.all(moments[:, 0] > 1e-13 * moments[:, -1]))
