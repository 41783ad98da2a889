"""What an arm has been found to have that its model lacked: friction, rotor inertia and a load."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pinocchio as pin

from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, DynamicParameters, Dynamics, friction


class FittedModel(NamedTuple):
    """Each joint's viscous and Coulomb friction and rotor inertia, and a load on the last link."""

    damping: Array
    coulomb: Array
    rotor_inertia: Array
    feedback_inertia: Array
    """The part of the rotors that is sure. Only that may scale the feedback."""
    load: Array
    """A point mass [kg], and its place [m] in the frame of the last joint."""

    @classmethod
    def of(cls, model: DynamicParameters) -> FittedModel:
        """Nothing but what the model says."""
        rotor = model.rotor_inertia
        return cls(model.damping, model.coulomb, rotor, rotor, np.zeros(4))

    @classmethod
    def from_flat(cls, values: Array) -> FittedModel:
        """The inverse of `flat`."""
        damping, coulomb, rotor, sure = values[:-4].reshape(4, -1)
        return cls(damping, coulomb, rotor, sure, values[-4:])

    def flat(self) -> Array:
        """Four numbers for each joint, and four more."""
        return np.concatenate(self)

    def friction(self, v: Array) -> Array:
        """At these joint velocities."""
        return self.damping * v + self.coulomb * np.tanh(COULOMB_SHARPNESS * v)

    def applied_to(self, model: DynamicParameters) -> DynamicParameters:
        """The model with this friction and load, and the rotors that are sure."""
        inertias = model.inertias.copy()
        mass = pin.Inertia(self.load[0], self.load[1:].copy(), np.zeros((3, 3)))
        inertias[-1] += mass.toDynamicParameters()
        fitted = replace(model, damping=self.damping, coulomb=self.coulomb, inertias=inertias)
        return replace(fitted, rotor_inertia=self.feedback_inertia)


def found_share(given: Dynamics, fitted: FittedModel) -> Array:
    """The share of each joint's friction that the given model lacked."""
    ones = np.ones(len(fitted.damping))
    found = fitted.friction(ones)
    return np.maximum(found - friction(given, ones), 0.0) / np.maximum(found, 1e-12)
