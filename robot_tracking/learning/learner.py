"""Judges each lap, and improves the correction from those that are sound."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robot_tracking.learning.correction import Correction, cycle_of
from robot_tracking.learning.exchange import LapSamples, LearningUpdate, LoopState
from robot_tracking.learning.lap_log import Lap, LapLog
from robot_tracking.learning.loops import Loop
from robot_tracking.learning.setup import FEWEST_KNOTS, MOST_KNOTS, LearningSetup
from robot_tracking.model.arrays import Array
from robot_tracking.trajectory.joint_curve import JointSample

NEGLIGIBLE, SLIGHT = 3e-7, 2e-5
"""A joint error [rad] that is not worth a correction, and a rise that is not worth a doubt."""
GROWN, JUMPED = 1.5, 2.0
"""How much larger than the best lap's RMS error, or the last lap's peak, is too large."""
LEAST_GAIN = 0.15


@dataclass
class Memory:
    """What the learner carries from lap to lap, and from run to run. Errors are the joints'."""

    table: Array
    best_table: Array
    loop: LoopState
    is_blank: bool = True
    """Whether no lap has been seen at all."""
    laps: int = 0
    """How many laps have taught."""
    best_error: float = math.inf
    last_peak: float = math.inf
    gain: float = 1.0
    band: float = 1.0
    """The share of the usual cutoff that is used. Each return to the best correction lowers it."""
    doubts: int = 0
    """How many laps in a row have been worse than expected."""


class Learner:
    """c ← c + γ Q (c* − c),  once a lap, in the harmonics of the lap.

    c* comes from the inverse of the closed loop. The low-pass filter Q has no phase, and ends
    where the rate, the delay or the noise leaves that inverse in doubt. The gain γ falls once the
    error stops falling, so that what doesn't repeat is averaged out.
    """

    def __init__(
        self, setup: LearningSetup, log: LapLog, loop: Loop, cutoff: float, memory: Memory
    ) -> None:
        self.memory = memory
        self._setup, self._log, self._loop = setup, log, loop
        self._cycle = cycle_of(setup.path)
        cutoff = min(cutoff, loop.highest_cutoff)
        self._knots = min(max(math.ceil(self._cycle * cutoff * 0.75), FEWEST_KNOTS), MOST_KNOTS)
        self._cutoff = min(cutoff, self._knots / self._cycle / 0.75)
        # A correction takes up to about a second to come in, which may be several short laps.
        self._wait = math.ceil(1.0 / setup.path.period) if setup.path.laps > 1 else 0

    def add(self, samples: LapSamples) -> Iterator[tuple[LearningUpdate, str | None]]:
        """An update for each lap that these samples complete, and what to tell the user of it."""
        for lap in self._log.add(samples):
            earlier, self.memory.loop = self.memory.table, lap.loop
            self.memory.is_blank = False
            news = f"taught nothing: {lap.flaw}" if lap.flaw else self._judge(lap)
            table, fade = self.memory.table, 0.0
            if table is earlier:
                table = table[:0]
            else:
                change = self._on_lap(lap, table)[0] - self._on_lap(lap, earlier)[0]
                fade = self._loop.fade(lap, np.abs(change).max(axis=0))
            yield LearningUpdate(lap.number, fade, table), news and f"Lap {lap.number} {news}."

    def _judge(self, lap: Lap) -> str | None:
        memory, passed = self.memory, _low_pass(lap, self._cutoff)
        error = np.linalg.norm(
            np.fft.irfft(passed * lap.spectrum(lap.error), axis=0, norm="forward"), axis=1
        )
        rms, peak = float(np.sqrt(np.mean(error**2))), float(error.max())
        if peak < NEGLIGIBLE:
            return None
        news = None
        # With no lap to compare, a bump is an error that stands far above the rest of its lap.
        # But so is the error of friction that is only just being found.
        usual = memory.last_peak
        if not memory.laps and lap.adapted_at > lap.step * error.argmax() - 0.2:
            usual = 5 * np.quantile(error, 0.7)
        if peak > JUMPED * usual + SLIGHT or rms > GROWN * memory.best_error + SLIGHT:
            memory.doubts += 1
            if memory.doubts == 1:
                return "taught nothing: its error rose suddenly, as after a bump"
            if memory.doubts == 2 and not np.array_equal(memory.table, memory.best_table):
                memory.table, memory.band = memory.best_table, 0.7 * memory.band
                memory.gain = max(memory.gain / 2, LEAST_GAIN)
                return "had a larger error again, so the best correction so far is back in use"
            if memory.doubts <= 2 + self._wait and memory.laps:
                return "taught nothing: its error is still up"
            if memory.laps:
                news = "had an error that has stayed up, so the arm has changed. Learning goes on"
            memory.best_error, memory.gain, memory.band = math.inf, 0.8, 1.0
        improved = rms < 0.8 * memory.best_error
        memory.gain = max(min(memory.gain * (1.25 if improved else 0.75), 1.0), LEAST_GAIN)
        if rms < memory.best_error:
            applied = self._table(passed * lap.spectrum(lap.applied))
            memory.best_error = rms
            memory.best_table = np.clip(applied, -self._setup.bound, self._setup.bound)
        memory.doubts, memory.last_peak, memory.laps = 0, peak, memory.laps + 1
        memory.band = min(memory.band * (1.2 if improved else 1.0), 1.0)
        # An error that the sensors' noise could make is no sure sign of anything.
        sure = max(1 - 2 * float(lap.noise @ lap.noise) / rms**2, 0.0)
        return self._improve(lap, max(memory.gain * sure, LEAST_GAIN)) or news

    def _improve(self, lap: Lap, gain: float) -> str | None:
        memory, frequency = self.memory, lap.frequencies
        full_update = self._loop.full_update(lap, self._cutoff)
        noise = np.cumsum((full_update.roughness * lap.noise) ** 2, axis=0).max(axis=1) / len(
            frequency
        )
        quiet = frequency[noise <= 1.0].max()
        cutoff = memory.band * min(self._cutoff, full_update.cutoff, quiet)
        rows = 2 * (len(frequency) - 1) if not lap.closed else lap.inside.stop - lap.inside.start
        present = Correction(memory.table, self._cycle).at(lap.step * np.arange(rows)).q
        present = np.fft.rfft(present, axis=0, norm="forward")
        wanted = self._where_settled(lap, full_update.correction)
        step = gain * _low_pass(lap, cutoff) * (lap.spectrum(wanted) - present)
        shares = np.ones(step.shape[1])
        plain = JointSample(*(values[lap.inside] for values in lap.reference))
        for share in (0.5, 0.25, 0.1, 0.0, 0.0):
            table = self._table(present + shares * step)
            fits = np.all(np.abs(table) <= self._setup.bound, axis=0)
            fits &= self._loop.fits(plain, self._on_lap(lap, table))
            if np.all(fits | (shares == 0)):
                break
            shares[~fits] = share
        memory.table = np.clip(table, -self._setup.bound, self._setup.bound)
        if shares.min() == 1:
            return None
        return f"taught only in part: the correction of joint {shares.argmin() + 1} is at its bound"

    def _where_settled(self, lap: Lap, wanted: Array) -> Array:
        """Keep the correction where adaptation has since changed more than is left to learn.

        The loop was another one there, so its inverse would correct a part of that change again.
        """
        if not lap.unsettled.any():
            return wanted
        times = lap.step * (np.arange(len(wanted)) - lap.inside.start)
        change = wanted - Correction(self.memory.table, self._cycle).at(times).q
        usual = np.median(np.abs(change[lap.inside]), axis=0)
        return wanted - change * lap.unsettled**2 / (lap.unsettled**2 + usual**2 + 1e-30)

    def _table(self, spectrum: Array) -> Array:
        return Correction.table_for(spectrum, self._knots)

    def _on_lap(self, lap: Lap, table: Array) -> JointSample:
        count = lap.inside.stop - lap.inside.start
        return Correction(table, self._cycle).at(lap.step * np.arange(count))


def _low_pass(lap: Lap, cutoff: float) -> Array:
    """1 up to half of the cutoff, a half at the cutoff, and 0 from one and a half times it."""
    return np.cos(np.pi / 2 * np.clip(lap.frequencies / max(cutoff, 1e-9) - 0.5, 0.0, 1.0)) ** 2
