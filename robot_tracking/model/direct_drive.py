"""The identified two-link arm of Moreno-Valenzuela and Orozco-Manríquez."""

import math

import numpy as np

from robot_tracking.model.arrays import Array

TABLE_I = (
    *(0.0480, 0.0038, 0.0033, 0.0158, 0.0226, 0.0166),
    *(0.0073, 0.0066, 0.0560, 0.0057, 0.0611, 0.0137),
)


class DirectDriveDynamics:
    """Equations 40 to 44, with effort in volts.

    Each row is divided by its own motor constant, so M is not symmetric, and Coulomb friction
    depends on the direction. No URDF can say either.
    """

    def __init__(self) -> None:
        self.damping = np.array(TABLE_I[6:8])
        self._forwards = np.array([TABLE_I[8], TABLE_I[10]])
        self._backwards = np.array([TABLE_I[9], TABLE_I[11]])

    def coulomb(self, v: Array, /) -> Array:
        """The level for motion in the direction of v."""
        return np.where(v >= 0, self._forwards, self._backwards)

    def inverse(self, q: Array, v: Array, a: Array, /) -> Array:
        """M a + C v."""
        coriolis = [-TABLE_I[1] * v[1] * (2 * v[0] + v[1]), TABLE_I[4] * v[0] ** 2]
        return self.mass(q) @ a + math.sin(q[1]) * np.array(coriolis)

    def forward(self, q: Array, v: Array, tau: Array, extra_inertia: Array, /) -> Array:
        """The a for which (M + diag(extra_inertia)) a + C v = τ."""
        bias = self.inverse(q, v, np.zeros(2))
        return np.linalg.solve(self.mass(q) + np.diag(extra_inertia), tau - bias)

    def mass(self, q: Array, /) -> Array:
        """M."""
        t1, t2, t3, t4, t5, t6 = TABLE_I[:6]
        cosine = math.cos(q[1])
        return np.array([[t1 + 2 * t2 * cosine, t3 + t2 * cosine], [t4 + t5 * cosine, t6]])
