"""Models of the closed loop, inverted: from a lap's error to the correction that it lacked."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter

from robot_tracking.control.laws.computed_torque import PidGains
from robot_tracking.estimation.adaptation.fitted_model import FittedModel, found_share
from robot_tracking.learning.correction import GENTLE, SHORTEST_FADE
from robot_tracking.learning.lap_log import Lap
from robot_tracking.model.arrays import Array
from robot_tracking.model.dynamics import COULOMB_SHARPNESS, RigidBodyDynamics
from robot_tracking.model.robot import Limits, Robot
from robot_tracking.trajectory.joint_curve import JointSample


class FullUpdate(NamedTuple):
    """The correction that would have left no error, and how well it is known at each frequency."""

    correction: Array
    roughness: Array
    """Each frequency's noise in the correction for a reading's, over what the arm would bear."""
    cutoff: float = np.inf


class Loop(Protocol):
    """One way in which a correction acts on the arm."""

    @property
    def highest_cutoff(self) -> float:
        """The frequency [rad/s] above which no real arm is like the model."""

    def full_update(self, lap: Lap, band: float, /) -> FullUpdate:
        """From a sound lap. Nothing above `band` [rad/s] will be used."""

    def fits(self, reference: JointSample, correction: JointSample, /) -> Array:
        """Whether each joint stays within its limits, with a correction at the same instants."""

    def fade(self, lap: Lap, change: Array, /) -> float:
        """The seconds over which to bring in a change this large on each joint."""


class _Differences:
    """For each joint, the products of some signals' changes from lap to lap, summed up.

    Whatever repeats, such as a load, cancels in them. So they show how the arm answers a change.
    """

    def __init__(self, first_weight: float) -> None:
        self._first_weight, self._sums = first_weight, np.zeros(1)
        self._last: Array | None = None

    def add(self, lap: Lap, band: float, *signals: Array) -> Array:
        """Gives a matrix for each joint, from the harmonics below `band` [rad/s]."""
        kept = lap.frequencies[:, 0] < band
        spectra = np.array([lap.spectrum(signal)[kept] for signal in signals])
        news = self._first_weight * spectra if self._last is None else spectra - self._last
        self._last = spectra
        self._sums = self._sums + np.einsum("afj,bfj->jab", news, news.conj()).real
        return self._sums


@dataclass(frozen=True)
class TorqueLoop:
    """A torque law makes  M (ë + K_D ė + K_P e + K_I ∫e)  equal to what the model leaves out.

    So that is the torque to add, and with it what the error has saved of friction and rotors.
    Too much of those would make the learning diverge, and they are poorly known at low speed. So
    each counts only as far as it makes the result the same from lap to lap.

    `pull` [1/s] is how the law moves its friction towards the path: for the friction of the `given`
    model, and for that which was found.
    """

    robot: Robot
    given: RigidBodyDynamics
    gains: PidGains
    pull: tuple[float, float]
    effort_rate: Array
    highest_cutoff: float = 300.0
    _differences: _Differences = field(default_factory=lambda: _Differences(0.0))

    def full_update(self, lap: Lap, band: float, /) -> FullUpdate:
        """The torque."""
        e, gains, fitted = lap.error, self.gains, lap.loop.model
        dynamics = self._dynamics(fitted)
        rate = lap.rate(e)
        change, integral = lap.rate(rate), np.cumsum(e - e[lap.inside].mean(axis=0), axis=0)
        wanted = change + gains.kd * rate + gains.kp * e + gains.ki * lap.step * integral
        rows = np.unique(np.linspace(0, len(e) - 1, 128).astype(int))
        masses = np.array([dynamics.mass(q) for q in lap.reference.q[rows]])
        mass = make_interp_spline(rows, masses, k=1)(np.arange(len(e)))
        torque = lap.applied + np.einsum("nij,nj->ni", mass, wanted)
        found = found_share(self.given, fitted)
        pull, v = self.pull[0] * (1 - found) + self.pull[1] * found, lap.reference.v
        torque += fitted.friction(v + pull * e) - fitted.friction(v)
        true_v = v - gaussian_filter1d(rate, 1 / (band * lap.step), axis=0)
        sliding = np.tanh(COULOMB_SHARPNESS * v) - np.tanh(COULOMB_SHARPNESS * true_v)
        given_rotor = self.given.parameters.rotor_inertia
        torque -= (fitted.feedback_inertia - given_rotor) * change
        more_inertia = fitted.rotor_inertia - given_rotor
        doubtful = np.array(
            [
                fitted.damping * rate,
                fitted.coulomb * sliding,
                more_inertia * change,
            ]
        )
        moments = self._differences.add(lap, band, *doubtful, torque)
        # With nothing to go by, friction counts by half, and the rotors not at all.
        prior = 1e-3 * np.einsum("jaa->j", moments)[:, None, None] + 1e-30
        shares = np.linalg.solve(
            moments[:, :3, :3] + prior * np.eye(3),
            prior * [[0.5], [0.5], [0.0]] - moments[:, :3, 3:],
        )
        torque += np.einsum("ja,anj->nj", np.clip(shares[..., 0], 0.0, 1.0), doubtful)
        inertia = np.einsum("nii->ni", masses).max(axis=0)
        return FullUpdate(torque, inertia * lap.frequencies**3 / (0.05 * self.effort_rate))

    def feedforward(self, fitted: FittedModel, motion: JointSample) -> Array:
        """The torques that the law feeds forward with this model, for stacked states."""
        rigid = np.array(list(map(self._dynamics(fitted).inverse, *motion)))
        more_inertia = fitted.rotor_inertia - fitted.feedback_inertia
        return rigid + more_inertia * motion.a + fitted.friction(motion.v)

    def fits(self, reference: JointSample, correction: JointSample, /) -> Array:
        """It leaves half of the effort rate to the law."""
        return np.abs(correction.v).max(axis=0) <= self.effort_rate / 2

    def fade(self, lap: Lap, change: Array, /) -> float:
        """At a tenth of the effort rate."""
        return max(SHORTEST_FADE, float(np.max(19 * change / self.effort_rate)))

    def _dynamics(self, fitted: FittedModel) -> RigidBodyDynamics:
        return RigidBodyDynamics(self.robot, fitted.applied_to(self.given.parameters))


class ServoLoop:
    """The arm's own servo turns a setpoint u into the position q:  u = q + α q̇ + β q̈.

    α and β are fitted for each joint. From the second lap on they come from the differences
    between laps, in which a load or friction cancels. With a `gain` K, we close the position loop
    ourselves, and it is the velocity that lags:  u = ṙ + K (r − q) = q̇ + α q̈ + β q⃛.
    """

    highest_cutoff = 150.0

    def __init__(self, limits: Limits, gain: float | None) -> None:
        self._limits, self._gain = limits, gain
        self._differences = _Differences(1e-4)

    def full_update(self, lap: Lap, band: float, /) -> FullUpdate:
        """The offset of the reference."""
        (alpha, beta), trusted = self._fit(lap, band)
        rate = lap.rate(lap.error)
        lag = alpha * rate + beta * lap.rate(rate)
        if self._gain is not None:
            half = self._gain * lap.step / 2
            lag = lfilter([1.0, -1.0], [1 + half, half - 1], lag, axis=0)
        frequency = lap.frequencies
        response = np.abs(1 + 1j * alpha * frequency - beta * frequency**2)
        return FullUpdate(
            lap.applied + _delayed(lap, lap.error + lag, lap.loop.lead),
            response * frequency**2 / (GENTLE / 4),
            np.inf if trusted else 2 / max(alpha.max(), 1e-9),
        )

    def fits(self, reference: JointSample, correction: JointSample, /) -> Array:
        """The corrected reference comes no nearer to a limit than a tenth of the room there was."""
        limits, plain = self._limits, np.array(reference)
        slowest, fastest = limits.velocity_range(reference.q + correction.q)
        lowest = np.array(np.broadcast_arrays(limits.lower, slowest, -limits.acceleration))
        highest = np.array(np.broadcast_arrays(limits.upper, fastest, limits.acceleration))
        added = np.array(correction)
        room = np.where(added > 0, highest - plain, plain - lowest)
        return np.all(np.abs(added) <= 0.9 * np.maximum(room, 0.0) + 1e-9, axis=(0, 1))

    def fade(self, lap: Lap, change: Array, /) -> float:
        """Gently, and within a tenth of what the path leaves of the limits."""
        _, speed, acceleration = np.abs(lap.reference).max(axis=1)
        limits = self._limits
        speed = np.clip((limits.velocity - speed) / 10, 1e-3, 0.25)
        acceleration = np.clip((limits.acceleration - acceleration) / 10, 1e-2, GENTLE)
        times = np.maximum(1.9 * change / speed, np.sqrt(5.8 * change / acceleration))
        return max(SHORTEST_FADE, float(times.max()))

    def _fit(self, lap: Lap, band: float) -> tuple[Array, bool]:
        """α and β, and whether they explain nearly all that was seen."""
        q = _delayed(lap, lap.reference.q - lap.error, lap.loop.lead)
        behind, first = lap.reference.q + lap.applied - q, lap.rate(q)
        if self._gain is not None:
            behind, first = lap.rate(behind) + self._gain * behind, lap.rate(first)
        # What a changing lead did to a lap doesn't repeat, and would spoil every later fit.
        differences = self._differences if lap.is_lead_settled else _Differences(1.0)
        moments = differences.add(lap, band / 4, first, lap.rate(first), behind)
        moments = moments + 1e-3 * moments.mean(axis=0)  # A still joint is taken to be as the rest.
        found = (np.linalg.pinv(moments[:, :2, :2]) @ moments[:, :2, 2:])[..., 0]
        alpha = np.clip(found[:, 0], 0.0, 1.0)
        beta = np.clip(found[:, 1], 0.0, alpha**2)  # No servo is so poorly damped as to need more.
        weights = np.column_stack([alpha, beta, -np.ones(len(alpha))])
        misfit = np.einsum("ja,jab,jb->", weights, moments, weights)
        explains = bool(misfit <= 0.05**2 * moments[:, 2, 2].sum())
        return np.array([alpha, beta]), explains and lap.is_lead_settled


def _delayed(lap: Lap, signal: Array, seconds: float) -> Array:
    if not seconds:
        return signal
    rows = np.arange(len(signal))
    return make_interp_spline(rows, signal, k=1)(np.clip(rows - seconds / lap.step, 0, rows[-1]))
