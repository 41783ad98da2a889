"""The figures that each of the four papers draws, for one run or several overlaid."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from robot_tracking.analysis.measure import Measurement, Trace
from robot_tracking.analysis.reference_log import ReferenceLog, joint_reference_at
from robot_tracking.model.arrays import Array
from robot_tracking.model.poses import PoseSample
from robot_tracking.report.page import Section
from robot_tracking.report.plots import (
    INK,
    TIME,
    Curve,
    Figure,
    color,
    line,
    line_3d,
    plain,
    plot,
    plot_3d,
)
from robot_tracking.settings.scenario import Settings


class _Run(NamedTuple):
    label: str
    measured: Measurement
    settings: Settings
    trace: Trace
    ink: str

    def name(self, curve: str) -> str:
        return f"{curve}, {self.label}" if self.label else curve

    def effort(self, joint: int) -> Curve:
        times, values = self.measured.effort.curve(joint)
        tracking = times <= self.measured.end_time
        return line(times[tracking], values[tracking], self.label, self.ink)

    def joint(self, index: int) -> str:
        robot = self.measured.robot
        return f"{robot.joints[index]} [{robot.units[index]}]"


def paper_section(paper: str, runs: Sequence[tuple[str, Measurement, Settings]]) -> Section | None:
    """A paper's figures for runs given as a label, a measurement and a scenario each."""
    title, text, draw, fewest_joints = _PAPERS[paper]
    drawn: list[_Run] = []
    for label, measured, settings in runs:
        trace = measured.trace(measured.end_time)
        if measured.robot.size >= fewest_joints and len(trace.times) > 1:
            drawn.append(_Run(label, measured, settings, trace, color(len(drawn))))
    return Section(title, text, figures=draw(drawn)) if drawn else None


def path_plane(measured: Measurement, trace: Trace) -> list[int]:
    """The two root axes along which the path is widest."""
    known = trace.desired[~np.isnan(trace.desired[:, 0])]
    widths = np.ptp(known if len(known) else trace.position, axis=0)
    widths = widths + 1e-9 * np.isin(range(3), measured.task.linear)
    return sorted(np.argsort(widths)[1:].tolist())


def path_plot(title: str, curves: Sequence[Curve], plane: Sequence[int], width: str) -> Figure:
    """Paths on the axes of `path_plane`."""
    across, up = (f"{'xyz'[axis]} [m]" for axis in plane)
    return plot(title, curves, across, up, width, same_scale=True)


def _path(points: Array, columns: Sequence[int], name: str, ink: str, dash: str = "solid") -> Curve:
    return line(points[:, columns[0]], points[:, columns[1]], name, ink, dash)


def _getz_marsden(runs: list[_Run]) -> list[Figure]:
    plane = path_plane(runs[0].measured, runs[0].trace)
    workspace, joint_space = [], []
    estimates, states = list[Curve](), list[Curve]()
    for run in runs:
        measured, trace, robot = run.measured, run.trace, run.measured.robot
        stamps = measured.stamps(trace.times)
        estimate = joint_reference_at(
            measured.survey.bag, robot.joints, measured.clock.read(stamps)
        )
        root, root_rate = _exact_root(
            measured, stamps, np.where(np.isnan(estimate), trace.q, estimate)
        )
        for name, q, ink, dash in (
            ("arm θ", trace.q, run.ink, "solid"),
            ("estimate θ̂", estimate, run.ink if run.label else color(1), "dash"),
            ("exact θ*", root, run.ink if run.label else INK, "dot"),
        ):
            workspace.append(_path(robot.tool_poses(q)[0], plane, run.name(name), ink, dash))
            joint_space.append(_path(q, (0, 1), run.name(name), ink, dash))
        root_rate *= measured.clock.rates(stamps)[:, None]
        state = np.hstack([trace.q - root, trace.v - root_rate])
        for curves, error in ((estimates, estimate - root), (states, state)):
            curves.append(line(trace.times, np.linalg.norm(error, axis=1), run.label, run.ink))
    first, second = runs[0].joint(0), runs[0].joint(1)
    return [
        path_plot("Figure 2: workspace paths", workspace, plane, "half"),
        plot("Figure 3: joint space paths", joint_space, first, second, "half", same_scale=True),
        plot("Figure 4, top: the estimate's error", estimates, TIME, "‖θ̂ − θ*‖ [rad]", "half"),
        plot(
            "Figure 4, bottom: the arm's error in position and velocity",
            states,
            TIME,
            "norm [rad, rad/s]",
            "half",
        ),
    ]


def _exact_root(measured: Measurement, stamps: Array, near: Array) -> tuple[Array, Array]:
    """θ* and its rate by Newton's method, from the end backwards to keep to the final branch."""
    root, rate, q = np.full(near.shape, np.nan), np.full(near.shape, np.nan), near[-1]
    targets: list[tuple[int, PoseSample]] = []
    if reference := ReferenceLog.open(measured.survey, measured.robot):
        # A few hundred stamps at a time, so that the reference is never held whole.
        for start in range(0, len(stamps), 200):
            covered, poses = reference.sample(stamps[start : start + 200])
            if poses is not None:
                rows = (start + np.flatnonzero(covered)).tolist()
                targets += [(row, poses[index]) for index, row in enumerate(rows)]
    for row, target in reversed(targets):
        for _ in range(20):
            at = measured.task.linearize(q, target)
            wanted = np.column_stack([at.residual, at.target_rate])
            step, velocity = np.linalg.lstsq(at.jacobian, wanted, rcond=None)[0].T
            q = q - step / max(1.0, 2 * float(np.abs(step).max()))
            if np.abs(step).max() < 1e-7:
                root[row], rate[row] = q, velocity
                break
    return root, rate


def _moreno_valenzuela(runs: list[_Run]) -> list[Figure]:
    first = runs[0]
    plane = path_plane(first.measured, first.trace)
    paths = [_path(run.trace.position, plane, run.name("tool"), run.ink) for run in runs]
    paths.append(_path(first.trace.desired, plane, "desired", INK, "dot"))
    figures = [path_plot("Figure 2: the path in Cartesian coordinates", paths, plane, "full")]
    for number, axis in enumerate(plane, start=1):
        curves = [
            line(run.trace.times, run.trace.position[:, axis], run.name("tool"), run.ink)
            for run in runs
        ]
        curves.append(line(first.trace.times, first.trace.desired[:, axis], "desired", INK, "dot"))
        figures.append(plot(f"Figure 3: y{number}(t)", curves, TIME, f"{'xyz'[axis]} [m]", "half"))
    volts = first.settings.plant.engine == "direct_drive"
    for joint in range(2):
        curves = [run.effort(joint) for run in runs]
        label = "voltage [V]" if volts else f"effort [{first.measured.robot.effort_units[joint]}]"
        figures.append(plot(f"Figure 4: u{joint + 1}(t)", curves, TIME, label, "half"))
    return figures


def _gilbert_ha(runs: list[_Run]) -> list[Figure]:
    return [
        plot(
            f"Recovery in {name}",
            [line(*run.measured.errors.curve(index), run.label, run.ink) for run in runs],
            TIME,
            f"error [{unit}]",
            "half",
            log=True,
        )
        for index, (name, unit) in enumerate((("position", "m"), ("orientation", "rad")))
    ]


def _roberts_maciejewski(runs: list[_Run]) -> list[Figure]:
    labels = [runs[0].joint(index) for index in range(3)]
    curves = [line_3d(run.trace.q[:, :3], run.name("joint path"), run.ink, 5) for run in runs]
    curves += filter(None, map(_stable_surface, runs))
    camera = {"eye": {"x": 1.3, "y": -1.6, "z": 0.7}, "center": {"x": 0, "y": 0, "z": -0.15}}
    figures = [plot_3d("Figure 3: the path in joint space", curves, labels, camera=camera)]
    for pair in ((0, 1), (0, 2), (1, 2)):
        views = [_path(run.trace.q, pair, run.label, run.ink) for run in runs]
        across, up = (labels[index] for index in pair)
        figures.append(
            plot(
                f"Figure 4: seen along joint {4 - sum(pair)}",
                views,
                across,
                up,
                "third",
                same_scale=True,
            )
        )
    angles, speeds, corners = [], [], np.zeros(0)
    for run in runs:
        distance, q, speed, corners = _first_lap(run)
        angles.append(line(distance, q[:, 2], run.label, run.ink))
        speeds.append(line(distance, speed, run.label, run.ink))
    along = "the tool's place in the first lap [m]"
    for title, drawn, label in (
        ("Figure 5: the third joint", angles, labels[2]),
        ("Figure 6: the joint speed, for a tool at 1 m/s", speeds, "‖q̇‖ [rad/s, m/s]"),
    ):
        figures.append(plot(title, drawn, along, label, "half"))
        if runs[-1].settings.path.shape == "square":
            names = [f"{name} ({abs(at):.3g})" for name, at in zip("ABCDA", corners, strict=True)]
            figures[-1].layout["xaxis"]["range"] = [-0.02 * corners[-1], 1.02 * corners[-1]]
            figures[-1].layout["xaxis"] |= {"tickvals": corners.tolist(), "ticktext": names}
    return figures


def _first_lap(run: _Run) -> tuple[Array, Array, Array, Array]:
    """The tool's distance along the lap, q, ‖dq/ds‖, and the distance at each quarter.

    The paper's tool moves at a constant speed, and ours stops at the corners.
    """
    trace, schedule = run.trace, run.measured.schedule
    times = run.measured.path_times(run.measured.stamps(trace.times))
    distance = np.append(0.0, np.cumsum(np.linalg.norm(np.diff(trace.position, axis=0), axis=1)))
    distance -= np.interp(0.0, times, distance)
    steps = np.gradient(distance)
    moving = steps > 0.01 * steps.max()
    speed = np.linalg.norm(np.gradient(trace.q, axis=0), axis=1) / np.where(moving, steps, np.nan)
    lap = (times >= 0) & (times <= (schedule.period or np.inf))
    corners = np.interp(np.linspace(0, schedule.period, 5), times, distance)
    return distance[lap], trace.q[lap], speed[lap], corners


def _stable_surface(run: _Run) -> Curve | None:
    """The surface in joint space on which a repeatable inverse keeps a three-joint arm."""
    q, settings = run.trace.q, run.settings
    if q.shape[1] != 3 or run.measured.task.spare != 1:
        return None
    if settings.ik.inverse == "repeatable" and settings.ik.rows is not None:
        # The plane V (q − q₀) = 0, over a rectangle that holds the path.
        basis = np.linalg.svd(np.array(settings.ik.rows, float))[2][1:]
        flat = (q - q[0]) @ basis.T
        grid = np.meshgrid(*np.linspace(flat.min(0) - 0.3, flat.max(0) + 0.3, 2).T)
        points = q[0] + np.stack(grid, axis=2) @ basis
    elif settings.ik.inverse == "ppr_optimal":
        # The inverse's null vector depends on θ₃ alone, and has no part along (1, −k, 0). So its
        # surface is the path swept in that direction.
        sweep = np.array([1.0, -(settings.ik.k or 0.0), 0.0])
        sweep /= np.linalg.norm(sweep)
        order = np.argsort(q[:, 2])
        levels = np.linspace(q[:, 2].min(), q[:, 2].max(), 40)
        profile = q[order[np.searchsorted(q[order, 2], levels)]]
        ends = np.array([(q @ sweep).min() - 0.3, (q @ sweep).max() + 0.3])
        points = profile[:, None] + (ends - (profile @ sweep)[:, None])[:, :, None] * sweep
    else:
        return None
    return {
        "type": "surface",
        **{axis: points[:, :, index].tolist() for index, axis in enumerate("xyz")},
        "name": plain(run.name("stable surface")),
        "colorscale": [[0, run.ink], [1, run.ink]],
        "opacity": 0.25,
        "showscale": False,
        "showlegend": True,
        "hoverinfo": "skip",
    }


_PAPERS: dict[str, tuple[str, str, Callable[[list[_Run]], list[Figure]], int]] = {
    "getz_marsden": (
        "Getz and Marsden's figures",
        "The arm, the dynamic inverter's estimate and the exact solution.",
        _getz_marsden,
        2,
    ),
    "moreno_valenzuela": (
        "Moreno-Valenzuela and Orozco-Manríquez's figures",
        "Tracking with no velocity signal.",
        _moreno_valenzuela,
        2,
    ),
    "gilbert_ha": (
        "Gilbert and Ha's claim",
        "The paper has no plot. An exact law makes the error decay as a linear system's does.",
        _gilbert_ha,
        1,
    ),
    "roberts_maciejewski": (
        "Roberts and Maciejewski's figures",
        "A repeatable inverse keeps the joints on a stable surface, so their path closes.",
        _roberts_maciejewski,
        3,
    ),
}
