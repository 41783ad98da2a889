import numpy as np
import pytest

from robot_tracking.analysis.findings import Kind
from robot_tracking.assembly.watch import RunWatcher
from robot_tracking.planning.checked_plan import resolve
from robot_tracking.settings.scenario import load_scenario
from robot_tracking.simulation.one_process import simulate


def watched(keys):
    """Each lap's news, the topics written, and the joints at each lap's start."""
    keys = {"laps": 3, "path.period": 2, "path.size": 0.1, "controller.rate": 500, **keys}
    plan = resolve(load_scenario("circle", keys))
    watcher, news, topics, postures = RunWatcher(plan), [], set(), {}
    for steps in simulate(plan):
        topics |= {message[0] for message in watcher.update(steps.stamps_ns, steps.q, steps.status)}
        news += watcher.news
        postures |= dict(zip(steps.stamps_ns.tolist(), steps.q, strict=True))
    starts = [postures[steps.status.first_lap_ns + lap * 2 * 10**9] for lap in range(4)]
    return news, topics, np.array(starts)


def test_the_monitor_is_quiet_on_the_repeatable_inverse():
    news, topics, _ = watched({})
    assert [lap.warning for lap in news] == [False] * 3
    assert topics == {"/diagnostics", "/tracking/desired_path", "/tracking/markers"}


def test_the_monitor_warns_of_the_pseudoinverses_drift_though_the_tool_tracks():
    news, _, starts = watched({"ik.inverse": "pseudoinverse"})
    kinds = [{finding.kind for finding in lap.findings} for lap in news]
    assert all(Kind.DRIFT in found and Kind.ERROR not in found for found in kinds)
    drifts = np.array([lap.report.drift for lap in news])
    assert drifts == pytest.approx(np.diff(starts, axis=0), abs=1e-9)
    assert 0 < news[-1].report.laps_left < np.inf
