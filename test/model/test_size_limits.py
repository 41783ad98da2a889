import pytest

from robot_tracking.errors import InputError
from robot_tracking.io.urdf.urdf_source import UrdfSource
from robot_tracking.model.description import read_description
from robot_tracking.model.robot import Robot


def chain(joints, kind):
    parts = "".join(
        f'<link name="{n + 1}"/><joint name="{n}" type="{kind}">'
        f'<parent link="{n}"/><child link="{n + 1}"/></joint>'
        for n in range(joints)
    )
    return read_description(UrdfSource(f'<robot><link name="0"/>{parts}</robot>', "a.urdf", None))


def test_a_urdf_has_at_most_2000_links():
    assert len(chain(1999, "fixed").links) == 2000
    with pytest.raises(InputError, match="2001 links.* 2000"):
        chain(2000, "fixed")


def test_a_chain_has_at_most_64_joints():
    description = chain(65, "continuous")
    assert Robot(description, "64").size == 64
    with pytest.raises(InputError, match="65 joints.* 64"):
        Robot(description, "65")
