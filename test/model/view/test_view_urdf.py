from xml.etree import ElementTree

import numpy as np
import pinocchio as pin
import pytest

from robot_tracking.io.urdf.urdf_source import load_urdf
from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.view_urdf import view_urdf

HAND = """<robot name="r">
<link name="root"/><link name="arm"/>
<link name="thumb"><visual><geometry><mesh filename="package://elsewhere/x.stl"/></geometry>
  </visual></link>
<link name="finger"><visual><geometry><mesh filename="finger.stl"/></geometry></visual></link>
<joint name="turn" type="continuous"><parent link="root"/><child link="arm"/></joint>
<joint name="bend" type="revolute"><parent link="arm"/><child link="finger"/>
  <origin xyz="0.1 0.2 0.3" rpy="0.4 0.5 0.6"/><axis xyz="0 1 0"/>
  <limit lower="0.7" upper="1" effort="1" velocity="1"/></joint>
<joint name="slide" type="prismatic"><parent link="finger"/><child link="thumb"/>
  <limit lower="-1" upper="1" effort="1" velocity="1"/>
  <mimic joint="bend" multiplier="0.1"/></joint>
</robot>"""


@pytest.fixture
def shown(tmp_path):
    (tmp_path / "hand.urdf").write_text(HAND)
    (tmp_path / "finger.stl").write_text("solid")
    return view_urdf(Robot(read_description(load_urdf(str(tmp_path / "hand.urdf"))), "arm"))


def thumb_pose(model, q):
    data = model.createData()
    pin.framesForwardKinematics(model, data, np.array(q))
    return data.oMf[model.getFrameId("thumb")].homogeneous


def test_joints_off_the_chain_are_fixed_where_they_are_locked(shown):
    model = pin.buildModelFromXML(shown)
    assert list(model.names)[1:] == ["turn"]
    wanted = thumb_pose(pin.buildModelFromXML(HAND), [0.6, 0.8, 0.7, 0.07])
    assert thumb_pose(model, [0.6, 0.8]) == pytest.approx(wanted)


def test_a_mesh_beside_the_urdf_gets_an_address_that_rviz_can_open(shown, tmp_path):
    assert f'"file://{tmp_path.resolve()}/finger.stl"' in shown
    assert '"package://elsewhere/x.stl"' in shown


def two_links(folder, geometry, limit='<limit lower="-1" upper="1" effort="1" velocity="1"/>'):
    """The URDF for RViz of an arm whose second link has this geometry, and its first a box."""
    (folder / "hull.stl").write_text("solid")
    (folder / "pointer.stl").write_text("version https://git-lfs.github.com/spec/v1")
    (folder / "arm.urdf").write_text(f"""<robot name="r"><link name="root"/><link name="tip"/>
<link name="a"><visual><geometry><box size="1 1 1"/></geometry></visual></link>
<link name="b">{geometry}</link>
<joint name="i" type="revolute"><parent link="root"/><child link="a"/>{limit}</joint>
<joint name="j" type="continuous"><parent link="a"/><child link="b"/></joint>
<joint name="k" type="fixed"><parent link="b"/><child link="tip"/><origin xyz="0 0.3 0.4"/></joint>
</robot>""")
    return view_urdf(Robot(read_description(load_urdf(str(folder / "arm.urdf"))), "tip"))


def mesh(tag, file):
    return f'<{tag}><origin xyz="0 0 1"/><geometry><mesh filename="{file}"/></geometry></{tag}>'


@pytest.mark.parametrize("visual", ["gone.dae", "pointer.stl", None])
def test_collision_geometry_stands_in_for_visuals_that_cannot_be_had(tmp_path, visual):
    geometry = (mesh("visual", visual) if visual else "") + mesh("collision", "hull.stl")
    tree = ElementTree.fromstring(two_links(tmp_path, geometry))
    (shown,) = tree.findall("link[@name='b']/visual")
    assert shown.find("geometry/mesh").get("filename") == f"file://{tmp_path.resolve()}/hull.stl"
    assert shown.find("origin").get("xyz") == "0.0 0.0 1.0"
    assert shown.find("material/color") is not None, "RViz paints a link with no material red"
    assert tree.find("link[@name='a']/visual/geometry/box") is not None


def test_a_link_with_no_mesh_at_all_is_a_stick_to_the_next(tmp_path):
    text = two_links(tmp_path, mesh("visual", "gone.dae") + mesh("collision", "gone.stl"))
    model = pin.buildModelFromXML(text)
    shapes = pin.buildGeomFromUrdfString(model, text, pin.GeometryType.VISUAL).geometryObjects
    stick = next(shape for shape in shapes if shape.parentJoint == 2)
    half = np.array([0, 0, stick.geometry.halfLength])
    assert stick.placement.act(-half) == pytest.approx([0, 0, 0], abs=1e-9)
    assert stick.placement.act(half) == pytest.approx([0, 0.3, 0.4])


@pytest.mark.parametrize("limit", ["", '<limit lower="-1" upper="1"/>', '<limit effort="inf"/>'])
def test_a_limit_that_ros_would_refuse_is_completed(tmp_path, limit):
    assert pin.buildModelFromXML(two_links(tmp_path, "", limit)).nv == 2  # It uses ROS's parser.


def test_a_mesh_in_a_sourced_package_keeps_its_address_for_other_machines(tmp_path, monkeypatch):
    for name in ("share/ament_index/resource_index/packages/parts", "share/parts/a.stl"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text("solid")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    assert '"package://parts/a.stl"' in two_links(tmp_path, mesh("visual", "package://parts/a.stl"))


def test_the_panda_with_only_its_collision_meshes_is_drawn_whole(test_data):
    source = load_urdf(str(test_data / "path_problems/panda_description/panda.urdf"))
    tree = ElementTree.fromstring(view_urdf(Robot(read_description(source), "panda_hand")))
    files = [mesh.get("filename") for mesh in tree.findall("link/visual/geometry/mesh")]
    assert len(files) >= 9 and all(name.startswith("file://") for name in files)


def test_a_links_largest_part_comes_first_since_rviz_paints_the_rest_like_it(tmp_path):
    shapes = ('sphere radius="0.1"', 'cylinder radius="0.05" length="1"', 'box size="0.2 0.2 0.1"')
    geometry = "".join(f"<visual><geometry><{shape}/></geometry></visual>" for shape in shapes)
    tree = ElementTree.fromstring(two_links(tmp_path, geometry))
    order = [shape.tag for shape in tree.findall("link[@name='b']/visual/geometry/*")]
    assert order == ["cylinder", "sphere", "box"]
