"""The curves that the papers' reports draw, against values from a separate integration."""

import numpy as np
import pytest
from page_data import page_figures

from robot_tracking.commands.run import run
from robot_tracking.settings.scenario import load_scenario


def figures_of(tmp_path, name, keys):
    run(load_scenario(name, keys), tmp_path)
    return page_figures(tmp_path / "report.html")


def test_getz_and_marsdens_estimate_and_arm_approach_the_exact_root(tmp_path):
    figures = figures_of(tmp_path, "getz_marsden", {"laps": 1})
    arm, estimate, root = ([c["x"], c["y"]] for c in figures["Figure 3: joint space paths"])
    assert np.array(arm)[:, -1] == pytest.approx([-0.307325, 1.475031], abs=2e-3)
    assert np.array(estimate)[:, -1] == pytest.approx([0.049160, 1.135284], abs=2e-3)
    assert np.array(root)[:, 0] == pytest.approx([0.049160, 1.135284], abs=1e-5)
    error = figures["Figure 4, top: the estimate's error"][0]["y"]
    assert error[0] > 1 and error[-1] < 1e-5


def test_moreno_valenzuelas_efforts_are_voltages(tmp_path):
    figures = figures_of(tmp_path, "moreno_valenzuela", {"laps": 1})
    voltage = figures["Figure 4: u1(t)"][0]
    assert 0.28 < np.abs(voltage["y"][voltage["x"] > 2]).max() < 1
    assert "voltage [V]" in (tmp_path / "report.html").read_text(encoding="utf-8")
    tool, desired = figures["Figure 3: y1(t)"]
    assert np.abs(tool["y"] - desired["y"])[tool["x"] > 2].max() < 1e-4


def test_gilbert_and_has_errors_fall_by_orders_of_magnitude(tmp_path):
    figures = figures_of(tmp_path, "gilbert_ha", {"laps": 1, "controller.continuous": False})
    for name in ("position", "orientation"):
        error = figures[f"Recovery in {name}"][0]["y"]
        assert error[0] > 0.1 and error[-1] < 1e-3


@pytest.mark.parametrize(
    ("keys", "at_corners"),
    [
        ({"ik.inverse": "pseudoinverse"}, [0, 1.131728, 2.465921, 3.842196]),
        ({"ik.inverse": "ppr_optimal"}, [0, 1.131728, 1.131728, 0]),
        ({"ik.rows": [[0, -0.9, 1]]}, [0, 1.830085, 1.830085, 0]),
    ],
)
def test_roberts_and_maciejewskis_third_joint_along_the_square(tmp_path, keys, at_corners):
    figures = figures_of(
        tmp_path,
        "roberts_maciejewski",
        {"laps": 1, "path.period": 8, "controller.rate": 250, **keys},
    )
    angle = figures["Figure 5: the third joint"][0]
    assert np.interp([3, 6, 9, 12], angle["x"], angle["y"]) == pytest.approx(at_corners, abs=1e-3)
    speed = figures["Figure 6: the joint speed, for a tool at 1 m/s"][0]
    assert np.interp(1.5, speed["x"], speed["y"]) == pytest.approx(1, abs=1e-4)
    _, *surfaces = figures["Figure 3: the path in joint space"]
    assert len(surfaces) == (at_corners[-1] == 0)
    for surface in surfaces:
        d2, theta = np.array(surface["y"]), np.array(surface["z"])
        if "ik.rows" in keys:
            assert np.allclose(theta, 0.9 * d2, atol=1e-5)
        else:  # At k = 0 the inverse integrates to d₂ = 2 artanh(sin θ₃) − sin θ₃.
            assert np.allclose(d2, 2 * np.arctanh(np.sin(theta)) - np.sin(theta), atol=1e-3)
