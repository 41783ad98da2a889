"""What to try when a run stops on its tracking error."""

from robot_tracking.settings.scenario import Settings


def tracking_advice(settings: Settings, command: str, simulated: bool) -> str:
    """The likeliest cause under these settings, and the keys that help."""
    keys, hardware = settings.controller, settings.hardware
    opening = "Unless something blocked it,"
    if hardware.pid_loop:
        gains = "hardware.pid_p" if simulated else f"the gains in {hardware.controller}'s YAML"
        return (
            f"{opening} the controller's PID is too soft for the arm's real friction or load. "
            f"Raise {gains}, or give robot.model from 'robot-tracking identify'"
        )
    if command != "effort":
        return (
            f"{opening} its servo lags too far at this speed. Go slower with path.period or "
            "path.speed, or raise safety.max_error"
        )
    if not keys.adapt:
        return (
            f"{opening} it has more friction or rotor inertia than the model, or carries a load. "
            "Try controller.adapt:=true, or robot.model from 'robot-tracking identify'"
        )
    stiffer = (
        "" if keys.law != "computed_torque" or keys.integral else "controller.integral:=true, "
    )
    return (
        f"{opening} the arm carries a load that the model lacks, or the gains are too soft for its "
        f"friction. Try {stiffer}a higher controller.bandwidth, or robot.model from "
        "'robot-tracking identify'"
    )
