"""mink, with its position limit built once rather than at each step."""

import mink
import mujoco
import numpy as np

from benchmarks.peers.question import Question


class TargetServo:
    """One `solve_ik` for each target. `columns` finds the question's joints in an answer."""

    def __init__(self, question: Question) -> None:
        model = mujoco.MjModel.from_xml_path(question.urdf)
        self.columns = [model.joint(str(name)).qposadr[0] for name in question.joints]
        start = np.zeros(model.nq)
        start[self.columns] = question.start
        self._configuration = mink.Configuration(model, start)
        self._tool = mink.FrameTask(question.tool, "body", position_cost=1.0, orientation_cost=1.0)
        self._tasks = [self._tool]
        if question.posture_cost:
            self._tasks.append(mink.PostureTask(model, cost=question.posture_cost))
            self._tasks[-1].set_target(start)
        self._limits = [mink.ConfigurationLimit(model)]
        self._tick, self._method = question.tick, question.method

    @staticmethod
    def target(pose: np.ndarray) -> mink.SE3:
        """A 4 × 4 pose, as `step` takes it."""
        return mink.SE3.from_matrix(pose)

    def step(self, target: mink.SE3) -> np.ndarray:
        """The next joint positions."""
        self._tool.set_target(target)
        velocity = mink.solve_ik(
            self._configuration, self._tasks, self._tick, self._method, limits=self._limits
        )
        self._configuration.integrate_inplace(velocity, self._tick)
        return self._configuration.q
