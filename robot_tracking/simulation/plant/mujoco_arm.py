"""A second simulator, which shares neither dynamics nor integrator with the controller's model."""

from __future__ import annotations

import logging
import math
from xml.etree.ElementTree import Element, SubElement, tostring

import mujoco
import numpy as np
import pinocchio as pin

from robot_tracking.errors import Fault, InputError
from robot_tracking.io.urdf.urdf_source import parse_xml
from robot_tracking.model.arrays import Array
from robot_tracking.model.description import Joint
from robot_tracking.model.dynamics import COULOMB_SHARPNESS
from robot_tracking.model.robot import Robot

LONGEST_STEP = 2e-4
"""MuJoCo's integrators that bear stiff damping are of first order, so they need short steps."""
_LEAST = 1e-12  # MuJoCo refuses a moving link with no mass at all.
_MOMENTS = ("ixx", "iyy", "izz")
_PRODUCTS = ("ixy", "ixz", "iyz")


class MujocoMechanism:
    """The robot as MuJoCo's own URDF importer reads it, with a point mass [kg] at the tool.

    There are no contacts and no joint stops. Joints off the chain are fixed where they are
    locked, and a mimic joint in the chain is an equality constraint. Coulomb friction is the
    package's smooth law rather than MuJoCo's `frictionloss`, against which the controller's
    friction compensation throws a light wrist off its path.
    """

    def __init__(self, robot: Robot, payload: float, q: Array, v: Array) -> None:
        self.q, self.v = q, v
        # Left alone, MuJoCo writes its warnings to a file in the working folder.
        mujoco.set_mju_user_warning(logging.getLogger(__name__).debug)
        # The first joint that each independent one moves stands for it.
        self._leaders = (robot.coupling != 0).argmax(axis=0)
        self._ratios = robot.coupling[self._leaders, np.arange(robot.size)]
        self._offsets = robot.offset[self._leaders]
        self._model = _compile(robot, payload, self._leaders)
        self._damping = self._model.dof_damping.copy()
        self._coulomb = self._model.dof_frictionloss.copy()
        self._model.dof_frictionloss[:] = 0
        self._data = mujoco.MjData(self._model)
        self._data.qpos[:] = robot.configuration(q)
        self._data.qvel[:] = robot.coupling @ v

    def step(self, tau: Array, duration: float, /) -> None:
        """Apply a constant torque for `duration` seconds."""
        model, data = self._model, self._data
        count = math.ceil(duration / LONGEST_STEP - 1e-6)
        data.qfrc_applied[self._leaders] = tau / self._ratios
        for _ in range(count):
            model.opt.timestep = duration / count
            # Written as a damping, Coulomb friction is integrated implicitly.
            speed = np.abs(data.qvel) + 1e-12
            model.dof_damping[:] = (
                self._damping + self._coulomb * np.tanh(COULOMB_SHARPNESS * speed) / speed
            )
            mujoco.mj_step(model, data)
        if data.warning.number.any():
            raise Fault("MuJoCo's simulation diverged. Check the URDF's inertials and the gains.")
        self.q = (data.qpos[self._leaders] - self._offsets) / self._ratios
        self.v = data.qvel[self._leaders] / self._ratios


def _compile(robot: Robot, payload: float, leaders: Array) -> mujoco.MjModel:
    urdf, padding = _plain_urdf(robot, payload)
    try:
        spec = mujoco.MjSpec.from_string(urdf)
        for row in set(range(len(robot.moving))) - set(leaders):
            _add_mimic(spec, robot, row, leaders)
        model = spec.compile()
    except ValueError as error:
        raise InputError(
            f"plant.engine: MuJoCo can't load {robot.description.source.name}: "
            f"{' '.join(str(error).split())}. Use plant.engine:=pinocchio."
        ) from None
    for name, added in padding.items():
        body = model.body(name)
        body.inertia[:] = np.maximum(body.inertia - added, _LEAST)
    mujoco.mj_setConst(model, mujoco.MjData(model))
    model.opt.gravity[:] = robot.model.gravity.linear
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_IMPLICITFAST
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_AUTORESET)
    return model


def _add_mimic(spec: mujoco.MjSpec, robot: Robot, row: int, leaders: Array) -> None:
    column = np.abs(robot.coupling[row]).argmax()
    leader = leaders[column]
    ratio = robot.coupling[row, column] / robot.coupling[leader, column]
    equality = spec.add_equality(
        type=mujoco.mjtEq.mjEQ_JOINT, name1=f"moving{row}", name2=f"moving{leader}"
    )
    equality.data[:5] = [robot.offset[row] - ratio * robot.offset[leader], ratio, 0, 0, 0]
    equality.solref = [2 * LONGEST_STEP, 1.0]
    equality.solimp = [0.9999, 0.9999, 0.001, 0.5, 2.0]


def _plain_urdf(robot: Robot, payload: float) -> tuple[str, dict[str, float]]:
    """The URDF's numbers without its geometry, and what was added to each link's three moments.

    MuJoCo's compiler refuses moments that break the triangle inequality, as vendors' often do.
    Equal padding gets them past it and leaves the principal axes alone. Names are replaced, since
    MuJoCo gives some a meaning.
    """
    description = robot.description
    urdf = Element("robot", name="arm")
    SubElement(SubElement(urdf, "mujoco"), "compiler", fusestatic="false")
    names = {name: f"link{number}" for number, name in enumerate(description.links)}
    padding = {
        names[name]: _add_link(urdf, names[name], link.element.find("inertial"))
        for name, link in description.links.items()
    }
    load = Element("inertial")
    SubElement(load, "origin", xyz=_text(*robot.tcp.translation))
    SubElement(load, "mass", value=_text(payload))
    padding["payload"] = _add_link(urdf, "payload", load)
    _add_joint(urdf, "payload", "fixed", names[robot.tool], "payload")
    rows = {joint.name: row for row, joint in enumerate(robot.moving)}
    for source in parse_xml(description.source.text, description.source.name).findall("joint"):
        joint = description.joints[source.attrib["name"]]
        parent, child = names[joint.parent], names[joint.child]
        if joint.name in rows:
            kind = "prismatic" if joint.kind == "prismatic" else "continuous"
            element = _add_joint(urdf, f"moving{rows[joint.name]}", kind, parent, child)
            SubElement(element, "axis", xyz=_text(*joint.axis))
            SubElement(
                element, "dynamics", damping=_text(joint.damping), friction=_text(joint.friction)
            )
        else:
            if robot.locked.get(joint.name):
                child = _add_lock(urdf, joint, robot.locked[joint.name], child)
            element = _add_joint(urdf, f"to_{child}", "fixed", parent, child)
        _copy_origin(source, element)
    return tostring(urdf, encoding="unicode"), padding


def _add_link(urdf: Element, name: str, source: Element | None) -> float:
    inertial = SubElement(SubElement(urdf, "link", name=name), "inertial")
    source = Element("inertial") if source is None else source
    _copy_origin(source, inertial)
    SubElement(inertial, "mass", value=_text(max(_number(source, "mass", "value"), _LEAST)))
    moments = {key: _number(source, "inertia", key) for key in _MOMENTS + _PRODUCTS}
    padding = 6 * sum(map(abs, moments.values())) + _LEAST
    padded = {key: _text(value + padding * (key in _MOMENTS)) for key, value in moments.items()}
    SubElement(inertial, "inertia", padded)
    return padding


def _add_joint(urdf: Element, name: str, kind: str, parent: str, child: str) -> Element:
    joint = SubElement(urdf, "joint", name=name, type=kind)
    SubElement(joint, "parent", link=parent)
    SubElement(joint, "child", link=child)
    return joint


def _add_lock(urdf: Element, joint: Joint, position: float, child: str) -> str:
    """A new link, from which `child` is fixed as the joint would place it at `position`."""
    frame = f"before_{child}"
    SubElement(urdf, "link", name=frame)
    fixed = _add_joint(urdf, f"to_{child}", "fixed", frame, child)
    if joint.kind == "prismatic":
        SubElement(fixed, "origin", xyz=_text(*joint.axis * position))
    else:
        SubElement(
            fixed, "origin", rpy=_text(*pin.rpy.matrixToRpy(pin.exp3(joint.axis * position)))
        )
    return frame


def _copy_origin(source: Element, target: Element) -> None:
    origin = source.find("origin")
    if origin is not None:
        values = {key: origin.get(key, "0 0 0").split() for key in ("xyz", "rpy")}
        SubElement(target, "origin", {key: _text(*map(float, values[key])) for key in values})


def _number(parent: Element, tag: str, key: str) -> float:
    element = parent.find(tag)
    return 0.0 if element is None else float(element.get(key, 0))


def _text(*values: float) -> str:
    return " ".join(f"{value:.17g}" for value in values)
