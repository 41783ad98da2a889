"""The mean motion and torque of the joints over a short window, from positions alone."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from robot_tracking.model.arrays import Array


class JointWindow(NamedTuple):
    """Hann-weighted means. The equations of motion hold for them as they do for an instant."""

    q: Array
    v: Array
    a: Array
    torque: Array
    step: Array
    """The size of a count of each joint's sensor, or of its noise."""
    noise_gains: Array
    """The standard deviations that a step of 1 leaves in v and in a."""
    width: float
    """The standard deviation [s] of the weights."""


def joint_window(times: Array, q: Array, torque: Array, delay: float) -> JointWindow:
    """From rows of samples at any spacing. Each torque acts from `delay` after its sample."""
    steps = np.diff(times)
    begin, span = times[0] + delay, times[-1] - times[0] - delay

    def hann(at: Array) -> Array:
        return np.sin(np.pi * np.clip((at - begin) / span, 0.0, 1.0)) ** 2

    middles = times[:-1] + steps / 2
    speeds = np.diff(q, axis=0) / steps[:, None]
    on_steps, on_torques = hann(middles) * steps, hann(middles + delay) * steps
    on_samples, shares = hann(times), np.gradient(times)
    on_samples /= on_samples @ shares
    on_steps /= on_steps.sum()
    on_speeds = -np.diff(on_samples)
    # One count shows twice as large in the third difference, and a smooth motion hardly at all.
    bends = np.diff(speeds, axis=0) / shares[1:-1, None]
    return JointWindow(
        (on_samples * shares) @ q,
        on_steps @ speeds,
        on_speeds @ speeds,
        on_torques @ torque[:-1] / on_torques.sum(),
        np.abs(np.diff(bends, axis=0)).max(axis=0) * steps.mean() ** 2 / 2,
        np.linalg.norm(np.diff(np.array([on_steps, on_speeds]) / steps), axis=1) / np.sqrt(12),
        0.18 * span,
    )
