"""What a peer is asked."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Question:
    """Follow `poses`, one for each `tick` [s], from `start`. A cost of 0 means no posture task."""

    urdf: str
    tool: str
    joints: np.ndarray
    start: np.ndarray
    tick: float
    method: str
    posture_cost: float
    poses: np.ndarray
    first_lap_end: int

    @classmethod
    def load(cls, file: str) -> Question:
        """From an .npz file with an entry for each field."""
        with np.load(file) as found:
            return cls(**{name: got if got.ndim else got.item() for name, got in found.items()})
