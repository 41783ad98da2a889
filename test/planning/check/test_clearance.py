"""The check against a scene."""

import re
from pathlib import Path

import numpy as np
import pytest
from cases import BENT, dotted, robot_of

import robot_tracking
from robot_tracking import InputError
from robot_tracking.assembly.collisions import scene_distances
from robot_tracking.collision.sweep import sweep
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.planning.check.check import check_plan
from robot_tracking.planning.checked_plan import prepare, resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.trajectory.joint_curve import JointCurve, JointSample

INPUTS = Path(__file__).parents[2] / "inputs"
SMALL = dotted(robot__start=BENT, path__size=0.05, path__period=2, laps=1)
WAND = """<robot name="wand"><link name="base"/><link name="tool">
<collision><origin xyz="1 0 0"/><geometry><sphere radius="0.001"/></geometry></collision></link>
<joint name="turn" type="continuous"><parent link="base"/><child link="tool"/><axis xyz="0 0 1"/>
</joint></robot>"""


def swing_past(obstacle, clearance=0.0):
    """A bead of 1 mm swings at 1 m from −1 to 2 rad, at 3 rad/s, with no knot on the way."""
    distances = scene_distances(
        load_scenario(None, {"scene.obstacles": [obstacle]}), robot_of(WAND)
    )
    ends = [JointSample(np.array([q]), np.array([3.0]), np.zeros(1)) for q in (-1.0, 2.0)]
    return sweep(
        distances, JointCurve.through([0, 1], ends), distances.is_obstacle, clearance, np.inf
    )


def report_of(keys):
    return check_plan(resolve(load_scenario("circle", SMALL | keys), thorough=False))


def test_a_foil_between_two_samples_is_hit():
    found = swing_past({"box": [0.01, 1e-5, 0.01], "position": [1, 0, 0]})
    assert found.distance <= 0 and found.time == pytest.approx((1 - 0.001) / 3, abs=1e-4)


def test_a_near_miss_between_two_samples_is_measured():
    ball = {"sphere": 0.01, "position": [1.013, 0, 0]}
    found = swing_past(ball)
    assert found.distance == pytest.approx(0.002, abs=2e-4)
    assert found.time == pytest.approx(1 / 3, abs=2e-3)
    assert swing_past(ball, clearance=0.0021).distance <= 0.0021


def test_the_least_clearance_is_named_and_the_base_may_rest_on_the_floor():
    report = report_of({"scene.floor": 0})
    assert report.passed
    assert re.search(r"link1 comes within 0\.15 m of the floor at \d\.\d\d s", str(report))
    (failure,) = report_of({"scene.floor": 0, "scene.clearance": 0.16}).failures
    assert "scene.clearance is 0.16" in failure.finding


def test_the_tool_is_blamed_when_it_reaches_the_floor():
    keys = dotted(robot__urdf="arm6", path__shape="file", path__file=INPUTS / "dip.csv")
    keys |= dotted(path__orientation=[3.14159265, 0, 0], path__period=3)
    with pytest.raises(InputError, match="It is impossible") as error:
        robot_tracking.check(None, keys | {"scene.floor": 0})
    time = float(re.search(r"followed: link6 hits the floor at (\S+) s", str(error.value))[1])
    height = resolve(load_scenario(None, keys)).path.sample(np.array([time])).position[0, 2]
    assert height == pytest.approx(0.0, abs=1e-3)


def test_an_srdf_may_let_a_link_touch_an_obstacle(tmp_path):
    tip = resolve(load_scenario("circle", SMALL)).path.sample(np.zeros(1)).position[0]
    keys = {"scene.obstacles": [{"name": "part", "sphere": 0.005, "position": tip}]}
    assert "link7 hits part" in report_of(keys).failures[0].finding
    pairs = (f'<disable_collisions link1="{link}" link2="part"/>' for link in ("link7", "lnk6"))
    (tmp_path / "a.srdf").write_text(f"<robot>{''.join(pairs)}</robot>")
    report = report_of(keys | {"robot.srdf": tmp_path / "a.srdf"})
    assert report.passed and "neither a link nor an obstacle: lnk6" in str(report)


def test_nested_links_pass_only_with_their_srdf():
    keys = dotted(robot__urdf=INPUTS / "nested.urdf", robot__tool="tip", path__size=0.1)
    keys["robot.start"] = [0, -0.5, 0, 1.4]
    assert "yoke hits upper" in report_of(keys).failures[0].finding
    prepare(load_scenario("circle", keys | {"robot.srdf": INPUTS / "nested.srdf"}))


def test_a_scene_is_refused_if_a_moving_links_geometry_is_missing(tmp_path):
    text, gone = bundled_arms()["arm7"].read_text(), '<mesh filename="gone.stl"/>'
    keys = dotted(robot__urdf=tmp_path / "a.urdf", robot__tool="tool0", scene__floor=0)
    (tmp_path / "a.urdf").write_text(text.replace('<cylinder radius="0.08" length="0.15"/>', gone))
    assert report_of(keys).passed  # That was the base's.
    (tmp_path / "a.urdf").write_text(text.replace('<sphere radius="0.058"/>', gone))
    with pytest.raises(InputError, match="scene: .* in link4, the mesh gone.stl was not found"):
        report_of(keys | {"safety.self_collision": False})
    with pytest.raises(InputError, match="has no collision geometry"):
        robot_tracking.check("circle", dotted(robot__urdf="ppr", scene__floor=-1))


@pytest.mark.parametrize(
    ("obstacles", "cause"),
    [
        ({"sphere": 1}, "is not a list"),
        ([{"sphere": 1}, {"position": [0, 0, 0]}], "obstacle 2: give exactly one of"),
        ([{"sphere": 1, "box": [1, 1, 1]}], "give exactly one of"),
        ([{"sphere": 1, "postion": [0, 0, 0]}], "Did you mean 'position'"),
        ([{"box": [1, 0, 1]}], "box: 0 is out of range"),
        ([{"sphere": 1, "scale": 2}], "only a mesh has a scale"),
        ([{"sphere": 1}] * 501, "the limit is 500"),
        ([{"mesh": "gone.stl"}], "in mesh 1, the mesh .*gone.stl was not found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_obstacle_is_refused(obstacles, cause):
    with pytest.raises(InputError, match=f"scene.obstacles: .*{cause}"):
        report_of({"scene.obstacles": obstacles})


def test_a_scene_is_stored_whole_with_its_mesh_found_from_its_own_file(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "scene:\n  obstacles:\n  - {mesh: cell.stl, scale: 0.001}\n  - {name: '7', sphere: 1}\n"
    )
    settings = load_scenario(tmp_path / "a.yaml")
    assert settings.scene.obstacles[0].mesh == str(tmp_path / "cell.stl")
    (tmp_path / "b.yaml").write_text(settings.to_yaml())
    assert load_scenario(tmp_path / "b.yaml") == settings
