"""Keys of the plant and the controller that don't fit a plan, or will have no effect."""

from collections.abc import Iterator

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.plant import true_dynamics
from robot_tracking.errors import InputError


def require_loop_keys(plan: Plan) -> None:
    """Raise InputError at the first misfit."""
    plant = plan.settings.plant
    for name, given in (("plant.model", plant.model), ("plant.stiction", plant.stiction)):
        if given and plant.engine != "pinocchio":
            raise InputError(
                f"{name}: the {plant.engine} engine can't simulate it. Use plant.engine:=pinocchio."
            )
    if plant.model is not None:
        true_dynamics(plan)


def loop_notes(plan: Plan) -> Iterator[str]:
    """A sentence for each key that the simulated arm will pass over."""
    plant = plan.settings.plant
    if plan.command == "effort":
        if plant.servo_bandwidth is not None:
            yield "plant.servo_bandwidth has no effect under effort commands."
        if plant.stiction and not true_dynamics(plan).coulomb(plan.root).any():
            yield "plant.stiction has no effect: the arm has no Coulomb friction. Give plant.model."
    elif plant.model or plant.stiction or plant.payload:
        yield (
            "plant.model, plant.payload and plant.stiction act only on an arm that is driven by "
            "torque. For a servo that lags, give plant.servo_bandwidth."
        )
