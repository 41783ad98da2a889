"""The links and joints of a URDF, validated, with its quirks resolved.

Pinocchio's parser refuses a revolute joint without <limit>, and its exception names no element:
the cause goes to stderr. So the XML is read here.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np
import pinocchio as pin

from robot_tracking.errors import InputError, suggest
from robot_tracking.io.urdf.urdf_source import UrdfSource, parse_xml
from robot_tracking.model.arrays import Array

MAX_LINKS = 2000
LARGEST_NUMBER = 1e9
JOINT_KINDS = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")


@dataclass(frozen=True)
class Link:
    """A link: its inertia in its own frame, if it has one, and its XML for the geometry."""

    name: str
    inertia: pin.Inertia | None
    element: Element


@dataclass(frozen=True)
class Mimic:
    """position = multiplier · (the leader's position) + offset."""

    leader: str
    multiplier: float
    offset: float


@dataclass(frozen=True)
class Joint:
    """A joint. A limit that is absent or zero is infinite here."""

    name: str
    kind: str
    parent: str
    child: str
    origin: pin.SE3
    axis: Array
    lower: float
    upper: float
    velocity: float
    effort: float
    damping: float
    friction: float
    mimic: Mimic | None

    @property
    def movable(self) -> bool:
        """Whether one number gives its position."""
        return self.kind in ("revolute", "continuous", "prismatic")

    def child_in_parent(self, position: float) -> pin.SE3:
        """The child link's pose in the parent link's frame."""
        if self.kind == "prismatic":
            return self.origin * pin.SE3(np.eye(3), self.axis * position)
        return self.origin * pin.SE3(pin.exp3(self.axis * position), np.zeros(3))


@dataclass(frozen=True)
class Description:
    """A URDF's tree. `joints` is ordered from the root outwards."""

    source: UrdfSource
    root: str
    links: dict[str, Link]
    joints: dict[str, Joint]

    def chain(self, link: str) -> list[Joint]:
        """The joints from the root to `link`, fixed ones included."""
        by_child = {joint.child: joint for joint in self.joints.values()}
        joints = []
        while link in by_child:
            joints.append(by_child[link])
            link = by_child[link].parent
        return joints[::-1]

    def drive(self, name: str) -> Mimic:
        """How a joint follows the independent joint behind it, which may be itself."""
        multiplier, offset = 1.0, 0.0
        for _ in self.joints:
            mimic = self.joints[name].mimic
            if mimic is None:
                return Mimic(name, multiplier, offset)
            offset += multiplier * mimic.offset
            multiplier *= mimic.multiplier
            name = mimic.leader
        raise _broken(self.source, f"joint '{name}' mimics itself. Remove one <mimic> of the loop.")

    def likely_tools(self, most: int = 8) -> list[str]:
        """Links that look like a tool frame: far along a chain, and named or shaped like one."""
        depth, rigid = {self.root: 0}, {self.root: False}
        for joint in self.joints.values():
            depth[joint.child] = depth[joint.parent] + (joint.movable and joint.mimic is None)
            rigid[joint.child] = not joint.movable

        def score(link: str) -> float:
            named = any(word in link.lower() for word in ("tool", "tcp", "ee", "end_eff", "flange"))
            return depth[link] + 2.5 * named + 1.5 * rigid[link]

        return sorted((link for link in depth if depth[link]), key=score, reverse=True)[:most]


def read_description(source: UrdfSource) -> Description:
    """The tree of a URDF, or an InputError that names the element at fault."""
    robot = parse_xml(source.text, source.name)
    if robot.tag != "robot":
        raise _broken(source, f"the top element is <{robot.tag}>. A URDF has <robot> there.")
    if not 0 < len(robot.findall("link")) <= MAX_LINKS:
        count = len(robot.findall("link"))
        raise _broken(source, f"it has {count} links. Give a URDF with 1 to {MAX_LINKS}.")
    try:
        links = {name: _link(name, tag) for name, tag in _by_name(robot, "link").items()}
        joints = {name: _joint(name, tag) for name, tag in _by_name(robot, "joint").items()}
        root, ordered = _tree(links, joints)
    except ValueError as error:
        raise _broken(source, str(error)) from None
    return Description(source, root, links, ordered)


def read_origin(element: Element | None, place: str) -> pin.SE3:
    """The pose in an <origin>; ValueError if it is malformed."""
    rpy = _numbers(element, "rpy", [0, 0, 0], place)
    return pin.SE3(pin.rpy.rpyToMatrix(rpy), _numbers(element, "xyz", [0, 0, 0], place))


def _broken(source: UrdfSource, finding: str) -> InputError:
    return InputError(f"robot.urdf: in {source.name}, {finding}")


def _by_name(robot: Element, tag: str) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for number, element in enumerate(robot.findall(tag), start=1):
        name = element.get("name")
        if not name:
            raise ValueError(f"{tag} number {number} has no name. Give it one.")
        if name in found:
            raise ValueError(f"two {tag}s are named '{name}'. Rename one.")
        found[name] = element
    return found


def _numbers(element: Element | None, key: str, default: list[float], place: str) -> Array:
    text = None if element is None else element.get(key)
    if element is None or text is None:
        return np.array(default, dtype=float)
    try:
        values = np.array([float(word) for word in text.split()])
    except ValueError:
        values = np.array([np.nan])
    # Vendors write huge numbers, and even "inf", for a limit that isn't one.
    largest = math.inf if element.tag == "limit" else LARGEST_NUMBER
    if len(values) != len(default) or not np.all(np.abs(values) <= largest):
        wanted = "a finite number" if len(default) == 1 else f"{len(default)} finite numbers"
        raise ValueError(f'{place} has <{element.tag} {key}="{text[:60]}">. Write {wanted}.')
    return values


def _number(element: Element | None, key: str, place: str, default: float = 0.0) -> float:
    return float(_numbers(element, key, [default], place)[0])


def _link(name: str, element: Element) -> Link:
    place, inertial = f"link '{name}'", element.find("inertial")
    if inertial is None:
        return Link(name, None, element)
    mass = _number(inertial.find("mass"), "value", place)
    if mass < 0:
        raise ValueError(f"{place} has a mass of {mass:g} kg. Give its true mass.")
    xx, xy, xz, yy, yz, zz = (
        _number(inertial.find("inertia"), key, place)
        for key in ("ixx", "ixy", "ixz", "iyy", "iyz", "izz")
    )
    tensor = np.array([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    moments, axes = np.linalg.eigh(tensor)
    if moments[0] < 0:  # A negative moment would make the simulation diverge.
        tensor = axes * np.maximum(moments, 0.0) @ axes.T
    origin = read_origin(inertial.find("origin"), place)
    return Link(name, origin.act(pin.Inertia(mass, np.zeros(3), (tensor + tensor.T) / 2)), element)


def _joint(name: str, element: Element) -> Joint:
    place, kind = f"joint '{name}'", element.get("type", "")
    if kind not in JOINT_KINDS:
        raise ValueError(f"{place} has the type '{kind}'. {suggest(kind, JOINT_KINDS)}")
    ends = [element.find(end) for end in ("parent", "child")]
    parent, child = ("" if end is None else end.get("link", "") for end in ends)
    movable = kind in JOINT_KINDS[:3]
    axis = _numbers(element.find("axis") if movable else None, "xyz", [1, 0, 0], place)
    if np.linalg.norm(axis) < 1e-9:
        raise ValueError(f'{place} has an axis of zero length. Give one such as xyz="0 0 1".')
    limit, dynamics, mimic = (
        element.find(tag) if movable else None for tag in ("limit", "dynamics", "mimic")
    )
    lower, upper = _number(limit, "lower", place), _number(limit, "upper", place)
    if kind == "continuous" or lower == upper == 0:
        lower, upper = -math.inf, math.inf
    if lower > upper:
        raise ValueError(f"{place} has its lower limit {lower:g} above {upper:g}. Swap them.")
    velocity, effort = (_number(limit, key, place) for key in ("velocity", "effort"))
    return Joint(
        name=name,
        kind=kind,
        parent=parent,
        child=child,
        origin=read_origin(element.find("origin"), place),
        axis=axis / np.linalg.norm(axis),
        lower=lower if lower > -LARGEST_NUMBER else -math.inf,
        upper=upper if upper < LARGEST_NUMBER else math.inf,
        velocity=velocity if 0 < velocity < LARGEST_NUMBER else math.inf,
        effort=effort if 0 < effort < LARGEST_NUMBER else math.inf,
        damping=max(_number(dynamics, "damping", place), 0.0),
        friction=max(_number(dynamics, "friction", place), 0.0),
        mimic=None
        if mimic is None
        else Mimic(
            mimic.get("joint", ""),
            _number(mimic, "multiplier", place, 1.0),
            _number(mimic, "offset", place),
        ),
    )


def _tree(links: dict[str, Link], joints: dict[str, Joint]) -> tuple[str, dict[str, Joint]]:
    below: dict[str, list[Joint]] = {name: [] for name in links}
    above: dict[str, str] = {}
    for joint in joints.values():
        for role, link in (("parent", joint.parent), ("child", joint.child)):
            if link not in links:
                raise ValueError(
                    f"joint '{joint.name}' has the {role} '{link}', which is not a link. "
                    + suggest(link, links)
                )
        if joint.mimic and not (
            joint.mimic.leader in joints and joints[joint.mimic.leader].movable
        ):
            raise ValueError(
                f"joint '{joint.name}' mimics '{joint.mimic.leader}', which is not a moving joint. "
                + suggest(joint.mimic.leader, (j.name for j in joints.values() if j.movable))
            )
        if joint.child in above:
            raise ValueError(
                f"link '{joint.child}' is the child of both '{above[joint.child]}' and "
                f"'{joint.name}'. A URDF is a tree: remove one."
            )
        above[joint.child] = joint.name
        below[joint.parent].append(joint)
    roots = [name for name in links if name not in above]
    if len(roots) > 1:
        raise ValueError(f"nothing joins the links '{roots[0]}' and '{roots[1]}'. Add a joint.")
    ordered = list(below[roots[0]]) if roots else []
    for joint in ordered:  # Grows as it goes: breadth first.
        ordered.extend(below[joint.child])
    if len(ordered) < len(joints):
        raise ValueError("the joints form a loop. A URDF is a tree: remove a joint of the loop.")
    return roots[0], {joint.name: joint for joint in ordered}
