"""Judges a joint motion with MuJoCo, which shares no code with the planner."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import mujoco
import numpy as np
from scipy.spatial.transform import Rotation

from robot_tracking.model.arrays import Array

_FAR = 0.5


class Referee:
    """An arm from its URDF, among obstacles written as in `scene.obstacles`."""

    def __init__(
        self, urdf: Path, tool: str, joints: Sequence[str], obstacles: Sequence[Mapping[str, Any]]
    ) -> None:
        root = ElementTree.parse(urdf).getroot()
        for link in root.findall("link"):
            for part in (*link.findall("visual"), *link.findall("inertial")):
                link.remove(part)
        for mesh in root.iter("mesh"):
            inside = mesh.get("filename", "").removeprefix("package://")
            mesh.set("filename", str(urdf.parent.parent / inside))
        options = {"fusestatic": "false", "strippath": "false", "boundmass": "1"}
        compiler = ElementTree.SubElement(ElementTree.SubElement(root, "mujoco"), "compiler")
        compiler.attrib.update(options, boundinertia="1")
        spec = mujoco.MjSpec.from_string(ElementTree.tostring(root, "unicode"))
        for obstacle in obstacles:
            _add(spec, obstacle)
        model = self._model = spec.compile()
        self._data, self._tool = mujoco.MjData(model), model.body(tool).id
        driven = [model.joint(name) for name in joints]
        self._slots = [joint.qposadr[0] for joint in driven]
        ranges = [joint.range if joint.limited[0] else (-np.inf, np.inf) for joint in driven]
        self.lower, self.upper = np.array(ranges).T
        # How many of the driven joints lie between the root and each geom.
        depth = np.zeros(model.nbody, dtype=int)
        for body in range(1, model.nbody):
            depth[body] = depth[model.body_parentid[body]]
            depth[body] += sum(joint.bodyid[0] == body for joint in driven)
        self._depth = depth[model.geom_bodyid]
        self._obstacles = range(len(obstacles))  # The world's geoms come first.
        self._links = range(len(obstacles), model.ngeom)

    def tool_poses(self, q: Array) -> tuple[Array, Array]:
        """The tool's positions and rotation matrices."""
        poses = [
            (data.xpos[self._tool].copy(), data.xmat[self._tool].copy())
            for data in map(self._at, q)
        ]
        return np.array([pose[0] for pose in poses]), np.reshape(
            [pose[1] for pose in poses], (-1, 3, 3)
        )

    def link_centers(self, q: Array) -> Array:
        """Where the shapes that move are, at one posture."""
        return self._at(q).geom_xpos[[geom for geom in self._links if self._depth[geom]]]

    def move(self, obstacle: int, position: Array) -> None:
        """Put an obstacle elsewhere."""
        self._model.geom_pos[obstacle] = position
        self._model.geom_sameframe[obstacle] = 0
        self._data = mujoco.MjData(self._model)

    def clearances(self, q: Array, only: int | None = None) -> Array:
        """At each posture, the least distance from a link that moves to any obstacle, or to one."""
        obstacles = self._obstacles if only is None else [only]
        return self._least(q, [(a, b) for a in self._links if self._depth[a] for b in obstacles])

    def self_clearances(self, q: Array) -> Array:
        """The same among links that are at least two joints apart."""
        pairs = combinations(self._links, 2)
        return self._least(
            q, [(a, b) for a, b in pairs if abs(self._depth[a] - self._depth[b]) > 1]
        )

    def _at(self, q: Array) -> Any:
        self._data.qpos[self._slots] = q
        mujoco.mj_kinematics(self._model, self._data)
        return self._data

    def _least(self, q: Array, pairs: list[tuple[int, int]]) -> Array:
        least, model = np.full(len(q), _FAR), self._model
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        for row, data in enumerate(map(self._at, q)):
            apart = np.linalg.norm(data.geom_xpos[first] - data.geom_xpos[second], axis=1)
            apart -= model.geom_rbound[first] + model.geom_rbound[second]
            for pair in apart.argsort():
                if apart[pair] > least[row]:
                    break
                distance = mujoco.mj_geomDistance(model, data, *pairs[pair], _FAR, None)
                least[row] = min(least[row], distance)
        return least


def _add(spec: Any, obstacle: Mapping[str, Any]) -> None:
    kinds = mujoco.mjtGeom
    if "box" in obstacle:
        kind, size = kinds.mjGEOM_BOX, np.array(obstacle["box"]) / 2
    elif "sphere" in obstacle:
        kind, size = kinds.mjGEOM_SPHERE, np.array([obstacle["sphere"], 0, 0])
    else:
        kind, size = kinds.mjGEOM_CYLINDER, np.array([*obstacle["cylinder"], 0]) * [1, 0.5, 0]
    turn = np.roll(Rotation.from_euler("xyz", obstacle.get("rpy", (0, 0, 0))).as_quat(), 1)
    spec.worldbody.add_geom(
        type=kind, size=size, pos=obstacle.get("position", (0, 0, 0)), quat=turn
    )
