"""Learning in one process. Every error is recomputed from the simulated arm's true positions."""

import numpy as np
import pytest
from cases import fr3_case
from imperfect_arms import ARM7, SENSORS, geared, plan_of, run_laps, vendors_arm

from robot_tracking.assembly.learning import Learning
from robot_tracking.learning.exchange import LapSamples, LearningUpdate
from robot_tracking.learning.loops import TorqueLoop

slow = pytest.mark.exhaustive
LEARNS = {"controller.learning": True}
LOADED = {**ARM7, **LEARNS, "plant.payload": 0.3}
BUMP = np.array([0, 0, 0, 0, 0.3, 0.3, 0.3])
"""Too slight for a torque to saturate."""
SERVO = {"plant.servo_bandwidth": 40}


def once(after, action):
    """A `meddle` that acts at its first chance after so many laps."""
    done = []

    def meddle(simulation, lap):
        if lap > after and not done:
            done.append(action(simulation))

    return meddle


@pytest.mark.parametrize(
    "more",
    [
        SENSORS,
        {"controller.law": "velocity_free"},
        pytest.param({"controller.error": "log", "hardware.gravity": "robot"}, marks=slow),
        pytest.param({"controller.integral": True}, marks=slow),
        {**SERVO, "hardware.command": "trajectory"},
        {**SERVO, "hardware.command": "position"},
        {**SERVO, "hardware.command": "velocity"},
        pytest.param(
            {"hardware.command": "trajectory", "hardware.interface": "effort"}, marks=slow
        ),
    ],
    ids=str,
)
def test_an_imperfect_arm_gets_ten_times_more_accurate_in_six_laps(more):
    errors = run_laps({**LOADED, **more, "laps": 6}).errors
    assert errors[-1] < errors[0] / 10


def test_a_path_with_corners_is_learned_too():
    keys = {**LOADED, **SERVO, "hardware.command": "position", "path.period": 3, "path.phase": 0}
    errors = run_laps({**keys, "laps": 5}, "square").errors
    assert errors[-1] < errors[0] / 30


@pytest.mark.parametrize("more", [{}, pytest.param(SENSORS, marks=slow)], ids=str)
def test_with_an_exact_model_learning_does_no_harm(more):
    keys = {**ARM7, **more, "laps": 8 if more else 3}
    on, off = run_laps({**keys, **LEARNS}), run_laps(keys)
    assert max(on.errors) <= (1.25 if more else 1.001) * max(off.errors)


def test_a_load_that_adaptation_finds_within_the_first_lap_is_not_corrected_again():
    keys = {"robot.urdf": "arm6", "path.period": 1.5, "path.size": 0.1, "laps": 4}
    keys |= {"plant.payload": 0.3, "controller.rate": 250}
    on, off = run_laps({**keys, **LEARNS}), run_laps(keys)
    assert off.errors[0] > 100 * off.errors[1]
    assert np.all(np.array(on.errors) <= np.array(off.errors) + 1e-7) and not on.news


def test_a_correction_comes_in_smoothly():
    laps = run_laps({**LOADED, **SERVO, "hardware.command": "position", "laps": 3})
    plain = run_laps({**ARM7, "hardware.command": "position", "laps": 3})
    most, usual = (np.abs(np.diff(it.commands[400:], 2, axis=0)).max() for it in (laps, plain))
    assert laps.errors[2] < laps.errors[0] / 5 and (most - usual) / 0.002**2 < 1.5


def bump(simulation):
    simulation.arm.actuation.mechanism.v = simulation.arm.actuation.mechanism.v + BUMP


def gap(simulation):
    send, lost = simulation.corrector.send, []
    simulation.corrector.send = lambda samples: send(samples) if lost else lost.append(samples)


@pytest.mark.parametrize(("trouble", "word"), [(bump, "bump"), (gap, "gap")])
def test_a_troubled_lap_teaches_nothing(trouble, word):
    laps = run_laps({**LOADED, "laps": 5}, meddle=once(3.1, trouble))
    assert len(laps.news) == 1 and laps.news[0].startswith("Lap 4 taught nothing")
    assert word in laps.news[0] and laps.errors[4] < laps.errors[0] / 20


def test_a_bump_in_the_very_first_lap_teaches_nothing():
    laps = run_laps({**ARM7, **LEARNS, "laps": 2}, meddle=once(0.1, bump))
    assert "Lap 1 taught nothing" in laps.news[0] and laps.errors[1] < laps.errors[0] / 20


def test_a_lap_in_which_a_motor_is_at_its_limit_teaches_nothing():
    keys = {**LOADED, "laps": 1}
    limits = np.full(7, 1e3)
    limits[3] = 0.99 * np.abs(run_laps(keys).commands)[350:1100, 3].max()
    laps = run_laps({**keys, "robot.effort_limits": limits.tolist()})
    assert laps.news[:1] == ["Lap 1 taught nothing: a command was saturated."]


def test_a_lap_in_which_a_velocity_command_is_at_its_limit_teaches_nothing():
    keys = {**ARM7, **LEARNS, "plant.servo_bandwidth": 15, "hardware.command": "velocity"}
    free = run_laps({**keys, "laps": 1})
    limits = np.full(7, 10.0)
    limits[3] = 0.97 * np.abs(free.commands)[350:1100, 3].max()
    laps = run_laps({**keys, "laps": 1, "robot.velocity_limits": limits.tolist()})
    assert not free.news and laps.news[:1] == ["Lap 1 taught nothing: a command was saturated."]


def test_when_the_error_grows_the_best_correction_comes_back(monkeypatch):
    honest = TorqueLoop.full_update

    def wrong_once(loop, lap, band):
        full_update = honest(loop, lap, band)
        return full_update._replace(correction=full_update.correction + 0.05 * (lap.number == 4))

    monkeypatch.setattr(TorqueLoop, "full_update", wrong_once)
    laps = run_laps({**LOADED, "laps": 8})
    assert any("Lap 6" in line and "best correction" in line for line in laps.news)
    assert laps.errors[5] > 3 * laps.errors[3] and laps.errors[7] < 1.5 * laps.errors[3]


def test_a_correction_beyond_its_bounds_stops_the_run():
    huge = LearningUpdate(9, 0.2, np.full((32, 7), 1e3))
    laps = run_laps(LOADED, meddle=once(0.1, lambda it: it.corrector.teach(huge)), may_stop=True)
    assert "beyond its bounds" in laps.reason


def test_the_learner_is_built_alike_whatever_the_simulated_arm_is():
    """So it can learn only from the samples that the controller sends."""
    seen = []

    def overhear(simulation):
        send = simulation.corrector.send
        simulation.corrector.send = lambda samples: seen.append(samples) or send(samples)

    keys = {**ARM7, **LEARNS, "hardware.command": "trajectory", "laps": 2}
    laps = run_laps({**keys, **SERVO}, meddle=once(-1, overhear))
    blind = Learning(plan_of(keys)).learner(lockstep=True)
    for samples in seen:
        list(blind.add(samples))
    assert blind.memory.laps == 2
    assert blind.memory.table == pytest.approx(laps.simulation.learning._memory.table, abs=1e-6)


def test_the_fr3_with_a_kilogram_has_the_readmes_figures(test_data):
    """Nothing is corrected in the first lap, so that one stands for a run without learning."""
    keys = {**fr3_case(test_data, laps=10, plant__payload=1), **SENSORS, **LEARNS}
    errors = 1e3 * np.array(run_laps(keys).errors)
    assert round(errors[0], 1) == 4.3 and round(errors[9], 2) <= 0.04


@slow
@pytest.mark.parametrize(("counts", "delay"), [(2**17, 0.002), (2**14, 0.003)])
def test_the_fr3_with_a_kilogram_comes_within_half_again_of_that_without(test_data, counts, delay):
    keys = fr3_case(test_data, plant__encoder_counts=counts, plant__delay=delay, laps=10)
    unloaded = max(run_laps(keys).errors)
    assert run_laps({**keys, **LEARNS, "plant.payload": 1}).errors[9] < 1.5 * unloaded


@slow
@pytest.mark.parametrize("order", [1, -1])
def test_the_geared_fr3_with_stiction_comes_within_150_microns(test_data, order, tmp_path):
    keys = {**fr3_case(test_data, laps=10, plant__stiction=1.4), **SENSORS, **LEARNS}
    keys = geared(keys, tmp_path / "gears.json", (0.3, 1.2)[::order], (0.05, 0.3)[::order])
    assert run_laps(keys).errors[9] < 1.5e-4


@pytest.mark.parametrize("command", [pytest.param("trajectory", marks=slow), "position"])
@pytest.mark.parametrize("arm", ["ur10e", pytest.param("abb_irb6640", marks=slow)])
def test_a_lagging_servo_comes_within_30_microns(test_data, arm, command):
    keys = {**vendors_arm(test_data, arm), **SERVO, "hardware.command": command, "laps": 10}
    without = run_laps({**keys, "laps": 2}).errors[1]
    assert run_laps({**keys, **LEARNS}).errors[9] < min(3e-5, without / 30)


@slow
@pytest.mark.parametrize(
    ("arm", "payload"),
    [("fr3", 2), ("ur10", 3), ("ur10e", 3), ("kinova_gen3", 0.5), ("xarm7", 1), ("so101", 0.03)]
    + [("kuka_kr10_rail", 2), ("openarm_dual", 0.3), ("px100", 0.03), ("scara", 0.2)],
)
def test_every_vendors_arm_improves_tenfold_or_to_its_sensors_floor(test_data, arm, payload):
    keys = {**vendors_arm(test_data, arm), **SENSORS, "controller.rate": 500}
    floor = max(run_laps({**keys, "laps": 2}).errors)
    errors = run_laps({**keys, **LEARNS, "plant.payload": payload, "laps": 10}).errors
    assert errors[9] < max(errors[0] / 10, 1.5 * floor)


@slow
@pytest.mark.parametrize("more", [{}, {**SERVO, "hardware.command": "trajectory"}], ids=str)
def test_200_noisy_laps_stay_accurate_without_drift_or_more_memory(more):
    blocks = []

    def count_memory(simulation, lap):
        log = simulation.corrector.send.__closure__
        learner = next(it.cell_contents for it in log if hasattr(it.cell_contents, "memory"))
        blocks.append(len(learner._log._batches) + len(simulation.corrector._corrections._changes))

    keys = {**LOADED, **SENSORS, **more, "plant.noise": 1e-5, "laps": 200}
    laps = run_laps(keys, meddle=count_memory)
    assert max(laps.errors[10:]) < 2 * laps.errors[9]
    trend = np.polyfit(np.arange(181), laps.ends[20:], 1)[0]
    assert np.abs(180 * trend).max() < 2 * np.pi / 2**17
    assert max(blocks) <= max(blocks[:30]) + 1


def test_learning_does_not_stop_a_slow_servo_that_gets_through_without_it():
    keys = {**ARM7, **LEARNS, "plant.servo_bandwidth": 15, "hardware.command": "position"}
    keys |= {"path.period": 3, "path.phase": 0, "controller.rate": 250, "ik.step": 0.02, "laps": 6}
    errors = run_laps(keys, "square").errors
    assert errors[-1] < errors[1] / 5


def test_the_lap_of_an_open_path_teaches_though_its_last_states_are_lost(tmp_path):
    np.savetxt(tmp_path / "line.csv", [[0, 0, 0], [0.05, 0, 0]], header="x y z")
    keys = {**LOADED, "path.shape": "file", "path.file": str(tmp_path / "line.csv"), "laps": 1}
    keys |= {"path.relative": True, "path.speed": 0.05, "path.phase": 0}
    keys |= dict.fromkeys(("path.size", "path.period"))

    def lose_the_end(simulation):
        send, end = simulation.corrector.send, plan_of(keys).path.duration - 0.008
        simulation.corrector.send = lambda it: send(
            LapSamples(
                *(column[it.times < end] for column in it[:4]), it.loop, it.slowed[it.times < end]
            )
        )

    laps = run_laps(keys, meddle=once(-1, lose_the_end))
    assert laps.simulation.learning._memory.laps == 1, laps.news
