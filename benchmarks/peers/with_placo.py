"""placo, with its default position limits and regularisation."""

import numpy as np
import placo

from benchmarks.peers.question import Question


class TargetServo:
    """One `solve` for each target. `columns` finds the question's joints in an answer."""

    def __init__(self, question: Question) -> None:
        robot = self._robot = placo.RobotWrapper(question.urdf, placo.Flags.ignore_collisions)
        start = dict(zip(question.joints.tolist(), question.start.tolist(), strict=True))
        self.columns = [robot.get_joint_offset(name) for name in start]
        for name, position in start.items():
            robot.set_joint(name, position)
        robot.update_kinematics()
        self._state = robot.state
        self._solver = placo.KinematicsSolver(robot)
        self._solver.mask_fbase(True)
        self._solver.dt = question.tick
        self._tool = self._solver.add_frame_task(question.tool, question.poses[0])
        self._tool.configure("tool", question.method, 1.0, 1.0)
        if question.posture_cost:
            posture = self._solver.add_joints_task()
            posture.set_joints(start)
            # placo weighs the squared error, and pink and mink the error.
            posture.configure("posture", "soft", question.posture_cost**2)

    @staticmethod
    def target(pose: np.ndarray) -> np.ndarray:
        """A 4 × 4 pose, as `step` takes it."""
        return pose

    def step(self, target: np.ndarray) -> np.ndarray:
        """The next joint positions."""
        self._tool.T_world_frame = target
        self._solver.solve(True)
        self._robot.update_kinematics()
        return self._state.q.copy()
