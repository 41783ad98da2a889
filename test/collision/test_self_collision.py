import itertools

import numpy as np
import pytest

from robot_tracking.collision.self_collision import SelfCollision
from robot_tracking.collision.solids import MOST_MESH_BYTES, MOST_SHAPES
from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot

BALL = '<sphere radius="0.25"/>'


def collision(geometry, x=0):
    return f'<collision><origin xyz="{x} 0 0"/><geometry>{geometry}</geometry></collision>'


def checker(urdf, tool="tool0"):
    return SelfCollision(Robot(read_description(load_urdf(str(urdf))), tool))


def folding_arm(folder, base=None, tip=BALL, more=""):
    """Two unit links in a plane, with a ball at the tip, which is 2 cos(q2 / 2) from the base."""
    (folder / "a.urdf").write_text(f"""<robot name="r">
      <link name="base">{base or collision(BALL)}</link>
      <link name="upper">{collision(BALL, 0.4)}</link>
      <link name="fore"/>
      <link name="tool0">{collision(tip)}</link>
      <joint name="1" type="continuous">
        <parent link="base"/><child link="upper"/><axis xyz="0 0 1"/></joint>
      <joint name="2" type="continuous">
        <parent link="upper"/><child link="fore"/><axis xyz="0 0 1"/><origin xyz="1 0 0"/></joint>
      <joint name="3" type="fixed">
        <parent link="fore"/><child link="tool0"/><origin xyz="1 0 0"/></joint>{more}</robot>""")
    return checker(folder / "a.urdf")


def reaching(distance):
    """Joint positions that put the tip on the x axis."""
    return np.arccos(distance / 2) * np.array([-1, 2])


def test_two_balls_touch_at_the_sum_of_their_radii(tmp_path):
    arm = folding_arm(tmp_path)
    assert arm.active and arm.unchecked is None
    assert arm.contact(reaching(0.501)) is None
    assert arm.contact(reaching(0.499)) == ("base", "tool0")


def test_a_mesh_is_loaded_and_scaled(tmp_path):
    facets = "".join(
        f"facet normal 0 0 0\nouter loop\nvertex {x} 0 0\nvertex 0 {y} 0\nvertex 0 0 {z}\n"
        "endloop\nendfacet\n"
        for x, y, z in itertools.product((-300, 300), repeat=3)
    )
    (tmp_path / "a.stl").write_text(f"solid a\n{facets}endsolid a\n")
    arm = folding_arm(tmp_path, collision('<mesh filename="a.stl" scale="1e-3 -1e-3 1e-3"/>'))
    assert arm.unchecked is None
    assert arm.contact(reaching(0.551)) is None
    assert arm.contact(reaching(0.549)) == ("base", "tool0")


def test_links_that_always_overlap_are_not_a_collision(tmp_path):
    arm = folding_arm(tmp_path, collision('<box size="5 5 1"/>'))
    assert not arm.active and arm.contact(reaching(0.1)) is None


@pytest.mark.parametrize(
    ("tip", "cause"),
    [
        ('<mesh filename="package://gone/a.stl"/>', "was not found"),
        ('<mesh filename="broken.stl"/>', "can't be read"),
        ('<mesh filename="huge.stl"/>', "limit of 50 MB"),
        ('<sphere radius="nan"/>', "not a valid size"),
        ("<cone/>", "not a known shape"),
        ("", "has no geometry"),
    ],
)
def test_what_cannot_be_loaded_is_named(tmp_path, tip, cause):
    (tmp_path / "broken.stl").write_text("version of a file that was never fetched")
    with (tmp_path / "huge.stl").open("wb") as file:
        file.truncate(MOST_MESH_BYTES + 1)
    unchecked = folding_arm(tmp_path, tip=tip).unchecked
    assert "not checked for tool0" in unchecked and cause in unchecked


def test_a_link_that_a_mimic_joint_moves_is_not_checked_where_it_is_not(tmp_path):
    piston = f"""<link name="piston">{collision(BALL, 1.5)}</link>
      <joint name="4" type="continuous"><parent link="base"/><child link="piston"/>
        <axis xyz="0 0 1"/><mimic joint="2"/></joint>"""
    arm = folding_arm(tmp_path, more=piston)
    assert arm.active and "piston" in arm.unchecked
    assert arm.contact(reaching(1.5)) is None


def test_too_many_shapes_are_left_unchecked(tmp_path):
    arm = folding_arm(tmp_path, collision(BALL) * MOST_SHAPES)
    assert not arm.active and f"limit of {MOST_SHAPES}" in arm.unchecked


def test_an_arm_without_geometry_says_so():
    assert "no collision geometry" in checker("ppr").unchecked


@pytest.mark.parametrize(("name", "joints"), [("arm6", 6), ("arm7", 7)])
def test_a_bundled_arm_is_clear_in_ordinary_poses(name, joints):
    arm = checker(name)
    assert arm.active and arm.unchecked is None
    assert not any(map(arm.contact, np.random.default_rng(1).uniform(-1.5, 1.5, (300, joints))))
