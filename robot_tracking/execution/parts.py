"""What a controller may be given to work alongside its law: adaptation here, and learning."""

from __future__ import annotations

from typing import TYPE_CHECKING

from robot_tracking.control.interfaces.effort_interface import EffortInterface
from robot_tracking.estimation.adaptation.adaptation import Adaptation
from robot_tracking.execution.status import Phase
from robot_tracking.trajectory.course import Course

if TYPE_CHECKING:
    from robot_tracking.execution.controller import Controller


class Part:
    """Each method has the controller to read from, and does nothing unless it is overridden."""

    def shape(self, course: Course, controller: Controller) -> Course:
        """The course to follow, given a new one whose curve is the plain reference."""
        return course

    def after_command(self, controller: Controller) -> bool:
        """Work that is too slow for before it. True to have the course shaped again. Or a Fault."""
        return False

    def is_behind(self, reading: float, controller: Controller) -> bool:
        """Whether, in lockstep, the arm must wait for it before the clock gets to `reading`."""
        return False


class Adapter(Part):
    """Fits the law's model to the arm, until the adaptation has finished or the run is stopped."""

    def __init__(self, adaptation: Adaptation, interface: EffortInterface) -> None:
        self._adaptation: Adaptation | None = adaptation
        self._interface = interface

    def after_command(self, controller: Controller) -> bool:
        """Take in the last state and its torque."""
        adaptation, interface = self._adaptation, self._interface
        if adaptation is None or (answer := interface.answer) is None:
            return False
        if controller.faults:
            self._adaptation = None
            if interface.fitted is not None:
                interface.use(adaptation.before_trouble())
            return False
        state, reference, torque = answer
        rate = controller.rate if controller.phase is Phase.TRACKING else 0.0
        if adaptation.add(state.time, state.q, torque, reference, rate):
            interface.use(adaptation.fitted)
        if adaptation.finished:
            self._adaptation = None
        return False
