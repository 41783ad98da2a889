import numpy as np
import pinocchio as pin
import pytest

from robot_tracking.estimation.identification.consistent_fit import consistent_fit, pseudo_inertia


def test_the_pseudo_inertia_of_point_masses_is_their_second_moment():
    points = np.random.default_rng(0).normal(size=(5, 3))
    body = sum(pin.Inertia(2.0, point, np.zeros((3, 3))).toDynamicParameters() for point in points)
    homogeneous = np.column_stack([points, np.ones(5)])
    assert pseudo_inertia(body) == pytest.approx(2 * homogeneous.T @ homogeneous)


def test_the_fit_is_the_projection_that_clips_eigenvalues():
    # In the Frobenius norm, the nearest semidefinite matrix is known in closed form.
    basis = np.array([pseudo_inertia(unit).ravel() for unit in np.eye(10)])
    hessian = np.eye(12)
    hessian[:10, :10] = basis @ basis.T
    wanted = np.append(np.random.default_rng(1).normal(size=10), [-1.0, 0.7])
    moments, axes = np.linalg.eigh(pseudo_inertia(wanted[:10]))
    assert moments[0] < 0 < moments[-1]
    found = consistent_fit(hessian, hessian @ wanted, bodies=1)
    assert pseudo_inertia(found[:10]) == pytest.approx(axes * moments.clip(0) @ axes.T, abs=1e-6)
    assert found[10:] == pytest.approx([0, 0.7], abs=1e-6)
