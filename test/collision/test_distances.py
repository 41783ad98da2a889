"""Distances to a scene, against closed forms, MuJoCo and finite differences."""

import itertools

import numpy as np
import pytest
from cases import bundled_robot, random_chain, robot_of

from robot_tracking import InputError
from robot_tracking.assembly.collisions import scene_distances
from robot_tracking.collision.self_collision import SelfCollision
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.io.urdf.srdf import read_srdf
from robot_tracking.model.poses import PoseSample
from robot_tracking.model.stacked_kinematics import StackedKinematics
from robot_tracking.model.task import Task
from robot_tracking.settings.scenario import load_scenario

OBSTACLES = [
    {"box": [0.2, 0.1, 0.3], "position": [0.3, 0.2, 0.5], "rpy": [0.3, 0.5, 1]},
    {"sphere": 0.1, "position": [-0.3, 0.1, 0.6]},
    {"cylinder": [0.04, 0.7], "position": [0, -0.35, 0.4], "rpy": [0.4, 0, 0]},
]
SLIDER = """<robot name="slider"><link name="base"/>
<link name="tool"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
<joint name="x" type="prismatic"><parent link="base"/><child link="tool"/><axis xyz="1 0 0"/>
<limit lower="-2" upper="2" velocity="1" effort="1"/></joint></robot>"""


def distances_to(robot, with_self=False, **scene):
    settings = load_scenario(None, {f"scene.{key}": value for key, value in scene.items()})
    return scene_distances(settings, robot, with_self)


def cube_mesh(file, open_side):
    """The unit cube about the origin, perhaps without its face at +x."""
    lines = []
    for axis, side in itertools.product(range(3), (-0.5, 0.5)):
        corners = [
            np.roll([side, u, v * side], axis)
            for u, v in ((-0.5, -1), (0.5, -1), (0.5, 1), (-0.5, 1))
        ]
        if not (open_side and axis == 0 and side > 0):
            lines += [f"v {x} {y} {z}" for x, y, z in corners] + ["f -4 -3 -2", "f -4 -2 -1"]
    file.write_text("\n".join(lines) + "\n")
    return str(file)


@pytest.mark.parametrize("axes", ["x y z rx ry rz", "x y z rx ry", "x z ry rz", "x y rz", "y z"])
def test_stacked_kinematics_are_pinocchios(axes):
    robot, random = robot_of(random_chain(3, 7, mimic=True)), np.random.default_rng(0)
    task, kinematics = Task(robot, axes.split()), StackedKinematics(robot)
    q = random.uniform(-2, 2, (6, 7))
    position, rotation = robot.tool_poses(q + random.normal(0, 0.3, q.shape))
    errors, jacobians = kinematics.linearize(task, kinematics.bodies(q), position, rotation)
    for row, posture in enumerate(q):
        at = task.linearize(posture, PoseSample(position[row], rotation[row], *np.zeros((2, 6))))
        np.testing.assert_allclose(errors[row], at.residual, atol=1e-10)
        np.testing.assert_allclose(jacobians[row], at.jacobian, atol=1e-10)


def test_distances_are_mujocos(require):
    require("mujoco")
    from benchmarks.referee import Referee

    robot, q = bundled_robot(), np.random.default_rng(0).uniform(-2, 2, (150, 7))
    distances = distances_to(robot, obstacles=OBSTACLES)
    ours = distances.table(distances.kinematics.bodies(q), 0.5).min(axis=1)
    theirs = Referee(bundled_arms()["arm7"], "tool0", robot.joints, OBSTACLES).clearances(q)
    assert 10 < np.sum(theirs < 0) < 140
    np.testing.assert_allclose(ours.clip(0), theirs.clip(0), atol=1e-4)


def test_a_pair_that_is_not_measured_gets_a_lower_bound():
    distances = distances_to(bundled_robot(), with_self=True, obstacles=OBSTACLES, floor=0.1)
    bodies = distances.kinematics.bodies(np.random.default_rng(1).uniform(-2, 2, (60, 7)))
    exact, bounded = distances.table(bodies, np.inf), distances.table(bodies, 0.02)
    assert np.all(bounded <= exact + 1e-5) and np.any(bounded < exact - 0.01)
    np.testing.assert_allclose(bounded[exact < 0.02], exact[exact < 0.02], atol=1e-5)


def test_gradients_are_the_distances_slopes():
    distances = distances_to(bundled_robot(), with_self=True, obstacles=OBSTACLES, floor=0.1)
    q, direction = np.random.default_rng(2).uniform(-2, 2, (2, 5, 7))
    near = distances.near(q, 0.15)
    ahead, behind = (
        distances.table(distances.kinematics.bodies(q + h * direction), 0.2) for h in (1e-3, -1e-3)
    )
    slopes = ((ahead - behind) / 2e-3)[near.posture, near.pair]
    errors = np.abs(np.sum(near.gradient * direction[near.posture], axis=1) - slopes)
    assert np.abs(slopes).max() > 0.5 and np.quantile(errors, 0.97) < 5e-3  # The rest are at kinks.


@pytest.mark.parametrize(("open_side", "inside"), [(True, 0.95), (False, -1.05)])
def test_a_link_may_be_in_an_open_bin_but_not_in_a_solid_mesh(tmp_path, open_side, inside):
    bin_ = {"mesh": cube_mesh(tmp_path / "cube.obj", open_side), "scale": 2}
    distances = distances_to(robot_of(SLIDER), obstacles=[bin_])
    table = distances.table(distances.kinematics.bodies(np.array([[0.0], [-1.5]])), np.inf)
    np.testing.assert_allclose(table[:, 0], [inside, 0.45], atol=1e-4)


def test_a_link_inside_a_closed_mesh_that_is_not_convex_touches_it(tmp_path):
    file = tmp_path / "two.obj"
    cube_mesh(file, False)
    lines = file.read_text().splitlines()
    words = [line.split() for line in lines]
    far = [" ".join([w[0], str(float(w[1]) + 3), *w[2:]] if w[0] == "v" else w) for w in words]
    file.write_text("\n".join(lines + far) + "\n")
    distances = distances_to(robot_of(SLIDER), obstacles=[{"mesh": str(file)}])
    table = distances.table(distances.kinematics.bodies(np.array([[0.0], [1.5]])), np.inf)
    assert table[0, 0] < 0 and table[1, 0] == pytest.approx(0.95, abs=1e-4)


def test_an_srdf_frees_the_pairs_that_it_names_and_no_others(tmp_path):
    def tested(body):
        (tmp_path / "a.srdf").write_text(f"<robot name='a'>{body}</robot>")
        links = SelfCollision(bundled_robot(), read_srdf(str(tmp_path / "a.srdf")))
        return {(links.solids[i].name, links.solids[j].name) for i, j in links.pairs}

    every = tested("")
    assert every - tested('<disable_collisions link1="link7" link2="link1"/>') == {
        ("link1", "link7")
    }
    left = tested(
        '<disable_default_collisions link="link7"/><enable_collisions link1="link2" link2="link7"/>'
    )
    assert left == {pair for pair in every if "link7" not in pair} | {("link2", "link7")}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("<robot><disable_collisions link1='a'/></robot>", "lacks link1 or link2"),
        ("<robot><link name='a'/></robot>", "is not an SRDF"),
        ("<robot><xacro:include filename='a'/></robot>", "xacro"),
        ("<robot>", "broken XML"),
    ],
)
def test_a_bad_srdf_is_refused(tmp_path, text, cause):
    (tmp_path / "a.srdf").write_text(text)
    with pytest.raises(InputError, match=f"robot.srdf.*{cause}"):
        read_srdf(str(tmp_path / "a.srdf"))
