"""The report's 3-D view: the arm, the desired path and the tool's path, to turn and to play."""

from dataclasses import replace

import numpy as np
import pinocchio as pin

from robot_tracking.analysis.measure import Trace
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot
from robot_tracking.model.view.scenery import FLOOR, TCP, Scenery
from robot_tracking.model.view.visuals import Visual, arm_length, link_looks
from robot_tracking.report.arm_mesh import ArmMesh, arm_mesh
from robot_tracking.report.mesh_files import MeshFiles
from robot_tracking.report.plots import COLORS, INK, Curve, Figure, line_3d, plot_3d

_ORANGE = (0.91, 0.44, 0.04, 1.0)
_LIGHTING = {"ambient": 0.55, "diffuse": 0.6, "specular": 0.15, "roughness": 0.6, "fresnel": 0.05}
_EPSILONS = {"vertexnormalsepsilon": 0, "facenormalsepsilon": 0}  # Or small parts turn black.


def arm_view(robot: Robot, trace: Trace, scenery: Scenery) -> Figure:
    """The figure. arm.js poses its first curve, the mesh, from `animation`."""
    postures, files = trace.q[:: len(trace.q) // 24 + 1], MeshFiles()
    looks = link_looks(robot, lambda file: files.read(file) is not None)
    visuals = [visual for look in looks.values() for visual in look.visuals]
    ball = Visual(robot.tool, "sphere", (arm_length(robot) / 110,), robot.tcp, _ORANGE)
    mesh = arm_mesh(robot, [*visuals, *scenery.solids.get(TCP, ()), ball], files)
    curves = [
        _triangles(mesh) | {"hoverinfo": "skip"},
        line_3d(broken(trace.times, trace.position), "tool", COLORS[1], 6),
    ]
    desired = trace.desired[~np.isnan(trace.desired[:, 0])]
    if len(desired):
        curves.append(line_3d(broken(trace.times, trace.desired), "desired", INK, 2))
    fixed, things = _scenery(robot, scenery, files)
    curves += fixed
    core = np.vstack([trace.position, desired, *map(robot.skeleton, postures)])
    surface = np.vstack([things, *(_posed(robot, mesh, q) for q in postures)])
    margin = 0.2 * np.ptp(core, axis=0).max() + 0.01  # A long rail is cut off, and not the frame.
    margin *= 3 if len(things) else 1  # Obstacles within reach are in the view.
    low = np.clip(surface.min(axis=0), core.min(axis=0) - margin, core.min(axis=0))
    high = np.clip(surface.max(axis=0), core.max(axis=0), core.max(axis=0) + margin)
    sides = np.maximum(high - low, 0.2 * np.max(high - low)) + 0.08 * np.max(high - low)
    ranges = np.column_stack([low + high - sides, low + high + sides]) / 2
    scene = {
        f"{axis}axis": {"range": ends} for axis, ends in zip("xyz", ranges.tolist(), strict=True)
    }
    scene["zaxis"] |= {"showbackground": True, "backgroundcolor": "#eef2f7"}
    figure = plot_3d(
        "",
        curves,
        ("x [m]", "y [m]", "z [m]"),
        aspectmode="manual",
        aspectratio=_xyz(1.6 * sides / np.linalg.norm(sides)),
        camera={"eye": _xyz(_viewpoint(trace.position)), "center": _xyz(np.array([0, 0, -0.1]))},
        uirevision=1,  # Keeps the user's view while the arm moves.
        **scene,
    )
    animation = {
        "times": trace.times,
        "q": trace.q @ robot.coupling.T + robot.offset,
        "joints": [
            {
                "placement": placement.homogeneous[:3].ravel().tolist(),
                "axis": joint.axis.tolist(),
                "prismatic": joint.kind == "prismatic",
            }
            for joint, placement in zip(
                robot.moving, list(robot.model.jointPlacements)[1:], strict=True
            )
        ],
        "vertices": mesh.vertices,
        "bodies": mesh.bodies,
    }
    return replace(figure, animation=animation)


def broken(times: Array, rows: Array) -> Array:
    """The rows of a trace, with NaN where laps are left out, so that no line joins the parts."""
    if len(times) < 3:
        return rows
    steps = np.diff(times)
    return np.insert(rows, np.flatnonzero(steps > 10 * np.median(steps)) + 1, np.nan, axis=0)


def _triangles(mesh: ArmMesh) -> Curve:
    return {
        "type": "mesh3d",
        **dict(zip("ijk", mesh.triangles.T, strict=True)),
        "vertexcolor": mesh.colors,
        "flatshading": True,
        "lighting": _LIGHTING | _EPSILONS,
        "lightposition": {"x": 1e4, "y": 2e4, "z": 1e4},
    }


def _scenery(robot: Robot, scenery: Scenery, files: MeshFiles) -> tuple[list[Curve], Array]:
    """A curve for each thing that stands still, and the points that the view should take in."""
    curves, points = [], [np.zeros((0, 3))]
    for name, visuals in scenery.solids.items():
        if name != TCP and len((mesh := arm_mesh(robot, visuals, files)).triangles):
            style = {"name": name, "showlegend": True, "opacity": visuals[0].color[3]}
            place = dict(zip("xyz", mesh.vertices.T, strict=True))
            curves.append(_triangles(mesh) | place | style | {"color": mesh.colors[0]})
            # The floor is wider than the view need be.
            points.append(mesh.vertices.mean(axis=0)[None] if name == FLOOR else mesh.vertices)
    if scenery.waypoints is not None:
        curves.append(line_3d(scenery.waypoints, "waypoints", COLORS[0], 2, "dot"))
    if scenery.slowed is not None:
        pieces = np.insert(scenery.slowed, 2, np.nan, axis=1).reshape(-1, 3)
        curves.append(line_3d(pieces, "slowed", COLORS[3], 10))
    return curves, np.vstack(points)


def _posed(robot: Robot, mesh: ArmMesh, q: Array) -> Array:
    data = robot.model.createData()
    pin.forwardKinematics(robot.model, data, robot.configuration(q))
    poses = np.array([pose.homogeneous[:3] for pose in data.oMi])[mesh.bodies]
    return np.einsum("nij,nj->ni", poses[:, :, :3], mesh.vertices) + poses[:, :, 3]


def _viewpoint(path: Array) -> Array:
    """From above and to the side of the tool, and never edge-on to a flat path."""
    middle = path.mean(axis=0)
    normal = np.linalg.eigh((path - middle).T @ (path - middle))[1][:, 0]
    aside = np.linalg.norm(middle[:2]) > 0.2 * np.ptp(path, axis=0).max()
    heading = np.arctan2(middle[1], middle[0]) if aside else 0.0
    turns = heading + np.radians([-40, -65, 40, 65, -90, -15])
    eyes = np.column_stack([np.cos(turns), np.sin(turns), np.full(len(turns), 0.55)])
    return 1.7 * eyes[np.argmax(np.minimum(np.abs(eyes @ normal), 0.8).round(1))]


def _xyz(vector: Array) -> dict[str, float]:
    return dict(zip("xyz", vector.tolist(), strict=True))
