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
    v_noise: Array
    a_noise: Array
    """The standard deviations that the sensors' noise leaves in v and a."""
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
    # White noise and a step of one count both peak at about seven deviations in the third
    # difference, where a smooth motion leaves next to nothing.
    step = float(steps.mean())
    bends = np.diff(speeds, axis=0) / shares[1:-1, None]
    noise = np.abs(np.diff(bends, axis=0)).max(axis=0) * step**2 / 7
    return JointWindow(
        (on_samples * shares) @ q,
        on_steps @ speeds,
        on_speeds @ speeds,
        on_torques @ torque[:-1] / on_torques.sum(),
        noise * np.linalg.norm(np.diff(on_steps / steps)),
        noise * np.linalg.norm(np.diff(on_speeds / steps)),
        0.18 * span,
    )
