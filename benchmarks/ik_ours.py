"""Our inverse kinematics, timed: from sampling the path to a joint reference at every tick."""

import math
from time import process_time

import numpy as np

from benchmarks.ik_problem import TICK, Answer, Problem
from robot_tracking.assembly.plan import HORIZON
from robot_tracking.inverse.planner import JointPlanner
from robot_tracking.model.arrays import Array


def solve(problem: Problem, step: float, each_tick: bool) -> Answer:
    """Knots every `step` seconds, interpolated in batches or, as the controller does, singly."""
    plan, first_lap_end, end = problem.plan, problem.lap_starts[1], len(problem.poses)
    assert plan.path is not None
    pieces: list[Array | list[Array]] = []
    done, spent = 0, []
    began = process_time()
    planner = JointPlanner(plan.inverter(), step)
    for goal in (first_lap_end, end):
        before = done
        while done < goal:
            until = min(planner.time + HORIZON, goal * TICK + step * 0.999)
            curve = planner.extend(plan.path, until)
            assert curve is not None
            reached = math.ceil(curve.end / TICK - 1e-6)
            times, done = TICK * np.arange(done, reached), reached
            if each_tick:
                pieces.append([curve.at(time).q for time in times.tolist()])
            else:
                pieces.append(curve.sample(times).q)
        spent.append(1e3 * (process_time() - began) / ((done - before) * TICK))
        began = process_time()
    return Answer(np.concatenate(pieces)[:end], *spent)
