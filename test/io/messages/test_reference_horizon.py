import numpy as np
import pinocchio as pin
import pytest
from made_bags import CircleRun

from robot_tracking.io.messages.pose_wire import encode_reference
from robot_tracking.io.messages.reference_horizon import read_horizon


def test_a_horizon_in_a_fixed_frame_is_brought_into_the_root_frame():
    stamps_ns = np.arange(20) * 10**7
    poses = CircleRun().desired(stamps_ns / 1e9)
    frames = {"table": pin.SE3(pin.rpy.rpyToMatrix(0, 0, np.pi / 2), np.array([1.0, 2.0, 3.0]))}
    _, curve = read_horizon(
        encode_reference("/table", "tool", stamps_ns, poses), "base", frames.get
    )
    found, (x, y, z) = curve.sample(stamps_ns / 1e9), poses.position.T
    assert found.position == pytest.approx(np.column_stack([1 - y, 2 + x, 3 + z]))
    assert found.twist[:, :2] == pytest.approx(poses.twist[:, [1, 0]] * [-1, 1])
    assert found.rotation[7] == pytest.approx(frames["table"].rotation)
    with pytest.raises(ValueError, match="its frame is 'hand'"):
        read_horizon(encode_reference("hand", "tool", stamps_ns, poses), "base", frames.get)
