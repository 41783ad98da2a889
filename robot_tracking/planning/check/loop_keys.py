"""Keys of the plant and the controller that don't fit a plan, or will have no effect."""

from collections.abc import Iterator
from contextlib import suppress

from robot_tracking.assembly.plan import Plan
from robot_tracking.assembly.plant import true_dynamics
from robot_tracking.errors import InputError
from robot_tracking.inverse.inverter import PathLost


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
    if plan.settings.controller.corrects:
        from robot_tracking.assembly.learning import Learning  # Slow to import.

        with suppress(PathLost):  # The check will say where, and why.
            Learning(plan)


def loop_notes(plan: Plan) -> Iterator[str]:
    """A sentence for each key that the simulated arm will pass over."""
    plant = plan.settings.plant
    if plan.command == "effort" or plan.settings.hardware.pid_loop:
        if plant.servo_bandwidth is not None:
            yield "plant.servo_bandwidth has no effect on an arm that is driven by torque."
        if plant.stiction and not true_dynamics(plan).coulomb(plan.initial).any():
            yield "plant.stiction has no effect: the arm has no Coulomb friction. Give plant.model."
    elif plant.model or plant.stiction or plant.payload:
        yield (
            "plant.model, plant.payload and plant.stiction act only on an arm that is driven by "
            "torque. For a servo that lags, give plant.servo_bandwidth."
        )
