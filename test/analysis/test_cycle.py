import numpy as np
import pytest

from robot_tracking.analysis.laps.cycle import find_cycle, find_period

PERIOD = 1.7345
random = np.random.default_rng(0)


def loop(laps):
    """A motion whose second harmonic is much the larger, so that half a lap nearly repeats."""
    angle = 2 * np.pi * laps
    return np.column_stack([0.3 * np.cos(angle), np.sin(2 * angle), 0.1 * np.sin(3 * angle + 1)])


@pytest.mark.parametrize("laps", [2.0, 3.3, 200])
def test_the_period_of_an_exact_cycle_is_found_to_a_microsecond(laps):
    times = np.arange(0, laps * PERIOD, 0.008)
    cycle = find_cycle(times, loop(times / PERIOD))
    assert cycle.period == pytest.approx(PERIOD, abs=1e-6)
    assert cycle.laps >= int(laps) - (laps > 100)


def test_noise_jitter_and_drift_do_not_hide_the_cycle():
    times = np.arange(0, 8 * PERIOD, 0.002) + random.uniform(0, 0.002, 6938)
    q = loop(times / PERIOD) + np.outer(times, [0.1, 0, -0.05]) + random.normal(0, 1e-3, (6938, 3))
    assert find_period(times, q) == pytest.approx(PERIOD, abs=1e-4)


def test_rests_and_ramps_lie_outside_the_laps():
    times = np.arange(0, 20, 0.002)
    speed = np.clip(times - 5, 0, 1) * np.clip(15 - times, 0, 1)
    cycle = find_cycle(times, loop(np.cumsum(speed) * 0.002 / PERIOD))
    assert cycle.period == pytest.approx(PERIOD, abs=1e-6)
    assert cycle.laps == 4
    assert 6 <= cycle.start <= 14 - 4 * PERIOD


def test_a_cycle_that_rests_for_most_of_its_time_is_found():
    times = np.arange(0, 6 * PERIOD, 0.004)
    moving = np.minimum((times / PERIOD + 0.5) % 1 / 0.3, 1)
    q = np.column_stack([np.sin(np.pi * moving) ** 4, np.sin(2 * np.pi * moving) ** 3])
    cycle = find_cycle(times, q)
    assert cycle.period == pytest.approx(PERIOD, abs=1e-5)
    assert cycle.laps >= 5


TIMES = np.arange(0, 20, 0.01)


@pytest.mark.parametrize(
    "q",
    [
        np.ones((2000, 2)),
        random.normal(0, 1e-4, (2000, 2)),
        np.cumsum(random.normal(size=(2000, 3)), axis=0),
        np.outer(TIMES, [1, 2]),
        loop(TIMES / 18),
        loop(TIMES**2 / 40),
    ],
    ids=["still", "noise", "random walk", "straight", "one lap", "ever faster"],
)
def test_a_motion_with_no_cycle_has_none(q):
    assert find_period(TIMES, q) is None
