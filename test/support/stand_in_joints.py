"""The mechanics of the stand-in arm, straight from a URDF. Nothing here is the package's."""

import math
from bisect import bisect_right

import numpy as np
import pinocchio as pin

SLIDING = 0.02
"""The speed at which Coulomb friction has its full value."""
LONGEST_STEP = 1e-3


class Chain:
    """The joints from a URDF's root to a tool, with all the others locked."""

    def __init__(self, urdf, tool):
        whole = pin.buildModelFromUrdf(str(urdf))
        kept = list(whole.supports[whole.frames[whole.getFrameId(tool)].parentJoint])
        locked = [joint for joint in range(whole.njoints) if joint not in kept]
        self.model = pin.buildReducedModel(whole, locked, pin.neutral(whole))
        self.data = self.model.createData()
        self.names = list(self.model.names)[1:]
        self.continuous = np.array([joint.nq == 2 for joint in list(self.model.joints)[1:]])
        self._tool, self._zero = self.model.getFrameId(tool), pin.neutral(self.model)
        self.tool_frame = self.model.frames[self._tool]

    def configuration(self, q):
        return pin.integrate(self.model, self._zero, np.asarray(q, float))

    def gravity(self, q):
        return pin.computeGeneralizedGravity(self.model, self.data, self.configuration(q)).copy()

    def tool_position(self, q):
        pin.framesForwardKinematics(self.model, self.data, self.configuration(q))
        return self.data.oMf[self._tool].translation.copy()


class Joints:
    """The true state, and what one cycle of each kind of command does to it."""

    def __init__(self, chain, q, period, lag):
        self.q, self.v, self.effort = np.array(q, float), np.zeros(len(q)), np.zeros(len(q))
        self.free = np.ones(len(q), bool)
        self._chain, self._period = chain, period
        self._servo = 1 - math.exp(-period / lag)
        self._model = model = pin.Model(chain.model)
        self._data, self._rotor = model.createData(), 0.0
        self._limit, self._damping, self._friction = (
            np.array(values) for values in (model.effortLimit, model.damping, model.friction)
        )

    def add_unknowns(self, payload, coulomb, rotor_inertia):
        """What the URDF doesn't state."""
        tool = self._chain.tool_frame
        mass = pin.Inertia(float(payload), np.zeros(3), np.zeros((3, 3)))
        if payload:
            self._model.appendBodyToJoint(tool.parentJoint, mass, tool.placement)
        self._friction, self._rotor = self._friction + coulomb, np.asarray(rotor_inertia, float)

    def brake(self):
        self.v = np.zeros(len(self.q))

    def follow_position(self, wanted):
        self.v = self.free * (wanted - self.q) * (self._servo / self._period)
        self.q = self.q + self._period * self.v

    def follow_velocity(self, wanted):
        v = self.free * (self.v + self._servo * (wanted - self.v))
        self.q, self.v = self.q + (self._period / 2) * (self.v + v), v

    def apply_effort(self, wanted, add_gravity):
        chain, steps = self._chain, math.ceil(self._period / LONGEST_STEP - 1e-9)
        h = self._period / steps
        for _ in range(steps):
            v = self.free * self.v
            middle = self.q + (h / 2) * v
            total = wanted + chain.gravity(middle) if add_gravity else wanted
            self.effort = np.minimum(np.maximum(total, -self._limit), self._limit)
            # Friction acts at the step's final velocity, or light links would chatter.
            drag = self._damping + self._friction / np.maximum(np.abs(v), SLIDING)
            self._model.armature = np.where(self.free, self._rotor + h * drag, 1e9)
            a = pin.aba(
                self._model, self._data, chain.configuration(middle), v, self.effort - drag * v
            )
            self.v = v + h * a
            self.q = middle + (h / 2) * self.v


class Spline:
    """A joint_trajectory_controller's reading of points with positions, speeds and accelerations.

    Points in the past stay, and a first point in the future is reached from the present state.
    Efforts are linear between the points, and the last point's stays.
    """

    def __init__(self, times, points, now, q, v, efforts=None):
        efforts = np.zeros((len(times), len(q))) if efforts is None else efforts
        if times[0] > now:
            times, points = [now, *times], [(q, v, 0 * v), *points]
            efforts = np.vstack([0 * q, efforts])
        self._times, self._points, self._efforts = times, points, efforts

    def torque(self, time, period, joints, gains):
        """What it commands on an effort interface, with [p, d] for each joint."""
        p, d = np.transpose(gains)
        wanted = self.position(time)
        speed = (self.position(time + 1e-6) - wanted) / 1e-6
        index = min(max(bisect_right(self._times, time + period), 1), len(self._times) - 1)
        first, last = self._times[index - 1 : index + 1]
        u = min((time + period - first) / (last - first), 1.0)
        effort = (1 - u) * self._efforts[index - 1] + u * self._efforts[index]
        return effort + p * (wanted - joints.q) + d * (speed - joints.v)

    def position(self, time):
        index = bisect_right(self._times, time)
        if index == len(self._times):
            return self._points[-1][0]
        index = max(index, 1)
        h = self._times[index] - self._times[index - 1]
        u = (time - self._times[index - 1]) / h
        (q0, v0, a0), (q1, v1, a1) = self._points[index - 1 : index + 1]
        w = 1 - u
        return (
            w**3 * ((1 + 3 * u + 6 * u * u) * q0 + u * (1 + 3 * u) * h * v0 + (u * h) ** 2 / 2 * a0)
        ) + u**3 * ((1 + 3 * w + 6 * w * w) * q1 - w * (1 + 3 * w) * h * v1 + (w * h) ** 2 / 2 * a1)
