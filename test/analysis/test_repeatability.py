import statistics

import numpy as np
import pytest

from robot_tracking.analysis.laps.cutter import LapCutter
from robot_tracking.analysis.laps.repeatability import IsoFigures, Repeatability

TIMES = np.linspace(0.0, 2.0, 201)


def circle(times, radius=0.15):
    angle = np.pi * times
    return radius * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])


def figure_eight(times):
    return np.column_stack([np.cos(np.pi * times), np.sin(2 * np.pi * times) / 2, 0 * times]) / 5


def figures(attained_laps, commanded, **options):
    repeatability = Repeatability(**options)
    for attained in attained_laps:
        repeatability.add_lap(TIMES, attained, commanded)
    return repeatability.figures()


def spread(values):
    distances = [abs(value - statistics.mean(values)) for value in values]
    return statistics.mean(distances) + 3 * statistics.stdev(distances)


def test_circles_of_known_radii_give_the_standards_formulas():
    excess = [1e-3, 3e-3, 2e-3, 6e-3, -1e-3]
    found = figures([circle(TIMES, 0.15 + more) for more in excess], circle(TIMES))
    assert (found.ap, found.at) == pytest.approx([statistics.mean(excess)] * 2, rel=1e-5)
    assert (found.rp, found.rt) == pytest.approx([spread(excess)] * 2, rel=1e-5)


@pytest.mark.parametrize("shape", [circle, figure_eight])
def test_lag_along_the_path_counts_for_the_pose_and_not_for_the_path(shape):
    found = figures([shape(TIMES - 0.0537)] * 3, shape(TIMES))
    lag = np.linalg.norm(shape(np.array([-0.0537])) - shape(np.zeros(1)))
    assert found.ap == pytest.approx(lag)
    assert found.at < 1e-7 and found.rt < 1e-12 and found.rp < 1e-12


def test_the_worst_plane_decides():
    bump = np.exp(-(((TIMES - 1.01) / 0.1) ** 2))[:, None] * [0, 0, 1]
    heights = [1e-3, 2e-3, 6e-3]
    found = figures([circle(TIMES) + height * bump for height in heights], circle(TIMES))
    assert (found.at, found.rt) == pytest.approx([3e-3, spread(heights)], rel=1e-3)
    assert found.ap < 1e-12 and found.rp < 1e-12


def test_without_a_commanded_path_there_is_repeatability_and_no_accuracy():
    heights = [0.0, 1e-4, 5e-4]
    found = figures([circle(TIMES) + [0, 0, height] for height in heights], None)
    assert found.ap is None and found.at is None
    assert (found.rp, found.rt) == pytest.approx([spread(heights)] * 2, rel=1e-5)


def test_figures_that_the_laps_cannot_give_are_absent():
    assert Repeatability().figures() == IsoFigures()
    one = figures([circle(TIMES, 0.151)], circle(TIMES))
    assert one.rp is None and one.rt is None and one.at == pytest.approx(1e-3)
    still = np.ones((len(TIMES), 3))
    assert figures([still, still], still) == IsoFigures(2, ap=0.0, rp=0.0)


def test_only_the_latest_laps_count():
    found = figures([circle(TIMES, 0.2)] + [circle(TIMES, 0.151)] * 4, circle(TIMES), window=4)
    assert found.laps == 4 and found.at == pytest.approx(1e-3) and found.rt < 1e-12


def test_a_stream_of_uneven_samples_gives_the_same_figures():
    times = np.cumsum(np.random.default_rng(0).uniform(0.002, 0.012, 1600))
    attained = circle(times) + 1e-4 * times[:, None] * [0, 0, 1]
    cutter, repeatability = LapCutter(1.0, 2.0, 4), Repeatability()
    for chunk in np.array_split(np.arange(len(times)), 37):
        for lap in cutter.add(times[chunk], np.hstack([attained, circle(times)])[chunk]):
            repeatability.add_lap(lap.times, lap.values[:, :3], lap.values[:, 3:])
    found = repeatability.figures()
    assert found.laps == 4
    assert (found.ap, found.at) == pytest.approx([4e-4, 1e-4 * (4 + 1.99)], rel=1e-3)
    assert (found.rp, found.rt) == pytest.approx([spread([1e-4, 3e-4, 5e-4, 7e-4])] * 2, rel=1e-3)
