"""A run's scenario repeats its timing, and never keeps one that no longer fits."""

import json
from pathlib import Path

import numpy as np
import pytest
from cases import BENT, bundled_robot, dotted
from timed_cases import file_case, motion, written

from robot_tracking import InputError
from robot_tracking.assembly.plan import build_plan
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.planning.checked_plan import checked_plan
from robot_tracking.planning.timing import choice
from robot_tracking.settings.scenario import load_scenario

KEYS = dotted(
    robot__start=BENT,
    path__size=0.2,
    path__plane="yz",
    path__speed=0.2,
    hardware__command="position",
)
STORED = Path(__file__).parents[2] / "stored/timing_1/scenario.yaml"


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    plan, folder = (
        checked_plan(load_scenario("square", KEYS)),
        RunFolder(tmp_path_factory.mktemp("run")),
    )
    folder.create(plan)
    return plan, folder


def test_a_node_and_a_second_run_get_the_same_timing_with_no_search(stored, monkeypatch):
    plan, folder = stored
    monkeypatch.delattr(choice, "find_law")
    settings, times = load_scenario(folder.scenario), np.linspace(0, plan.path.duration, 999)
    again = checked_plan(settings)
    assert again.settings == plan.settings
    for other in (again, folder.read_plan(settings)):
        assert np.array_equal(other.path.sample(times).position, plan.path.sample(times).position)


@pytest.mark.parametrize(
    ("changes", "factor"),
    [
        ({"path.speed": 0.1}, 1.9),
        ({"path.size": 0.1}, 0.55),
        ({"robot.velocity_limits": 0.2}, None),
    ],
)
def test_a_change_that_bears_on_it_has_it_found_anew(stored, changes, factor):
    plan, folder = stored
    changed = checked_plan(load_scenario(folder.scenario, changes)).path.period / plan.path.period
    assert changed == pytest.approx(factor, rel=0.05) if factor else changed > 2


def test_a_period_takes_its_place(stored):
    path = checked_plan(load_scenario(stored[1].scenario, {"path.period": 7})).path
    assert (path.period, path.law, path.ramp) == (7, None, 0.5)


def test_an_edited_file_is_timed_anew(tmp_path):
    keys = file_case(written(tmp_path, [[0, 0, 0], [0, 0.1, 0]]), path__speed=0.1)
    (tmp_path / "a.yaml").write_text(checked_plan(load_scenario(None, keys)).settings.to_yaml())
    written(tmp_path, [[0, -0.05, 0], [0, 0.15, 0]])
    assert np.median(motion({}, tmp_path / "a.yaml").speeds) == pytest.approx(0.1, rel=0.01)


def test_a_scenario_with_a_period_and_no_timing_keeps_its_even_pace():
    plan = checked_plan(load_scenario(None, file_case("seam.csv", path__period=2)))
    assert plan.path.law is None and plan.path.lap_starts.tolist() == [0.7, 2.7]


def test_a_timing_of_format_1_still_gives_its_motion():
    """It is of a circle of 0.2 m at 0.2 m/s."""
    settings = load_scenario(STORED, {"ik.step": 0.01, "controller.rate": 1000})
    path = build_plan(settings, bundled_robot()).path
    speeds = np.linalg.norm(path.sample(np.linspace(*path.lap_starts[:2], 99)).twist, axis=1)
    assert path.law is not None and speeds == pytest.approx(0.2, rel=0.005)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda fields: {"format": 2}, "Upgrade robot_tracking"),
        (lambda fields: {"law": fields["law"][:-12]}, "not a timing"),
        (lambda fields: {"law": "1" + fields["law"]}, "not a timing"),
        (lambda fields: {"chosen": {}}, "not a timing"),
    ],
)
def test_a_damaged_or_later_timing_is_refused(edit, message):
    fields = json.loads(load_scenario(STORED).path.timing)
    with pytest.raises(InputError, match=f"path.timing: .*{message}.*path.timing:=null"):
        load_scenario(STORED, {"path.timing": json.dumps(fields | edit(fields))})
