"""The distance from the path, on paths whose nearest point is known."""

import numpy as np
import pytest

from robot_tracking.analysis.laps.deviation import ONWARD, Trail


def deviations(path, tool, step, chunk):
    trail, times = Trail(), np.arange(0.0, 3.0, step)
    parts = np.array_split(times, len(times) // chunk)
    found = [trail.add(part, path(part), tool(part), path(part[-1] + ONWARD)) for part in parts]
    return np.concatenate([distances for distances, _ in found])


def circle(times, radius=0.1):
    return radius * np.column_stack([np.cos(3 * times), np.sin(3 * times), 0 * times])


def corner(times):
    """Along x until 1 s, back at 30° to that until 2 s, and then at rest."""
    back = np.outer(np.clip(times - 1, 0, 1), [-np.cos(np.pi / 6), np.sin(np.pi / 6), 0])
    return 0.1 * (np.outer(np.clip(times, 0, 1), [1, 0, 0]) + back)


@pytest.mark.parametrize(("step", "chunk"), [(0.001, 1000), (0.01, 1), (0.01, 25)])
@pytest.mark.parametrize("outward", [0.0, 1e-3])
def test_lag_round_a_circle_is_no_deviation(step, chunk, outward):
    found = deviations(circle, lambda times: circle(times - 0.05, 0.1 + outward), step, chunk)
    assert found[round(0.06 / step) :] == pytest.approx(outward, abs=5e-7)


def test_a_tool_that_is_ahead_is_on_the_path_too():
    assert deviations(circle, lambda times: circle(times + 0.002), 0.001, 100).max() < 5e-6


def test_a_tool_that_leaves_a_rest_early_is_on_the_path_wherever_a_batch_ends():
    def waits(times):
        return corner(times - np.clip(times - 1, 0, 0.5))

    assert deviations(waits, lambda times: waits(times + 0.02), 0.01, 1)[2:].max() < 1e-4


def test_lag_round_a_sharp_corner_and_into_a_rest_is_no_deviation():
    assert deviations(corner, lambda times: corner(times - 0.1), 0.001, 100).max() < 1e-9


def test_going_on_past_the_end_is_leaving_the_path():
    def overshooting(times):
        return corner(times) + np.outer(times > 2.5, 2e-4 * np.array([-(0.75**0.5), 0.5, 0]))

    assert deviations(corner, overshooting, 0.001, 100)[-1] == pytest.approx(2e-4)
