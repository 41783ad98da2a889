"""Make a robot arm follow a tool path, lap after lap, with no joint drift."""

from robot_tracking.api import analyze, check, identify, plan, run
from robot_tracking.errors import Fault, InputError

__version__ = "0.1.0"
__all__ = ["Fault", "InputError", "analyze", "check", "identify", "plan", "run"]
