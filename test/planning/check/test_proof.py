"""What has passed the check keeps its limits and its clearance, judged from what `plan` gives."""

import re
from pathlib import Path

import numpy as np
import pytest
from cases import BENT, dotted, robot_of
from scipy.spatial import KDTree
from timed_cases import written

import robot_tracking
from robot_tracking import InputError
from robot_tracking.assembly.workcell import Workcell
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning import remedies
from robot_tracking.planning.check.check import check_plan
from robot_tracking.planning.checked_plan import prepare, resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.trajectory.joint_curve import JointCurve

INPUTS = Path(__file__).parents[2] / "inputs"
DOWN = {"path.orientation": [np.pi, 0, 0]}
TABLE = {"name": "table", "box": [0.3, 0.3, 0.1], "position": [0.5, 0, 0.25]}
LIMITS = {"velocity": 0.6, "acceleration": 6.0, "jerk": 300.0}
FOLDING = """<robot name="folding"><link name="base"><collision>
<origin xyz="2 0 0"/><geometry><box size="0.02 0.0001 0.02"/></geometry></collision></link>
<link name="upper"/><link name="tool">
<collision><origin xyz="1 0 0"/><geometry><sphere radius="0.001"/></geometry></collision></link>
<joint name="one" type="continuous"><parent link="base"/><child link="upper"/><axis xyz="0 0 1"/>
</joint><joint name="two" type="continuous"><origin xyz="1 0 0"/><parent link="upper"/>
<child link="tool"/><axis xyz="0 0 1"/></joint></robot>"""


@pytest.fixture
def no_remedies(monkeypatch):
    monkeypatch.setattr(remedies, "find_remedies", lambda *_: [])


def ur10e(test_data):
    return dotted(robot__urdf=test_data / "robots/ur10e/ur10e.urdf", robot__tool="tool0")


def random_file(seed, folder):
    """Long waits and slow drifts, with short moves between: some too quick, and some too low."""
    random = np.random.default_rng(seed)
    rows = [np.array([0.0, 0.5, 0.0, 0.34])]
    for _ in range(random.integers(1, 4)):
        size = 10 ** random.uniform(-3.3, -1.1)
        seconds = size ** (1 / 3) * 10 ** random.uniform(-0.4, 0.7)
        move, wait = size * random.normal(size=3) * [0.5, 0.5, 1], random.uniform(1, 12)
        rows.append(rows[-1] + [wait, *(random.normal(size=3) * random.choice([0, 0.003]))])
        rows.append(rows[-1] + [seconds, *move])
        if random.random() < 0.6:
            rows.append(rows[-1] + [seconds, *-move])
    rows.append(rows[-1] + [random.uniform(1, 12), 0.001, 0, 0])
    keys = dotted(robot__urdf="arm6", robot__start=[0, 0.4, 1.7, 0, 1.04, 0], scene__clearance=0.02)
    keys |= {f"robot.{name}_limits": limit for name, limit in LIMITS.items()}
    keys |= dotted(path__file=written(folder, rows, "t,x,y,z"), scene__obstacles=[TABLE]) | DOWN
    return keys | dotted(
        path__stop=random.random() < 0.5,
        path__tolerance=random.choice([None, None, 0.001]),
        ik__step=random.choice([None, 0.02, 0.1]),
        hardware__command=random.choice(["effort", "position"]),
    )


@pytest.mark.parametrize(
    "seeds", [range(30), pytest.param(range(30, 300), marks=pytest.mark.exhaustive)], ids=str
)
def test_no_random_timed_file_passes_and_breaks_a_limit_or_the_clearance(require, tmp_path, seeds):
    require("mujoco")
    from benchmarks.referee import Referee

    verdicts = []
    for seed in seeds:
        keys = random_file(seed, tmp_path)
        plan = resolve(load_scenario(None, keys), thorough=False)
        report = check_plan(plan)
        verdicts.append({margin.kind.value for margin in report.failures})
        if not report.passed:
            continue
        motion = robot_tracking.plan(keys)
        for order, limit in enumerate(LIMITS.values(), 1):
            assert np.abs(np.diff(motion.position, order, axis=0)).max() < limit * 1e-3**order, seed
        if keys["hardware.command"] == "effort":
            assert np.all(np.abs(motion.effort) < plan.robot.limits.effort), seed
            assert np.all(np.abs(np.diff(motion.effort, axis=0)) < plan.safety.effort_rate * 1e-3)
        moved = np.cumsum(np.abs(np.diff(motion.position, axis=0, prepend=0)).max(axis=1))
        postures = motion.position[np.unique(moved // 2e-4, return_index=True)[1]]
        referee = Referee(bundled_arms()["arm6"], "tool0", motion.joints, [TABLE])
        assert referee.clearances(postures).min() > 0.02 - 1e-4, seed
    assert verdicts.count(set()) > len(seeds) / 5
    assert {"clearance", "acceleration", "jerk"} <= set().union(*verdicts)


def test_a_short_move_in_a_long_wait_is_refused_by_its_line(no_remedies):
    with pytest.raises(InputError) as error:
        robot_tracking.check(INPUTS / "long_wait.yaml", {"ik.step": 0.05})
    place = r"at 1\.\d\d s \(line [45] of long_wait.csv\)"
    assert re.search(r"FAIL  acceleration +joint5 needs 1[01]\.?\d? rad/s² at ", str(error.value))
    assert re.search(f"FAIL  clearance +link6 hits table {place}", str(error.value))


def test_a_quick_step_in_a_slow_file_is_refused(test_data, no_remedies):
    keys = ur10e(test_data) | DOWN | {"robot.velocity_limits": 0.25}
    with pytest.raises(
        InputError, match=r"needs 0\.297 rad/s at 30\.7\d s \(line 69 of quick_step"
    ):
        robot_tracking.check(INPUTS / "quick_step.csv", keys)


@pytest.mark.parametrize("file", ["quick_step.csv", "three_sides.gcode"])
def test_the_peaks_are_those_of_the_exported_table(test_data, tmp_path, file):
    keys = ur10e(test_data) | DOWN | dotted(robot__acceleration_limits=50, robot__jerk_limits=1e4)
    keys |= dotted(safety__effort_rate=1e4, path__center=[0.7, 0, 0.3])
    plan, report = prepare(load_scenario(INPUTS / file, keys))
    robot_tracking.plan(INPUTS / file, keys, out=tmp_path)
    table = np.loadtxt(tmp_path / "plan.csv", delimiter=",", skiprows=1)
    q, efforts, margins = table[:, 1:7], table[:, 19:], {it.kind: it for it in report.margins}
    for kind, values in {
        "speed": np.diff(q, axis=0) / 1e-3,
        # Second differences round off the sharp peaks of a timing law by a few per cent.
        "acceleration": table[:, 13:19] if plan.path.law else np.diff(q, 2, axis=0) / 1e-6,
        "jerk": np.diff(table[:, 13:19], axis=0) / 1e-3,
        "effort": efforts,
        "effort rate": np.diff(efforts, axis=0) / 1e-3,
    }.items():
        peak = np.abs(values[:, plan.robot.joints.index(margins[kind].subject)]).max()
        assert margins[kind].value == pytest.approx(peak, rel=0.02), kind


def test_a_move_that_falls_between_two_knots_is_not_passed_over(no_remedies):
    rows = [[0, 0.5, 0, 0.4], [1.001, 0.5, 0, 0.4], [1.003, 0.5, 0, 0.39], [1.005, 0.5, 0, 0.4]]
    keys = dotted(
        path__points=[*rows, [2, 0.5, 0.01, 0.4]], path__columns="t x y z", path__stop=True
    )
    with pytest.raises(InputError, match=r"too quickly .*\(row 3 of path.points\).* by 0\.01 m"):
        robot_tracking.check(keys | DOWN | {"robot.urdf": "arm6"})


def test_every_way_in_which_a_laps_knots_can_fall_is_checked():
    keys = dotted(robot__start=BENT, path__size=0.05, path__period=0.73, ik__step=0.05, laps=1000)
    trajectory = resolve(load_scenario("circle", keys)).trajectory
    checked, every = (
        np.vstack([np.hstack([window.q, window.v]) for window in windows])
        for windows in (trajectory.distinct_windows(), trajectory.windows())
    )
    assert len(checked) < len(every) / 50 and KDTree(checked).query(every)[0].max() < 1e-6


def test_a_run_with_too_many_knots_to_check_is_refused_at_once():
    keys = dotted(robot__start=BENT, path__size=0.05, path__period=np.pi, laps=1_000_000)
    with pytest.raises(InputError, match="knots that don't repeat, and the limit is 2e.07"):
        robot_tracking.check("circle", keys)


def test_a_link_that_sweeps_through_another_between_two_knots_is_found():
    cell = Workcell(load_scenario(), robot_of(FOLDING), None)

    def contact(elbow):
        q, v = np.array([[-1.0, elbow], [2.0, elbow]]), np.array([[3.0, 0.0]] * 2)
        return cell.collisions.margins(JointCurve(np.arange(2.0), q, v, 0 * v))[0]

    assert contact(0.0).failed and contact(0.0).time == pytest.approx(1 / 3, abs=1e-3)
    assert not contact(0.3).failed


@pytest.mark.parametrize("laps", [1, 3])
def test_the_stop_after_a_path_that_ends_in_motion_is_swept(laps):
    keys = dotted(robot__urdf="arm6", robot__start=[0, 0.6624, 1.5117, 0, 0.9675, np.pi], laps=laps)
    keys |= dotted(path__size=0.2, path__center=[0.5, 0, 0.3], path__period=1, path__ramp=0) | DOWN
    keys |= dotted(hardware__command="position", safety__deceleration=3)
    keys["scene.obstacles"] = [{"name": "ball", "sphere": 0.02, "position": [0.282, 0, 0.288]}]
    plan = resolve(load_scenario("circle", keys))
    (failure,) = check_plan(plan).failures
    assert failure.other == "ball" and failure.time > plan.path.duration


def test_the_approach_keeps_a_speed_limit_far_below_its_own_speed():
    keys = dotted(robot__urdf="arm6", robot__start=[0.2, 0.66, 1.5, 0, 0.97, np.pi], laps=1) | DOWN
    keys |= dotted(path__center=[0.5, 0, 0.3], path__size=0.002, robot__velocity_limits=0.05)
    motion = robot_tracking.plan("circle", keys | {"safety.travel_speed": 5})
    assert motion.path_start > 0 and np.abs(np.diff(motion.position, axis=0)).max() < 0.05e-3


def test_an_open_path_with_a_turn_has_the_velocities_of_its_positions():
    keys = dotted(robot__urdf="arm6", path__turn=[0, 0, 0.3], robot__acceleration_limits=10) | DOWN
    motion = robot_tracking.plan(keys | {"path.points": [[0.5, -0.05, 0.3], [0.5, 0.05, 0.3]]})
    assert motion.duration < 10 and np.ptp(motion.position[:, 5]) > 0.4
    rates = np.gradient(motion.position, motion.time, axis=0)
    assert rates == pytest.approx(motion.velocity, abs=1e-4)
