"""Seeded path problems that are solvable by construction, and the verdict on a plan for one."""

from __future__ import annotations

from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.referee import Referee
from robot_tracking.assembly.plan import Plan
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.model.arrays import Array

GAPS = (0.003, 0.02)
"""How near [m] the motion that made a problem comes to each obstacle."""
_TORSO = """<robot><link name="floor"/><joint name="torso" type="prismatic">
<parent link="floor"/><child link="base_link"/><axis xyz="0 0 1"/>
<limit lower="0" upper="0.4" velocity="0.3" effort="1000"/></joint></robot>"""


def arm_file(joints: int, folder: Path) -> Path:
    """A bundled arm. For eight joints, `arm7` on a sliding torso, with two continuous joints."""
    if joints < 8:
        return bundled_arms()[f"arm{joints}"]
    urdf = ElementTree.parse(bundled_arms()["arm7"])
    for joint in urdf.findall("joint"):
        if joint.get("name") in ("joint3", "joint7"):
            joint.set("type", "continuous")
            for end in ("lower", "upper"):
                del joint.findall("limit")[0].attrib[end]
    urdf.getroot().extend(ElementTree.fromstring(_TORSO))
    urdf.write(folder / "arm8.urdf")
    return folder / "arm8.urdf"


def make_problem(seed: int, folder: Path, waypoints: int = 200) -> dict[str, Any]:
    """The keys of a problem: the tool's path in a random smooth joint motion, among obstacles.

    Seeds take turns at six, seven and eight joints, and the odd ones are closed. The motion may
    cross singularities.
    """
    random, size, closed = np.random.default_rng(seed), 6 + seed % 3, bool(seed % 2)
    urdf = arm_file(size, folder)
    joints = ["torso"] * (size == 8) + [f"joint{n + 1}" for n in range(min(size, 7))]
    obstacles = [_obstacle(random) for _ in range(random.integers(3, 7))]
    referee = Referee(urdf, "tool0", joints, obstacles)
    low, high = np.maximum(referee.lower, -np.pi), np.minimum(referee.upper, np.pi)
    scale, orders = np.minimum((high - low) / 2, 1.0), np.arange(1, 4)[:, None]
    for _ in range(10_000):
        middle = random.uniform(low, high)
        sizes = scale * random.normal(0, 0.5, (3, size)) / orders**2
        offsets = random.uniform(0, 2 * np.pi, (3, size))
        q, fine = (
            middle + np.sum(sizes * np.sin(orders * angles[:, None, None] + offsets), axis=1)
            for angles in (np.linspace(0, np.pi * (1 + closed), n) for n in (waypoints, 300))
        )
        is_inside = np.all(
            (fine > referee.lower + scale / 20) & (fine < referee.upper - scale / 20)
        )
        if is_inside and referee.self_clearances(fine).min() > GAPS[0]:
            break
    for index, obstacle in enumerate(obstacles):
        obstacle["position"] = _just_clear(referee, index, fine, random).tolist()
    position, rotation = referee.tool_poses(q)
    rows, file = (
        np.hstack([position, Rotation.from_matrix(rotation).as_quat()]),
        folder / f"{seed}_{waypoints}.csv",
    )
    np.savetxt(file, rows, "%.12f", ",", header="x,y,z,qx,qy,qz,qw", comments="")
    return {
        "robot.urdf": str(urdf),
        "robot.tool": "tool0",
        "path.shape": "file",
        "path.file": str(file),
        "laps": 2 if closed else 1,
        "hardware.command": "position",
        "scene.obstacles": obstacles,
    }


def _obstacle(random: np.random.Generator) -> dict[str, Any]:
    shapes = (
        {"box": random.uniform(0.02, 0.35, 3).tolist()},
        {"sphere": random.uniform(0.04, 0.15)},
        {"cylinder": [random.uniform(0.02, 0.08), random.uniform(0.2, 0.8)]},
    )
    return {**shapes[random.integers(3)], "rpy": random.uniform(-3, 3, 3).tolist()}


def _just_clear(referee: Referee, index: int, q: Array, random: np.random.Generator) -> Array:
    """A place for an obstacle that comes from afar towards a link, until the motion is near."""
    gap, aim = random.uniform(*GAPS), random.choice(referee.link_centers(random.choice(q)))
    direction = random.normal(size=3)
    direction /= np.linalg.norm(direction)
    away = 2.5
    for _ in range(40):
        referee.move(index, aim + away * direction)
        room = referee.clearances(q, index).min() - gap
        if room < 5e-4:
            break
        away -= room
    return aim + away * direction


def faults_of(plan: Plan, samples: int = 1500) -> list[str]:
    """What MuJoCo finds wrong with a plan's travel, and with the motion of its inverter."""
    assert plan.path is not None
    path, settings = plan.path, plan.settings
    obstacles = settings.by_name()["scene.obstacles"] or ()
    referee = Referee(_urdf_of(plan), plan.robot.tool, plan.robot.joints, obstacles)
    steps = max(samples, int(min(path.duration / 0.01, 20_000)))
    knots = plan.inverter().follow(path, np.linspace(0.0, path.duration, steps))
    times = np.linspace(0.0, path.duration, samples + 7)  # Not at the knots.
    q, wanted = knots.sample(times).q, path.sample(times)
    position, rotation = referee.tool_poses(q)
    turn = Rotation.from_matrix(wanted.rotation.swapaxes(1, 2) @ rotation).as_rotvec()
    halts = [plan.start, *plan.trajectory.joints.via, plan.initial]
    q = np.vstack([*map(np.linspace, halts[:-1], halts[1:], [300] * len(halts)), q])
    ends = knots.sample(path.lap_starts).q
    found = {
        "it leaves the path": np.linalg.norm(position - wanted.position, axis=1).max() > 1e-4,
        "it turns the tool": np.abs(turn[:, plan.task.angular]).max(initial=0.0) > 2e-4,
        "it passes a limit": np.any((q < referee.lower) | (q > referee.upper)),
        "it is too fast": np.any(np.abs(knots.v) > plan.robot.limits.velocity),
        "it hits an obstacle": referee.clearances(q).min() <= settings.scene.clearance,
        "it hits itself": referee.self_clearances(q).min() <= 0,
        "it drifts": path.shape.closed and np.ptp(ends, axis=0).max() > 1e-5,
    }
    return [fault for fault, is_so in found.items() if is_so]


def _urdf_of(plan: Plan) -> Path:
    urdf = plan.settings.robot.urdf or "arm7"
    return bundled_arms().get(urdf, Path(urdf))
