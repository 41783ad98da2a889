"""pink, with its default position and velocity limits."""

import numpy as np
import pink
import pinocchio as pin

from benchmarks.peers.question import Question


class TargetServo:
    """One `solve_ik` for each target. `columns` finds the question's joints in an answer."""

    def __init__(self, question: Question) -> None:
        model = pin.buildModelFromUrdf(question.urdf)
        self.columns = [model.joints[model.getJointId(str(name))].idx_q for name in question.joints]
        start = pin.neutral(model)
        start[self.columns] = question.start
        self._configuration = pink.Configuration(model, model.createData(), start)
        self._tool = pink.tasks.FrameTask(question.tool, position_cost=1.0, orientation_cost=1.0)
        self._tasks = [self._tool]
        if question.posture_cost:
            self._tasks.append(pink.tasks.PostureTask(cost=question.posture_cost))
            self._tasks[-1].set_target(start)
        self._tick, self._method = question.tick, question.method

    @staticmethod
    def target(pose: np.ndarray) -> pin.SE3:
        """A 4 × 4 pose, as `step` takes it."""
        return pin.SE3(pose)

    def step(self, target: pin.SE3) -> np.ndarray:
        """The next joint positions."""
        self._tool.set_target(target)
        velocity = pink.solve_ik(self._configuration, self._tasks, self._tick, solver=self._method)
        self._configuration.integrate_inplace(velocity, self._tick)
        return self._configuration.q
