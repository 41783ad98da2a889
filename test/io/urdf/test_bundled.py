"""The bundled arms, as Pinocchio's own URDF parser sees them."""

import numpy as np
import pinocchio as pin
import pytest

from robot_tracking.io.urdf.bundled import bundled_arms


def model_of(arm):
    return pin.buildModelFromUrdf(str(bundled_arms()[arm]))


def tool_position(arm, q):
    model = model_of(arm)
    data = model.createData()
    pin.framesForwardKinematics(model, data, pin.integrate(model, pin.neutral(model), np.array(q)))
    return data.oMf[model.getFrameId("tool0")].translation.copy()


@pytest.mark.parametrize(
    ("arm", "q", "position"),
    [
        ("two_link", [np.pi / 2, -np.pi / 2], [2, 0, 3]),
        ("direct_drive", np.radians([42, 97]), [0.198778, 0.001735, 0]),
        ("ppr", [2, -3, 0.5], [2 + np.cos(0.5), -3 + np.sin(0.5), 0]),
        ("arm7", [0, np.pi / 2, 0, 0, 0, 0, 0], [0.9, 0, 0.32]),
        ("arm6", [0, np.pi / 2, 0, 0, 0, 0], [1.0, 0, 0.34]),
    ],
)
def test_the_tool_is_where_the_arms_geometry_puts_it(arm, q, position):
    assert tool_position(arm, q) == pytest.approx(position, abs=1e-6)


def test_the_two_link_arm_has_the_mass_matrix_of_two_point_masses():
    model = model_of("two_link")
    q = pin.integrate(model, pin.neutral(model), np.array([0.3, 1.1]))
    coupling = 6 * np.cos(1.1)
    expected = [[22 + 2 * coupling, 4 + coupling], [0, 4]]
    assert np.triu(pin.crba(model, model.createData(), q)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize("arm", ["arm6", "arm7"])
def test_a_spatial_arm_has_real_inertias_and_can_hold_itself_out(arm):
    model = model_of(arm)
    for body in list(model.inertias)[1:]:
        least, middle, most = np.linalg.eigvalsh(body.inertia)
        assert least > 0 and least + middle >= most
    level = np.pi / 2 * np.eye(model.nq)[1]
    torque = pin.computeGeneralizedGravity(model, model.createData(), level)
    assert np.all(np.abs(torque) < model.effortLimit / 2)
