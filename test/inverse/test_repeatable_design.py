"""Roberts and Maciejewski: the direct method, the PDE family and the Lie bracket test."""

import math

import numpy as np
import pytest
from cases import BENT, bundled_robot, fr3_case, rate_of
from scipy.integrate import quad

from robot_tracking.errors import InputError
from robot_tracking.inverse.design import RowDesign, algorithmic_margin, null_spaces
from robot_tracking.inverse.generalized import AugmentedInverse, Pseudoinverse
from robot_tracking.inverse.lie_bracket import lie_bracket_test
from robot_tracking.inverse.ppr import PprInverse, best_k
from robot_tracking.model.task import Task
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario

PLAIN = Pseudoinverse(np.ones(3))
PAPERS_ROWS = np.array([[0, -0.9, 1]])


@pytest.fixture(scope="module")
def ppr():
    return Task(bundled_robot("ppr"), ["x", "y"])


def papers_cost(task, inverse, lowest=-math.pi / 12, highest=math.pi / 12):
    """Equation 21."""

    def distance(angle):
        q = np.array([0, 0, angle])
        return (
            np.linalg.norm(inverse(q, task.jacobian(q)) - np.linalg.pinv(task.jacobian(q)), 2) ** 2
        )

    return quad(distance, lowest, highest)[0]


def papers_plan(**keys):
    return resolve(load_scenario("roberts_maciejewski", {"ik.rows": None, **keys}))


def test_the_three_inverses_have_the_papers_costs(ppr):
    assert papers_cost(ppr, PprInverse(0.0)) == pytest.approx(0.00589969, abs=1e-8)
    assert papers_cost(ppr, PprInverse(math.atan(0.5))) == pytest.approx(0.05589969, abs=1e-8)
    assert papers_cost(ppr, AugmentedInverse(PAPERS_ROWS)) == pytest.approx(0.00629796, abs=1e-8)


def test_the_direct_method_finds_the_papers_rows_by_itself():
    assert papers_plan().task.rows == pytest.approx(PAPERS_ROWS, abs=1e-5)


def test_without_the_bound_it_finds_the_unbounded_optimum(ppr):
    rows = papers_plan(**{"ik.bound": None}).task.rows
    assert rows / rows[0, 2] == pytest.approx(np.array([[0, -0.96639, 1]]), abs=1e-4)
    assert papers_cost(ppr, AugmentedInverse(rows)) == pytest.approx(0.00595979, abs=1e-8)


@pytest.mark.parametrize("region", [(-0.26, 0.26), (0.2, 1.1), (-0.5, 3.6)])
def test_k_star_beats_every_other_member_of_the_family(ppr, region):
    costs = [papers_cost(ppr, PprInverse(angle), *region) for angle in np.linspace(-1.57, 1.57, 21)]
    assert papers_cost(ppr, PprInverse(math.atan(best_k(*region))), *region) <= min(costs) + 1e-12


def test_the_ppr_family_is_refused_on_another_arm():
    with pytest.raises(InputError, match="ppr_optimal.*one arm only.*ik.inverse:=repeatable"):
        resolve(load_scenario("circle", {"ik.inverse": "ppr_optimal"}))


def test_the_lie_bracket_tells_the_inverses_apart_on_the_ppr_arm(ppr):
    postures = np.random.default_rng(0).uniform(-1.2, 1.2, (6, 3))
    inverses = (PLAIN, PprInverse(0.0), PprInverse(0.7), AugmentedInverse(PAPERS_ROWS))
    verdicts = [str(lie_bracket_test(ppr, inverse, postures)) for inverse in inverses]
    assert verdicts == ["not repeatable", "repeatable", "repeatable", "repeatable"]


def test_the_lie_bracket_tells_the_inverses_apart_on_the_fr3(test_data):
    plan = resolve(load_scenario("circle", fr3_case(test_data)))
    postures = plan.initial + np.random.default_rng(0).uniform(-0.3, 0.3, (4, 7))
    assert lie_bracket_test(plan.task, plan.trajectory.joints.inverse, postures).repeatable
    assert not lie_bracket_test(plan.task, Pseudoinverse(np.ones(7)), postures).repeatable


@pytest.mark.parametrize("weights", [np.ones(7), np.array([9.0, 1, 4, 1, 1, 2, 1])])
def test_with_four_spare_joints_the_design_is_the_nearest_to_the_desired_inverse(weights):
    task, random = Task(bundled_robot(), ["x", "y", "z"]), np.random.default_rng(0)
    postures, desired = BENT + random.uniform(-0.25, 0.25, (30, 7)), Pseudoinverse(weights)
    design, jacobians = RowDesign(task, desired, postures), list(map(task.jacobian, postures))

    def distance(rows):
        pairs = zip(postures, jacobians, strict=True)
        return np.mean([np.sum((AugmentedInverse(rows)(*at) - desired(*at)) ** 2) for at in pairs])

    rows, nudges = design.optimum(), 0.03 * random.normal(size=(20, 4, 7))
    cost, gradient = design.cost(rows + nudges[0])
    slope = rate_of(lambda t: distance(rows + nudges[0] + t * nudges[1]))
    assert (cost, np.vdot(gradient, nudges[1])) == pytest.approx(
        (distance(rows + nudges[0]), slope)
    )
    assert all(distance(rows) < distance(rows + nudge) for nudge in nudges)
    assert algorithmic_margin(rows, null_spaces(np.array(jacobians))).min() > 0.2
