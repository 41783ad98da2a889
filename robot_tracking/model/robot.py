"""The chain from a URDF's root to its tool, as a Pinocchio model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pinocchio as pin

from robot_tracking.errors import InputError, suggest
from robot_tracking.model.arrays import Array
from robot_tracking.model.description import Description, Joint
from robot_tracking.model.limits import Limits

MAX_JOINTS = 64
STANDARD_GRAVITY = (0.0, 0.0, -9.81)
_ROOT_AXES = pin.ReferenceFrame.LOCAL_WORLD_ALIGNED
_ALIGNED_REVOLUTE = {
    (1, 0, 0): pin.JointModelRX,
    (0, 1, 0): pin.JointModelRY,
    (0, 0, 1): pin.JointModelRZ,
}


class Robot:
    """An arm's kinematics, in terms of its independent joints q, ordered from root to tool.

    Pinocchio's model has one coordinate for each joint of `moving`, continuous ones included:
    `configuration(q) = coupling @ q + offset`, which differs from q only if the chain has mimic
    joints. Joints off the chain are `locked`, as are those that the user has `held`, and their
    links' masses are kept. Every link is a frame of the model, listed in `link_frames`.

    "The tool" is the model's frame `tool_frame`, at the pose `tcp` in the link `tool`. Poses and
    Jacobians are in the root frame.
    """

    def __init__(
        self,
        description: Description,
        tool: str | None,
        gravity: tuple[float, ...] = STANDARD_GRAVITY,
        tcp: pin.SE3 | None = None,
        held: Mapping[str, float] | None = None,
    ) -> None:
        self.description = description
        self.root = description.root
        self.tool = _tool_link(description, tool)
        self.tcp = pin.SE3.Identity() if tcp is None else tcp
        self.held = _held_joints(description, held or {})
        self.moving = _moving_joints(description, self.tool, self.held)
        drives = [description.drive(joint.name) for joint in self.moving]
        self.joints = tuple(dict.fromkeys(drive.leader for drive in drives))
        self.size = len(self.joints)
        self.coupling = np.array(
            [[d.multiplier * (d.leader == name) for name in self.joints] for d in drives]
        )
        self.offset = np.array([drive.offset for drive in drives])
        self.coupled = any(joint.mimic for joint in self.moving)
        kinds = [description.joints[name].kind for name in self.joints]
        self.prismatic = np.array([kind == "prismatic" for kind in kinds])
        self.continuous = np.array([kind == "continuous" for kind in kinds])
        self.units = tuple("m" if sliding else "rad" for sliding in self.prismatic)
        self.effort_units = tuple("N" if sliding else "N·m" for sliding in self.prismatic)
        self.limits = self._limits()
        self.locked = self._locked()
        self.model, self.link_frames = self._build(gravity)
        self.tool_frame = self.link_frames[self.tool] if tcp is None else self._add_tcp()
        self._data = self.model.createData()
        self._zero = np.zeros(len(self.moving))

    def configuration(self, q: Array) -> Array:
        """Pinocchio's coordinates for the joint positions q."""
        return self.coupling @ q + self.offset if self.coupled else q

    def tool_pose(self, q: Array) -> tuple[Array, Array]:
        """The tool's position and rotation matrix."""
        pin.forwardKinematics(self.model, self._data, self.configuration(q))
        pose = pin.updateFramePlacement(self.model, self._data, self.tool_frame).homogeneous
        return pose[:3, 3], pose[:3, :3]

    def tool_poses(self, positions: Array) -> tuple[Array, Array]:
        """`tool_pose` for each row of `positions`: shapes (N, 3) and (N, 3, 3)."""
        poses = np.empty((len(positions), 4, 4))
        for row, configuration in enumerate(positions @ self.coupling.T + self.offset):
            pin.forwardKinematics(self.model, self._data, configuration)
            poses[row] = pin.updateFramePlacement(
                self.model, self._data, self.tool_frame
            ).homogeneous
        return poses[:, :3, 3], poses[:, :3, :3]

    def tool_jacobian(self, q: Array) -> tuple[Array, Array, Array]:
        """The tool's position and rotation, and J with twist = J q̇ (linear, then angular)."""
        model, data = self.model, self._data
        jacobian = pin.computeFrameJacobian(
            model, data, self.configuration(q), self.tool_frame, _ROOT_AXES
        )
        pose = pin.updateFramePlacement(model, data, self.tool_frame).homogeneous
        return pose[:3, 3], pose[:3, :3], self._per_joint(jacobian)

    def tool_bias(self, q: Array, v: Array) -> Array:
        """J̇ q̇: the tool's classical acceleration when q̈ = 0."""
        rates = self.coupling @ v if self.coupled else v
        pin.forwardKinematics(self.model, self._data, self.configuration(q), rates, self._zero)
        return pin.getFrameClassicalAcceleration(
            self.model, self._data, self.tool_frame, _ROOT_AXES
        ).vector

    def jacobian_rate(self, q: Array, v: Array) -> Array:
        """J̇ while the joints move at v."""
        model, data = self.model, self._data
        pin.computeJointJacobiansTimeVariation(
            model, data, self.configuration(q), self.coupling @ v
        )
        return self._per_joint(
            pin.getFrameJacobianTimeVariation(model, data, self.tool_frame, _ROOT_AXES)
        )

    def skeleton(self, q: Array) -> Array:
        """The origins of the root, each moving joint and the tool: a stick figure of the arm."""
        tool = self.tool_pose(q)[0]
        return np.array([*(pose.translation for pose in self._data.oMi), tool])

    def fixed_frame(self, link: str) -> pin.SE3 | None:
        """A link's pose in the root frame. None if there is no such link, or if q moves it."""
        if link not in self.link_frames:
            return None
        drives = (self.description.drive(joint.name) for joint in self.description.chain(link))
        if any(drive.leader in self.joints for drive in drives):
            return None
        return self.model.frames[self.link_frames[link]].placement.copy()

    def _per_joint(self, columns: Array) -> Array:
        if columns.ndim == 1:  # Pinocchio flattens a single column.
            columns = columns[:, None]
        return columns @ self.coupling if self.coupled else columns

    def _limits(self) -> Limits:
        leaders = [self.description.joints[name] for name in self.joints]
        lower, upper, velocity, effort = np.array(
            [(joint.lower, joint.upper, joint.velocity, joint.effort) for joint in leaders]
        ).T.copy()
        for row, column in zip(*np.nonzero(self.coupling), strict=True):
            joint, ratio = self.moving[row], self.coupling[row, column]
            ends = (np.array([joint.lower, joint.upper]) - self.offset[row]) / ratio
            lower[column] = max(lower[column], ends.min())
            upper[column] = min(upper[column], ends.max())
            velocity[column] = min(velocity[column], joint.velocity / abs(ratio))
        for name, low, high in zip(self.joints, lower, upper, strict=True):
            if low >= high:
                raise InputError(
                    f"robot.urdf: the limits in {self.description.source.name} leave joint "
                    f"'{name}' no room to move. Widen them, or make the joint fixed."
                )
        unlimited = np.full(self.size, np.inf)
        return Limits(lower, upper, velocity, effort, unlimited, unlimited.copy())

    def _locked(self) -> dict[str, float]:
        joints, moving = self.description.joints, {joint.name for joint in self.moving}
        locked = {}
        for joint in joints.values():
            if joint.movable and joint.name not in moving:
                drive = self.description.drive(joint.name)
                rest = min(max(0.0, joints[drive.leader].lower), joints[drive.leader].upper)
                position = self.held.get(drive.leader, rest)
                locked[joint.name] = drive.multiplier * position + drive.offset
        return locked

    def _build(self, gravity: tuple[float, ...]) -> tuple[pin.Model, dict[str, int]]:
        model = pin.Model()
        model.gravity = pin.Motion(np.array(gravity, dtype=float), np.zeros(3))
        moving = {joint.name for joint in self.moving}
        bodies = {self.root: (0, pin.SE3.Identity())}
        for joint in self.description.joints.values():
            body, parent_in_body = bodies[joint.parent]
            pose = parent_in_body * joint.child_in_parent(self.locked.get(joint.name, 0.0))
            if joint.name in moving:
                body = model.addJoint(body, _joint_model(joint), pose, joint.name)
                pose = pin.SE3.Identity()
            bodies[joint.child] = (body, pose)
        frames = {}
        for name, (body, pose) in bodies.items():
            inertia = self.description.links[name].inertia
            if inertia is not None:
                model.appendBodyToJoint(body, inertia, pose)
            frames[name] = model.addFrame(pin.Frame(name, body, 0, pose, pin.FrameType.BODY))
        return model, frames

    def _add_tcp(self) -> int:
        link = self.model.frames[self.link_frames[self.tool]]
        pose = link.placement * self.tcp
        return self.model.addFrame(
            pin.Frame("tcp", link.parentJoint, 0, pose, pin.FrameType.OP_FRAME)
        )


def _joint_model(joint: Joint) -> pin.JointModel:
    if joint.kind == "prismatic":
        return pin.JointModelPrismaticUnaligned(joint.axis)
    aligned = _ALIGNED_REVOLUTE.get(tuple(joint.axis))
    return aligned() if aligned else pin.JointModelRevoluteUnaligned(joint.axis)


def _tool_link(description: Description, tool: str | None) -> str:
    likely, name = description.likely_tools(), description.source.name
    if not likely:
        raise InputError(f"robot.urdf: {name} has no moving joint. Give the URDF of an arm.")
    if tool is None:
        raise InputError(
            f"robot.tool: say which frame of {name} tracks the path, as in "
            f"robot.tool:={likely[0]}. Likely frames: {', '.join(likely)}."
        )
    if tool in description.links:
        return tool
    if tool in description.joints:
        return description.joints[tool].child
    links = dict.fromkeys([*likely, *description.links])
    raise InputError(f"robot.tool: '{tool}' is not a frame of {name}. {suggest(tool, links)}")


def _held_joints(description: Description, held: Mapping[str, float]) -> dict[str, float]:
    movable = {name: joint for name, joint in description.joints.items() if joint.movable}
    for name, position in held.items():
        joint = movable.get(name)
        if joint is None:
            raise InputError(
                f"robot.locked: '{name}' is not a moving joint of {description.source.name}. "
                + suggest(name, movable)
            )
        if joint.mimic:
            leader = description.drive(name).leader
            raise InputError(f"robot.locked: '{name}' mimics '{leader}'. Lock that one.")
        if not joint.lower <= position <= joint.upper:
            raise InputError(
                f"robot.locked: {name} is at {position:g}, outside its limits of "
                f"{joint.lower:g} to {joint.upper:g}. Lock it inside them."
            )
    return dict(held)


def _moving_joints(description: Description, tool: str, held: Mapping[str, float]) -> list[Joint]:
    chain = [joint for joint in description.chain(tool) if joint.kind != "fixed"]
    for joint in chain:
        if not joint.movable:
            raise InputError(
                f"robot.urdf: joint '{joint.name}', between the root and '{tool}', is "
                f"{joint.kind}. Make it fixed, or write it as revolute and prismatic joints."
            )
    if not chain:
        raise InputError(
            f"robot.tool: no joint moves '{tool}'. "
            f"Likely frames: {', '.join(description.likely_tools())}."
        )
    chain = [joint for joint in chain if description.drive(joint.name).leader not in held]
    if not chain:
        raise InputError(f"robot.locked: no joint is left to move '{tool}'. Lock fewer.")
    if len(chain) > MAX_JOINTS:
        raise InputError(
            f"robot.tool: {len(chain)} joints lead to '{tool}', and the limit is {MAX_JOINTS}. "
            "Make some of them fixed, or choose a frame nearer the root."
        )
    return chain
