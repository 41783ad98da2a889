"""Arms that differ from their URDFs, and runs whose error is recomputed from true positions."""

from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import plain_kinematics

from robot_tracking.assembly.arm import build_robot
from robot_tracking.assembly.plan import build_plan
from robot_tracking.estimation.identification.model_file import write_model
from robot_tracking.model.dynamics import DynamicParameters
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.simulation.one_process import Simulation

SENSORS = {"plant.encoder_counts": 2**17, "plant.delay": 0.002}
ARM7 = {
    "robot.urdf": "arm7",
    "robot.start": (0, -0.3, 0, 1.9, 0, 1.54, 0),
    "path.size": 0.15,
    "path.period": 1.5,
    "path.phase": 0.5,
    "controller.rate": 500,
}
_NO_BEARING_ON_DEFAULTS = ("plant.model", "plant.payload", "plant.stiction", "controller.adapt")


def vendors_arm(test_data, name):
    rows = (test_data / "robots/index.tsv").read_text(encoding="utf-8").splitlines()
    tool = dict(row.split("\t")[:2] for row in rows)[name]
    return {"robot.urdf": str(test_data / f"robots/{name}/{name}.urdf"), "robot.tool": tool}


def geared(keys, file, coulomb, rotor_inertia=0.0):
    """`keys`, with this friction and these rotors in the simulated arm: from root to tool."""
    robot = build_robot(load_scenario(None, keys).robot)
    coulomb, rotor = (
        np.linspace(*np.broadcast_to(x, 2), robot.size) for x in (coulomb, rotor_inertia)
    )
    parameters = replace(DynamicParameters.from_urdf(robot), coulomb=coulomb, rotor_inertia=rotor)
    write_model(file, robot, parameters)
    return {**keys, "plant.model": str(file)}


@cache
def _resolved(scenario, items):
    return resolve(load_scenario(scenario, dict(items)))


def plan_of(keys, scenario="circle"):
    late = {n: v for n, v in keys.items() if n in _NO_BEARING_ON_DEFAULTS or n == "laps"}
    early = ((n, tuple(v) if isinstance(v, list) else v) for n, v in keys.items() if n not in late)
    plan = _resolved(scenario, tuple(early))
    return build_plan(plan.settings.updated(late), plan.robot)


@dataclass
class Laps:
    """The tool's largest error in each lap, and the joints at each lap's beginning and end."""

    simulation: Simulation
    errors: list = field(default_factory=list)
    ends: list = field(default_factory=list)
    news: list = field(default_factory=list)
    commands: list = field(default_factory=list)
    reason: str | None = None


def run_laps(keys, scenario="circle", meddle=None, may_stop=False):
    """`meddle(simulation, lap)` is called twice a second, with the laps done as a fraction."""
    plan = plan_of(keys, scenario)
    laps, times, q = Laps(Simulation(plan)), [], []
    for steps in laps.simulation:
        times.append((steps.stamps_ns - steps.status.start_ns) * 1e-9)
        q.append(steps.q if steps.true_q is None else steps.true_q)
        laps.news += steps.learning
        laps.commands += steps.commands
        if meddle:
            meddle(laps.simulation, (times[-1][-1] - plan.path.lap_starts[0]) / plan.path.period)
    laps.reason = steps.status.reason
    assert may_stop or not laps.reason, laps.reason
    times, q, robot, starts = np.concatenate(times), np.vstack(q), plan.robot, plan.path.lap_starts
    laps.ends = np.array([np.interp(starts, times, joint) for joint in q.T]).T
    times, q = times[::3], q[::3]
    tool = plain_kinematics.tool_poses(robot.description.source.text, robot.tool, robot.joints, q)
    errors = np.linalg.norm(
        (tool[0] - plan.path.sample(times).position)[:, plan.task.linear], axis=1
    )
    for begin, end in zip(starts, starts[1:], strict=False):
        laps.errors.append(errors[(times >= begin) & (times <= end)].max(initial=0.0))
    return laps
