"""The planner over the whole path. MuJoCo judges what it finds."""

import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import plain_kinematics
import pytest
from cases import BENT, as_arguments, dotted, trace

import robot_tracking
from robot_tracking import InputError
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning.check.check import check_plan
from robot_tracking.planning.checked_plan import checked_plan, prepare, resolve
from robot_tracking.planning.search import global_search
from robot_tracking.planning.search.budget import Budget
from robot_tracking.settings.scenario import load_scenario

INPUTS = Path(__file__).parents[2] / "inputs"
DOWN = {"path.orientation": [3.14159265, 0, 0]}
slow = pytest.mark.exhaustive


@pytest.fixture
def problems(require):
    require("mujoco")
    from benchmarks import path_problems

    return path_problems


@pytest.fixture(scope="module")
def post():
    return checked_plan(load_scenario("post"))


def file_keys(file, **keys):
    return dotted(path__shape="file", path__file=file, **keys)


def vendor(test_data, name, tool="tool0"):
    return dotted(robot__urdf=test_data / f"robots/{name}/{name}.urdf", robot__tool=tool)


def written(folder, rows, header="x,y,z"):
    np.savetxt(folder / "path.csv", rows, delimiter=",", header=header, comments="")
    return folder / "path.csv"


def joints_of(plan):
    return plan.inverter().follow(plan.path, np.linspace(0, plan.path.duration, 401))


def refusal(scenario, keys):
    with pytest.raises(InputError) as error:
        robot_tracking.check(scenario, keys)
    return str(error.value)


@pytest.mark.parametrize("seed", [0, 5, *(pytest.param(seed, marks=slow) for seed in (1, 2, 3, 4))])
def test_a_problem_that_was_made_from_a_joint_motion_is_solved(problems, tmp_path, seed):
    plan = checked_plan(load_scenario(None, problems.make_problem(seed, tmp_path)))
    assert plan.path.shape.closed == bool(seed % 2)
    assert problems.faults_of(plan, 500) == []


@pytest.mark.parametrize(
    "name", ["1cube", *(pytest.param(name, marks=slow) for name in ("2cubes", "flappy_bird"))]
)
def test_a_panda_problem_is_solved(problems, test_data, name):
    plan = checked_plan(load_scenario(test_data / f"path_problems/panda_{name}.yaml"))
    assert problems.faults_of(plan, 500) == []


def test_the_elbow_clears_the_post_only_with_a_guide(problems, post):
    assert post.settings.ik.guide is not None and problems.faults_of(post, 500) == []
    constant = resolve(load_scenario("post"), thorough=False)
    assert "it hits an obstacle" in problems.faults_of(constant, 500)
    assert re.search(r"FAIL  clearance +link[345] .* post", str(check_plan(constant)))


def test_a_stored_plan_repeats_with_no_search(post, tmp_path, monkeypatch):
    (tmp_path / "stored.yaml").write_text(post.settings.to_yaml())
    monkeypatch.setattr(global_search, "WholePathSearch", None)
    assert checked_plan(load_scenario(tmp_path / "stored.yaml")).settings == post.settings


@slow
def test_the_search_gives_the_same_plan_every_time(post):
    assert checked_plan(load_scenario("post")).settings == post.settings


def test_an_obstacle_that_is_out_of_the_way_changes_nothing():
    keys = dotted(robot__start=BENT, path__size=0.1, path__period=2)
    scene = {"scene.obstacles": [{"sphere": 0.1, "position": [-1, 0, 0]}]}
    beside, alone = (resolve(load_scenario("circle", it)).settings for it in (keys | scene, keys))
    assert beside.updated({"chosen": None}) == alone.updated({"chosen": None, **scene})


def test_the_arms_own_posture_is_kept_if_a_guide_can_begin_there(post):
    plan = checked_plan(load_scenario("post", {"robot.start": post.initial}))
    np.testing.assert_allclose(plan.initial, post.initial, atol=1e-9)
    assert not plan.settings.ik.travel


def test_the_travel_goes_round_a_wall(problems):
    wall = {"name": "wall", "box": [0.5, 0.002, 0.7], "position": [0.55, 0, 0.35]}
    keys = dotted(robot__urdf="arm6", robot__start=[0.8, 0.6, 1.4, 0, 1.1, 0], scene__floor=0)
    keys |= dotted(path__center=[0.5, -0.4, 0.3], path__size=0.05, path__period=1, laps=1) | DOWN
    keys |= dotted(scene__obstacles=[wall], hardware__command="position", controller__rate=100)
    straight = check_plan(resolve(load_scenario("circle", keys), thorough=False))
    assert re.match("on the way to the path, .* hits wall", straight.failures[0].finding)
    run = trace("circle", keys)
    referee = problems.Referee(bundled_arms()["arm6"], "tool0", run.plan.robot.joints, [wall])
    assert (
        run.plan.settings.ik.travel
        and run.worst_error < 1e-5
        and referee.clearances(run.q).min() > 0
    )


def test_a_line_goes_straight_through_the_wrists_singularity(tmp_path):
    robot = resolve(
        load_scenario("circle", dotted(robot__urdf="arm6", path__shape="external"))
    ).robot
    middle, rotation = robot.tool_pose(np.array([0, 0.3, np.pi / 2 - 0.3, 0, 0, 0]))
    file = written(tmp_path, middle + [[0, 0, 0.08], [0, 0, -0.08]])
    assert np.allclose(rotation[:, 2], [1, 0, 0])
    keys = file_keys(file, robot__urdf="arm6", path__orientation=[0, np.pi / 2, 0])
    run = trace(None, keys | dotted(robot__start=[0, 0.3, 1.1, 0, 0.17, 0], controller__rate=500))
    assert np.abs(run.q[:, [0, 3, 5]]).max() < 1e-4 and run.q[0, 4] * run.q[-1, 4] < -1e-3
    assert run.worst_error < 1e-5


def test_the_irb_6640_passes_through_its_wrist(test_data):
    keys = file_keys(INPUTS / "through_wrist.csv") | vendor(test_data, "abb_irb6640")
    q = joints_of(checked_plan(load_scenario(None, keys))).q
    assert np.abs(q[:, [0, 3, 5]]).max() < 1e-6 and q[0, 4] * q[-1, 4] < -1e-3


def test_a_pose_within_micrometres_of_reach_is_followed_and_the_residual_is_given(test_data):
    keys = file_keys(INPUTS / "stroke.csv", task__axes="x y z rx ry")
    keys |= vendor(test_data, "so101", "gripper_frame_link")
    plan, report = prepare(load_scenario(None, keys))
    curve, robot = joints_of(plan), plan.robot
    text = robot.description.source.text
    position, rotation = plain_kinematics.tool_poses(text, robot.tool, robot.joints, curve.q)
    assert np.abs(position - plan.path.sample(curve.times).position).max() < 1e-5
    assert np.linalg.norm(rotation.as_matrix()[:, :2, 2], axis=1).max() < 1e-4
    assert re.search(r"residual .* and [\d.]+e-0[56] rad", str(report))


def test_the_ur10e_gets_its_elbow_up(test_data):
    keys = file_keys(INPUTS / "line.csv") | vendor(test_data, "ur10e") | DOWN
    start = robot_tracking.check(None, keys)["robot.start"]
    np.testing.assert_allclose(start, [-0.39, -1.35, 2.06, -2.28, -1.57, -1.96], atol=0.03)


@slow
def test_a_singular_start_is_left_by_a_joint_move():
    run = trace("circle", dotted(robot__start=[0] * 7, laps=1, hardware__command="position"))
    assert not run.q[0].any() and run.worst_error < 1e-6


def test_a_lap_that_winds_a_joint_up_is_run_once(tmp_path):
    turns = np.linspace(0, 2 * np.pi, 25)
    rows = [[0.5 + 0.05 * np.cos(a), 0.05 * np.sin(a), 0.3, np.pi, 0, a] for a in turns]
    keys = file_keys(written(tmp_path, rows, "x,y,z,roll,pitch,yaw"), robot__urdf="arm6")
    plan, report = prepare(load_scenario(None, keys))
    assert plan.settings.laps == 1 and "only an open one" in str(report)
    assert np.ptp(joints_of(plan).q[:, 5]) == pytest.approx(2 * np.pi, abs=0.01)


def test_a_search_that_runs_out_of_work_says_that_it_is_only_not_solved(monkeypatch):
    monkeypatch.setattr(global_search, "Budget", lambda: Budget(1e4))
    monkeypatch.setattr("robot_tracking.planning.remedies.find_remedies", lambda *_: [])
    text = refusal("post", {})
    assert "It was not solved" in text and "impossible" not in text


@slow
def test_a_path_out_of_reach_is_impossible_and_the_place_is_given(tmp_path):
    text = refusal(None, file_keys(written(tmp_path, [[0.4, 0, 0.3], [1.4, 0, 0.3]])) | DOWN)
    assert "leaves the arm's reach" in text
    assert re.search(
        r"It is impossible: .* [34]\d% along the path \(line 3 of .*\), with the tool at \[0\.[78]",
        text,
    )


def test_a_corner_that_is_just_out_of_reach_is_found_in_the_first_round(monkeypatch):
    monkeypatch.setattr(global_search, "ROUNDS", global_search.ROUNDS[:1])
    monkeypatch.setattr("robot_tracking.planning.remedies.find_remedies", lambda *_: [])
    text = refusal("square", dotted(robot__start=BENT, path__size=0.15, path__period=2))
    assert re.search("It is impossible: no posture comes nearer .* 50% along the path", text)


@pytest.mark.realtime
def test_a_long_search_shows_its_progress_and_ends_at_ctrl_c(tmp_path):
    angles = np.linspace(0, 60 * np.pi, 1500)
    rows = np.column_stack([0.5 + 0.15 * np.cos(angles), 0.15 * np.sin(angles), 0.2 + angles / 2e3])
    keys = file_keys(written(tmp_path, rows), path__size="null", path__center="null", laps=1)
    command = [sys.executable, "-m", "robot_tracking", "check", "post", "path.period:=null"]
    with subprocess.Popen(
        [*command, *as_arguments(keys)], stderr=subprocess.PIPE, text=True
    ) as run:
        first = run.stderr.readline()
        run.send_signal(signal.SIGINT)
        rest = run.stderr.read()
    assert re.match(r"[A-Z].*, after \d+ s$", first)
    assert run.returncode == 3 and rest.strip() == "Interrupted."
