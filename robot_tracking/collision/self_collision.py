"""Whether an arm touches itself, from its URDF's collision geometry."""

import numpy as np
import pinocchio as pin

from robot_tracking.collision.solids import LIBRARY, Transform, link_solids
from robot_tracking.io.urdf.srdf import AllowedContacts
from robot_tracking.model.arrays import Array
from robot_tracking.model.robot import Robot

_TRIAL_POSES = 40
_MOST_CLEAR_POSES = 2


class SelfCollision:
    """Tests the links of a robot against each other, with Pinocchio's collision library.

    Links are not tested if they are on one rigid body, if one moving joint joins them, if they are
    `allowed` to touch, or if they touch in nearly every pose, which means that their geometry was
    drawn to overlap. `pairs` indexes the `solids` that are tested, and `active` says if any are.
    """

    def __init__(self, robot: Robot, allowed: AllowedContacts | None = None) -> None:
        self._robot, self.allowed = robot, allowed or AllowedContacts()
        self._data = robot.model.createData()
        self.solids, self.failures = link_solids(robot)
        self._bodies = np.array([solid.body for solid in self.solids], dtype=int)
        self.pairs = np.empty((0, 2), dtype=int)
        if self.solids:
            self._in_body = np.array([solid.in_body for solid in self.solids])
            self._centers = np.array([[*solid.shape.aabb_center, 1.0] for solid in self.solids])
            self._radii = np.array([solid.shape.aabb_radius for solid in self.solids])
            self._request = LIBRARY.CollisionRequest()
            self.pairs = self._pairs_that_can_part()
        self.active = len(self.pairs) > 0

    @property
    def unchecked(self) -> str | None:
        """A sentence on what could not be loaded, if anything."""
        if not self.failures:
            return None
        names = list(self.failures)
        more = f" and {len(names) - 4} more" if len(names) > 4 else ""
        which = f" for {', '.join(names[:4])}{more}" if self.solids else ""
        return f"Self-collision was not checked{which}: {self.failures[names[0]]}."

    def contact(self, q: Array) -> tuple[str, str] | None:
        """Two links that touch at the joint positions q, the one nearer the root first."""
        if not self.active:
            return None
        poses = self._poses(q)
        for first, second in self.pairs[self._near(poses, self.pairs)]:
            if self._touch(poses, first, second):
                return self.solids[first].name, self.solids[second].name
        return None

    def _poses(self, q: Array) -> Array:
        pin.forwardKinematics(self._robot.model, self._data, self._robot.configuration(q))
        return np.array([pose.homogeneous for pose in self._data.oMi])[self._bodies] @ self._in_body

    def _near(self, poses: Array, pairs: Array) -> Array:
        """Which pairs' bounding spheres meet. Only those need the exact test."""
        centers = np.einsum("nij,nj->ni", poses, self._centers)
        first, second = pairs.T
        distance = np.linalg.norm(centers[first] - centers[second], axis=1)
        return distance <= self._radii[first] + self._radii[second]

    def _touch(self, poses: Array, first: int, second: int) -> bool:
        one, other = (Transform(poses[i, :3, :3], poses[i, :3, 3]) for i in (first, second))
        shapes = self.solids[first].shape, self.solids[second].shape
        result = LIBRARY.CollisionResult()
        return bool(LIBRARY.collide(shapes[0], one, shapes[1], other, self._request, result))

    def _pairs_that_can_part(self) -> Array:
        # The bodies form one chain and are numbered along it.
        pairs = np.argwhere(self._bodies[None, :] - self._bodies[:, None] > 1)
        names = [solid.name for solid in self.solids]
        pairs = pairs[[not self.allowed.between_links(names[i], names[j]) for i, j in pairs]]
        links = np.array([self._robot.link_frames[solid.name] for solid in self.solids])
        groups = np.unique(links[pairs] @ [links.max() + 1, 1], return_inverse=True)[1]
        clear = np.zeros(len(pairs), dtype=int)
        for q in _trial_poses(self._robot):
            doubtful = np.flatnonzero(clear[groups] <= _MOST_CLEAR_POSES)
            poses = self._poses(q)
            touching = np.zeros(len(pairs), dtype=bool)
            for pair in doubtful[self._near(poses, pairs[doubtful])]:
                touching[groups[pair]] = touching[groups[pair]] or self._touch(poses, *pairs[pair])
            clear += ~touching
        return pairs[clear[groups] > _MOST_CLEAR_POSES]


def _trial_poses(robot: Robot) -> Array:
    span = np.where(robot.prismatic, 2.0, 2 * np.pi)
    lower, upper = robot.limits.lower, robot.limits.upper
    lower = np.where(np.isfinite(lower), lower, np.minimum(upper - span, -span / 2))
    upper = np.where(np.isfinite(upper), upper, lower + span)
    return np.random.default_rng(0).uniform(lower, upper, (_TRIAL_POSES, robot.size))
