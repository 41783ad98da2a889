"""Long programs, timed in windows; any period; and a solver that fails."""

from pathlib import Path

import numpy as np
import plain_kinematics
import pytest
from cases import BENT, dotted

import robot_tracking
from robot_tracking import InputError
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning import remedies
from robot_tracking.planning.checked_plan import checked_plan, prepare
from robot_tracking.planning.timing import law_search, solver
from robot_tracking.settings.scenario import load_scenario

INPUTS = Path(__file__).parents[2] / "inputs"
ARM = dotted(
    robot__urdf="arm6", robot__start=[0, 0.66, 1.87, 0, 0.61, 0], path__frame=[0.5, 0, 0.2]
)


def test_every_cut_of_a_long_program_holds_its_feed_between_rapids():
    motion = robot_tracking.plan(INPUTS / "dashes.gcode", ARM)
    times = np.arange(motion.path_start, motion.duration, 0.02)
    urdf, q = bundled_arms()["arm6"].read_text(), motion.sample(times).position
    tool = plain_kinematics.tool_poses(urdf, "tool0", motion.joints, q)[0] - [0.5, 0, 0.2]
    speeds = np.linalg.norm(np.diff(tool, axis=0), axis=1) / 0.02
    # The cuts are from 0 to 10 mm, 30 to 40 mm and so on, in rows 2 mm apart.
    along, across = 1e3 * tool[:, 0] % 30, (1e3 * tool[:, 1] + 1) % 2 - 1
    inside = (along > 0.5) & (along < 9.5) & (np.abs(across) < 0.2)
    cutting = inside[:-1] & inside[1:]
    assert motion.duration < 700 and cutting.sum() * 0.02 > 200 * 2.6
    assert speeds[cutting] == pytest.approx(0.2 / 60, rel=0.02)


@pytest.mark.parametrize("closed", [False, True])
def test_windows_give_the_lap_that_one_piece_would(monkeypatch, closed):
    turns = np.linspace(0, 2 * np.pi, 41)[: None if closed else -3]
    radii = 0.04 + 0.01 * (np.arange(len(turns)) % 2)
    star = np.column_stack([radii * np.cos(turns), radii * np.sin(turns), 0 * turns])
    keys = ARM | dotted(
        path__points=star, path__tolerance=2e-4, path__speed=0.1, path__phase=0.3 * closed
    )
    keys |= dotted(robot__acceleration_limits=5, hardware__command="position", robot__start=None)
    whole = checked_plan(load_scenario(keys)).trajectory
    monkeypatch.setattr(law_search, "_WINDOW", 250)
    cut = checked_plan(load_scenario(keys)).trajectory
    assert len(whole.path.law.steps) > 3 * 250 and whole.path.shape.closed == closed
    assert cut.path.period == pytest.approx(whole.path.period, rel=0.005)
    ours, theirs = (np.array([it[:2] for it in plan.timing.stored.slow]) for plan in (cut, whole))
    assert ours == pytest.approx(theirs, abs=2e-3)


@pytest.mark.parametrize(
    ("scenario", "keys"),
    [
        (INPUTS / "three_sides.gcode", ARM | {"path.tolerance": 0.003}),
        ("circle", dotted(robot__start=BENT, path__size=0.2, path__plane="yz", laps=2)),
        ("square", dotted(path__size=0.2, laps=1)),
    ],
    ids=["lines", "circle", "from a start of ours"],
)
def test_any_period_above_the_fastest_passes(scenario, keys):
    keys = keys | dotted(robot__jerk_limits=300, robot__acceleration_limits=10)
    fastest = robot_tracking.check(scenario, keys | {"path.speed": "fastest"})["path.period"]
    for period in (*(fastest * np.array([1, 1.003, 1.02, 1.1, 1.6])), 3):
        motion = robot_tracking.plan(scenario, keys | {"path.period": period})
        assert np.diff(motion.lap_starts) == pytest.approx(period)
        for order, limit in ((2, 10), (3, 300)):
            assert np.abs(np.diff(motion.position, order, axis=0)).max() < limit * 1e-3**order


def test_a_period_that_is_kept_only_by_an_uneven_pace_is_noted():
    keys = dotted(robot__start=BENT, path__size=0.2, path__plane="yz", robot__velocity_limits=0.5)
    fastest = robot_tracking.check("circle", keys | {"path.speed": "fastest"})["path.period"]
    for factor, is_uneven in ((1.05, True), (3, False)):
        _, report = prepare(load_scenario("circle", keys | {"path.period": factor * fastest}))
        assert ("An even pace is too fast" in str(report)) == is_uneven


@pytest.mark.parametrize("number", [np.nan, np.inf, 1e300])
def test_numbers_that_the_solver_cannot_work_with_give_a_refusal(monkeypatch, number):
    def spoiled(grid, bounds):
        bounds.terms[:, :, 7] = number
        return solver.quickest(grid, bounds)

    monkeypatch.setattr(law_search, "quickest", spoiled)
    monkeypatch.setattr(remedies, "find_remedies", lambda *_: [])
    with pytest.raises(InputError, match="the solver found no timing"):
        robot_tracking.check(INPUTS / "three_sides.gcode", ARM)


def test_a_tiny_lap_on_far_knots_gives_a_plan():
    keys = dotted(robot__start=BENT, path__size=0.001, path__speed="fastest", ik__step=0.1)
    assert robot_tracking.check("circle", keys)["path.period"] < 1


def test_a_plan_of_a_million_laps_is_refused_by_its_limit(tmp_path):
    with pytest.raises(InputError, match="laps: .* rows.* the limit is 20,000,000"):
        robot_tracking.plan("circle", {"laps": 1_000_000}, out=tmp_path / "plan")
    assert not (tmp_path / "plan").exists()
