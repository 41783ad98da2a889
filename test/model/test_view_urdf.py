import numpy as np
import pinocchio as pin
import pytest

from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot
from robot_tracking.model.urdf_source import load_urdf
from robot_tracking.model.view_urdf import view_urdf

HAND = """<robot name="r">
<link name="root"/><link name="arm"/><link name="thumb"/>
<link name="finger"><visual><geometry><mesh filename="finger.stl"/></geometry></visual>
  <visual><geometry><mesh filename="package://elsewhere/x.stl"/></geometry></visual></link>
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
