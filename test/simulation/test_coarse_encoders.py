"""An encoder's counts are not the arm's motion."""

import numpy as np
from imperfect_arms import plan_of

from robot_tracking.simulation.one_process import Simulation


def test_counts_that_look_like_an_overspeed_do_not_stop_an_arm_at_its_limit():
    keys = {"robot.urdf": "arm6", "laps": 1, "path.size": 0.1, "path.speed": "fastest"}
    keys |= {"robot.velocity_limits": 0.5, "hardware.command": "position"}
    plan = plan_of({**keys, "plant.encoder_counts": 16384})
    batches = list(Simulation(plan))
    assert batches[-1].status.reason is None
    seen, true = (
        np.abs(np.diff(np.vstack(q), axis=0)).max() / (plan.period_ns * 1e-9)
        for q in ([it.q for it in batches], [it.true_q for it in batches])
    )
    assert 0.45 < true <= 0.5 and seen > 0.6
